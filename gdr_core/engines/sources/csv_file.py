"""A large CSV or TSV file. Its first lines say how it is written, as they do for a file that is loaded."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from itertools import chain, groupby, islice, tee
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import InputError
from ...tables.formats.base import ReadOptions
from ...tables.formats.delimited import Delimited, as_field, edited_record
from ...tables.formats.text import Decoded, decode, lines_with_endings
from .base import Edit, Files
from .texts import numbered_batch, pc

_HEAD_BYTES = 2 << 20
# A row must fit in a block. Arrow reads some dozens of blocks ahead.
_BLOCK_BYTES = 4 << 20
# A line with nothing else between its separators is no row.
_BLANK = " \t\r\n\xa0"


def _head_of(path: Path, options: ReadOptions) -> Decoded:
    """Whole lines. The cut may fall inside a character."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if len(head) == _HEAD_BYTES:
        end = max(head.rfind(b"\n"), head.rfind(b"\r")) + 1
        head = head[: end + end % 2] if b"\0" in head[:100] else head[:end]
    return decode(head, options.encoding)


class CsvFile(Files):
    def __init__(self, path: Path, delimiter: str, options: ReadOptions) -> None:
        self.location, self.root, self.names, self.first_rows = str(path), path.parent, [path.name], [1]
        self.paths = [path]
        self.suffixes = (path.suffix.lower(), ".tsv" if delimiter == "\t" else ".csv", ".txt")
        decoded = _head_of(path, options)
        lines = lines_with_endings(decoded.text)
        start = Delimited(delimiter).start(decoded, lines, options)
        self.columns, self.options, self.notices = start.table.columns, start.options, start.notices
        self._delimiter, self._encoding = start.options.delimiter or delimiter, decoded.encoding
        if options.allow_ragged or len(self._delimiter.encode()) > 1:
            refused = "--allow-ragged" if options.allow_ragged else f"the separator {self._delimiter!r}"
            raise InputError(f"an engine cannot read with {refused}. Save it as regular CSV, or use --engine memory.")
        rest = iter(lines[(first := (start.options.header_line or 1) - 1) :])
        header, fields = self._record(next(rest), rest)
        self._width = len(fields)
        above = "".join(lines[:first]) + ("" if options.no_header else header)
        self._offset = len(decoded.mark) + len(above.encode(self._encoding))
        self.about_rows = len(lines) * path.stat().st_size // max(1, len(decoded.body))

    def _record(self, line: str, rest: Iterator[str]) -> tuple[str, list[str]]:
        """The record that starts with this line: its text, and its fields."""
        if '"' not in line or not self.options.quoting:
            return line, line.rstrip("\r\n").split(self._delimiter)
        lines, again = tee(chain([line], rest))
        fields = next(reader := csv.reader(lines, delimiter=self._delimiter))
        return "".join(islice(again, reader.line_num)), fields

    def _batches(self) -> Iterator[Any]:
        arrow, names = import_module("pyarrow.csv"), list(map(str, range(self._width)))
        quoting = bool(self.options.quoting)

        def on_misfit(row: Any) -> str:
            return "error" if row.text.strip(_BLANK + self._delimiter) else "skip"

        with pa.OSFile(self.location) as file:
            if file.seek(self._offset) < file.size():
                yield from arrow.open_csv(
                    file,
                    arrow.ReadOptions(column_names=names, block_size=_BLOCK_BYTES, encoding=self._encoding),
                    arrow.ParseOptions(
                        delimiter=self._delimiter,
                        quote_char=quoting and '"',
                        newlines_in_values=quoting,
                        invalid_row_handler=on_misfit,
                    ),
                    arrow.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
                )

    def read(self, piece: int, columns: Sequence[int]) -> Iterator[Any]:
        number = 1
        try:
            for batch in map(_without_blank_rows, self._batches()):
                numbers = pa.array(np.arange(number, number := number + len(batch)))
                yield numbered_batch(numbers, map(batch.column, columns), columns, self.options.missing)
        except (pa.ArrowInvalid, UnicodeError) as error:
            raise InputError(f"{self.location}, after row {number - 1:,}: {self._advice(error)}") from None

    def _advice(self, error: Exception) -> str:
        if counts := re.search(r"Expected (\d+) columns, got (\d+): (.*)", str(error)):
            return f"a line has {counts[2]} fields, but the header has {counts[1]}. Mend it: {counts[3]!r}."
        if isinstance(error, UnicodeError) or "UTF8" in str(error):
            return f"a line is not {self._encoding} text. Mend it, or name the file's encoding with --encoding."
        return "a quoted field is not closed, or a row is too long. Mend it, or pass --no-quoting if quotes are text."

    def rewrite(self, file: int, edits: Iterator[Edit], target: Path) -> Iterable[tuple[Edit, str]]:
        by_row, blank = groupby(edits, lambda edit: edit.number), _BLANK + self._delimiter
        with Path(self.location).open("rb") as source, target.open("wb") as copy:
            copy.write(source.read(self._offset))
            lines = io.TextIOWrapper(source, self._encoding, newline="")
            with io.TextIOWrapper(copy, self._encoding, newline="") as output:
                number = 0
                for wanted, own in by_row:
                    for line in lines:
                        if '"' in line:
                            line, fields = self._record(line, lines)
                            number += any(field.strip(_BLANK) for field in fields)
                        else:
                            number += bool(line.strip(blank))
                        if number == wanted:
                            break
                        output.write(line)
                    else:
                        raise InputError(f"{self.location} has become shorter. Take that in with `gdr sync`.")
                    edited, misfits = self._edited(line, own)
                    output.write(edited)
                    yield from misfits
                output.writelines(lines)

    def _edited(self, record: str, edits: Iterable[Edit]) -> tuple[str, list[tuple[Edit, str]]]:
        lines = iter(lines_with_endings(record))
        (_, fields), changes, misfits = self._record(next(lines), lines), dict[int, str](), []
        for edit in edits:
            self.check_unchanged(edit, fields[edit.column])
            value, problem = as_field(edit.new, self._encoding, self._delimiter, self.options.quoting)
            changes |= {} if value is None else {edit.column: value}
            misfits += [(edit, problem)] * bool(problem)
        return edited_record(record, self._delimiter, self.options.quoting, changes) if changes else record, misfits


def _without_blank_rows(batch: Any) -> Any:
    is_blank = None
    for cells in batch.columns:
        empty = pc.equal(pc.utf8_trim(cells, _BLANK), "")
        if not pc.any(is_blank := empty if is_blank is None else pc.and_(is_blank, empty)).as_py():
            return batch
    return batch.filter(pc.invert(is_blank))
