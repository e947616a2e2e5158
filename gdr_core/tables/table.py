"""A table of text cells."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InputError, unknown_name
from .coded import Column, Rows
from .whole import Whole, place_of

Row = tuple[str, ...]


class Cell(NamedTuple):
    """A position, counted from 0. A user sees the row's `number`, and the column's name."""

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
    whole: Whole | None = None
    """For a working set."""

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
        other = Table(self.columns, self.rows.copy(), self.labeling)
        other.whole = self.whole
        return other

    def number(self, row: int) -> int:
        """Counted from 1, in the whole table."""
        return self.whole.numbers[row] if self.whole else row + 1

    def can_be_wrong(self, cell: Cell) -> bool:
        return self.labeling is None or (cell.column in self.labeling.labels and bool(self[cell]))

    def column_index(self, name: str) -> int:
        if name not in self.columns:
            raise InputError(unknown_name("column", name, self.columns))
        return self.columns.index(name)

    def locate(self, row_number: int, column: str) -> Cell:
        last = self.whole.rows if self.whole else len(self.rows)
        if not 1 <= row_number <= last:
            raise InputError(f"there is no row {row_number}. Rows are numbered 1 to {last}.")
        if (row := place_of(row_number, self.whole.numbers) if self.whole else row_number - 1) is None:
            raise InputError(
                f"row {row_number} is outside the working set. Take it in with: gdr draw DIR --row {row_number}"
            )
        return Cell(row, self.column_index(column))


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
