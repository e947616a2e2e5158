"""The rows that share a rule's left-hand values, counted by their right-hand values."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

from ..tables.table import Row

Moves = Mapping[Row, int]
"""How many rows with these right-hand values enter a bucket; negative for those that leave."""


class Bucket:
    __slots__ = ("_tests", "passing", "rows", "size", "squares")

    def __init__(self, tests: Mapping[int, Callable[[Row], bool]]) -> None:
        """`passing` counts the rows that pass each of `tests`."""
        self._tests = tests
        self.rows: dict[Row, set[int]] = {}
        self.size = 0
        self.squares = 0
        self.passing = dict.fromkeys(tests, 0)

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

    def add(self, row: int, values: Row) -> None:
        rows = self.rows.setdefault(values, set())
        self.squares += 2 * len(rows) + 1
        self.size += 1
        rows.add(row)
        if self.passing:
            self._count_passing(values, 1)

    def remove(self, row: int, values: Row) -> None:
        rows = self.rows[values]
        rows.remove(row)
        self.squares -= 2 * len(rows) + 1
        self.size -= 1
        if not rows:
            del self.rows[values]
        if self.passing:
            self._count_passing(values, -1)

    def _count_passing(self, values: Row, step: int) -> None:
        for name, test in self._tests.items():
            self.passing[name] += step * test(values)
