r"""Formats: `Zip ~ /\d{5}/`."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import islice
from typing import Any, Self

from ...tables.table import Row
from ..base import Nearest, Peers, RowRule, SqlRows
from ..bucket import Bucket, Moves
from ..terms import Term

# A format's bucket is the whole table; examples are taken from so many of its values.
_SCANNED = 2000


class FormatRule(RowRule):
    @staticmethod
    def takes(term: Term) -> bool:
        return term.pattern is not None

    @property
    def value_tests(self) -> tuple[Term, ...]:
        return self.right

    def written(self) -> str:
        return str(self.right[0])

    def running_test(self) -> Callable[[Row], bool]:
        return self.admits

    def counts(self, bucket: Bucket, moves: Moves) -> tuple[int, int]:
        satisfying = bucket.passing[self.id] + sum(step for values, step in moves.items() if self.admits(values))
        return satisfying, bucket.size + sum(moves.values()) - satisfying

    @property
    def sql_shape(self) -> Hashable:
        return self.id

    @classmethod
    def as_sql(cls, rules: Sequence[Self], rows: SqlRows) -> Any:
        (rule,) = rules
        return rows.select(rule.id, rows.failing(rule.right[0]))

    def satisfying_values(self, bucket: Bucket, position: int, nearest: Nearest) -> Iterable[str]:
        return nearest(self.right[position])

    def sentence(self, position: int) -> str:
        return f"{self.right[position].name} must have the format /{self.right[position].pattern}/."

    def peers(self, bucket: Bucket, position: int, row: Row, own_value: str | None) -> Peers:
        scanned = islice(bucket.rows.items(), _SCANNED)
        counts = [(values[position], len(rows)) for values, rows in scanned if self.admits(values)]
        return Peers("Values that have it", sorted(counts, key=lambda item: -item[1]), has_rest=False)
