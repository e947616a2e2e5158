"""Writing repairs into the database, each only where the cell still holds what we saw."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from ..progress import track
from .connecting import complaint
from .database import DatabaseTable, untyped
from .table import composed

WRITTEN, ALREADY, CONFLICT, REFUSED = "written", "already there", "conflict", "refused"
_NUMBERS = (sa.Integer, sa.Float, sa.Numeric, sa.Boolean)


class Repair(NamedTuple):
    key: Sequence[str]
    column: str
    seen: str
    new: str
    is_restoring: bool


Overwritten = dict[str, object]
"""Values that our repairs replaced and that their text would not bring back, such as NULL, by cell and text."""


def write_repairs(
    database: DatabaseTable, repairs: Sequence[Repair], overwritten: Overwritten
) -> list[tuple[str, str]]:
    """Each repair's outcome, with the reason for a conflict or refusal. The caller commits, or does not."""
    return [_write(database, repair, overwritten) for repair in track(repairs, "Writing repairs")]


def _write(database: DatabaseTable, repair: Repair, overwritten: Overwritten) -> tuple[str, str]:
    if repair.column in database.key:
        return REFUSED, "the column is the key"
    connection, text, row = database.connection, database.text(repair.column), database.with_key(repair.key)
    described = database.described[repair.column]
    seen_as, new_as = (json.dumps([*repair.key, repair.column, each]) for each in (repair.seen, repair.new))
    value: object = None if not repair.new and described["nullable"] else repair.new
    value = overwritten.get(new_as, value) if repair.is_restoring else value
    # Without OR ABORT, a column declared ON CONFLICT REPLACE would delete the row that holds the same value.
    update = (
        sa.update(database.table).prefix_with("OR ABORT", dialect="sqlite").where(*row, text == composed(repair.seen))
    )
    stored = sa.select(database.stored(repair.column)).where(*row)
    try:
        with connection.begin_nested() as attempt:
            before = connection.scalar(stored)
            if isinstance(before, bytes):
                return REFUSED, "the cell holds binary data"
            changed = connection.execute(update.values({repair.column: untyped(value)})).rowcount
            now = list(connection.scalars(sa.select(text).where(*row)))
            if changed and (problem := _problem(database, repair, now, stored)):
                attempt.rollback()
                return REFUSED, problem
    except sa.exc.DBAPIError as error:
        if error.connection_invalidated or "database is locked" in str(error.orig):
            raise
        return REFUSED, complaint(error)
    if changed and (before != repair.seen or not before):
        overwritten.setdefault(seen_as, before)
    if changed or now == [composed(repair.new)]:
        return (WRITTEN if changed else ALREADY), ""
    return _why_unwritten(database, repair, now)


def _why_unwritten(database: DatabaseTable, repair: Repair, now: list[str]) -> tuple[str, str]:
    if not now:
        return CONFLICT, "the row has been deleted" + ", or row-level security hides it" * database.has_row_security
    if composed(repair.seen) not in now:
        return CONFLICT, f'it now holds "{now[0]}"'
    # Nobody has edited the cell: the database skipped the row without a word.
    if database.has_row_security:
        return REFUSED, "row-level security does not let this user update the row"
    return REFUSED, "a trigger, rule or view ignored the update"


def _problem(database: DatabaseTable, repair: Repair, now: list[str], stored: sa.Select[Any]) -> str | None:
    """What is wrong with an update that the database has accepted."""
    if now != [composed(repair.new)]:
        return "the key matches several rows" if len(now) > 1 else f"the database would store it as {now}"
    kind = database.described[repair.column]["type"]
    # SQLite stores anything in any column.
    needs_number = database.is_sqlite and not repair.is_restoring and isinstance(kind, _NUMBERS)
    if needs_number and isinstance(database.connection.scalar(stored), str):
        return f"the column holds {kind} values"
    return None
