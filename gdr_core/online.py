"""Keeping a workspace and its source in step: reading what changed there, and writing repairs back."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from .errors import InputError
from .ledger import Ledger
from .sources import DATABASE, FRAME, Source, load
from .state import State
from .table import Cell, Row, pick, with_value


@dataclass(frozen=True, kw_only=True)
class Synced:
    """Counts of rows."""

    inserted: int
    changed: int
    deleted: int


class Written(NamedTuple):
    key: dict[str, str]
    column: str
    old: str
    new: str
    outcome: str
    reason: str


def rows_by_key(rows: Iterable[Row], key: Sequence[int], names: Sequence[str]) -> dict[Row, int]:
    numbers: dict[Row, int] = {}
    for number, row in enumerate(rows):
        if (first := numbers.setdefault(pick(row, key), number)) != number:
            raise InputError(
                f"rows {first + 1} and {number + 1} have the same {', '.join(names)}. "
                "Name a column that tells all rows apart with --key; repeat it for several."
            )
    return numbers


def _rows_at_source(state: State) -> list[Row]:
    rows = list(state.original.rows)
    for cell, value in state.applied.items():
        rows[cell.row] = with_value(rows[cell.row], cell.column, value)
    return rows


def _newer(ledger: Ledger, table: object, key: Sequence[str]) -> Source:
    known = ledger.workspace.source(ledger.state.original)
    if table is None and known.format == FRAME:
        raise InputError("this workspace was made from a DataFrame. Pass its newer version to sync().")
    newer = load(known.location if table is None else table, replace(known.given, key=key or known.options.key))
    if not newer.options.key:
        raise InputError("rows are matched by a key. Name the column that identifies a row with --key.")
    if newer.table.columns != known.table.columns:
        raise InputError(
            f"the columns are now {', '.join(newer.table.columns)}, and were {', '.join(known.table.columns)}. "
            "Restore them, or start a new workspace."
        )
    return newer


def sync(ledger: Ledger, table: object = None, key: Sequence[str] = ()) -> Synced:
    """Answers about cells that have not changed are kept. A cell that now holds our own repair has not changed."""
    written_before = ledger.state.last_write_back
    newer = _newer(ledger, table, key)
    positions = [newer.table.columns.index(name) for name in newer.options.key]
    rows_by_key(newer.table.rows, positions, newer.options.key)
    with ledger.writing() as state:
        if state.last_write_back != written_before:
            # Repairs were written while we read, so what we read may be older than what we know.
            newer = _newer(ledger, table, key)
        before, repaired = _rows_at_source(state), state.manager.table
        old_numbers = rows_by_key(before, positions, newer.options.key)
        moves: list[list[int]] = []
        rows, applied, inserted = [], [], 0
        for number, row in enumerate(newer.table.rows):
            old = old_numbers.pop(pick(row, positions), None)
            if old is None:
                rows.append((number, row))
                inserted += 1
                continue
            if moves and moves[-1][0] + moves[-1][2] == old and moves[-1][1] + moves[-1][2] == number:
                moves[-1][2] += 1
            else:
                moves.append([old, number, 1])
            if row != before[old]:
                original = cells = state.original.rows[old]
                for column, value in enumerate(row):
                    if value != before[old][column] and value in (repaired.rows[old][column], original[column]):
                        applied.append((number + 1, column, value))
                    elif value != before[old][column]:
                        cells = with_value(cells, column, value)
                if cells != original:
                    rows.append((number, cells))
        if has_changed := bool(rows) or moves != [[0, 0, len(before)]]:
            ledger.log("sync", {"count": len(newer.table.rows), "moves": moves, "rows": rows})
        if applied:
            ledger.log("applied", {"cells": applied})
        ledger.workspace.store_source(newer)
    if has_changed:
        ledger.settle()
    return Synced(inserted=inserted, changed=len(rows) - inserted, deleted=len(old_numbers))


def apply(ledger: Ledger, url: str | None, dry_run: bool) -> list[Written]:
    """All in one transaction, which a dry run rolls back. A repair that was undone since is undone there too."""
    from .sources.database import opened, without_password
    from .sources.write_back import ALREADY, WRITTEN, Repair, write_repairs

    state = ledger.state
    source = ledger.workspace.source(state.original)
    if source.format != DATABASE:
        raise InputError("this workspace was not made from a database. Write the repaired table with `gdr export`.")
    if url is not None and without_password(url) != source.location:
        raise InputError(f"this workspace was made from {source.location}, and writes nowhere else.")
    columns, key, generation = state.original.columns, source.options.key, len(state.versions)
    edits = sorted(state.edits().items())
    repairs = [
        Repair(
            [state.at_source(Cell(cell.row, columns.index(name))) for name in key],
            columns[cell.column],
            state.at_source(cell),
            value,
            value == state.original[cell],
        )
        for cell, value in edits
    ]
    with opened(url or source.location, source.options) as table:
        if table.columns != columns:
            raise InputError("the table's columns have changed since it was loaded. Restore them; nothing was written.")
        outcomes = write_repairs(table, repairs)
        if not dry_run:
            table.connection.commit()
    done = [edit for edit, (outcome, _) in zip(edits, outcomes, strict=True) if outcome in (WRITTEN, ALREADY)]
    if done and not dry_run:
        with ledger.writing() as state:
            moved = ((state.follow(cell, generation), value) for cell, value in done)
            ledger.log("applied", {"cells": [(cell.row + 1, cell.column, value) for cell, value in moved if cell]})
    return [
        Written(dict(zip(key, repair.key, strict=True)), repair.column, repair.seen, repair.new, *outcome)
        for repair, outcome in zip(repairs, outcomes, strict=True)
    ]
