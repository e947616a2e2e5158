"""A workspace for a table: a new one, or the one that the same command made before."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from ..errors import InputError
from ..settings import Settings
from ..store.workspace import FILE_NAME
from ..tables.files import read_bytes, same_file
from ..tables.formats.base import ReadOptions
from ..tables.loading import LARGE, Input, format_of, is_url
from .admin import AdminSession

_SUFFIX = ".gdr"


def holds_workspace(directory: Path) -> bool:
    return (directory / FILE_NAME).is_file()


def default_directory(table: str, options: ReadOptions) -> Path:
    """Named after the table, in the current folder. A workspace stands for its own table."""
    if is_url(table):
        return Path((options.db_table or "table").replace("/", "_") + _SUFFIX)
    return Path(table) if holds_workspace(Path(table)) else Path(Path(table).stem + _SUFFIX)


def _is_same_table(known: Input, table: str) -> bool:
    if is_url(table):
        from ..tables.connecting import without_password

        return is_url(known.location) and without_password(table) == without_password(known.location)
    if known.format == LARGE:
        return table == known.location or same_file(Path(table), Path(known.location))
    # The content counts too, so that the folder with both can be moved.
    return same_file(Path(table), Path(known.location)) or read_bytes(Path(table)) == known.content


class StartedSession(AdminSession):
    is_resumed = False

    @classmethod
    def start(
        cls, directory: Path, table: str, rules: Path | None, settings: Mapping[str, Any], options: ReadOptions
    ) -> Self:
        """On resuming, the rules and settings that are given replace the workspace's. No answer is lost."""
        if not holds_workspace(directory):
            return cls.create(directory, table, rules, settings=Settings(**settings), options=options)
        session = cls.open(directory)
        try:
            if is_url(table) or not same_file(Path(table), directory):
                session._compare_input(directory, table, options)
            session._update(rules, settings)
        except BaseException:
            session.close()
            raise
        session.is_resumed = True
        return session

    @property
    def input_suffix(self) -> str:
        """The extension under which an export keeps the input's format."""
        location = Path(self._workspace.get("source")["location"])
        if self._is_on_engine:
            return location.suffix if location.is_file() else ""
        return location.suffix if format_of(location) else ".csv"

    def _compare_input(self, directory: Path, table: str, options: ReadOptions) -> None:
        known = self._workspace.input(self._store.refresh().original)
        if not _is_same_table(known, table):
            raise InputError(
                f"{directory} is the workspace of {known.location or 'a DataFrame'}. Choose another folder with --dir, "
                f"or if this is a newer version of that table, take it in with: gdr sync {directory} --table TABLE"
            )
        # A sync may have added the key.
        given = replace(known.given, engine=options.engine)
        if options not in (ReadOptions(engine=options.engine), given, replace(given, key=())):
            raise InputError(
                f"{directory} was made with other options for reading the table. "
                "Leave them out to resume, or start afresh in another folder with --dir."
            )
        if known.content and Path(table).is_file() and read_bytes(Path(table)) != known.content:
            self.notices.append(f"{table} has changed since it was read. Take that in with: gdr sync {directory}")

    def _update(self, rules: Path | None, settings: Mapping[str, Any]) -> None:
        has_new_rules = rules is not None and self._rules_in(rules).text != self.rules_text
        self.configure(**settings)
        if rules is not None and has_new_rules:
            self.notices += [f"the rules are now those in {rules}. Every answer is kept.", *self.set_rules(rules)]
