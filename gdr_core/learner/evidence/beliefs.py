"""What the model holds about one column."""

from typing import NamedTuple

import numpy as np

from ...values.arrays import Array
from ...values.vocabulary import Vocabulary
from .noise import Noise
from .opinions import Opinions

CALM = -1


class Beliefs(NamedTuple):
    """Which case each row is, and the opinion on each case. A row that nothing speaks against may be CALM instead."""

    case_of_row: Array
    opinions: Opinions
    noise: Noise
    sources: Array | None = None
    """Each row's, if a column says."""

    @classmethod
    def calm(cls, words: Vocabulary) -> "Beliefs":
        return cls(
            np.full(len(words.codes), CALM), Opinions.certain(words.codes[:0]), Noise(words, np.zeros(1), rate=0)
        )

    def opened(self, rows: Array) -> "Beliefs":
        """The same, with a case for each value and source of the calm ones among these rows."""
        if not len(rows := rows[self.case_of_row[rows] == CALM]):
            return self
        codes = self.noise.words.codes[rows].astype(np.int64)
        keys = codes if self.sources is None else codes << 32 | self.sources[rows]
        _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
        return self._with(rows, numbers, Opinions.certain(codes[first]))

    def with_own_cases(self, rows: Array) -> "Beliefs":
        """The same, with each of these rows split off into a case of its own, after all the others."""
        opened = self.opened(rows)
        return opened._with(rows, np.arange(len(rows)), opened.opinions.take(opened.case_of_row[rows]))

    def _with(self, rows: Array, numbers: Array, added: Opinions) -> "Beliefs":
        case_of_row = self.case_of_row.copy()
        case_of_row[rows] = len(self.opinions.keep) + numbers
        return self._replace(case_of_row=case_of_row, opinions=Opinions.joined([self.opinions, added]))
