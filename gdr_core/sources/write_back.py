"""Writing repairs into the database, each only where the cell still holds what we saw."""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from ..progress import track
from .database import DatabaseTable, complaint, untyped

WRITTEN, ALREADY, CONFLICT, REFUSED = "written", "already there", "conflict", "refused"


class Repair(NamedTuple):
    key: Sequence[str]
    column: str
    seen: str
    new: str
    is_restoring: bool


def write_repairs(source: DatabaseTable, repairs: Sequence[Repair]) -> list[tuple[str, str]]:
    """Each repair's outcome, with the reason for a conflict or refusal. The caller commits, or does not."""
    return [_write(source, repair) for repair in track(repairs, "Writing repairs")]


def _write(source: DatabaseTable, repair: Repair) -> tuple[str, str]:
    if repair.column in source.key:
        return REFUSED, "the column is the key"
    connection, text, row = source.connection, source.text(repair.column), source.with_key(repair.key)
    described = source.described[repair.column]
    value = None if not repair.new and described["nullable"] else repair.new
    update = sa.update(source.table).where(*row, text == repair.seen).values({repair.column: untyped(value)})
    try:
        with connection.begin_nested() as attempt:
            changed = connection.execute(update).rowcount
            now = list(connection.scalars(sa.select(text).where(*row)))
            if changed and now != [repair.new]:
                attempt.rollback()
                return REFUSED, "the key matches several rows" if len(
                    now
                ) > 1 else f"the database would store it as {now}"
            if changed and not repair.is_restoring and _is_text_among_numbers(source, repair, row):
                attempt.rollback()
                return REFUSED, f"the column holds {described['type']} values"
    except sa.exc.DBAPIError as error:
        if error.connection_invalidated or "database is locked" in str(error.orig):
            raise
        return REFUSED, complaint(error)
    if changed or now == [repair.new]:
        return (WRITTEN if changed else ALREADY), ""
    return CONFLICT, f'it now holds "{now[0]}"' if now else "the row has been deleted"


def _is_text_among_numbers(source: DatabaseTable, repair: Repair, row: list[sa.ColumnElement[bool]]) -> bool:
    """SQLite stores anything in any column."""
    kind = source.described[repair.column]["type"]
    if source.connection.dialect.name != "sqlite" or not isinstance(
        kind, sa.Integer | sa.Float | sa.Numeric | sa.Boolean
    ):
        return False
    return source.connection.scalar(sa.select(sa.func.typeof(source.table.c[repair.column])).where(*row)) == "text"
