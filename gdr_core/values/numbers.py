"""Cells read as numbers, and dates as numbers of days."""

import warnings
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from .arrays import Array

# A column's way of writing dates is the commonest among so many of its values.
_DATE_SAMPLE = 20


def as_numbers(values: Sequence[str]) -> Array:
    """NaN where a value is not a finite number."""
    numbers = pd.to_numeric(pd.Series(values, dtype=object), errors="coerce").to_numpy(dtype=np.float64)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def as_days(values: Sequence[str]) -> Array:
    """Days since 1970; NaN where a value is not a date in the column's usual spelling."""
    sample = [value for value in values[:: max(1, len(values) // _DATE_SAMPLE)] if value.isprintable()]
    with warnings.catch_warnings(action="ignore"):
        spellings = Counter(filter(None, map(_spelling, sample)))
        readings = [
            pd.to_datetime(pd.Series(values, dtype=object), format=spelling, errors="coerce", utc=True)
            for spelling, _ in spellings.most_common(2)
        ]
    if not readings:
        return np.full(len(values), np.nan)
    # 03/04/2025 is guessed month first. The spelling that reads most of the column settles it.
    dates = max(readings, key=lambda each: each.count())
    return ((dates - pd.Timestamp(0, tz="UTC").as_unit("s")) / pd.Timedelta(days=1)).to_numpy(dtype=np.float64)


def _spelling(value: str) -> str | None:
    try:
        spelling = guess_datetime_format(value)
    except (ValueError, ArithmeticError):
        return None
    return spelling if spelling and "%d" in spelling and "%Y" in spelling else None
