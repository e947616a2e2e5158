"""What every table format has in common."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from ...errors import InputError
from ..table import Cell, Table

Edits = Mapping[Cell, str]

# A sign alone starts phone numbers and handles; it takes a call, a pipe or a sheet reference to do harm.
_FORMULA = re.compile(r"\s*(=.|[-+@].*([^\W\d]\d*\(|[|!]))", re.DOTALL)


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

    def __post_init__(self) -> None:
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


def column_names(header: Sequence[str], line: int, options: ReadOptions) -> tuple[str, ...]:
    names = [name.strip() or f"column {position}" for position, name in enumerate(header, 1)]
    seen: Counter[str] = Counter()
    for position, name in enumerate(names):
        seen[name] += 1
        if seen[name] > 1:
            if not options.rename_duplicates:
                raise InputError(
                    f'line {line}: the header names "{name}" twice. '
                    f'Pass --rename-duplicates to call the second "{name} (2)".'
                )
            while f"{name} ({seen[name]})" in names:
                seen[name] += 1
            names[position] = f"{name} ({seen[name]})"
    return tuple(names)
