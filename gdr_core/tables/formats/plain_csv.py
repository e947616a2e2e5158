"""Reading a large, regular CSV file with Arrow. Whatever is not plainly regular is left to the careful reader."""

import re
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from typing import Any

import numpy as np

from ..coded import Codes, Column, Texts

_BLOCK_BYTES = 8 << 20


def _has_plain_quotes(body: bytes, delimiter: str) -> bool:
    """Whether every quote opens a field, closes one, or is doubled inside one. Arrow would guess at any other."""
    data = np.frombuffer(b"\n" + body + b"\n", np.uint8)
    quotes, edges = np.flatnonzero(data == ord('"')), list(f'{delimiter}\r\n"'.encode())
    beside = np.r_[data[quotes[::2] - 1], data[quotes[1::2] + 1]]
    return len(quotes) % 2 == 0 and bool(np.isin(beside, edges).all())


def read_columns(body: bytes, delimiter: str, width: int) -> list[Column] | None:
    """From UTF-8 rows without a header. None unless the careful reader would give the same, with nothing to say."""
    import pyarrow as pa

    csv = import_module("pyarrow.csv")
    has_quotes = b'"' in body
    is_odd = len(delimiter.encode()) > 1 or b"\0" in body or body.startswith("\ufeff".encode())
    if is_odd or (has_quotes and not _has_plain_quotes(body, delimiter)):
        return None
    names = list(map(str, range(width)))
    try:
        table = csv.read_csv(
            pa.BufferReader(body),
            csv.ReadOptions(column_names=names, block_size=_BLOCK_BYTES),
            csv.ParseOptions(delimiter=delimiter, newlines_in_values=has_quotes),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        columns = list(pool.map(_coded, table.columns))
    del table
    pa.default_memory_pool().release_unused()
    if has_quotes and any(_may_join_rows(each, delimiter, width) for each in columns):
        return None
    return None if _has_empty_row(columns) else columns


def _coded(cells: Any) -> Column:
    """Through buffers, since Arrow's conversions to and from Python import pandas."""
    import pyarrow as pa

    empty = pa.Array.from_buffers(cells.type, 1, [None, pa.py_buffer(bytes(16)), pa.py_buffer(b"")])
    coded = pa.chunked_array([empty, *cells.chunks]).dictionary_encode()
    # Every chunk has the whole dictionary.
    values = coded.chunks[-1].dictionary
    _, offsets, data = values.buffers()
    texts = Texts(data.to_pybytes(), np.frombuffer(offsets, np.int64, len(values) + 1).copy())
    codes = np.concatenate([np.from_dlpack(each.indices) for each in coded.chunks])
    return Column(codes[1:], texts)


def _may_join_rows(column: Column, delimiter: str, width: int) -> bool:
    """Two stray quotes would put a row's worth of separators, and a line break, into one cell."""
    return any(value.count(delimiter) >= width - 1 and re.search("[\r\n]", value) for value in column.values)


def _has_empty_row(columns: list[Column]) -> bool:
    rows: Codes = np.arange(len(columns[0].codes))
    for column in sorted(columns, key=lambda each: len(each.values)):
        is_empty = np.fromiter(map(str.isspace, column.values), bool)
        is_empty[0] = True
        if not len(rows := rows[is_empty[column.codes[rows]]]):
            return False
    return True
