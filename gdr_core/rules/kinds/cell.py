"""What the rules that test one cell have in common. Each may stand under a condition."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np

from ...tables.coded import Codes, Column
from ...tables.table import Row
from ..base import Nearest, Peers, Repair, RowRule, SqlRows, Suspicion, conditioned
from ..bucket import Bucket, Moves, Passing
from ..scans import Scan
from ..terms import Term

# Without a condition the bucket is the whole table; examples are taken from so many of its values.
_SCANNED = 2000


class TestedRule(RowRule):
    """A rule with one right-hand term, whose bucket counts the rows that pass."""

    @classmethod
    def made(cls, left: tuple[Term, ...], right: tuple[Term, ...]) -> list[tuple[tuple[Term, ...], tuple[Term, ...]]]:
        return [(left, (term,)) for term in right]

    def is_broken_by(self, bucket: Bucket, values: Row) -> bool:
        return not bucket.watchers[self.id].test(values)

    def counts(self, bucket: Bucket, moves: Moves) -> tuple[int, int]:
        passing: Passing = bucket.watchers[self.id]
        satisfying = passing.count + sum(step for values, step in moves.items() if passing.test(values))
        return satisfying, bucket.size + sum(moves.values()) - satisfying

    @property
    def sql_shape(self) -> Hashable:
        return self.id


class CellRule(TestedRule):
    @property
    def value_tests(self) -> tuple[Term, ...]:
        return () if self.left else self.right

    def watcher(self, key: Mapping[int, str]) -> Passing:
        return Passing(self._passes)

    def _passes(self, values: Row) -> bool:
        return self.right[0].admits(values[0])

    def is_broken(self, bucket: Bucket, position: int, row: Row) -> bool:
        return not self.right[0].admits(row[self.right[0].column])

    def as_sql(self, rows: SqlRows) -> Any:
        term = self.right[0]
        return rows.among([term.column], lambda values: not term.admits(values[0]))

    def scan(self, columns: Mapping[int, Column], rows: Codes) -> Scan:
        column = columns[self.right[0].column]
        held, fails = np.flatnonzero(np.bincount(column.codes[rows])), np.zeros(len(column.values), dtype=bool)
        fails[held] = [not self.right[0].admits(column.values[code]) for code in held.tolist()]
        rows = rows[fails[column.codes[rows]]]
        return Scan(rows, rows, rows, len(rows))

    def suspicion(self, bucket: Bucket, row: Row, is_checked: Callable[[int], bool]) -> Suspicion:
        term = self.right[0]
        return Suspicion(
            {term.column: 1},
            [Repair({term.column: new}, how, support) for new, how, support in term.mended(row[term.column])],
        )

    def satisfying_values(self, bucket: Bucket, position: int, row: Row, nearest: Nearest) -> Iterable[str]:
        return [*super().satisfying_values(bucket, position, row, nearest), *nearest(self.right[0])]

    @abstractmethod
    def demand(self) -> str:
        """What the cell must do, such as "be a number"."""

    def sentence(self, position: int) -> str:
        return conditioned(self.left, f"{self.right[0].name} must {self.demand()}")

    def peers(self, bucket: Bucket, position: int, row: Row, own_value: str | None) -> Peers:
        scanned = islice(bucket.rows.items(), _SCANNED)
        counts = [(values[0], len(rows)) for values, rows in scanned if values[0] and self._passes(values)]
        return Peers("Values that do", sorted(counts, key=lambda item: -item[1]), has_rest=False)
