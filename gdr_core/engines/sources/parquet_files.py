"""A Parquet file, or a folder of them. Folders named like `state=IN` give their rows a column."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...errors import InputError
from ...tables.formats.base import ReadOptions, column_names
from ...tables.formats.parquet import edited_table, has_int96, layout_of, texts_of, unwrapped
from ...tables.table import Cell
from .base import Edit, Files, draft_of
from .texts import numbered_batch

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_BATCH_ROWS = 1 << 17
# Their logs say which files still count.
_TABLE_FORMATS = {"_delta_log": "Delta", "metadata/*.metadata.json": "Iceberg", ".hoodie": "Hudi"}


def _files_in(folder: Path) -> list[str]:
    """Names that start with a dot or an underscore are not data, as for Spark and Arrow."""
    for mark, name in _TABLE_FORMATS.items():
        if any(folder.glob(mark)):
            raise InputError(f"this folder holds a table of {name}. Give its name in the catalog, with --engine spark.")
    names = []
    for parent, folders, files in os.walk(folder, followlinks=True):
        folders[:] = [each for each in folders if "=" in each or each[0] not in "._"]
        names += [(Path(parent) / each).relative_to(folder).as_posix() for each in files if each[0] not in "._"]
    # Hive gives its files no extension.
    if not any(Path(name).suffix.lower() in ("", *ParquetFiles.suffixes) for name in names):
        raise InputError("this folder holds no Parquet file. Name the file that holds the table.")
    return sorted(names)


def _partition_of(name: str) -> dict[str, str]:
    pairs = (part.split("=", 1) for part in name.split("/")[:-1] if "=" in part)
    return {unquote(column): "" if value == _NO_VALUE else unquote(value) for column, value in pairs}


class ParquetFiles(Files):
    suffixes = (".parquet", ".pq")

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.location, self.options, self.is_folder = str(path), options, path.is_dir()
        self.root, self.names = (path, _files_in(path)) if self.is_folder else (path.parent, [path.name])
        self.paths, self.first_rows, self.about_rows = [path], [], 0
        self._groups: list[tuple[int, int, int]] = []
        """Each row group's file, its place in that, and the number of its first row."""
        shapes = []
        for file, name in enumerate(self.names):
            with self._opened(file) as opened:
                footer, stored = opened.metadata, opened.schema_arrow.names
            shapes.append((stored, [each for each in _partition_of(name) if each not in stored]))
            if shapes[-1] != shapes[0]:
                raise InputError(f"{name} has other columns than {self.names[0]}. Give them all the same ones.")
            self.first_rows.append(self.about_rows + 1)
            for group in range(footer.num_row_groups):
                self._groups.append((file, group, self.about_rows + 1))
                self.about_rows += footer.row_group(group).num_rows
        self._stored, self._partitions = shapes[0]
        self.columns, self.pieces = column_names(self._stored + self._partitions, 1, options), len(self._groups)

    @contextmanager
    def _opened(self, file: int, **options: Any) -> Iterator[Any]:
        try:
            with pq.ParquetFile(self.root / self.names[file], **options) as opened:
                yield opened
        except pa.ArrowException as error:
            problem = f"{self.names[file]} is not a readable Parquet file ({error})"
            raise InputError(f"{problem}. Write it again, or move it away.") from None

    def _tables(self, file: int, names: Sequence[str] | None = None, group: int | None = None) -> Iterator[Any]:
        reading = {"batch_size": _BATCH_ROWS, "columns": names, "row_groups": None if group is None else [group]}
        with self._opened(file) as opened, self._opened(file, coerce_int96_timestamp_unit="us") as coarse:
            coarser = coarse.iter_batches(**reading) if has_int96(opened) else None
            for batch in opened.iter_batches(**reading):
                table = pa.table(batch)
                yield unwrapped(table, pa.table(next(coarser))) if coarser else table

    def read(self, piece: int, columns: Sequence[int]) -> Iterator[Any]:
        file, group, number = self._groups[piece]
        names, partition = [[*self._stored, *self._partitions][c] for c in columns], _partition_of(self.names[file])
        for table in self._tables(file, [name for name in names if name in self._stored], group):
            arrays = (
                table[name].combine_chunks() if name in self._stored else pa.repeat(partition[name], len(table))
                for name in names
            )
            numbers = pa.array(np.arange(number, number := number + len(table)))
            yield numbered_batch(numbers, arrays, columns, self.options.missing)

    def rewrite(self, file: int, edits: Iterator[Edit], target: Path) -> Iterable[tuple[Edit, str]]:
        with self._opened(file) as opened:
            layout = layout_of(opened)
        start, waiting, drafts = self.first_rows[file], next(edits, None), dict[Path, Path]()
        writers: dict[Path, Any] = {}
        with ExitStack() as stack:

            def write(path: Path, table: Any) -> None:
                # Either unit of Spark's timestamps is written as the same INT96, but a writer takes only one.
                table = (
                    table.cast(_in_microseconds(table.schema)) if layout["use_deprecated_int96_timestamps"] else table
                )
                if path not in writers:
                    writers[path] = stack.enter_context(pq.ParquetWriter(path, table.schema, **layout))
                writers[path].write_table(table)

            for table in self._tables(file):
                own = {}
                while waiting and waiting.number < start + len(table):
                    own[Cell(waiting.number - start, waiting.column)], waiting = waiting, next(edits, None)
                self._check(table, own)
                edited, misfits = edited_table(
                    table, {c: e.new for c, e in own.items() if c.column < len(self._stored)}
                )
                yield from ((own[cell], problem) for cell, problem in misfits)
                stays = np.ones(len(table), dtype=bool)
                for path, rows in self._moves(file, own, target).items():
                    path.parent.mkdir(parents=True, exist_ok=True)
                    write(drafts.setdefault(path, draft_of(path)), edited.take(rows))
                    stays[rows] = False
                write(target, edited if stays.all() else edited.filter(stays))
                start += len(table)
        for path, draft in drafts.items():
            draft.replace(path)

    def _check(self, table: Any, edits: dict[Cell, Edit]) -> None:
        for column, cells in groupby(sorted(edits, key=lambda cell: cell.column), lambda cell: cell.column):
            if column < len(self._stored):
                own = list(cells)
                for cell, text in zip(own, texts_of(table[column].take([each.row for each in own])), strict=True):
                    self.check_unchanged(edits[cell], text)

    def _moves(self, file: int, edits: dict[Cell, Edit], target: Path) -> dict[Path, list[int]]:
        """A row whose partition was repaired goes to a new file in the folder of that partition."""
        names, before = [*self._stored, *self._partitions], _partition_of(name := self.names[file])
        changed: dict[int, dict[str, str]] = defaultdict(dict)
        for cell, edit in edits.items():
            if names[cell.column] in before:
                changed[cell.row][names[cell.column]] = edit.new
        moves, folders = defaultdict(list), name.split("/")[:-1]
        for row, new in changed.items():
            path = target.parents[len(folders)]
            for folder in folders:
                column, is_partition, _ = folder.partition("=")
                value = new.get(unquote(column)) if is_partition else None
                path /= folder if value is None else f"{column}={quote(value, safe=' ') or _NO_VALUE}"
            moves[path / f"moved-{hashlib.sha256(name.encode()).hexdigest()[:16]}.parquet"].append(row)
        return moves


def _in_microseconds(schema: Any) -> Any:
    fields = [each.with_type(pa.timestamp("us")) if each.type == pa.timestamp("ns") else each for each in schema]
    return pa.schema(fields, schema.metadata)
