"""Keeping a workspace and its input in step: reading what changed there, and writing repairs back."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..errors import InputError
from ..tables.formats.base import SeveralSheetsError
from ..tables.loading import DATABASE, FRAME, PROJECT, Input, is_url, load
from ..tables.table import Cell, Row, composed, pick, with_value
from .state import State
from .store import Store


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
    is_restoring: bool


def rows_by_key(rows: Iterable[Row], key: Sequence[int], names: Sequence[str]) -> dict[Row, int]:
    numbers: dict[Row, int] = {}
    for number, row in enumerate(rows):
        if (first := numbers.setdefault(pick(row, key), number)) != number:
            raise InputError(
                f"rows {first + 1} and {number + 1} have the same {', '.join(names)}. "
                "Name a column that tells all rows apart with --key; repeat it for several."
            )
    return numbers


def _rows_in_input(state: State) -> list[Row]:
    rows = list(state.original.rows)
    for cell, value in state.applied.items():
        rows[cell.row] = with_value(rows[cell.row], cell.column, value)
    return rows


def _newer(store: Store, table: object, key: Sequence[str]) -> Input:
    if isinstance(table, Input):
        return table
    known = store.workspace.input(store.refresh().original)
    if known.format == PROJECT:
        raise InputError("this workspace was made from a Label Studio project. Follow it with `gdr sync DIR` alone.")
    if table is None and known.format == FRAME:
        raise InputError("this workspace was made from a DataFrame. Pass its newer version to sync().")
    if table is not None and is_url(table) != (known.format == DATABASE):
        kind = "a database" if known.format == DATABASE else "a file or a DataFrame"
        raise InputError(f"this workspace was made from {kind}, and syncs only with one. Start a new workspace.")
    location, options = known.location if table is None else table, replace(known.given, key=key or known.options.key)
    try:
        newer = load(location, options)
    except SeveralSheetsError:
        newer = load(location, replace(options, sheet=known.options.sheet))
    encodings = {known.options.encoding, newer.options.encoding}
    if len(encodings) > 1 and all(each and not each.startswith("utf") for each in encodings):
        # A few new names may tip the guess at a code page, and every old one would then seem changed.
        with suppress(InputError):
            newer = replace(load(location, replace(options, encoding=known.options.encoding)), given=options)
    if not newer.options.key:
        raise InputError("rows are matched by a key. Name the column that identifies a row with --key.")
    if newer.table.columns != known.table.columns:
        raise InputError(
            f"the columns are now {', '.join(newer.table.columns)}, and were {', '.join(known.table.columns)}. "
            "Restore them, or start a new workspace."
        )
    return newer


class _RowChange(NamedTuple):
    """A row's new original, the columns that now hold a value of ours, and those whose repair someone reverted."""

    cells: Row
    applied: list[int]
    reverted: list[int]


def _row_change(state: State, number: int, before: Row, now: Row, is_database: bool) -> _RowChange:
    original, repaired = state.original.rows[number], state.manager.table.rows[number]
    cells, applied, reverted = list(original), [], []
    for column, value in enumerate(now):
        # Older workspaces hold accents as the input spelled them.
        if value == composed(before[column]):
            continue
        # A file without our repair may just be a newer one from upstream. In a database, someone took it out.
        if value == repaired[column] or (value == original[column] and not is_database):
            applied.append(column)
        elif value == original[column]:
            reverted.append(column)
        else:
            cells[column] = value
    if tuple(cells) != original:
        # The edit may remove the grounds for a machine's repair in this row, which must not bring the error back.
        for column, value in enumerate(now):
            cell = Cell(number, column)
            if cell in state.applied and cell not in state.manager.human:
                cells[column] = value
    return _RowChange(tuple(cells), applied, reverted)


def sync(store: Store, table: object = None, key: Sequence[str] = ()) -> Synced:
    """Answers about cells that have not changed are kept. A cell that now holds our own repair has not changed."""
    written_before = store.refresh().last_write_back
    newer = _newer(store, table, key)
    positions = [newer.table.columns.index(name) for name in newer.options.key]
    rows_by_key(newer.table.rows, positions, newer.options.key)
    with store.writing() as state:
        if state.last_write_back != written_before:
            # Repairs were written while we read, so what we read may be older than what we know.
            newer = _newer(store, table, key)
        before = _rows_in_input(state)
        old_numbers = rows_by_key(before, positions, newer.options.key)
        moves: list[list[int]] = []
        rows, applied, reverted, inserted = [], [], [], 0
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
                change = _row_change(state, old, before[old], row, newer.format == DATABASE)
                applied += [(number + 1, column, row[column]) for column in change.applied]
                reverted += [(number, column) for column in change.reverted]
                if change.reverted or change.cells != state.original.rows[old]:
                    rows.append((number, change.cells))
        if has_changed := bool(rows) or moves != [[0, 0, len(before)]]:
            store.log("sync", {"count": len(newer.table.rows), "moves": moves, "rows": rows, "reverted": reverted})
        if applied:
            store.log("applied", {"cells": applied})
        store.workspace.store_input(newer)
    if has_changed:
        store.settle()
    return Synced(inserted=inserted, changed=len(rows) - inserted, deleted=len(old_numbers))


def apply(store: Store, dry_run: bool) -> list[Written]:
    """All in one transaction, which a dry run rolls back. A repair that was undone since is undone there too."""
    from ..tables.database import opened
    from ..tables.write_back import ALREADY, WRITTEN, Repair, write_repairs

    state = store.refresh()
    loaded = store.workspace.input(state.original)
    if loaded.format != DATABASE:
        raise InputError("this workspace was not made from a database. Write the repaired table with `gdr export`.")
    columns, key, generation = state.original.columns, loaded.options.key, state.generation
    edits = sorted(state.edits().items())
    repairs = [
        Repair(
            [state.in_input(Cell(cell.row, columns.index(name))) for name in key],
            columns[cell.column],
            state.in_input(cell),
            value,
            value == state.original[cell],
        )
        for cell, value in edits
    ]
    with opened(loaded.location, loaded.options) as table:
        if table.columns != columns:
            raise InputError("the table's columns have changed since it was loaded. Restore them; nothing was written.")
        overwritten = store.workspace.get("overwritten") or {}
        outcomes = write_repairs(table, repairs, overwritten)
        if not dry_run:
            store.workspace.set("overwritten", overwritten)
            table.connection.commit()
    done = [edit for edit, (outcome, _) in zip(edits, outcomes, strict=True) if outcome in (WRITTEN, ALREADY)]
    if done and not dry_run:
        with store.writing() as state:
            moved = ((state.follow(cell, generation), value) for cell, value in done)
            store.log("applied", {"cells": [(cell.row + 1, cell.column, value) for cell, value in moved if cell]})
    return [
        Written(
            dict(zip(key, repair.key, strict=True)),
            repair.column,
            repair.seen,
            repair.new,
            *outcome,
            repair.is_restoring,
        )
        for repair, outcome in zip(repairs, outcomes, strict=True)
    ]
