"""Parquet files. An edit keeps the schema, its metadata and the compression."""

import io
from collections import defaultdict
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import InputError
from ..table import Table
from .base import Edits, Misfit, Reading, ReadOptions, column_names
from .typed import column_kind, from_text, to_text, wrong_type


def _open(content: bytes) -> tuple[Any, Any]:
    try:
        file = pq.ParquetFile(io.BytesIO(content))
        return file, file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"this is not a readable Parquet file ({error}). Write it again.") from None


def _texts(array: Any) -> list[str]:
    # Widened to 64 bits, a 32-bit 0.1 would read as 0.10000000149.
    return list(
        map(to_text, (array.cast(pa.string()).cast(pa.float64()) if array.type == pa.float32() else array).to_pylist())
    )


def _bytes_of(table: Any, **options: Any) -> bytes:
    output = io.BytesIO()
    pq.write_table(table, output, **options)
    return output.getvalue()


class Parquet:
    def read(self, content: bytes, options: ReadOptions) -> Reading:
        _, table = _open(content)
        columns = column_names(table.column_names, 1, options)
        return Reading(Table(columns, list(zip(*map(_texts, table.columns), strict=True))), options)

    def edit(self, content: bytes, options: ReadOptions, edits: Edits) -> tuple[bytes, list[Misfit]]:
        if not edits:
            return content, []
        file, table = _open(content)
        misfits, by_column = [], defaultdict(list)
        for cell in edits:
            by_column[cell.column].append(cell)
        for column, cells in by_column.items():
            field, values = table.field(column), table.column(column).to_pylist()
            kind = column_kind(values)
            for cell in cells:
                try:
                    value = from_text(edits[cell], kind)
                    value = "" if value is None and not field.nullable else value
                    if _texts(pa.array([value], field.type)) != [edits[cell]]:
                        raise ValueError(value)
                    values[cell.row] = value
                except (ValueError, TypeError, OverflowError, pa.ArrowException):
                    misfits.append(wrong_type(cell, field.type))
            table = table.set_column(column, field, _rebuilt(values, table.column(column)))
        first = file.metadata.row_group(0)
        compression = first.column(0).compression.replace("UNCOMPRESSED", "NONE").replace("LZ4_RAW", "LZ4")
        return _bytes_of(table, compression=compression, row_group_size=first.num_rows or None), misfits

    def write(self, table: Table) -> bytes:
        columns = [pa.array([row[place] for row in table.rows], pa.string()) for place in range(len(table.columns))]
        return _bytes_of(pa.table(columns, names=list(table.columns)))


def _rebuilt(values: list[Any], before: Any) -> Any:
    if not pa.types.is_dictionary(before.type):
        return pa.array(values, before.type)
    # Categories keep their order, and new ones come last.
    known = [value for chunk in before.chunks for value in chunk.dictionary.to_pylist()]
    codes = {
        value: code for code, value in enumerate(dict.fromkeys(each for each in known + values if each is not None))
    }
    indices = pa.array([codes.get(value) for value in values], before.type.index_type)
    return pa.DictionaryArray.from_arrays(
        indices, pa.array(list(codes), before.type.value_type), ordered=before.type.ordered
    )
