"""A table of text cells."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InputError, unknown_name
from .coded import Column, Rows

Row = tuple[str, ...]


class Cell(NamedTuple):
    """A position, counted from 0. Everything a user sees counts rows from 1 and names columns."""

    row: int
    column: int


@dataclass(frozen=True)
class Labeling:
    """What is known of a table whose rows are annotations. Only its `labels` can be wrong, and only where not empty.

    For each label, `keys` has the column that says which rows are about one item, and `predicted` a model's guess.
    """

    labels: list[int]
    keys: list[int]
    predicted: list[int | None]
    closed: list[int]
    """The labels that are picked from a list, and so are never misspelled."""
    source: int
    ids: list[int]
    """Columns that say nothing about an item."""

    def key_of(self, label: int) -> int:
        return self.keys[self.labels.index(label)]

    def predicted_for(self, label: int) -> int | None:
        return self.predicted[self.labels.index(label)]


@dataclass
class Table:
    columns: tuple[str, ...]
    rows: Rows
    labeling: Labeling | None

    def __init__(self, columns: tuple[str, ...], rows: Rows | list[Row], labeling: Labeling | None = None) -> None:
        self.columns, self.labeling = columns, labeling
        self.rows = rows if isinstance(rows, Rows) else Rows(rows)

    @classmethod
    def of_columns(cls, names: tuple[str, ...], columns: Sequence[Column], labeling: Labeling | None = None) -> "Table":
        return cls(names, Rows(None, columns), labeling)

    def __getitem__(self, cell: Cell) -> str:
        return self.rows.cell(*cell)

    def column(self, place: int) -> Column:
        return self.rows.column(place)

    def copy(self) -> "Table":
        return Table(self.columns, self.rows.copy(), self.labeling)

    def can_be_wrong(self, cell: Cell) -> bool:
        return self.labeling is None or (cell.column in self.labeling.labels and bool(self[cell]))

    def column_index(self, name: str) -> int:
        if name not in self.columns:
            raise InputError(unknown_name("column", name, self.columns))
        return self.columns.index(name)

    def locate(self, row_number: int, column: str) -> Cell:
        if not 1 <= row_number <= len(self.rows):
            raise InputError(f"there is no row {row_number}. Rows are numbered 1 to {len(self.rows)}.")
        return Cell(row_number - 1, self.column_index(column))


def composed(text: str) -> str:
    """One spelling for each accented letter. macOS and some exports store the accent as a character of its own."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def match_column(name: str, columns: Sequence[str]) -> int | None:
    """The column of this name, or else the only one that differs from it just in case, spaces or underscores."""
    if name in columns:
        return columns.index(name)
    alike = [position for position, column in enumerate(columns) if _folded(column) == _folded(name)]
    return alike[0] if len(alike) == 1 else None


def pick(row: Sequence[str], columns: Sequence[int]) -> Row:
    return tuple([row[column] for column in columns])


def with_value(row: Row, column: int, value: str) -> Row:
    return (*row[:column], value, *row[column + 1 :])
