"""Parquet files. An edit keeps the schema, its metadata and the compression."""

import io
from collections import defaultdict
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache, partial
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...errors import InputError
from ..table import Table
from .base import Edits, Misfit, Reading, ReadOptions, column_names
from .typed import from_text, to_text, wrong_type

_KINDS: dict[str, type] = {
    "boolean": bool,
    "integer": int,
    "floating": float,
    "decimal": Decimal,
    "timestamp": datetime,
    "date": date,
    "time": time,
    "duration": timedelta,
    "nested": list,
}


def has_int96(file: Any) -> bool:
    return any(column.physical_type == "INT96" for column in file.schema)


def _open(content: bytes) -> tuple[Any, Any]:
    try:
        file = pq.ParquetFile(io.BytesIO(content))
        table = file.read()
        if has_int96(file):
            table = unwrapped(table, pq.ParquetFile(io.BytesIO(content), coerce_int96_timestamp_unit="us").read())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"this is not a readable Parquet file ({error}). Write it again.") from None
    return file, table


def unwrapped(table: Any, coarse: Any) -> Any:
    """Spark's timestamps are read as nanoseconds, which wrap around outside the years 1678 to 2262."""
    for place, field in enumerate(coarse.schema):
        if field.type != table.field(place).type and not _fits(coarse[place], table.field(place).type):
            table = table.set_column(place, field, coarse[place])
    return table


def _fits(array: Any, kind: Any) -> bool:
    try:
        array.cast(kind)
    except pa.ArrowException:
        return False
    return True


def _values(array: Any) -> list[Any]:
    try:
        # Widened to 64 bits, a 32-bit 0.1 would read as 0.10000000149.
        return list((array.cast(pa.string()).cast(pa.float64()) if array.type == pa.float32() else array).to_pylist())
    except (OverflowError, ValueError):
        return list(map(_value, array))


def _value(scalar: Any) -> Any:
    try:
        return scalar.as_py()
    except (OverflowError, ValueError):  # Python's dates end with the year 9999.
        return scalar.cast(pa.string()).as_py() if pa.types.is_temporal(scalar.type) else "(dates beyond 9999)"


def texts_of(array: Any) -> list[str]:
    return list(map(to_text, _values(array)))


def _bytes_of(table: Any, **options: Any) -> bytes:
    output = io.BytesIO()
    pq.write_table(table, output, **options)
    return output.getvalue()


def layout_of(file: Any) -> dict[str, Any]:
    """The options that write a file like this one."""
    first = file.metadata.row_group(0)
    compression = {
        chunk.path_in_schema: chunk.compression.replace("UNCOMPRESSED", "NONE").replace("LZ4_RAW", "LZ4")
        for chunk in map(first.column, range(first.num_columns))
    }
    return {"compression": compression, "use_deprecated_int96_timestamps": has_int96(file)}


def stored_as(text: str, field: Any) -> Any:
    """The value of this field that reads as the text. Raises ValueError if there is none."""
    plain = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    kind = next((kind for name, kind in _KINDS.items() if getattr(pa.types, f"is_{name}")(plain)), str)
    try:
        value = from_text(text, UUID if plain == pa.uuid() else kind)
        value = "" if value is None and not field.nullable else value
        if texts_of(pa.array([value], field.type)) == [text]:
            return value
    except (TypeError, OverflowError, pa.ArrowException):
        pass
    raise ValueError(text)


def edited_table(table: Any, edits: Edits) -> tuple[Any, list[Misfit]]:
    misfits, by_column = [], defaultdict(list)
    for cell in edits:
        by_column[cell.column].append(cell)
    for column, cells in by_column.items():
        field, before = table.field(column), table.column(column)
        categories, stored, repaired = _categories(before), cache(partial(stored_as, field=field)), {}
        for cell in cells:
            try:
                value = stored(edits[cell])
                if categories is not None and value is not None and value not in categories:
                    pa.scalar(len(categories), field.type.index_type)  # Fails once the codes run out.
                    categories[value] = len(categories)
                repaired[cell.row] = value
            except (ValueError, OverflowError, pa.ArrowException):
                misfits.append(wrong_type(cell, field.type))
        table = table.set_column(column, field, _edited(before, repaired, categories))
    return table, misfits


class Parquet:
    def read(self, content: bytes, options: ReadOptions) -> Reading:
        _, table = _open(content)
        columns = column_names(table.column_names, 1, options)
        return Reading(Table(columns, list(zip(*map(texts_of, table.columns), strict=True))), options)

    def edit(self, content: bytes, options: ReadOptions, edits: Edits) -> tuple[bytes, list[Misfit]]:
        if not edits:
            return content, []
        file, table = _open(content)
        table, misfits = edited_table(table, edits)
        group_rows = file.metadata.row_group(0).num_rows or None
        return _bytes_of(table, row_group_size=group_rows, **layout_of(file)), misfits

    def write(self, table: Table) -> bytes:
        columns = [pa.array([row[place] for row in table.rows], pa.string()) for place in range(len(table.columns))]
        return _bytes_of(pa.table(columns, names=list(table.columns)))


def _categories(column: Any) -> dict[Any, int] | None:
    """Each category's code, in the order that the file has them."""
    if not pa.types.is_dictionary(column.type):
        return None
    known = dict.fromkeys(value for chunk in column.chunks for value in chunk.dictionary.to_pylist())
    return {value: code for code, value in enumerate(each for each in known if each is not None)}


def _edited(before: Any, repaired: dict[int, Any], categories: dict[Any, int] | None) -> Any:
    kind = before.type
    if categories is not None:
        codes = [categories.get(repaired.get(row, value)) for row, value in enumerate(before.to_pylist())]
        names = pa.array(list(categories), kind.value_type)
        return pa.DictionaryArray.from_arrays(pa.array(codes, kind.index_type), names, ordered=kind.ordered)
    # Other cells never pass through Python, whose types are narrower than Parquet's.
    places = np.arange(len(before))
    places[list(repaired)] = len(before) + np.arange(len(repaired))
    return pa.chunked_array([*before.chunks, pa.array(list(repaired.values()), kind)]).take(places)
