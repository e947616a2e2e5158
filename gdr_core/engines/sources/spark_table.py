"""A table in Spark's catalog. It has no order of its own, so its rows are numbered in the order of their keys."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any, cast
from urllib.parse import unquote, urlsplit

import pyarrow as pa

from ...errors import InputError
from ...tables.formats.base import ReadOptions, column_names
from ...tables.formats.parquet import edited_table, stored_as
from ...tables.formats.typed import wrong_type
from ...tables.loading import resolved_key
from ...tables.table import Cell
from ..base import Engine, Record, cell_fields, cell_names
from ..spark import Spark, ddl
from .base import MISFITS, Source
from .texts import numbered_batch

# Spark puts a row's partition above so many bits of its monotonically increasing id.
_ROW_BITS = 33
_PART = f"shiftright(id, {_ROW_BITS})"


class SparkTable(Source):
    is_folder, has_order = True, False

    def __init__(self, engine: Spark, name: str, options: ReadOptions) -> None:
        from pyspark.errors import AnalysisException

        try:
            self._names = (frame := engine.session.table(name)).columns
        except AnalysisException:
            raise InputError("there is no such file, folder or Spark table. Check the name.") from None
        self.paths = list(
            {Path(unquote(urlsplit(each).path)).parent for each in frame.inputFiles() if each.startswith("file:")}
        )
        self.location, self.columns = name, column_names(self._names, 1, options)
        self.options, self._numbered = resolved_key(options, self.columns), ""

    def _frame(self, engine: Engine) -> Any:
        return cast(Spark, engine).session.table(self.location).toDF(*cell_names(range(len(self.columns))))

    def _rows(self, engine: Engine) -> str:
        """The typed rows with their numbers. Each partition's come after those of the ones before it."""
        if not self._numbered:
            spark, frame = cast(Spark, engine), self._frame(engine)
            spark.expect(frame.count())
            key = cell_names(map(self.columns.index, self.options.key))
            if key:
                # Spark draws new bounds for each sort. They are fixed here, by keeping the partitions.
                frame = frame.repartitionByRange(*key).sortWithinPartitions(*key)
            rows = spark.stored(frame.selectExpr("monotonically_increasing_id() AS id", "*"))
            sizes = engine.fetch(f"SELECT {_PART} AS part, count(*) FROM {rows} GROUP BY 1 ORDER BY 1")
            before = zip(sizes, accumulate([0, *(size for _, size in sizes)]), strict=False)
            shifts = [(part, count + 1 - (part << _ROW_BITS)) for (part, _), count in before]
            cells, parts = ", ".join(frame.columns), engine.put(shifts, {"part": int, "shift": int})
            self._numbered = f"(SELECT id + shift AS n, {cells} FROM {rows} JOIN {parts} ON {_PART} = part)"
        return self._numbered

    def stage(self, engine: Engine, columns: Sequence[int]) -> str:
        spark, missing = cast(Spark, engine), self.options.missing

        def spelled(batches: Iterator[Any]) -> Iterator[Any]:
            return (numbered_batch(each.column(0), each.columns[1:], columns, missing) for each in batches)

        frame = spark.session.sql(f"SELECT {', '.join(['n', *cell_names(columns)])} FROM {self._rows(engine)} t")
        return spark.stored(frame.mapInArrow(spelled, ddl({"n": int} | cell_fields(columns))))

    def digest(self, engine: Engine) -> str:
        """Of the very rows that are staged or written, so that no change can come between."""
        row = f"to_json(struct({', '.join(['n', *cell_names(range(len(self.columns)))])}))"
        found = engine.fetch(f"SELECT count(*), bit_xor(xxhash64({row})) FROM {self._rows(engine)} t")
        return repr((self.columns, found))

    def write(self, engine: Engine, changes: str, target: Path) -> str:
        """As Parquet files, partitioned as the table is."""
        session, typed = cast(Spark, engine).session, self._frame(engine)
        schema = typed.limit(0).toArrow().schema

        def misfits(records: Iterator[Record]) -> Iterator[Record]:
            for number, column, new in records:
                try:
                    stored_as(new, schema.field(column))
                except ValueError:
                    yield number, column, new, wrong_type(Cell(0, column), schema.field(column).type).problem

        def edited(batches: Iterator[Any]) -> Iterator[Any]:
            for batch in batches:
                listed = enumerate(batch.column("edits").to_pylist())
                edits = {Cell(row, each["col"]): each["became"] for row, own in listed for each in own or ()}
                yield from edited_table(pa.table(batch.drop_columns("edits")), edits)[0].to_batches()

        by_row = f"SELECT n, collect_list(struct(col, became)) AS edits FROM {changes} GROUP BY n"
        cells = ", ".join(typed.columns)
        rows = session.sql(f"SELECT {cells}, edits FROM {self._rows(engine)} t LEFT JOIN ({by_row}) e ON t.n = e.n")
        partitions = [each.name for each in session.catalog.listColumns(self.location) if each.isPartition]
        rows.mapInArrow(edited, typed.schema).toDF(*self._names).write.parquet(f"file:{target}", partitionBy=partitions)
        return engine.through(f"SELECT n, col, became FROM {changes}", misfits, MISFITS)
