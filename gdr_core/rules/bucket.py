"""The rows that share a rule's left-hand values, counted by their right-hand values."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, Protocol

from ..tables.table import Row

Moves = Mapping[Row, int]
"""How many rows with these right-hand values enter a bucket; negative for those that leave."""


class Watcher(Protocol):
    """What a rule keeps for one bucket, so that a write need not look at all of it."""

    def move(self, values: Row, step: int) -> None: ...


class Passing:
    """Counts the rows that pass a test."""

    __slots__ = ("count", "test")

    def __init__(self, test: Callable[[Row], bool]) -> None:
        self.test, self.count = test, 0

    def move(self, values: Row, step: int) -> None:
        self.count += step * self.test(values)


class Bucket:
    __slots__ = ("rows", "size", "squares", "watchers")

    def __init__(self, watchers: Mapping[int, Any]) -> None:
        """Each of the `watchers`, by rule id, hears of every row that comes or goes."""
        self.watchers = watchers
        self.rows: dict[Row, set[int]] = {}
        self.size = 0
        self.squares = 0

    def members(self) -> Iterator[int]:
        for rows in self.rows.values():
            yield from rows

    def count(self, values: Row) -> int:
        return len(self.rows.get(values, ()))

    def column_counts(self, position: int) -> dict[str, int]:
        counts: dict[str, int] = defaultdict(int)
        for values, rows in self.rows.items():
            counts[values[position]] += len(rows)
        return counts

    def add(self, new: Collection[int], values: Row) -> None:
        rows = self.rows.setdefault(values, set())
        self.squares += (2 * len(rows) + len(new)) * len(new)
        self.size += len(new)
        rows.update(new)
        for watcher in self.watchers.values():
            watcher.move(values, len(new))

    def remove(self, row: int, values: Row) -> None:
        rows = self.rows[values]
        rows.remove(row)
        self.squares -= 2 * len(rows) + 1
        self.size -= 1
        if not rows:
            del self.rows[values]
        for watcher in self.watchers.values():
            watcher.move(values, -1)
