"""Excel workbooks. An edit rewrites single cells in one sheet's XML and copies every other part as it is."""

import io
import re
import warnings
from bisect import bisect_left, bisect_right
from dataclasses import replace
from datetime import date, time, timedelta
from typing import Any, NamedTuple

from openpyxl import Workbook, load_workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from ...errors import InputError, unknown_name
from ...progress import track
from ..table import Cell, Table
from .base import Edits, Misfit, Reading, ReadOptions, SeveralSheetsError, column_names, find_header, header_notices
from .excel_xml import Range, WorkbookXml
from .typed import column_kind, from_text, to_text, wrong_type

_MAX_TEXT, _MAX_ROWS, _MAX_DIGITS = 32_767, 1_048_576, 15
_FIRST_YEAR = 1900
_ESCAPE = re.compile(r"_(x[0-9A-Fa-f]{4}_)")


class _Value(NamedTuple):
    text: str
    value: Any
    digits: int
    """The width that the cell's format pads a whole number to, as with postal codes."""


_EMPTY = _Value("", None, 0)


def _without_seconds(duration: str) -> str:
    return duration.removesuffix(":00") if duration.count(":") > 1 else duration


def _value(cell: Any) -> _Value:
    if cell.value is None:
        return _EMPTY
    if isinstance(cell.value, timedelta):
        text = to_text(cell.value)
        return _Value(text if "s" in cell.number_format.lower() else _without_seconds(text), cell.value, 0)
    padded = type(cell.value) is int and cell.value >= 0 and not cell.number_format.strip("0")
    digits = len(cell.number_format) if padded else 0
    return _Value(to_text(cell.value).zfill(digits), cell.value, digits)


def _holds_a_table(sheet: Any) -> bool:
    """As opposed to a cover or notes: at least two rows of at least two cells."""
    sheet.reset_dimensions()
    return sum(sum(cell is not None for cell in row) > 1 for row in sheet.iter_rows(max_row=50, values_only=True)) > 1


class _Sheet:
    """A sheet's filled rows below its header, with their row numbers."""

    def __init__(self, content: bytes, options: ReadOptions) -> None:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # About features that openpyxl would drop on saving; we never save.
                book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
                sheet = self._choose(book, options.sheet)
                sheet.reset_dimensions()
                lines = [
                    (number, list(map(_value, row)))
                    for number, row in enumerate(track(sheet.iter_rows(), "Reading rows"), 1)
                ]
                self.xml = WorkbookXml(content, sheet.title)
                merged = self.xml.merged_ranges()
        except InputError:
            raise
        except Exception as error:  # A damaged archive can fail in any of openpyxl's layers.
            raise InputError(
                f"this is not a readable .xlsx workbook ({error}). Save it again, without a password."
            ) from None
        self.title, self.epoch, self.has_others = sheet.title, book.epoch, len(book.worksheets) > 1
        self._lay_out(lines, merged, options)

    def _lay_out(self, every: list[tuple[int, list[_Value]]], merged: list[Range], options: ReadOptions) -> None:
        lines = [(n, row) for n, row in every if n >= (options.header_line or 1) and any(v.text.strip() for v in row)]
        if not lines:
            raise InputError(f'the sheet "{self.title}" is empty. Choose another with --sheet.')
        is_known = options.header_line or options.no_header
        self.skipped = 0 if is_known else find_header([[each.text for each in row] for _, row in lines[:200]])
        lines = lines[self.skipped :]
        used = {place for _, row in lines for place, each in enumerate(row) if each.text}
        self.first, width = min(used), max(used) + 1
        self.header_line = lines[0][0]
        if options.no_header:
            lines.insert(0, (0, []))
        self.numbers = [number for number, _ in lines[1:]]
        self.header, *self.rows = [(row + [_EMPTY] * width)[self.first : width] for _, row in lines]
        self.merged_rows: dict[Cell, range] = {}
        """For each cell that is merged down its column, all the rows that share it."""
        self.has_merged_columns = False
        for left, top, right, bottom in merged:
            if not self.first < left <= width:
                continue
            column = left - 1 - self.first
            rows = range(bisect_left(self.numbers, top), bisect_right(self.numbers, bottom))
            if rows and self.numbers[rows[0]] == top:
                self.has_merged_columns |= right > left
                for row in rows if len(rows) > 1 else ():
                    self.rows[row][column], self.merged_rows[Cell(row, column)] = self.rows[rows[0]][column], rows
            elif top < self.header_line <= bottom and not options.no_header:
                # A name that spans both rows of a two-row header.
                self.header[column] = (every[top - 1][1] + [_EMPTY] * width)[left - 1]

    @staticmethod
    def _choose(book: Any, name: str | None) -> Any:
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        if name is not None:
            if name not in sheets:
                raise InputError(unknown_name("sheet", name, sheets))
            return sheets[name]
        filled = [sheet for sheet in sheets.values() if sheet.sheet_state == "visible" and _holds_a_table(sheet)]
        if len(filled) > 1:
            raise SeveralSheetsError(
                f"several sheets hold tables: {', '.join(each.title for each in filled)}. Choose one with --sheet."
            )
        return (filled or book.worksheets)[0]

    def address(self, cell: Cell) -> tuple[int, int]:
        return self.numbers[cell.row], self.first + cell.column + 1


def _storable(text: str) -> bool:
    return len(text) <= _MAX_TEXT and not ILLEGAL_CHARACTERS_RE.search(text) and not _ESCAPE.search(text)


def _typed(text: str, kind: type, like: _Value) -> Any:
    """Raises ValueError if Excel would not give the text back from a cell formatted as `like` is."""
    if kind in (int, float) and like.digits and text.isascii() and text.isdigit():
        if str(int(text)).zfill(like.digits) != text:
            raise ValueError(text)
        text = str(int(text))
    if kind is timedelta and like.text.count(":") == 1 and text.count(":") == 1:
        text += ":00"
    value = from_text(text, float if kind is int else kind)
    if (
        not _storable(text)
        or getattr(value, "tzinfo", None)
        or getattr(value, "microsecond", 0) % 1000
        or (isinstance(value, date) and value.year < _FIRST_YEAR)
        or (isinstance(value, float) and float(f"{value:.{_MAX_DIGITS}g}") != value)
    ):
        raise ValueError(text)
    return value


class Excel:
    def read(self, content: bytes, options: ReadOptions) -> Reading:
        sheet = _Sheet(content, options)
        columns = column_names([each.text for each in sheet.header], sheet.header_line, options)
        table = Table(columns, [tuple(each.text for each in row) for row in sheet.rows])
        notices = [f"took row {sheet.header_line} as the header. Choose another with --header-line."] * bool(
            sheet.skipped
        )
        notices += header_notices([each.text for each in sheet.header], table, sheet.header_line, options)
        if sheet.merged_rows:
            notices.append("cells that are merged down a column are read as the same value in each of their rows.")
        if sheet.has_merged_columns:
            notices.append("of cells that are merged across columns, only the first is read as filled.")
        if sheet.has_others and options.sheet is None:
            notices.append(f'read the sheet "{sheet.title}". Choose another with --sheet.')
        if sheet.xml.has_uncomputed_formulas():
            notices.append("some formulas were never computed, and read as empty. Open the workbook and save it first.")
        return Reading(table, replace(options, sheet=sheet.title, header_line=sheet.header_line), notices)

    def edit(self, content: bytes, options: ReadOptions, edits: Edits) -> tuple[bytes, list[Misfit]]:
        if not edits:
            return content, []
        sheet = _Sheet(content, options)
        book, columns = sheet.xml, sorted({cell.column for cell in edits})
        misfits = [each for column in columns for each in _edit_column(sheet, book, column, edits)]
        return book.to_bytes(), misfits

    def write(self, table: Table) -> bytes:
        if len(table.rows) >= _MAX_ROWS or not all(
            _storable(text) for row in [table.columns, *table.rows] for text in row
        ):
            raise InputError(
                "a sheet cannot hold this many rows, or these characters, or text this long. Write a .csv file."
            )
        book, output = Workbook(write_only=True), io.BytesIO()
        sheet = book.create_sheet()
        for row in [table.columns, *table.rows]:
            cells = [WriteOnlyCell(sheet, text or None) for text in row]
            for cell in cells:
                cell.data_type = "s"
            sheet.append(cells)
        book.save(output)
        return output.getvalue()


def _edit_column(sheet: _Sheet, book: WorkbookXml, column: int, edits: Edits) -> list[Misfit]:
    xml, values = book.sheet, [row[column] for row in sheet.rows]
    kind, misfits = column_kind(each.value for each in values), []
    is_of_kind = [
        each.value is not None and (isinstance(each.value, kind) or (kind is float and type(each.value) is int))
        for each in values
    ]
    model = is_of_kind.index(True) if any(is_of_kind) else 0
    holders = {each.text: row for row, each in enumerate(values) if each.text}
    for cell, text in edits.items():
        if cell.column != column:
            continue
        if xml.is_computed(*sheet.address(cell)):
            misfits.append(Misfit(cell, "left unchanged: the cell holds a formula"))
            continue
        if sharing := sheet.merged_rows.get(cell):
            if any(edits.get(Cell(row, column)) != text for row in sharing):
                misfits.append(Misfit(cell, "left unchanged: it is merged with rows that lack this repair"))
                continue
            if cell.row != sharing[0]:
                continue
        elif xml.is_covered(*sheet.address(cell)):
            misfits.append(Misfit(cell, "left unchanged: the cell is merged into another"))
            continue
        like = cell.row if is_of_kind[cell.row] else model
        try:
            value = _typed(text, kind, values[like])
        except ValueError:
            # In a column of mixed types, a value that another cell holds is stored as it is there.
            if text not in holders or not isinstance(
                values[holders[text]].value, str | int | float | date | time | timedelta
            ):
                misfits.append(wrong_type(cell, kind))
                continue
            like, value = holders[text], values[holders[text]].value
        element = xml.cell(*sheet.address(cell))
        if not isinstance(value, str | None) and like != cell.row:
            book.copy_number_format(xml.cell(*sheet.address(Cell(like, column))), element)
        xml.set(element, value, sheet.epoch)
    # What a merged cell cannot take, none of its rows gets.
    shared = {Cell(row, column): problem for cell, problem in misfits for row in sheet.merged_rows.get(cell, ())}
    return [Misfit(*each) for each in (shared | dict(misfits)).items() if each[0] in edits]
