"""Constant dependencies: `Zip=46360 -> City="Michigan City"`."""

from collections.abc import Iterable, Sequence
from typing import Any, Self

from ..base import Nearest, RowRule, SqlRows, listed
from ..bucket import Bucket, Moves
from ..terms import Term


class ConstantRule(RowRule):
    @staticmethod
    def takes(term: Term) -> bool:
        return term.value is not None

    def counts(self, bucket: Bucket, moves: Moves) -> tuple[int, int]:
        wanted = tuple([term.value or "" for term in self.right])
        satisfying = bucket.count(wanted) + moves.get(wanted, 0)
        return satisfying, bucket.size + sum(moves.values()) - satisfying

    @classmethod
    def as_sql(cls, rules: Sequence[Self], rows: SqlRows) -> Any:
        from sqlalchemy import or_

        right = [term.column for term in rules[0].right]
        return rows.select_matching(rules, lambda _, wanted: or_(*(rows.cell(c) != wanted[c] for c in right)))

    def required_value(self, position: int) -> str | None:
        return self.right[position].value

    def satisfying_values(self, bucket: Bucket, position: int, nearest: Nearest) -> Iterable[str]:
        """Scenario 1 of Algorithm 1."""
        return [self.right[position].value or ""]

    def sentence(self, position: int) -> str:
        right = self.right[position]
        conditions = [f"{term.name} is “{term.value}”" for term in self.left if term.value is not None]
        conditions += [f"{term.name} is filled in" for term in self.left if term.value is None]
        return f"When {listed(conditions)}, {right.name} must be {f'“{right.value}”' if right.value else 'empty'}."
