"""The usual level of a number in rows like each one, as rents are high in some towns."""

from typing import NamedTuple

import numpy as np

from ...values.arrays import Array, hashed, numbered, sums
from .columns import FOLDS, Columns

# A column is used if it explains this share of the variance that is left, and at most so many are.
_WORTH_USING, _MOST_COLUMNS = 0.03, 2
_CHOOSING_ROWS = 50_000


class Levels(NamedTuple):
    means: Array
    columns: list[int]


def usual_levels(columns: Columns, amounts: Array, predictors: list[int]) -> Levels:
    """Out-of-fold means within the groups of the most telling column, refined by the next."""
    rows, used = columns.sample(np.flatnonzero(np.isfinite(amounts)), _CHOOSING_ROWS), list[int]()
    variance, repeating = float(np.var(amounts[rows])), columns.repeating(predictors)

    def left_by(chosen: list[int]) -> float:
        return float(np.mean((amounts[rows] - _means(columns, amounts[rows], rows, chosen)) ** 2))

    for _ in range(min(_MOST_COLUMNS, len(repeating))):
        left, column = min((left_by([*used, each]), each) for each in repeating if each not in used)
        if left >= (1 - _WORTH_USING) * variance:
            break
        variance, used = left, [*used, column]
    return Levels(_means(columns, amounts, np.arange(columns.size), used), used)


def _means(columns: Columns, amounts: Array, rows: Array, chosen: list[int]) -> Array:
    """One extra row at the coarser mean shrinks a small group."""
    means: Array = np.full(len(rows), np.nanmean(amounts))
    for depth in range(len(chosen)):
        groups, _ = numbered(hashed(*(columns.words[column].codes[rows] for column in chosen[: depth + 1])))
        left, folds = amounts - means, groups * FOLDS + columns.folds[rows]
        totals, counts = (
            sums(groups, each, 0)[groups] - sums(folds, each, 0)[folds]
            for each in (np.nan_to_num(left), np.isfinite(left))
        )
        means = means + totals / (counts + 1)
    return means
