"""Arrow columns as the cells that gdr would see if it loaded them."""

from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from typing import Any

import numpy as np
import pyarrow as pa

from ...tables.formats.parquet import texts_of
from ...tables.table import composed
from ..base import cell_fields, schema_of

pc = import_module("pyarrow.compute")


def _each_once(array: Any, convert: Callable[[Any], list[str]]) -> Any:
    try:
        coded = array.dictionary_encode()
    except pa.ArrowNotImplementedError:
        return pa.array(convert(array), pa.string())
    return pa.array(convert(coded.dictionary), pa.string()).take(coded.indices)


def _is_ascii(texts: Any) -> bool:
    body = texts.buffers()[2]
    return body is None or np.frombuffer(body, np.uint8).max(initial=0) < 0x80


def cells_of(array: Any, missing: Sequence[str]) -> Any:
    array = array.dictionary_decode() if pa.types.is_dictionary(array.type) else array
    kind = array.type
    is_plain = kind in (pa.string(), pa.large_string(), pa.string_view(), pa.bool_()) or pa.types.is_integer(kind)
    texts = array.cast(pa.string()) if is_plain else _each_once(array, texts_of)
    if not _is_ascii(texts := texts.fill_null("") if texts.null_count else texts):
        texts = _each_once(texts, lambda values: list(map(composed, values.to_pylist())))
    return pc.if_else(pc.is_in(texts, pa.array(map(composed, missing))), "", texts) if missing else texts


def numbered_batch(numbers: Any, arrays: Iterable[Any], columns: Sequence[int], missing: Sequence[str]) -> Any:
    cells = [cells_of(array, missing) for array in arrays]
    return pa.record_batch([numbers, *cells], schema=schema_of({"n": int} | cell_fields(columns)))
