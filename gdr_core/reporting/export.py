"""Writing the repaired table, and the list of changes."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..store.state import State
from ..tables.files import write_atomically
from ..tables.formats.base import Edits, Misfit, ReadOptions, looks_like_formula
from ..tables.loading import PROJECT, Input, format_of, handler, load
from ..tables.table import Cell, Table, with_value
from .status import Change

_LEFT_UNCHANGED = re.compile(r'" left unchanged: [^"]*\Z')


def _described(misfits: list[Misfit], edits: Edits, table: Table) -> list[str]:
    return [
        f'row {cell.row + 1}, {table.columns[cell.column]}: "{edits[cell]}" {problem}.'
        for cell, problem in sorted(misfits)
    ]


def count_left_unchanged(warnings: list[str]) -> int:
    """How many of an export's warnings are about a repair that was not written."""
    return sum(_LEFT_UNCHANGED.search(each) is not None for each in warnings)


def _format_for(path: Path, loaded: Input | None = None) -> str:
    own_suffix, own_format = "", "csv"
    if loaded and loaded.content and loaded.format != PROJECT:
        own_suffix, own_format = Path(loaded.location).suffix.lower(), loaded.format
    suffix = path.suffix.lower()
    is_unknown = format_of(path) is None and suffix not in ("", ".txt", own_suffix)
    if is_unknown or (suffix == ".xlsm" and own_suffix != ".xlsm"):
        raise InputError(f"cannot write {path.suffix} files. Use .csv, .tsv, .xlsx, .parquet, .jsonl or .json.")
    if (own_suffix, suffix) == (".xlsm", ".xlsx"):
        raise InputError("Excel would not open a workbook with macros as .xlsx. End the name in .xlsm.")
    return format_of(path) or own_format


def _as_spelled(loaded: Input, state: State) -> Table:
    """The repaired table, with every other cell as the input spells it: its accents, and markers such as N/A."""
    if not loaded.content or loaded.format == PROJECT:
        return state.manager.table
    # Workspaces that predate the option always read quotes as quotes.
    options = replace(loaded.options, quoting=loaded.options.quoting is not False)
    table = handler(loaded.format).read(loaded.content, options).table
    for cell, value in state.edits().items():
        table.rows[cell.row] = with_value(table.rows[cell.row], cell.column, value)
    return table


def write_table(loaded: Input, state: State, path: Path) -> list[str]:
    """In the input's own format only the repaired cells change. Returns a line for each that did not fit."""
    wanted = _format_for(path, loaded)
    if wanted == loaded.format:
        edits = state.edits()
        content, misfits = handler(wanted).edit(loaded.content, loaded.options, edits)
        write_atomically(path, content)
        return _described(misfits, edits, state.original)
    repaired = _as_spelled(loaded, state)
    write_atomically(path, handler(wanted).write(repaired))
    guarded = sum(looks_like_formula(cell) for row in repaired.rows for cell in row) if wanted in ("csv", "tsv") else 0
    return [f"{guarded} cells were written after an apostrophe, so that no spreadsheet runs them."] * bool(guarded)


def repaired_frame(frame: Any, options: ReadOptions, state: State) -> tuple[Any, list[str]]:
    from ..tables.formats.frames import edit_frame

    table, edits = load(frame, options).table, state.edits()
    if table.columns != state.original.columns or len(table.rows) != len(state.original.rows):
        raise InputError("this DataFrame has other columns or rows than the workspace. Pass it to sync() first.")
    moved_on: set[Cell] = {cell for cell, value in edits.items() if table[cell] not in (state.in_input(cell), value)}
    edited, misfits = edit_frame(frame, {cell: value for cell, value in edits.items() if cell not in moved_on})
    misfits += [Misfit(cell, "left unchanged: the cell has been edited since") for cell in moved_on]
    return edited, _described(misfits, edits, table)


def write_new(table: Table, path: Path) -> None:
    write_atomically(path, handler(_format_for(path)).write(table))


def write_changes(changes: list[Change], path: Path) -> None:
    write_new(Table(Change._fields, [tuple(map(str, change)) for change in changes]), path)
