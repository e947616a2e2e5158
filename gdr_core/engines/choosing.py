"""Whether a table is loaded or left to an engine. It is decided before anything large is read."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..tables.formats.base import ReadOptions
from ..tables.loading import format_by_content, is_url
from .memory import GB, memory_limit

MEMORY, DUCKDB, SPARK = "memory", "duckdb", "spark"
SPARK_URLS = ("spark://", "sc://")

# Peak bytes for each cell of a table whose rows all differ, as `scripts/speed.py` measures them.
TO_CHECK, TO_REPAIR = 40, 170
# A file's text is held as bytes, decoded, and in columns. Formats other than CSV also make a string of every cell.
_COPIES, _STRING_BYTES = 3, 60
# Bytes of a file for each cell, in formats that no engine reads.
_CELL_SIZES = {"excel": 5, "json": 20, "jsonl": 20}
_HEAD_BYTES = 1 << 20


class Choice(NamedTuple):
    options: ReadOptions
    """Its `engine` is None for a table that is loaded."""
    notices: list[str]


def choose_engine(table: object, options: ReadOptions, bytes_per_cell: int) -> Choice:
    engine, is_path = options.engine, isinstance(table, str | PathLike) and not is_url(table)
    if engine not in (None, MEMORY, DUCKDB, SPARK) and not str(engine).startswith(SPARK_URLS):
        raise InputError("--engine takes duckdb, spark, memory, spark://HOST:PORT or sc://HOST:PORT.")
    if engine is None and (options.working_set or (is_path and Path(str(table)).is_dir())):
        engine = DUCKDB
    if engine not in (None, MEMORY):
        if not is_path:
            raise InputError("an engine reads CSV, Parquet and Spark tables. For others, leave out --engine.")
        return Choice(replace(options, engine=engine), [])
    if engine is None and is_path and (path := Path(str(table))).is_file():
        name, needed = _needed(path, bytes_per_cell)
        if needed > (limit := memory_limit()):
            problem = f"{table} would take about {needed / GB:,.1f} GB of memory, and there is {limit / GB:,.1f} GB"
            if name in _CELL_SIZES:
                raise InputError(f"{problem}. Save it as CSV or Parquet, or try anyway with --engine memory.")
            return Choice(replace(options, engine=DUCKDB), [f"{problem}, so DuckDB scans it."])
    return Choice(replace(options, engine=None), [])


def _needed(path: Path, bytes_per_cell: int) -> tuple[str, float]:
    """Its format, and the memory that loading it takes. What cannot be read is left to the reader to explain."""
    try:
        with path.open("rb") as file:
            head, size = file.read(_HEAD_BYTES), path.stat().st_size
        if (name := format_by_content(path, head)) == "parquet":
            import pyarrow.parquet as pq

            footer = pq.read_metadata(path)
            return name, footer.num_rows * footer.num_columns * (bytes_per_cell + _STRING_BYTES) + _COPIES * size
    except (OSError, ValueError):
        return "", 0
    if name in _CELL_SIZES:
        return name, size / _CELL_SIZES[name] * (bytes_per_cell + _STRING_BYTES) + _COPIES * size
    cells = (max(map(head.count, b",;\t|")) + head.count(b"\n")) * size / max(1, len(head))
    return name, cells * bytes_per_cell + _COPIES * size
