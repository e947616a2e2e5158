"""Variable dependencies: `Street, City="Fort Wayne" -> Zip`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ...tables.coded import Codes, Column
from ...tables.table import Row
from ..base import Nearest, Rule, SqlRows, Trial, listed
from ..bucket import Bucket, Moves
from ..scans import Scan, firsts, grouped
from ..terms import Term

# So many rows, all but unanimous, are not overturned by one answer that differs.
_CROWD, _UNANIMOUS = 10, 0.85


class VariableRule(Rule):
    compares_rows = is_dependency = True

    @staticmethod
    def takes(left: tuple[Term, ...], term: Term) -> bool:
        return term.value is None and term.test is None and not any(each.test for each in left)

    @property
    def key_columns(self) -> tuple[int, ...]:
        return tuple(term.column for term in self.left)

    def counts(self, bucket: Bucket, moves: Moves) -> tuple[int, int]:
        """Pairs that differ follow from the squares of the value counts, so none is ever listed."""
        size = bucket.size + sum(moves.values())
        squares = bucket.squares + sum(step * (2 * bucket.count(values) + step) for values, step in moves.items())
        pairs = size * size - squares
        return (0 if pairs else size), pairs

    def is_broken(self, bucket: Bucket, position: int, row: Row) -> bool:
        return any(values[position] != row[self.right[position].column] for values in bucket.rows)

    def is_broken_by(self, bucket: Bucket, values: Row) -> bool:
        return len(bucket.rows) > 1

    def scan(self, columns: Mapping[int, Column], rows: Codes) -> Scan:
        groups, right = grouped([columns[t.column] for t in self.left], rows), [columns[t.column] for t in self.right]
        first = rows[firsts(groups)]
        differs = np.any([column.codes[rows] != column.codes[first] for column in right], axis=0)
        disagrees = np.bincount(groups, differs)[groups] > 0
        rows, groups = rows[disagrees], groups[disagrees]
        sides = grouped(right, rows, groups)
        size, agreeing = np.bincount(groups)[groups], np.bincount(sides)[sides]
        # The earliest of the largest sides is the majority.
        standing, best = agreeing * len(rows) - firsts(sides), np.zeros(groups.max(initial=0) + 1, dtype=np.int64)
        np.maximum.at(best, groups, standing)
        return Scan(rows, rows[standing < best[groups]], rows[2 * agreeing <= size], int((size - agreeing).sum()))

    def affected_rows(self, bucket: Bucket, moves: Moves) -> Iterable[int]:
        """All of them, when the bucket has begun or ceased to disagree."""
        kinds_before = len(bucket.rows) - sum(
            step for values, step in moves.items() if bucket.count(values) == (step > 0)
        )
        return bucket.members() if (kinds_before > 1) != (len(bucket.rows) > 1) else ()

    def likely_culprits(self, bucket: Bucket) -> Iterable[int]:
        majority = max(bucket.rows, key=bucket.count)
        return (row for values, rows in bucket.rows.items() if values != majority for row in rows)

    def as_sql(self, rows: SqlRows) -> Any:
        return rows.varying(self.key_columns, self.held_columns)

    def satisfying_values(self, bucket: Bucket, position: int, row: Row, nearest: Nearest) -> Iterable[str]:
        """Scenario 2 of Algorithm 1."""
        return filter(None, bucket.column_counts(position))

    def expected_value(self, bucket: Bucket, position: int) -> str:
        counts = bucket.column_counts(position)
        return max(sorted(counts), key=counts.__getitem__)

    def trial(self, bucket: Bucket, position: int, answered: dict[int, Row], is_placed: Callable[[int], bool]) -> Trial:
        if len(bucket.rows) == 1:
            return Trial(1, [], 0)
        said = {number: row[self.right[position].column] for number, row in answered.items()}
        counts, given = bucket.column_counts(position), set(said.values())
        usual = max(sorted(given if len(given) > 1 else counts), key=counts.__getitem__)
        if len(given) == 1 and (bucket.size < _CROWD or counts[usual] < _UNANIMOUS * bucket.size):
            return Trial(1, [], 0)
        against = [row for row, value in said.items() if value != usual]
        # One odd group, however often it is confirmed, does not discredit the rule.
        return Trial(1, against, int(bool(against)), conclusive=len(given) > 1)

    def sentence(self, position: int) -> str:
        conditions = [f"{term.name} is “{term.value}”" for term in self.left if term.value is not None]
        shared = [term.name for term in self.left if term.value is None]
        rows = f"rows with the same {listed(shared)}" if shared else "all rows"
        demand = f"{rows} must have the same {self.right[position].name}."
        return f"When {listed(conditions)}, {demand}" if conditions else demand[0].upper() + demand[1:]
