"""What every table format has in common."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from ...errors import InputError
from ..table import Cell, Row, Table

Edits = Mapping[Cell, str]

# A sign alone starts phone numbers and handles; it takes a call, a pipe or a sheet reference to do harm.
_FORMULA = re.compile(r"\s*(=.|[-+@].*([^\W\d]\d*\(|[|!]))", re.DOTALL)
# Wide tables name their columns after years.
_YEAR = re.compile(r"(19|20)\d\d")
_ROWS_COMPARED = 1000
_LEAST_WORKING_SET = 100


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a table. What is left out is detected."""

    encoding: str | None = None
    delimiter: str | None = None
    header_line: int | None = None
    sheet: str | None = None
    db_table: str | None = None
    key: Sequence[str] = ()
    missing: Sequence[str] = ()
    allow_ragged: bool = False
    rename_duplicates: bool = False
    no_header: bool = False
    quoting: bool | None = None
    engine: str | None = None
    """One of "duckdb", "spark", a Spark URL, or "memory". Left out, DuckDB takes what would not fit."""
    working_set: int | None = None
    """How many rows of an engine's table are loaded at a time."""

    def __post_init__(self) -> None:
        if self.working_set is not None and self.working_set < _LEAST_WORKING_SET:
            raise InputError(f"a working set has at least {_LEAST_WORKING_SET} rows; got {self.working_set}.")
        for name in ("key", "missing"):
            given = getattr(self, name)
            object.__setattr__(self, name, (given,) if isinstance(given, str) else tuple(given))


@dataclass
class Reading:
    """A table, the options that read it again the same way, and the guesses a user should hear of."""

    table: Table
    options: ReadOptions
    notices: list[str] = field(default_factory=list)


class SeveralSheetsError(InputError):
    """A workbook holds more than one table, and none was named."""


class Misfit(NamedTuple):
    """A repair that the destination cannot hold as it is."""

    cell: Cell
    problem: str


class Format(Protocol):
    def read(self, content: bytes, options: ReadOptions) -> Reading: ...

    def edit(self, content: bytes, options: ReadOptions, edits: Edits) -> tuple[bytes, list[Misfit]]:
        """The same file with only these cells changed."""

    def write(self, table: Table) -> bytes:
        """A new file of text cells."""


def looks_like_formula(text: str) -> bool:
    return _FORMULA.match(text) is not None


def as_text(text: str) -> str:
    """Spell a value so that a spreadsheet which opens a CSV file will not run it."""
    return "'" + text if looks_like_formula(text) else text


def find_header(records: Sequence[Sequence[str]]) -> int:
    """The position of the header among the first non-empty records. Titles and notes fill fewer cells."""
    if max(map(len, records)) == len(records[0]) == 2 and not records[0][0]:
        return 0  # An index with no name, and one column.
    filled = [sum(bool(cell.strip()) for cell in record) for record in records]
    needed = max(min(2, max(filled)), (max(filled) + 1) // 2 if max(filled) > 4 else 0)
    return next(position for position, count in enumerate(filled) if count >= needed)


def _shape(text: str) -> str:
    return re.sub(r"\d+", "0", text.strip())


def header_notices(header: Sequence[str], table: Table, line: int, options: ReadOptions) -> list[str]:
    """Doubts about the header of a file that does not mark it. `line` is where it stands."""
    if options.no_header:
        return []
    # A title of several cells can pass for the header. A first column with no name is usual: it is an index.
    notices = [
        f"the header has no name for column {place}. If it is a title, name the real header with --header-line."
        for place, name in enumerate(header, 1)
        if place > 1 and not name.strip()
    ][:1]
    names = tuple(header)
    if len(names) > 1 and not any(map(str.isdigit, "".join(names))) and (repeat := _row_with(names, table)):
        notices.append(f"row {repeat} repeats the header, and is read as data. If it is not, remove it.")
    elif _looks_like_data(header, table.rows[:_ROWS_COMPARED]):
        notices = [f"line {line} looks like data, but is read as the header. If there is none, pass --no-header."]
    return notices


def _row_with(cells: Row, table: Table) -> int | None:
    """The number of the first, counted from 1."""
    if cells[0] not in (first := table.column(0)).values:
        return None
    return next(
        (row + 1 for row in first.rows_with(first.code_of[cells[0]]).tolist() if table.rows[row] == cells), None
    )


def _looks_like_data(header: Sequence[str], rows: Sequence[Row]) -> bool:
    """Some name is like the values below it, and none stands out as a word above numbers."""
    is_alike = False
    for name, values in zip(header, zip(*rows, strict=True), strict=False):
        shapes = [_shape(value) for value in values if value.strip()]
        if name.strip() and shapes:
            has_digits = "0" in _shape(name)
            if not has_digits and name not in values and all("0" in shape for shape in shapes):
                return False
            is_year = _YEAR.fullmatch(name) and not any(map(_YEAR.fullmatch, values))
            is_alike |= name in values or (has_digits and not is_year and _shape(name) in shapes)
    return is_alike


def column_names(header: Sequence[str], line: int, options: ReadOptions) -> tuple[str, ...]:
    names = [name.strip() or f"column {position}" for position, name in enumerate(header, 1)]
    seen: Counter[str] = Counter()
    for position, name in enumerate(names):
        seen[name] += 1
        if seen[name] > 1:
            if not options.rename_duplicates:
                raise InputError(
                    f'line {line}: the header names "{name}" twice. '
                    f'Pass --rename-duplicates to call the second "{name} (2)", or --no-header if this line is data.'
                )
            while f"{name} ({seen[name]})" in names:
                seen[name] += 1
            names[position] = f"{name} ({seen[name]})"
    return tuple(names)
