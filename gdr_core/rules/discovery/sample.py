"""The rows that discovery looks at, as integer codes."""

import json
from typing import NamedTuple

import numpy as np

from ...tables.coded import Column
from ...tables.table import Table
from ...values.arrays import Array
from ...values.vocabulary import BLANK, Vocabulary
from ..terms import Term

MAX_ROWS = 30_000
# The paper's threshold for constant rules, used for conditions too.
MIN_SUPPORT = 0.05
_MIN_ROWS = 10


class Finding(NamedTuple):
    rule: str
    support: float
    confidences: dict[str, float]
    """For each right-hand column."""
    example: str | None

    def comment(self) -> str:
        named = len(self.confidences) > 1
        figures = ", ".join(f"{each:.1%}" + f" for {name}" * named for name, each in self.confidences.items())
        return f"support {self.support:.1%}, confidence {figures}; {self.example or 'no row breaks it'}"


class Sample:
    def __init__(self, table: Table) -> None:
        self.names, self._number = table.columns, table.number
        count = len(table.rows)
        self.rows: Array = np.sort(np.random.default_rng(0).permutation(count)[:MAX_ROWS])
        self.size = len(self.rows)
        chosen = [table.rows[row] for row in self.rows]
        self.words = [Vocabulary(Column.of(column)) for column in zip(*chosen, strict=True)]
        self.codes = [words.codes for words in self.words]

    def term(self, column: int, code: int | None = None) -> str:
        return str(Term(column, self.names[column], None if code is None else self.words[column].values[code]))

    def frequent(self, column: int) -> list[int]:
        """The values with enough support to stand in a rule."""
        counts = np.bincount(self.codes[column])
        enough = np.flatnonzero(counts >= max(_MIN_ROWS, MIN_SUPPORT * self.size)).tolist()
        return [code for code in enough if code != BLANK and self.words[column].values[code].isprintable()]

    def example(self, position: int, column: int, usual: int | None = None) -> str:
        def shown(code: int) -> str:
            return json.dumps(self.words[column].values[code][:40], ensure_ascii=False)

        found = f"row {self._number(self.rows[position])} has {self.term(column)} {shown(self.codes[column][position])}"
        return found if usual is None else f"{found}, not {shown(usual)}"
