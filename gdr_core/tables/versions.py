"""How one version of the input differs from the one before."""

from bisect import bisect_right
from collections.abc import Mapping
from typing import Any

from .coded import Rows
from .table import Cell, Row


class Version:
    """`moves` lists (old row, new row, length) for runs of rows that stayed; `rows` holds every new or changed row.

    `reverted` lists the cells whose repair was taken out in the input. They count as changed.
    """

    def __init__(self, body: Mapping[str, Any], table: Rows) -> None:
        """Brings `table` up to this version."""
        self._moves = sorted(body["moves"])
        self._starts = [old for old, _, _ in self._moves]
        rows: list[Row] = [()] * body["count"]
        for old, new, length in self._moves:
            rows[new : new + length] = table[old : old + length]
        self._reverted = {Cell(*each) for each in body.get("reverted", ())}
        self._changed = set(self._reverted)
        for number, cells in body["rows"]:
            pairs = enumerate(zip(rows[number], cells, strict=False))
            self._changed.update(Cell(number, column) for column, (was, now) in pairs if was != now)
            rows[number] = tuple(cells)
        table.replace_all(rows)

    def follow(self, cell: Cell | None) -> Cell | None:
        """Where a cell of the version before is now; None if it was changed or deleted."""
        moved = cell and self._moved(cell)
        return None if moved in self._changed else moved

    def is_reverted(self, cell: Cell) -> bool:
        return self._moved(cell) in self._reverted

    def _moved(self, cell: Cell) -> Cell | None:
        if (run := bisect_right(self._starts, cell.row) - 1) < 0:
            return None
        old, new, length = self._moves[run]
        return Cell(new + cell.row - old, cell.column) if cell.row < old + length else None
