"""Checking a table and discovering its rules, with no workspace."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ..errors import InputError
from ..rules.base import Rule
from ..rules.check import Check, check_table
from ..rules.loading import discovered_rules, load_rules
from ..tables.files import refuse_overwrite, write_atomically
from ..tables.formats.base import ReadOptions
from ..tables.loading import file_at, is_url, load

Notify = Callable[[list[str]], None]


def check_input(table: str, rules: Path, options: ReadOptions, notify: Notify) -> Check:
    """A database counts its own violations; a file is loaded."""
    if is_url(table):
        from ..rules.sql_check import check_in_database
        from ..tables.database import opened

        with opened(table, options) as stored:
            found = load_rules(rules, stored.columns)
            notify(found.notices)
            return check_in_database(stored, found.rules)
    loaded = load(table, options)
    notify(loaded.notices)
    found = load_rules(rules, loaded.table.columns)
    notify(found.notices)
    return check_table(loaded.table, found.rules)


def _holds_own_rules(path: Path, columns: Sequence[str]) -> bool:
    try:
        return path.is_file() and not all(rule.guessed for rule in load_rules(path, columns).rules)
    except InputError:
        return False


def discover_into(table: str, output: Path, options: ReadOptions, notify: Notify) -> list[Rule]:
    loaded = load(table, options)
    refuse_overwrite(output, Path(file_at(loaded.location)))
    if _holds_own_rules(output, loaded.table.columns):
        raise InputError(f"{output} holds rules that are not guesses, and is not overwritten. Choose another name.")
    notify(loaded.notices)
    found = discovered_rules(loaded.table)
    write_atomically(output, found.text.encode())
    return found.rules
