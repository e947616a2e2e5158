"""DuckDB, in this process. What does not fit in its share of the memory, it spills to a temporary folder."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

import duckdb
import pyarrow as pa

from ..errors import InputError
from .base import BATCH_ROWS, Engine, Fields, Record, Step, batches_of, records_in, schema_of
from .memory import GB, VARIABLE, memory_limit, stated_memory

# DuckDB's limit leaves out Python, Arrow and some of its own allocations.
_SHARE = 0.5
# More memory than this for each thread makes the scans little faster. With less than the least, they can fail.
_PER_THREAD, _LEAST_PER_THREAD = GB, GB // 4


class DuckDb(Engine):
    def __init__(self) -> None:
        super().__init__()
        self._scratch = tempfile.TemporaryDirectory(prefix="gdr-duckdb-")
        threads, memory = os.cpu_count() or 1, int(_SHARE * memory_limit())
        self._memory = max(_LEAST_PER_THREAD, memory if stated_memory() else min(memory, _PER_THREAD * threads))
        settings: dict[str, Any] = {
            "memory_limit": f"{self._memory}B",
            "threads": min(threads, self._memory // _LEAST_PER_THREAD),
            "temp_directory": self._scratch.name,
            # Without it, a streamed result has been seen to lose even the order that its query asks for.
            "preserve_insertion_order": True,
            "autoinstall_known_extensions": False,
            "python_enable_replacements": False,
        }
        self._db = duckdb.connect(config=settings)
        self._db.execute("SET enable_progress_bar = true; SET enable_progress_bar_print = false")
        self._share_read: float | None = None

    def _stored(self, batches: Iterable[Any], fields: Fields) -> str:
        failures: list[Exception] = []

        def guarded() -> Iterator[Any]:
            # DuckDB would hand on only the text of the error.
            try:
                yield from batches
            except Exception as error:
                failures.append(error)

        self._db.register("incoming", pa.RecordBatchReader.from_batches(schema_of(fields), guarded()))
        name = self.keep("SELECT * FROM incoming")
        self._db.unregister("incoming")
        if failures:
            raise failures[0]
        return name

    def put(self, records: Iterable[Record], fields: Fields) -> str:
        return self._stored(batches_of(records, fields), fields)

    def generate(self, pieces: int, read: Callable[[int], Iterable[Any]], fields: Fields, rows: int = 0) -> str:
        def batches() -> Iterator[Any]:
            done = 0
            for piece in range(pieces):
                for batch in read(piece):
                    done += len(batch)
                    self._share_read = done / (rows or pieces)
                    yield batch

        try:
            return self._stored(batches(), fields)
        finally:
            self._share_read = None

    def keep(self, select: str) -> str:
        self._db.execute(f"CREATE TABLE {(name := self._new_name())} AS {select}")
        return name

    def fetch(self, select: str) -> list[Record]:
        return self._db.execute(select).fetchall()

    def through(
        self,
        select: str,
        step: Step,
        fields: Fields,
        together: Sequence[str] | None = None,
        order: Sequence[str] = (),
        parts: int | None = None,
    ) -> str:
        if keys := [*(together or ()), *order]:
            select = f"SELECT * FROM ({select}) ORDER BY {', '.join(keys)}"
        name = self.put((), fields)
        with closing(self._db.cursor()) as reading:
            batches: Any = reading.sql(select).to_arrow_reader(BATCH_ROWS)
            for batch in batches_of(step(records_in(batches)), fields):
                self._db.from_arrow(batch).insert_into(name)
        return name

    def hashed(self, cells: Sequence[str]) -> str:
        return f"hash({', '.join(cells)})"

    def share_done(self) -> float:
        return self._db.query_progress() / 100 if self._share_read is None else self._share_read

    def explain(self, error: Exception) -> Exception:
        if not isinstance(error, duckdb.Error | OSError):
            return error
        if "No space left" in (text := str(error)) or "max_temp_directory_size" in text:
            return InputError(
                f"the disk of {tempfile.gettempdir()} is full. Make room, or name a folder on a larger disk in TMPDIR."
            )
        if isinstance(error, duckdb.OutOfMemoryException):
            return InputError(
                f"DuckDB needs more than its {self._memory / GB:.1f} GB. Set {VARIABLE} to twice what it may take."
            )
        return error

    def close(self) -> None:
        self._db.close()
        self._scratch.cleanup()
