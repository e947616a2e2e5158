"""The interface of a large table's source, and what all files have in common."""

import hashlib
import os
import shutil
import uuid
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...tables.formats.base import ReadOptions
from ...tables.table import composed
from ..base import Engine, Record, batches_of, cell_fields, union

MISFITS = {"n": int, "col": int, "became": str, "problem": str}
UNFINISHED = ".unfinished"


class Edit(NamedTuple):
    number: int
    column: int
    old: str
    new: str


class Source(ABC):
    """It is sent to workers, so it holds nothing that is open."""

    location: str
    columns: tuple[str, ...]
    options: ReadOptions
    """Those that read it again in the same way."""
    paths: Sequence[Path]
    """The files or folders on this machine that hold it."""
    notices: Sequence[str] = ()
    is_folder = False
    """Whether an export is one."""
    has_order = True
    """Whether its rows keep their numbers without a key."""
    suffixes: tuple[str, ...] = ()
    """Those of its format, the usual one first."""

    @abstractmethod
    def stage(self, engine: Engine, columns: Sequence[int]) -> str:
        """A table of row numbers and these columns' cells."""

    @abstractmethod
    def digest(self, engine: Engine) -> str:
        """It changes whenever the content does."""

    @abstractmethod
    def write(self, engine: Engine, changes: str, target: Path) -> str:
        """Write a copy with the changes in a table of (n, col, was, became). Returns a table of MISFITS."""

    def version(self) -> object:
        """A quick sign of a change since the digest was taken."""
        return None

    def check_unchanged(self, edit: Edit, found: str) -> None:
        """The last guard against writing a repair into another row."""
        if ("" if found in self.options.missing else composed(found)) != edit.old:
            raise InputError(
                f"row {edit.number} of {self.location} is not as it was read, so nothing was written. "
                "If the table is being changed, wait, and take that in with `gdr sync`."
            )


class Files(Source):
    """A copy is made file by file, and keeps all that no repair touches as it is."""

    root: Path
    names: list[str]
    first_rows: list[int]
    """The number of each file's first row."""
    pieces = 1
    about_rows: int

    @abstractmethod
    def read(self, piece: int, columns: Sequence[int]) -> Iterator[Any]: ...

    @abstractmethod
    def rewrite(self, file: int, edits: Iterator[Edit], target: Path) -> Iterable[tuple[Edit, str]]:
        """Write one file with these edits, which are in order. Gives the problem of each that did not fit."""

    def stage(self, engine: Engine, columns: Sequence[int]) -> str:
        fields = {"n": int} | cell_fields(columns)
        return engine.generate(self.pieces, lambda piece: self.read(piece, columns), fields, self.about_rows)

    def digest(self, engine: Engine) -> str:
        fields = {"n": int, "digest": str}

        def digested(file: int) -> Iterator[Any]:
            with (self.root / self.names[file]).open("rb") as content:
                return batches_of([(file, hashlib.file_digest(content, "sha256").hexdigest())], fields)

        digests = engine.fetch(f"SELECT digest FROM {engine.generate(len(self.names), digested, fields)} ORDER BY n")
        return hashlib.sha256(repr((self.names if self.is_folder else [], digests)).encode()).hexdigest()

    def version(self) -> object:
        return [(each.st_size, each.st_mtime_ns) for each in ((self.root / name).stat() for name in self.names)]

    def write(self, engine: Engine, changes: str, target: Path) -> str:
        def step(records: Iterator[Record]) -> Iterator[Record]:
            for file, own in groupby(records, itemgetter(0)):
                edits = (Edit(*record[1:]) for record in own if record[1])
                for edit, problem in self._written(file, edits, target):
                    yield edit.number, edit.column, edit.new, problem

        # Row 0 stands for each file, so that one with no change is copied too.
        starts = engine.put(enumerate(self.first_rows), {"file": int, "n": int})
        marks = f"SELECT file, 0 AS n, 0 AS col, '' AS was, '' AS became FROM {starts}"
        located = f"SELECT file, c.n, col, was, became FROM {changes} c JOIN {self._rows_of_files(engine, changes)} f"
        select = union([marks, f"{located} ON c.n = f.n"])
        misfits = engine.through(select, step, MISFITS, ["file"], ["n", "col"], len(self.names))
        for stray in target.parent.glob(f"**/*{UNFINISHED}"):
            stray.unlink()
        return misfits

    def _rows_of_files(self, engine: Engine, changes: str) -> str:
        def step(records: Iterator[Record]) -> Iterator[Record]:
            return ((bisect_right(self.first_rows, number) - 1, number) for (number,) in records)

        return engine.through(f"SELECT DISTINCT n FROM {changes}", step, {"file": int, "n": int})

    def _written(self, file: int, edits: Iterator[Edit], target: Path) -> Iterator[tuple[Edit, str]]:
        path = target / self.names[file] if self.is_folder else target
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = draft_of(path)
            if (first := next(edits, None)) is None:
                shutil.copyfile(self.root / self.names[file], draft)
            else:
                yield from self.rewrite(file, chain([first], edits), draft)
            with draft.open("rb") as written:
                os.fsync(written.fileno())
            draft.replace(path)
        except OSError as error:
            raise InputError(
                f"cannot write the export: {error.strerror or error}. Choose another place, or make room."
            ) from None


def draft_of(path: Path) -> Path:
    """A worker that is thought lost may still be writing, so each attempt has a name of its own."""
    return path.with_name(f".{uuid.uuid4().hex}{UNFINISHED}")
