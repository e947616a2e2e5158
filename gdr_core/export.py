"""Writing the repaired table, and the list of changes."""

from pathlib import Path

from .sources import Source, format_of, handler
from .sources.base import Edits
from .sources.files import write_atomically
from .status import Change
from .table import Table


def write_table(source: Source, repaired: Table, edits: Edits, path: Path) -> list[str]:
    """In the source's own format only the edited cells change. Returns a line for each that did not fit."""
    wanted = format_of(path) or source.format
    if wanted != source.format or not source.content:
        write_atomically(path, handler(wanted).write(repaired))
        return []
    content, misfits = handler(wanted).edit(source.content, source.options, edits)
    write_atomically(path, content)
    return [
        f'row {cell.row + 1}, {repaired.columns[cell.column]}: "{edits[cell]}" {problem}.' for cell, problem in misfits
    ]


def write_changes(changes: list[Change], path: Path) -> None:
    table = Table(Change._fields, [tuple(map(str, change)) for change in changes])
    write_atomically(path, handler(format_of(path) or "csv").write(table))
