"""Predicting a number or a date from the rest of its row."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...values.arrays import Array
from .columns import Columns
from .levels import usual_levels
from .trees import OutOfBagForest

# Another number is a predictor if their rank correlation is at least this.
_CORRELATED = 0.2
# The spread is that of a normal distribution with the same share of misses under the same size. A median would
# understate it where many values are equal.
_TYPICAL, _TYPICAL_IN_SPREADS = 0.8, 1.28


class Expected(NamedTuple):
    """What each row's number should be, on its column's scale, and how far off a right one usually is."""

    centres: Array
    spread: float
    columns: list[int]
    """Those that the prediction rests on."""


def expect_numbers(columns: Columns, column: int) -> Expected:
    amounts = columns.fenced(column)
    rows = columns.sample(np.flatnonzero(np.isfinite(amounts)))
    predictors = columns.predictors(column)
    others = {other: columns.fenced(other) for other in predictors if columns.numbers(other)}
    related = [other for other, each in others.items() if _are_related(amounts[rows], each[rows])]
    levels = usual_levels(columns, amounts, predictors)
    centres = levels.means if levels.columns else np.full(columns.size, np.nanmedian(amounts))
    if related:
        forest = OutOfBagForest([centres, *(others[other] for other in related)], rows, amounts[rows])
        centres = forest.predict(np.arange(columns.size))[:, 0]
    spread = np.quantile(np.abs(amounts - centres)[rows], _TYPICAL) / _TYPICAL_IN_SPREADS
    return Expected(centres, float(spread), list(dict.fromkeys([*levels.columns, *related])))


def _are_related(first: Array, second: Array) -> bool:
    return bool(abs(pd.DataFrame(np.column_stack([first, second])).corr("spearman").iloc[0, 1]) >= _CORRELATED)
