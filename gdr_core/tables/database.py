"""A table in a database, through SQLAlchemy.

The database itself turns values into text, so that loading, checking and writing back all compare the same text.
"""

import re
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import sqlalchemy as sa
from sqlalchemy.types import NullType

from ..errors import InputError, unknown_name
from ..progress import track
from .connecting import advice, complaint, engine_for, without_password
from .formats.base import Reading, ReadOptions
from .table import Row, Table, composed

# What PostgreSQL puts before binary data in hexadecimal.
_BINARY = "\\x"
_FIRST_POSTGRES_TO_NORMALIZE = (13,)


class DatabaseTable:
    def __init__(self, connection: sa.Connection, options: ReadOptions) -> None:
        self.connection, self._missing = connection, list(map(composed, options.missing))
        inspector = sa.inspect(connection)
        if options.db_table is None:
            raise InputError(
                f"name the table with --db-table. There are: {', '.join(inspector.get_table_names()) or 'none'}."
            )
        schema, _, name = (
            ("", "", options.db_table) if inspector.has_table(options.db_table) else options.db_table.rpartition(".")
        )
        if not inspector.has_table(name, schema or None):
            raise InputError(unknown_name("table", options.db_table, inspector.get_table_names(schema or None)))
        self.is_sqlite = connection.dialect.name == "sqlite"
        if self.is_sqlite:  # It finds a table whatever the case, but describes it only by its own name.
            known = inspector.get_table_names(schema or None) + inspector.get_view_names()
            name = next((each for each in known if each.lower() == name.lower()), name)
        self.described = {column["name"]: column for column in inspector.get_columns(name, schema or None)}
        self.columns = tuple(self.described)
        self.key = tuple(options.key or inspector.get_pk_constraint(name, schema or None)["constrained_columns"])
        for column in self.key:
            if column not in self.columns:
                raise InputError("--key: " + unknown_name("column", column, self.columns))
        # Without types, values pass as text and the database converts them as it would a literal.
        self.table = sa.table(name, *map(sa.column, self.columns), schema=schema or None)

    @cached_property
    def has_row_security(self) -> bool:
        """Whether policies limit the rows that this user sees or changes."""
        if self.connection.dialect.name != "postgresql":
            return False
        name = self.connection.dialect.identifier_preparer.format_table(self.table)
        return bool(self.connection.scalar(sa.select(sa.func.row_security_active(sa.cast(name, sa.Text)))))

    @property
    def notices(self) -> list[str]:
        return ["row-level security applies, so only the rows that this user may see are read."] * self.has_row_security

    @cached_property
    def _can_normalize(self) -> bool:
        dialect = self.connection.dialect
        return (
            dialect.name == "postgresql"
            and (dialect.server_version_info or ()) >= _FIRST_POSTGRES_TO_NORMALIZE
            and self.connection.scalar(sa.select(sa.func.current_setting("server_encoding"))) == "UTF8"
        )

    def _composed(self, text: sa.ColumnElement[str]) -> sa.ColumnElement[str]:
        """As `table.composed`. That is slow, so text with a byte for each character skips it."""
        if not (self.is_sqlite or self._can_normalize):
            return text
        size = sa.func.length(sa.cast(text, sa.LargeBinary)) if self.is_sqlite else sa.func.octet_length(text)
        return sa.case((size == sa.func.length(text), text), else_=sa.func.normalize(text, type_=sa.Text))

    def text(self, name: str) -> sa.ColumnElement[str]:
        column = self.table.c[name]
        text = self._composed(sa.func.coalesce(sa.cast(column, sa.Text), ""))
        if self.is_sqlite:
            in_hex = sa.literal(_BINARY) + sa.func.lower(sa.func.hex(column), type_=sa.Text)
            text = sa.case((sa.func.typeof(column) == "blob", in_hex), else_=text)
        return sa.case((text.in_(self._missing), ""), else_=text) if self._missing else text

    def stored(self, name: str) -> sa.ColumnElement[Any]:
        """The value in a form that can be written back exactly: NULL and empty text differ, and no digit is lost."""
        return self.table.c[name] if self.is_sqlite else sa.cast(self.table.c[name], sa.Text)

    def with_key(self, values: Sequence[str]) -> list[sa.ColumnElement[bool]]:
        """Conditions on the columns themselves, which an index can serve."""
        conditions: list[sa.ColumnElement[bool]] = []
        for name, value in zip(self.key, values, strict=True):
            if value:  # An empty cell may be NULL, which equals nothing.
                conditions.append(self.table.c[name].in_(list(map(untyped, self._spelled_as(value)))))
            conditions.append(self.text(name) == composed(value))
        return conditions

    def _spelled_as(self, text: str) -> list[object]:
        """SQLite does not convert text to the bytes, or in an untyped column the number, that it stands for."""
        if self.is_sqlite and text.isdecimal() and len(text) < 19:
            return [text, int(text)]
        if self.is_sqlite and re.fullmatch(rf"{re.escape(_BINARY)}([0-9a-f]{{2}})*", text):
            return [text, bytes.fromhex(text.removeprefix(_BINARY))]
        return list(dict.fromkeys([text, unicodedata.normalize("NFD", text)]))

    def rows(self) -> Iterator[Row]:
        query = sa.select(*map(self.text, self.columns)).order_by(*(self.table.c[name] for name in self.key))
        for row in track(self.connection.execute(query.execution_options(yield_per=10_000)), "Reading the table"):
            yield tuple(map(sys.intern, row))


def untyped(value: object) -> Any:
    return sa.null() if value is None else sa.type_coerce(sa.literal(value), NullType())


@contextmanager
def opened(location: str, options: ReadOptions) -> Iterator[DatabaseTable]:
    """One transaction, which is rolled back unless the caller commits it."""
    shown = without_password(location)
    try:
        try:
            engine = engine_for(location)
        except ValueError as error:
            raise InputError(f"{shown}: {error}. Check the parameters after the question mark.") from None
        with engine.connect() as connection:
            yield DatabaseTable(connection, options)
    except (ImportError, sa.exc.NoSuchModuleError) as error:
        raise InputError(f"{shown} needs a driver that is not installed: {error}. Install it with pip.") from None
    except (sa.exc.SQLAlchemyError, OSError) as error:
        raise InputError(f"{shown}: {complaint(error)}. {advice(error)}") from None


def read_database(location: str, options: ReadOptions) -> Reading:
    with opened(location, options) as database:
        if not database.key:
            raise InputError(
                f'"{options.db_table}" has no primary key. Name the column that identifies a row with --key.'
            )
        return Reading(
            Table(database.columns, list(database.rows())), replace(options, key=database.key), database.notices
        )
