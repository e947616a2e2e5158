"""Spark: local, on a standalone master, or through Spark Connect. Its workers need gdr installed."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import pyarrow as pa

from ..errors import InputError
from .base import Engine, Fields, Record, Step, batches_of, records_in, schema_of
from .spark_session import spark_session

_SETTINGS = {
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.caseSensitive": "true",
    "spark.sql.optimizer.canChangeCachedPlanOutputPartitioning": "true",
    # Every kept table's plan holds those before it, and printing them all for the UI takes longer than the scans.
    "spark.sql.maxPlanStringLength": "1000",
    "spark.sql.constraintPropagation.enabled": "false",
}
# A shuffle has a part for so many rows, and at least the fewest.
_PART_ROWS, _FEWEST_PARTS = 1_000_000, 4
_CAUSES = {
    r"No space left on device": "a disk is full where Spark works. Make room, or set spark.local.dir or TMPDIR.",
    r"No module named '(gdr_core|pyarrow)|Cannot run program|PYTHON_VERSION_MISMATCH": (
        "Spark's workers cannot run gdr. Install this version of it there, and name that Python in PYSPARK_PYTHON."
    ),
    r"OutOfMemoryError": "Spark ran out of memory. Raise spark.executor.memory, or GDR_MEMORY_GB for a local one.",
    r"FileNotFoundError|PermissionError": (
        "Spark's workers cannot use the files. Put the table and the output where they have the same paths."
    ),
    r"Master removed our application|All masters are unresponsive|UNAVAILABLE|RETRIES_EXCEEDED|ExecutorLostFailure": (
        "Spark stopped answering, or kept losing workers. Check the cluster, and run this again."
    ),
    r"UNAUTHENTICATED": "Spark Connect wants a token. Put it in SPARK_CONNECT_AUTHENTICATE_TOKEN.",
}


def ddl(fields: Fields) -> str:
    return ", ".join(f"{name} {'BIGINT' if kind is int else 'STRING'}" for name, kind in fields.items())


class Spark(Engine):
    def __init__(self, engine: str) -> None:
        super().__init__()
        # gdr gives Spark only Arrow tables.
        warnings.filterwarnings("ignore", message=".*pandas", module="pyspark")
        self.session, self._is_own = spark_session(engine)
        self._kept: list[Any] = []
        for name, value in _SETTINGS.items():
            self.session.conf.set(name, value)

    def expect(self, rows: int) -> None:
        self.session.conf.set("spark.sql.shuffle.partitions", max(_FEWEST_PARTS, rows // _PART_ROWS))

    def stored(self, frame: Any) -> str:
        """Spark computes again what a lost worker held."""
        self._kept.append(frame.persist())
        frame.count()
        return self._named(frame)

    def _named(self, frame: Any) -> str:
        frame.createOrReplaceTempView(name := self._new_name())
        return name

    def put(self, records: Iterable[Record], fields: Fields) -> str:
        table = pa.Table.from_batches(batches_of(records, fields), schema_of(fields))
        return self._named(self.session.createDataFrame(table if len(table) else [], ddl(fields)))

    def generate(self, pieces: int, read: Callable[[int], Iterable[Any]], fields: Fields, rows: int = 0) -> str:
        def batches(numbers: Iterator[Any]) -> Iterator[Any]:
            return (batch for (piece,) in records_in(numbers) for batch in read(piece))

        parts = min(pieces, max(_FEWEST_PARTS, rows // _PART_ROWS) if rows else pieces)
        frame = self.session.range(0, pieces, 1, parts).mapInArrow(batches, ddl(fields))
        if rows:
            self.expect(rows)
        # A CSV file is one piece, which must not leave every later scan to one core.
        return self.stored(frame.repartition("n") if rows > parts * _PART_ROWS else frame)

    def keep(self, select: str) -> str:
        return self.stored(self.session.sql(select))

    def fetch(self, select: str) -> list[Record]:
        return list(records_in(self.session.sql(select).toArrow().to_batches()))

    def through(
        self,
        select: str,
        step: Step,
        fields: Fields,
        together: Sequence[str] | None = None,
        order: Sequence[str] = (),
        parts: int | None = None,
    ) -> str:
        frame = self.session.sql(select)
        if together is not None:
            frame = frame.repartition(*[parts] * bool(parts), *together) if together else frame.repartition(1)
        if keys := [*(together or ()), *order]:
            frame = frame.sortWithinPartitions(*keys)
        return self.stored(frame.mapInArrow(lambda batches: batches_of(step(records_in(batches)), fields), ddl(fields)))

    def hashed(self, cells: Sequence[str]) -> str:
        return f"xxhash64({', '.join(cells)})"

    def share_done(self) -> float:
        if not hasattr(self.session, "_jsc"):
            return 0  # Spark Connect has no tracker.
        tracker = self.session.sparkContext.statusTracker()
        stages = list(filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds())))
        return sum(each.numCompletedTasks for each in stages) / max(1, sum(each.numTasks for each in stages))

    def explain(self, error: Exception) -> Exception:
        if not type(error).__module__.startswith(("pyspark", "py4j", "grpc")):
            return error
        if own := re.search(r"gdr_core\.errors\.InputError: (.*)", text := str(error)):
            return InputError(own[1])
        return next((InputError(advice) for cause, advice in _CAUSES.items() if re.search(cause, text)), error)

    def close(self) -> None:
        # After a failure Spark may be gone, and the first error is the one to tell.
        with suppress(Exception):
            for frame in reversed(self._kept):
                frame.unpersist()
        with suppress(Exception):
            if self._is_own:
                self.session.stop()
