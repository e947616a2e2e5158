"""CSV and TSV files. An edit rewrites single fields and leaves every other byte alone."""

import csv
import io
import re
import sys
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from ...errors import InputError
from ...progress import track
from ..table import Row, Table
from .base import Edits, Misfit, Reading, ReadOptions, as_text, column_names, find_header, header_notices
from .text import Decoded, decode, lines_with_endings

_DELIMITERS = ",;\t|"
_SAMPLE = 200
# Above so many bytes Arrow repays its import. So many lines among them are enough to detect everything from.
_LARGE, _ENOUGH_LINES = 2_000_000, 2 * _SAMPLE
_TONE = re.compile("([\u0300\u0301\u0303\u0309\u0323])")
_TONE_FIRST = re.compile("(\u0323)([\u0302\u0306])")
_FENCE = "```"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)

csv.field_size_limit(2**31 - 1)


class _Record(NamedTuple):
    """Its fields, and the lines that it spans, as a slice counted from 0."""

    fields: list[str]
    start: int
    end: int


class _Head(NamedTuple):
    """How a file is written, its header, and the records below that."""

    delimiter: str
    quoting: bool
    header: _Record
    has_title: bool
    columns: tuple[str, ...]
    records: Iterator[_Record]


class _BadQuoteError(InputError):
    """A field that opens with a quote does not end with one."""


def _records(
    lines: list[str], delimiter: str, first: int, strict: bool = True, quoting: bool | None = None
) -> Iterator[_Record]:
    """The records that hold any text, from line `first` on."""
    reader = csv.reader(
        islice(lines, first, None),
        delimiter=delimiter[0],
        skipinitialspace=len(delimiter) > 1,
        strict=strict,
        quoting=csv.QUOTE_NONE if quoting is False else csv.QUOTE_MINIMAL,
    )
    start = first
    try:
        for fields in reader:
            end = first + reader.line_num
            if any(map(str.strip, fields)):
                yield _Record(fields, start, end)
            start = end
    except csv.Error:
        raise _BadQuoteError(
            f"line {start + 1}: a quoted field is not closed, or text follows its closing quote. Write a quote inside "
            'a field as two (""), pass --no-quoting if quotes are plain text, or name the separator with --delimiter.'
        ) from None


def _detect_delimiter(lines: list[str], first: int, preferred: str, quoting: bool | None) -> str:
    def fit(delimiter: str) -> tuple[float, int]:
        widths = [len(record.fields) for record in islice(_records(lines, delimiter, first, False, quoting), _SAMPLE)]
        width, count = Counter([width for width in widths if width > 1] or [0]).most_common(1)[0]
        return (count / len(widths), width) if width and 2 * count >= len(widths) else (0, 0)

    return max(dict.fromkeys(preferred + _DELIMITERS), key=fit)


def _quotes_are_text(lines: list[str], delimiter: str, first: int) -> bool:
    """Programs that separate by tabs or bars often quote nothing. Then each line is a whole row, and quotes that
    were taken seriously would fail to close, or would join rows."""
    if delimiter not in "\t|" or not any('"' in line for line in lines):
        return False
    filled = [line for line in islice(lines, first, None) if delimiter in line]
    width = filled[0].count(delimiter) + 1 if filled else 0
    if not filled or filled[0].startswith('"') or not _looks_like_several_rows(filled, delimiter, width):
        return False
    try:
        spans = (lines[start:end] for _, start, end in _records(lines, delimiter, first) if end - start > 1)
        return any(_looks_like_several_rows(span, delimiter, width) for span in spans)
    except _BadQuoteError:
        return True


def _without_fence(lines: list[str]) -> list[str]:
    """A table copied from a chat or a README comes between two lines of backticks."""
    last = next((place for place in reversed(range(len(lines))) if lines[place].strip()), 0)
    is_fenced = last and lines[0].startswith(_FENCE) and lines[last].strip() == _FENCE
    return ["\n", *lines[1:last]] if is_fenced else lines


def _with_padding(lines: list[str], delimiter: str, first: int) -> str:
    """The delimiter and a space, if a space follows every one of them that no quote follows."""
    records = islice(_records(lines, delimiter, first, strict=False), _SAMPLE)
    unquoted = (re.sub(r'"[^"]*"', '"', "".join(lines[start:end])) for _, start, end in records)
    fields = [field for record in unquoted for field in record.split(delimiter)[1:] if not field.startswith('"')]
    return delimiter + " " if len(fields) > 1 and all(field.startswith(" ") for field in fields) else delimiter


def _looks_like_several_rows(lines: list[str], delimiter: str, width: int) -> bool:
    """Two stray quotes join the rows between them into one, and the file is still well-formed."""
    return width > 1 and all(line.count(delimiter[0]) == width - 1 for line in lines)


def _edit_unquoted(raw: str, delimiter: str, changes: dict[int, str]) -> str:
    body = raw.rstrip("\r\n")
    fields = body.split(delimiter[0])
    fields += [""] * (max(changes) + 1 - len(fields))
    for column, value in changes.items():
        fields[column] = delimiter[1:] * bool(column) + value
    return delimiter[0].join(fields) + raw[len(body) :]


def _spelled(value: str, encoding: str) -> str | None:
    """The value as the encoding can hold it. Vietnamese cp1258 writes most tones as marks of their own."""
    apart = unicodedata.normalize("NFD", value)
    tones_apart = "".join(unicodedata.normalize("NFC", part) for part in _TONE.split(_TONE_FIRST.sub(r"\2\1", apart)))
    for spelling in (value, tones_apart):
        with suppress(UnicodeEncodeError):
            spelling.encode(encoding)
            return spelling
    return None


def _edit_record(raw: str, delimiter: str, changes: dict[int, str]) -> str:
    body, separator, is_padded = raw.rstrip("\r\n"), delimiter[0], len(delimiter) > 1
    pattern = re.compile(rf'({" *" * is_padded})("(?:[^"]|"")*"|[^{re.escape(separator)}]*)')
    fields, position = [], 0
    while position <= len(body) and (match := pattern.match(body, position)):
        fields.append((match[1], match[2]))
        position = match.end() + 1
    fields += [(delimiter[1:], "")] * (max(changes) + 1 - len(fields))
    for column, value in changes.items():
        padding, old = fields[column]
        needs_quotes = any(special in value for special in f'{separator}"\r\n') or (is_padded and value.startswith(" "))
        fields[column] = padding, '"' + value.replace('"', '""') + '"' if needs_quotes or old.startswith('"') else value
    # With one column, an emptied cell would leave a blank line, which most readers drop.
    return (separator.join(map("".join, fields)) or '""') + raw[len(body) :]


def edited_record(raw: str, delimiter: str, quoting: bool | None, changes: dict[int, str]) -> str:
    return (_edit_unquoted if quoting is False else _edit_record)(raw, delimiter, changes)


def as_field(repair: str, encoding: str, delimiter: str, quoting: bool | None) -> tuple[str | None, str]:
    """What a file gets for a repair, None if it cannot hold it; and what the user should hear of that."""
    if (value := _spelled(repair, encoding)) is None:
        return None, f"left unchanged: the file's encoding, {encoding}, cannot hold it"
    if quoting is False and any(special in value for special in f"{delimiter[0]}\r\n"):
        return None, "left unchanged: a file without quotes cannot hold its separators"
    guarded = as_text(value)
    return guarded, "written after an apostrophe, so that no spreadsheet runs it as a formula" * (guarded != value)


def _without_unused(records: list[_Record]) -> list[str]:
    """The header, less the empty columns that a separator at each line's end would make."""
    names = list(records[0].fields)
    while len(names) > 1 and not any("".join(each.fields[len(names) - 1 :]).strip() for each in records):
        names.pop()
    return names


def _reading(table: Table, head: _Head, decoded: Decoded, options: ReadOptions, notices: list[str]) -> Reading:
    line = head.header.start + 1
    notices = notices + decoded.notices
    notices += [f"took line {line} as the header. Choose another with --header-line."] * head.has_title
    resolved = replace(
        options, encoding=decoded.encoding, delimiter=head.delimiter, header_line=line, quoting=head.quoting
    )
    return Reading(table, resolved, notices + header_notices(head.header.fields, table, line, options))


class Delimited:
    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter

    def _dialect(self, lines: list[str], options: ReadOptions) -> tuple[int, str, bool]:
        """The first line to read, the delimiter, and whether quotes enclose fields."""
        declared = _SEP_LINE.fullmatch(lines[0]) if lines else None
        first = min(options.header_line - 1, len(lines)) if options.header_line else int(bool(declared))
        delimiter = options.delimiter or (
            declared[1] if declared else _detect_delimiter(lines, first, self._delimiter, options.quoting)
        )
        if not re.fullmatch(r'[^"\r\n] ?', delimiter):
            raise InputError(f"--delimiter takes one character other than a quote; got {delimiter!r}.")
        delimiter = options.delimiter or _with_padding(lines, delimiter, first)
        quoting = not _quotes_are_text(lines, delimiter, first) if options.quoting is None else options.quoting
        return first, delimiter, quoting

    def read(self, content: bytes, options: ReadOptions) -> Reading:
        decoded = decode(content, options.encoding)
        if len(content) > _LARGE and (reading := self._read_large(decoded, options)):
            return reading
        lines = _without_fence(lines_with_endings(decoded.text))
        head = self._head(lines, options)
        rows: list[Row] = []
        notices: list[str] = []
        for record in track(head.records, "Reading rows", len(lines)):
            rows.append(self._row(record, width := len(head.columns), options))
            _, start, end = record
            if end - start > 1 and not notices and _looks_like_several_rows(lines[start:end], head.delimiter, width):
                notices.append(
                    f"quotes join lines {start + 1} to {end} into one row. If they are several, pass --no-quoting."
                )
        if options.quoting is None and not head.quoting:
            notices.append("each line is a row, so quotes are read as text. If they enclose fields, pass --quoting.")
        return _reading(Table(head.columns, rows), head, decoded, options, notices)

    def _read_large(self, decoded: Decoded, options: ReadOptions) -> Reading | None:
        """The first lines say how the file is written. None if they cannot, or if the rest is not regular."""
        lines = lines_with_endings(decoded.text[:_LARGE])[:-1]
        try:
            head = self._head(lines, options)
        except InputError:
            return None
        if len(lines) < _ENOUGH_LINES or lines[0].startswith(_FENCE) or not head.quoting:
            return None
        from .plain_csv import read_columns

        is_utf8 = decoded.encoding in ("utf-8", "ascii")
        above = "".join(lines[: head.header.start if options.no_header else head.header.end]).encode()
        body = (decoded.body if is_utf8 else decoded.text.encode())[len(above) :]
        columns = read_columns(body, head.delimiter, len(head.columns))
        return _reading(Table.of_columns(head.columns, columns), head, decoded, options, []) if columns else None

    def start(self, decoded: Decoded, lines: list[str], options: ReadOptions) -> Reading:
        """The first few rows, from a file's first lines."""
        head = self._head(lines, options)
        rows = [self._row(record, len(head.columns), options) for record in islice(head.records, _SAMPLE // 2)]
        return _reading(Table(head.columns, rows), head, decoded, options, [])

    def _head(self, lines: list[str], options: ReadOptions) -> _Head:
        first, delimiter, quoting = self._dialect(lines, options)
        records = _records(lines, delimiter, first, quoting=quoting)
        top = list(islice(records, _SAMPLE))
        if not top:
            where = f"on line {options.header_line} or below. Check --header-line" if options.header_line else ""
            raise InputError(f"there is no header {where or 'or row. The first line should name the columns'}.")
        position = 0 if options.header_line or options.no_header else find_header([record.fields for record in top])
        header = top[position]
        names = [""] * len(header.fields) if options.no_header else _without_unused(top[position:])
        rest = chain(top[position + (not options.no_header) :], records)
        columns = column_names(names, header.start + 1, options)
        return _Head(delimiter, quoting, header._replace(fields=names), bool(position), columns, rest)

    def _row(self, record: _Record, width: int, options: ReadOptions) -> Row:
        fields = record.fields
        if len(fields) != width:
            if not options.allow_ragged and (len(fields) < width or any(map(str.strip, fields[width:]))):
                raise InputError(
                    f"line {record.start + 1} has {len(fields)} fields, but the header has {width}. Mend the line, "
                    "or pass --allow-ragged to read missing fields as empty and leave extra ones alone."
                )
            fields = (fields + [""] * width)[:width]
        # Tables repeat their values, so sharing the strings saves most of their memory.
        return tuple(map(sys.intern, fields))

    def edit(self, content: bytes, options: ReadOptions, edits: Edits) -> tuple[bytes, list[Misfit]]:
        decoded = decode(content, options.encoding)
        lines = lines_with_endings(decoded.text)
        delimiter = options.delimiter or self._delimiter
        misfits = []
        by_row: dict[int, dict[int, str]] = defaultdict(dict)
        for cell, repair in edits.items():
            value, problem = as_field(repair, decoded.encoding, delimiter, options.quoting)
            if value is not None:
                by_row[cell.row][cell.column] = value
            misfits += [Misfit(cell, problem)] * bool(problem)
        edited = list(lines)
        records = _records(lines, delimiter, (options.header_line or 1) - 1, quoting=options.quoting)
        for number, (_, start, end) in enumerate(islice(records, int(not options.no_header), None)):
            if number in by_row:
                record = edited_record("".join(lines[start:end]), delimiter, options.quoting, by_row[number])
                edited[start:end] = [record] + [""] * (end - start - 1)
        return (decoded.encode("".join(edited)) if by_row else content), misfits

    def write(self, table: Table) -> bytes:
        buffer = io.StringIO(newline="")
        csv.writer(buffer, delimiter=self._delimiter).writerows(
            map(as_text, row) for row in [table.columns, *table.rows]
        )
        return buffer.getvalue().encode()
