"""The workspace file: the table as loaded, the pages offered, and an append-only log of everything else."""

import json
import os
import sqlite3
import sys
import time
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..progress import track
from ..strategies.questions import Page
from ..tables.coded import Column
from ..tables.formats.base import ReadOptions
from ..tables.loading import Input, file_at
from ..tables.table import Labeling, Row, Table

FILE_NAME = "workspace.sqlite"
FORMAT_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"gdr1")
_CHUNK = 50_000

_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE meta (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE source_file (content BLOB NOT NULL);
INSERT INTO source_file VALUES (x'');
CREATE TABLE column_chunks (id INTEGER PRIMARY KEY, place INTEGER NOT NULL, codes BLOB NOT NULL, texts TEXT NOT NULL);
CREATE TABLE pages (key TEXT PRIMARY KEY, body TEXT NOT NULL);
CREATE TABLE log (id INTEGER PRIMARY KEY, time REAL NOT NULL, kind TEXT NOT NULL, body TEXT NOT NULL);
CREATE TRIGGER log_keeps_entries BEFORE DELETE ON log BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END;
CREATE TRIGGER log_keeps_text BEFORE UPDATE ON log BEGIN SELECT RAISE(ABORT, 'the log is append-only'); END;
"""


class Event(NamedTuple):
    id: int
    time: float
    kind: str
    body: dict[str, Any]


def _connect(target: Path | str) -> sqlite3.Connection:
    # One thread at a time uses a workspace, though not always the one that opened it.
    return sqlite3.connect(
        target, timeout=60, isolation_level=None, check_same_thread=False, uri=isinstance(target, str)
    )


def _log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-wal")


def _frozen(path: Path) -> str:
    """In a folder that cannot be written, SQLite cannot make the files that go with a write-ahead log."""
    return f"{path.resolve().as_uri()}?immutable=1"


class Workspace:
    def __init__(self, connection: sqlite3.Connection, path: Path | None) -> None:
        self._db = connection
        self.path = path

    @classmethod
    def create(cls, directory: Path | None, loaded: Input, events: Iterable[tuple[str, dict[str, Any]]]) -> "Workspace":
        """Make a workspace, in memory if there is no directory. The file appears only once it is whole."""
        if directory is None:
            return cls(_connect(":memory:"), None)._filled(loaded, events)
        path, partial = directory / FILE_NAME, directory / f"{FILE_NAME}.partial"
        cls.refuse_existing(directory)
        try:
            directory.mkdir(parents=True, exist_ok=True)
            partial.unlink(missing_ok=True)
            cls(_connect(partial), partial)._filled(loaded, events).close()
            partial.replace(path)
        except (OSError, sqlite3.OperationalError) as error:
            raise InputError(f"cannot make a workspace in {directory}: {error}. Choose another folder.") from None
        return cls.open(directory)

    @staticmethod
    def refuse_existing(directory: Path) -> None:
        if (directory / FILE_NAME).exists():
            raise InputError(
                f"{directory} already holds a workspace. Go on with `gdr serve`, or choose another folder."
            )

    def _filled(self, loaded: Input, events: Iterable[tuple[str, dict[str, Any]]]) -> "Workspace":
        self._db.executescript(_SCHEMA)
        with self.transaction():
            self.set("id", uuid.uuid4().hex)
            self.store_input(loaded)
            self._store_table(loaded.table)
            for kind, body in events:
                self.append(kind, body)
        return self

    @classmethod
    def open(cls, directory: Path) -> "Workspace":
        path = directory / FILE_NAME
        if not path.is_file():
            raise InputError(f"{directory} holds no workspace. Make one with `gdr init {directory} --table FILE`.")
        try:
            connection = _connect(path if os.access(directory, os.W_OK) or _log_of(path).exists() else _frozen(path))
            application, version = connection.execute(
                "SELECT * FROM pragma_application_id, pragma_user_version"
            ).fetchone()
        except sqlite3.DatabaseError as error:
            raise InputError(f"cannot open {path}: {error}. Check its permissions, or restore a copy.") from None
        if application != _APPLICATION_ID:
            connection.close()
            raise InputError(f"{path} is not a gdr workspace. Check the folder.")
        if version > FORMAT_VERSION:
            connection.close()
            raise InputError(f"{path} has format {version}, and this gdr reads up to {FORMAT_VERSION}. Upgrade gdr.")
        # With a write-ahead log no reader holds up a writer. A workspace that cannot have one works without.
        with suppress(sqlite3.OperationalError):
            connection.execute("PRAGMA journal_mode = WAL")
        return cls(connection, path)

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def transaction(self, write: bool = True) -> Iterator[None]:
        """All or nothing. Other processes may read meanwhile, and wait to write."""
        if self._db.in_transaction:
            yield
            return
        try:
            self._db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            try:
                yield
                self._db.execute("COMMIT")
            finally:
                if self._db.in_transaction:
                    self._db.execute("ROLLBACK")
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"cannot {'write' if write else 'read'} {self.path}: {error}. "
                "Check the free disk space and the file's permissions; nothing saved earlier is lost."
            ) from None

    def get(self, name: str) -> Any:
        found = self._db.execute("SELECT value FROM meta WHERE name = ?", [name]).fetchone()
        return json.loads(found[0]) if found else None

    def set(self, name: str, value: object) -> None:
        with self.transaction():
            self._db.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", [name, json.dumps(value)])

    def store_input(self, loaded: Input) -> None:
        """Remember where the latest version came from. Its rows are the rows as loaded, and the log's changes."""
        described = {"format": loaded.format, "location": loaded.location}
        described_in_full = described | {"options": asdict(loaded.options), "given": asdict(loaded.given)}
        if json.dumps(described_in_full) != json.dumps(self.get("source")):
            self.set("source", described_in_full)
            self.add_inputs([file_at(loaded.location)])
        self._db.execute("UPDATE source_file SET content = :new WHERE content != :new", {"new": loaded.content})

    def inputs(self) -> list[str]:
        """Every file that has been read into the workspace. None of them may be overwritten."""
        return list(self.get("inputs") or ())

    def add_inputs(self, paths: Iterable[str]) -> None:
        with self.transaction():
            self.set("inputs", sorted({*self.inputs(), *filter(None, paths)}))

    def _store_table(self, table: Table) -> None:
        self.set("columns", table.columns)
        if table.labeling:
            self.set("labeling", asdict(table.labeling))
        for place in track(range(len(table.columns)), "Saving the table"):
            column = table.column(place)
            for start in range(0, len(column.codes) + 1, _CHUNK):
                codes, texts = column.codes[start : start + _CHUNK], column.values[start : start + _CHUNK]
                chunk = place, codes.astype("<i4").tobytes(), json.dumps(texts, separators=(",", ":"))
                self._db.execute("INSERT INTO column_chunks (place, codes, texts) VALUES (?, ?, ?)", chunk)

    def table(self) -> Table:
        names, labeling = tuple(self.get("columns")), self.get("labeling")
        if self._db.execute("SELECT 1 FROM sqlite_master WHERE name = 'row_chunks'").fetchone():
            return Table(names, self._format_1_rows(), labeling and Labeling(**labeling))
        codes, values = [bytearray() for _ in names], [list[str]() for _ in names]
        chunks = self._db.execute("SELECT place, codes, texts FROM column_chunks ORDER BY id")
        for place, some_codes, texts in track(chunks, "Loading the table"):
            codes[place] += some_codes
            values[place] += json.loads(texts)
        columns = [Column(np.frombuffer(each, "<i4"), texts) for each, texts in zip(codes, values, strict=True)]
        return Table.of_columns(names, columns, labeling and Labeling(**labeling))

    def _format_1_rows(self) -> list[Row]:
        chunks = track(self._db.execute("SELECT rows FROM row_chunks ORDER BY id"), "Loading the table")
        return [tuple(map(sys.intern, row)) for (chunk,) in chunks for row in json.loads(chunk)]

    def input(self, table: Table) -> Input:
        described = self.get("source")
        (content,) = self._db.execute("SELECT content FROM source_file").fetchone()
        options, given = ReadOptions(**described["options"]), ReadOptions(**described["given"])
        return Input(table, described["format"], described["location"], options, given, content)

    def _mark_format(self) -> None:
        """Format 2 only adds to what a file can hold, so an older one needs just its number raised."""
        if self._db.execute("PRAGMA user_version").fetchone()[0] < FORMAT_VERSION:
            self._db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")

    def append(self, kind: str, body: Mapping[str, Any]) -> Event:
        self._mark_format()
        now, text = time.time(), json.dumps(body)
        cursor = self._db.execute("INSERT INTO log (time, kind, body) VALUES (?, ?, ?)", [now, kind, text])
        return Event(cursor.lastrowid or 0, now, kind, json.loads(text))

    def events(self, after: int = 0) -> list[Event]:
        found = self._db.execute("SELECT id, time, kind, body FROM log WHERE id > ? ORDER BY id", [after])
        return [Event(number, when, kind, json.loads(body)) for number, when, kind, body in found]

    def store_pages(self, pages: Iterable[Page]) -> None:
        with self.transaction():
            self._mark_format()
            self._db.executemany("INSERT INTO pages VALUES (?, ?)", [(p.key, json.dumps(p.to_json())) for p in pages])

    def forget_pages(self, keys: Collection[str]) -> None:
        with self.transaction():
            self._db.executemany("DELETE FROM pages WHERE key = ?", [[key] for key in keys])

    def latest_pages(self, count: int) -> list[Page]:
        found = self._db.execute("SELECT body FROM pages ORDER BY rowid DESC LIMIT ?", [count])
        return [Page.from_json(json.loads(body)) for (body,) in found]

    def page(self, key: str) -> Page | None:
        found = self._db.execute("SELECT body FROM pages WHERE key = ?", [key]).fetchone()
        return Page.from_json(json.loads(found[0])) if found else None
