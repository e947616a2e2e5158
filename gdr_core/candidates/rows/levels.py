"""The usual level of a number in rows like each one, as rents are high in some towns."""

from typing import NamedTuple

import numpy as np

from ...values.arrays import Array, hashed, numbered
from .columns import Columns

# A column is used if it explains this share of the variance that is left, and at most so many are.
_WORTH_USING, _MOST_COLUMNS = 0.03, 2


class Levels(NamedTuple):
    means: Array
    columns: list[int]


def usual_levels(columns: Columns, amounts: Array, predictors: list[int]) -> Levels:
    """Out-of-fold means within the groups of the most telling column, refined by the next."""
    means: Array = np.full(columns.size, np.nanmean(amounts))
    groups: Array = np.zeros(columns.size, dtype=np.int64)
    used: list[int] = []
    repeating = columns.repeating(predictors)
    for _ in range(min(_MOST_COLUMNS, len(repeating))):
        left = amounts - means

        def refined(column: int, groups: Array = groups, left: Array = left) -> tuple[float, int, Array, Array]:
            finer, _ = numbered(hashed(groups, columns.words[column].codes))
            shift = columns.means_by(finer, left)
            return float(np.nanmean((left - shift) ** 2)), column, finer, shift

        variance, column, finer, shift = min(refined(each) for each in repeating if each not in used)
        if variance >= (1 - _WORTH_USING) * np.nanmean(left**2):
            break
        means, groups, used = means + shift, finer, [*used, column]
    return Levels(means, used)
