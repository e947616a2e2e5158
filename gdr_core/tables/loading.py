"""Where tables come from and go back to. Each format's library is imported only when it is needed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from ..errors import InputError, unknown_name
from ..limits import MAX_CELL_LENGTH, MAX_COLUMNS
from .coded import Column
from .files import naming, read_bytes
from .formats.base import Format, Reading, ReadOptions
from .formats.delimited import Delimited
from .formats.json_records import JsonRecords
from .table import Table, composed, match_column

DATABASE, FRAME, PROJECT, LARGE = "database", "frame", "project", "large"
_EXTENSIONS = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".tab": "tsv",
    ".xlsx": "excel",
    ".xlsm": "excel",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "json",
}
_SIGNATURES = {b"PK\x03\x04": "excel", b"PAR1": "parquet"}
_UNPACK = "this is a compressed file. Unpack it first."
_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "this is an old or password-protected Excel file. Save it as .xlsx, without a password.",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "this is an OpenDocument file. Save it as .xlsx or .csv.",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf": _UNPACK,
    rb"%PDF-": "this is a PDF file. Export the table as .csv or .xlsx.",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)\b": "this is HTML or XML. Save the table as .xlsx or .csv.",
}


@dataclass(frozen=True)
class Input:
    """A table as loaded, with what it takes to give it back in its own format.

    `options` read this very content again; `given` are the user's own, for a newer version.
    """

    table: Table
    format: str
    location: str
    options: ReadOptions
    given: ReadOptions
    content: bytes = b""
    notices: list[str] = field(default_factory=list)


def is_url(table: object) -> bool:
    return isinstance(table, str) and re.match(r"[a-z][\w+]+://", table) is not None


def file_at(location: str) -> str:
    """The file behind an input's location, which for SQLite is a URL."""
    if not (is_url(location) and location.startswith("sqlite")):
        return location
    from sqlalchemy import make_url

    return make_url(location).database or ""


def format_of(path: Path) -> str | None:
    return _EXTENSIONS.get(path.suffix.lower())


def format_by_content(path: Path, start: bytes) -> str:
    return _SIGNATURES.get(start[:4]) or format_of(path) or "csv"


def refuse_unreadable(path: Path, start: bytes) -> None:
    for signature, advice in _UNREADABLE.items():
        if re.match(signature, start, re.DOTALL):
            raise InputError(advice)
    if path.suffix.lower() == ".zip":
        raise InputError(_UNPACK)
    if not start:
        raise InputError("the file is empty, with no header or rows. Check that it was saved whole.")
    if start.startswith(b"SQLite format 3"):
        raise InputError(f"this is a database. Name it as sqlite:///{path}, and its table with --db-table.")


def resolved_key(options: ReadOptions, columns: Sequence[str]) -> ReadOptions:
    """With the key spelled as the table spells it."""
    key = [match_column(column, columns) for column in options.key]
    if None in key:
        raise InputError("--key: " + unknown_name("column", options.key[key.index(None)], columns))
    return replace(options, key=tuple(columns[column] for column in key if column is not None))


def handler(name: str) -> Format:
    if name == "excel":
        from .formats.excel import Excel

        return Excel()
    if name == "parquet":
        from .formats.parquet import Parquet

        return Parquet()
    return JsonRecords(name == "jsonl") if name.startswith("json") else Delimited("\t" if name == "tsv" else ",")


def load(table: object, options: ReadOptions) -> Input:
    """Read a file, a database URL or a DataFrame."""
    if is_url(table):
        from .connecting import without_password
        from .database import read_database

        location = without_password(str(table))
        return _checked(read_database(str(table), options), DATABASE, location, location, options)
    if not isinstance(table, str | PathLike):
        from .formats.frames import read_frame

        return _checked(Reading(read_frame(table, options), options), FRAME, "", "the DataFrame", options)
    path = Path(table)
    content = read_bytes(path)
    name = format_by_content(path, content)
    with naming(path):
        refuse_unreadable(path, content)
        reading = handler(name).read(content, options)
    return replace(_checked(reading, name, str(path.resolve()), str(path), options), content=content)


def _checked(reading: Reading, name: str, location: str, shown: str, given: ReadOptions) -> Input:
    table, options = reading.table, reading.options
    with naming(shown):
        if not table.rows or not table.columns:
            raise InputError(f"there are no {'columns' if table.rows else 'rows'}. Check that this is the right table.")
        _check_size(table)
        options = resolved_key(options, table.columns)
    missing = set(map(composed, options.missing))
    table = Table.of_columns(table.columns, [_tidied(table.column(c), missing) for c in range(len(table.columns))])
    return Input(
        table,
        name,
        location,
        options,
        given,
        notices=[f"{shown}: {each}" for each in reading.notices + _odd_rows(table)],
    )


def _tidied(column: Column, missing: set[str]) -> Column:
    column = column if column.is_ascii else column.mapped(composed)
    return column.mapped(lambda value: "" if value in missing else value) if missing else column


def _odd_rows(table: Table) -> list[str]:
    """Rows that may be units or totals. Only the user can tell, so they are read like any other."""
    filled = [sum(map(bool, row)) for row in table.rows[:50]]
    is_units = len(filled) > 3 and 2 * filled[0] < min(filled[1:])
    is_total = re.fullmatch(
        r"(grand |sub)?(totals?|sum):?", next(filter(None, table.rows[-1]), "").strip(), re.IGNORECASE
    )
    found = [(1, "units")] * is_units + [(len(table.rows), "a total")] * bool(is_total)
    return [f"row {number} looks like {what}, and is read as data. If it is not, remove it." for number, what in found]


def _check_size(table: Table) -> None:
    if len(table.columns) > MAX_COLUMNS:
        raise InputError(f"there are more than {MAX_COLUMNS:,} columns. Check the delimiter and the header.")
    for column in map(table.column, range(len(table.columns))):
        if (row := column.first_longer_than(MAX_CELL_LENGTH)) is not None:
            raise InputError(
                f"row {row + 1} has a cell of more than {MAX_CELL_LENGTH:,} characters. Look for a stray quote."
            )
