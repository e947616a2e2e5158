"""pandas DataFrames."""

from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ..table import Cell, Table
from .base import Edits, Misfit, ReadOptions, column_names
from .typed import column_kind, from_text, to_text, wrong_type


def _values(series: Any) -> list[Any]:
    # Widened to 64 bits, a 32-bit 0.1 would read as 0.10000000149.
    values = [float(str(each)) for each in series.to_numpy()] if series.dtype == np.float32 else series.tolist()
    return [None if missing else value for value, missing in zip(values, series.isna().tolist(), strict=True)]


def read_frame(frame: Any, options: ReadOptions) -> Table:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"a table is a path, a database URL or a pandas DataFrame; got {type(frame).__name__}.")
    columns = [list(map(to_text, _values(frame.iloc[:, place]))) for place in range(frame.shape[1])]
    return Table(column_names(list(map(str, frame.columns)), 1, options), list(zip(*columns, strict=True)))


def edit_frame(frame: Any, edits: Edits) -> tuple[Any, list[Misfit]]:
    """A copy with these cells changed, and with the same index and types."""
    edited, misfits = frame.copy(), []
    for column in sorted({cell.column for cell in edits}):
        series = frame.iloc[:, column].copy()
        kind = column_kind(_values(series))
        rows: dict[str, list[int]] = {}
        for cell, text in edits.items():
            if cell.column == column:
                rows.setdefault(text, []).append(cell.row)
        for text, positions in rows.items():
            try:
                value = from_text(text, kind)
                if (
                    isinstance(series.dtype, pd.CategoricalDtype)
                    and value is not None
                    and value not in series.cat.categories
                ):
                    series = series.cat.add_categories([value])
                if list(map(to_text, _values(pd.Series([value], dtype=series.dtype)))) != [text] or isinstance(
                    value, list | dict
                ):
                    raise ValueError(text)
                series.iloc[positions] = value
            except (ValueError, TypeError, OverflowError):
                misfits += [wrong_type(Cell(row, column), series.dtype) for row in positions]
        edited.isetitem(column, series)
    return edited, misfits
