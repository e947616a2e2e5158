"""Printing for people and for programs."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, is_dataclass

import click

from gdr_core import Change
from gdr_core.service import WorkingSet


def print_json(content: object) -> None:
    plain = asdict(content) if is_dataclass(content) and not isinstance(content, type) else content
    click.echo(json.dumps(plain, default=asdict))


def printable(text: object) -> str:
    """Text that cannot move the cursor or recolour the terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in str(text))


def quoted(value: str | None) -> str:
    return "(no suggestion)" if value is None else f'"{printable(value)}"'


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [[printable(cell) for cell in line] for line in (header, *rows)]
    widths = [min(48, max(map(len, column))) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def print_changes(changes: Sequence[Change], confidences: Sequence[float], limit: int | None) -> None:
    """One line for each distinct change, the least certain first."""
    alike = defaultdict(list)
    for change, confidence in zip(changes, confidences, strict=True):
        alike[change.column, change.old, change.new].append((confidence, change.row))
    lines = [
        (
            f"{min(cells)[0]:.2f}",
            len(cells),
            min(cells)[1],
            column,
            quoted(old),
            quoted(new),
        )
        for (column, old, new), cells in sorted(alike.items(), key=lambda each: min(each[1]))
    ]
    print_table(("confidence", "cells", "such as row", "column", "old", "new"), lines[:limit])
    if limit and len(lines) > limit:
        click.echo(f"... and {len(lines) - limit:,} more. --preview lists them all.")


def notify(lines: Iterable[str], label: str = "Note") -> None:
    for line in lines:
        click.echo(f"{label}: {printable(line)}", err=True)


def coverage(loaded: WorkingSet) -> str:
    return f"{loaded.suspects_held:,} of the table's {counted(loaded.suspect_rows, 'suspect row')} ({loaded.share:.1%})"
