"""How the cells of a dependency's groups go wrong, as an urn.

A group's cells are drawn from an urn that starts with `accuracy` balls of the true value and `scatter` balls
spread over wrong ones, and gains a copy of each ball drawn. Repeating a mistake is then cheap, so twenty
sources that copy each other count for little more than two.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import digamma

from ...values.arrays import Array
from ...values.vocabulary import BLANK

# Counts of rows are expected values, so "at least one" and "at least two" are tested halfway.
ONE_ROW, TWO_ROWS = 0.5, 1.5
# The error rate starts as if so many of so many cells had been wrong, and stays in a range where a majority means much.
_PRIOR_WRONG, _PRIOR_CELLS, _RATES = 0.5, 10, (0.005, 0.6)
# From nearly all errors being copies to nearly none. One imagined group, with so many wrong cells and values, steadies
# the choice where few groups have several errors.
_SCATTERS, _IMAGINED_WRONG, _IMAGINED_KINDS = np.geomspace(0.3, 5, 12), 4, 2.5
# The log-odds are halved at this error rate. The cube of the rate leaves ordinary columns alone.
_HALVING_RATE = 0.437
# No column is sure to repeat its values between groups, nor sure not to.
_NEW_VALUE_CHANCES = 0.02, 0.95
# An empty cell is taken for an error unless whole groups are empty. The count of those starts from this.
_PRIOR_BLANK_GROUPS = 0.01


@dataclass
class Urn:
    """The defaults serve for the first round only."""

    accuracy: float = 10.0
    scatter: float = 1.0
    new_value: float = 0.5
    """The chance that a group's true value is one that no other group has."""
    blank: float = 0.001
    """The chance that a group's true value is empty."""
    temper: float = 1.0
    """Shrinks the log-odds where errors are so common that agreeing rows are probably not independent."""

    @classmethod
    def fit(cls, truths: Array, wrong: Array, kinds: Array, compared: float) -> "Urn":
        """From each group's likeliest value, its other cells, and how many values they hold, of `compared` cells."""
        rate = np.clip((wrong.sum() + _PRIOR_WRONG) / (compared + _PRIOR_CELLS), *_RATES)
        several, options = wrong > TWO_ROWS, _SCATTERS[:, None]
        # So many draws from an urn of so many balls give this many colours.
        expected = options * (digamma(options + np.r_[wrong[several], _IMAGINED_WRONG]) - digamma(options))
        scatter = float(_SCATTERS[np.abs(expected.sum(axis=1) - kinds[several].sum() - _IMAGINED_KINDS).argmin()])
        unique = np.bincount(truths)[truths] == 1
        all_blank = (truths == BLANK) & (wrong < ONE_ROW)
        return cls(
            accuracy=float(scatter * (1 - rate) / rate),
            scatter=scatter,
            temper=float(1 / (1 + (rate / _HALVING_RATE) ** 3)),
            new_value=float(np.clip(np.r_[unique, True, False].mean(), *_NEW_VALUE_CHANCES)),
            blank=float((all_blank.sum() + _PRIOR_BLANK_GROUPS) / (len(truths) + 1)),
        )
