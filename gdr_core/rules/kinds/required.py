"""Cells that must be filled in: `email is required`."""

import re
from dataclasses import dataclass, replace
from typing import Any

from ...tables.table import Row
from ..base import Peers, SqlRows
from ..bucket import Bucket
from ..cursor import Cursor
from ..terms import Term, Test
from .cell import CellRule

_WORDS = re.compile(r"is\s+required\b", re.IGNORECASE)


@dataclass(frozen=True)
class Required(Test):
    def admits(self, value: str) -> bool:
        return value != ""


class RequiredRule(CellRule):
    @staticmethod
    def read(line: Cursor, term: Term) -> Term | None:
        return replace(term, test=Required("is required")) if line.take_match(_WORDS) else None

    @staticmethod
    def takes(left: tuple[Term, ...], term: Term) -> bool:
        return isinstance(term.test, Required)

    def as_sql(self, rows: SqlRows) -> Any:
        return rows.cell(self.right[0].column) == ""

    def demand(self) -> str:
        return "be filled in"

    def peers(self, bucket: Bucket, position: int, row: Row, own_value: str | None) -> Peers:
        return super().peers(bucket, position, row, own_value)._replace(title="Others have")
