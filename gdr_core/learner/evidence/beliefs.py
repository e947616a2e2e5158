"""What the model holds about one column."""

from typing import NamedTuple

import numpy as np

from ...values.arrays import Array
from .noise import Noise
from .opinions import Opinions


class Beliefs(NamedTuple):
    """For one column: which case each row is, and for each case its rows, its source and the opinion on it."""

    case_of_row: Array
    weight: Array
    source: Array | None
    opinions: Opinions
    noise: Noise

    def with_own_cases(self, rows: Array) -> "Beliefs":
        """The same, with each of these rows split off into a case of its own, after all the others."""
        parent = np.r_[np.arange(len(self.weight)), self.case_of_row[rows]]
        case_of_row = self.case_of_row.copy()
        case_of_row[rows] = len(self.weight) + np.arange(len(rows))
        weight = np.bincount(case_of_row, minlength=len(parent)).astype(np.float64)
        source = None if self.source is None else self.source[parent]
        return Beliefs(case_of_row, weight, source, self.opinions.take(parent), self.noise)
