"""Constant dependencies: `Zip=46360 -> City="Michigan City"`."""

from collections.abc import Iterable
from typing import Any

from ...tables.table import Row
from ..base import Nearest, RowRule, SqlRows, conditioned
from ..bucket import Bucket, Moves
from ..terms import Term


class ConstantRule(RowRule):
    is_dependency = True

    @staticmethod
    def takes(left: tuple[Term, ...], term: Term) -> bool:
        return term.value is not None

    def is_broken(self, bucket: Bucket, position: int, row: Row) -> bool:
        return row[self.right[position].column] != self.right[position].value

    def is_broken_by(self, bucket: Bucket, values: Row) -> bool:
        return any(value != term.value for term, value in zip(self.right, values, strict=True))

    def counts(self, bucket: Bucket, moves: Moves) -> tuple[int, int]:
        wanted = tuple([term.value or "" for term in self.right])
        satisfying = bucket.count(wanted) + moves.get(wanted, 0)
        return satisfying, bucket.size + sum(moves.values()) - satisfying

    def as_sql(self, rows: SqlRows) -> Any:
        from sqlalchemy import or_

        return or_(*(rows.cell(term.column) != rows.constant(term.column) for term in self.right))

    def required_value(self, position: int) -> str | None:
        return self.right[position].value

    def satisfying_values(self, bucket: Bucket, position: int, row: Row, nearest: Nearest) -> Iterable[str]:
        """Scenario 1 of Algorithm 1."""
        return [self.right[position].value or ""]

    def sentence(self, position: int) -> str:
        right = self.right[position]
        return conditioned(self.left, f"{right.name} must be {f'“{right.value}”' if right.value else 'empty'}")
