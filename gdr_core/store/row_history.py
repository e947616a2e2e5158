"""Where each cell has gone, over all the versions of the input."""

from collections.abc import Mapping
from typing import Any, Generic, TypeVar

from ..tables.coded import Rows
from ..tables.table import Cell, Row
from ..tables.versions import Version

Value = TypeVar("Value")


class RowHistory:
    """A row that leaves may come back as it was, because a file can be read while it is half written."""

    def __init__(self) -> None:
        self._versions: list[Version] = []
        self._away: dict[Row, list[tuple[int, int]]] = {}
        self._returns: dict[tuple[int, int], tuple[int, int]] = {}
        """From the generation and number of a row before it left, to those that it came back with."""

    @property
    def generation(self) -> int:
        return len(self._versions)

    def add(self, body: Mapping[str, Any], rows: Rows) -> None:
        """Brings `rows` up to the version that a sync logged."""
        before = list(rows)
        version, after = Version(body, rows), list(rows)
        for number, _ in body["rows"]:
            for departure in self._away.pop(after[number], ()):
                self._returns[departure] = self.generation + 1, number
        stayed = {
            old + step
            for old, new, length in body["moves"]
            for step in range(length)
            if before[old + step] == after[new + step]
        }
        for number, row in enumerate(before):
            if number not in stayed:
                self._away.setdefault(row, []).append((self.generation, number))
        self._versions.append(version)

    def follow(self, cell: Cell, generation: int) -> Cell | None:
        """Where a cell that was named after so many syncs is now; None if it was changed or deleted."""
        while generation < len(self._versions):
            version = self._versions[generation]
            if moved := version.follow(cell):
                cell, generation = moved, generation + 1
            elif (back := self._returns.get((generation, cell.row))) and not version.is_reverted(cell):
                generation, cell = back[0], Cell(back[1], cell.column)
            else:
                return None
        return cell


class CellMap(dict[Cell, Value], Generic[Value]):
    """Values that move with their cells, and wait for those whose rows have left."""

    def __init__(self) -> None:
        super().__init__()
        self._waiting: list[tuple[Cell, int, Value]] = []

    def move(self, history: RowHistory) -> None:
        """Call it once after each sync."""
        entries = self._waiting + [(cell, history.generation - 1, value) for cell, value in self.items()]
        self.clear()
        self._waiting = []
        for cell, generation, value in entries:
            if now := history.follow(cell, generation):
                self[now] = value
            else:
                self._waiting.append((cell, generation, value))

    def forget_waiting(self) -> None:
        self._waiting = []
