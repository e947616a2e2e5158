"""What rules need from outside their file: how columns are written, and other tables' keys. Both become lines of it."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ..errors import InputError, unknown_name
from ..tables.formats.base import ReadOptions
from ..tables.loading import load
from ..tables.table import composed, match_column
from ..values.notation import detect
from .cursor import Surroundings
from .syntax import keys_line
from .terms import quote, quoted

ValuesOf = Callable[[int], Sequence[str]]
"""A column's different values."""

# So many of a column's values tell how it is written.
ENOUGH_VALUES = 100_000

# Two columns are compared as text unless this share of their values are numbers, or dates.
_MOSTLY = 0.5


def notation_lines(wanted: Surroundings, values_of: ValuesOf, notices: list[str]) -> list[str]:
    lines = []
    for column in dict.fromkeys(each[0] for each in wanted.wanted_notations if each[0] not in wanted.stated):
        uses = [(noun, is_ordered) for each, noun, is_ordered in wanted.wanted_notations if each == column]
        nouns, name = [noun for noun, _ in uses if noun][:1], wanted.columns[column]
        notation, share, rival = detect(values_of(column), nouns or ("number", "date"))
        if not nouns and share < _MOSTLY:
            continue
        line = f"{quote(name)} is written {quoted(notation.example)}"
        if rival:
            other = f"{quote(name)} is written {quoted(rival[0].example)}"
            doubt = f'"{rival[1]}" in {name} can be read in two ways. Add one of these lines to the rules:'
            if any(is_ordered for _, is_ordered in uses):
                raise InputError(f"{doubt}\n  {line}\n  {other}")
            notices.append(f"{doubt} {line} (which is assumed), or: {other}")
        lines.append(line)
    return ["# How these columns were found to be written:", *lines] * bool(lines)


def key_lines(
    wanted: Surroundings, folder: Path, stored: Mapping[tuple[str, str], list[str]], files: list[Path]
) -> list[str]:
    """Rules that a workspace printed hold the keys already, and need the file only if it is there."""
    lines = []
    for file, key in dict.fromkeys(wanted.wanted_keys):
        if (file, key) in stored and not (folder / file).exists():
            lines.append(keys_line(file, key, stored[file, key]))
            continue
        table = load(folder / file, ReadOptions()).table
        if (column := match_column(key, table.columns)) is None:
            raise InputError(f"in {file} " + unknown_name("column", key, table.columns))
        files.append(folder / file)
        lines.append(keys_line(composed(file), composed(key), table.column(column).values[1:]))
    return lines
