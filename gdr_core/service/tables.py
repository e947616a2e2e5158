"""Checking a table and discovering its rules, with no workspace."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..engines.choosing import TO_CHECK, choose_engine
from ..errors import InputError
from ..rules.base import Rule
from ..rules.check import Check, check_table, unmatched_rules
from ..rules.loading import discovered_rules, holds_only_guesses, load_rules, reference_lines, rules_for
from ..tables.files import read_text, refuse_overwrite, write_atomically
from ..tables.formats.base import ReadOptions
from ..tables.loading import file_at, is_url, load
from ..tables.table import Table

Notify = Callable[[list[str]], None]


class Checked(NamedTuple):
    check: Check
    unmatched: list[str]
    """A notice for each rule that covers no row."""


def _checked(check: Check, rules_text: str) -> Checked:
    """With line numbers as in the user's file, where a reference table is one line."""
    origins = reference_lines(rules_text)
    rules = [replace(each, line=origins[each.line][0]) if each.line in origins else each for each in check.rules]
    return Checked(replace(check, rules=rules), unmatched_rules(check, rules_text))


def check_input(table: str, rules: Path, options: ReadOptions, notify: Notify) -> Checked:
    """A database or an engine counts the violations itself; any other table is loaded."""
    options, notices = choose_engine(table, options, TO_CHECK)
    notify(notices)
    if options.engine:
        from ..engines import table as large_tables
        from ..engines.violations import Violations

        with large_tables.opened(table, options) as large:
            notify(large.notices)
            notify((found := large.rules_in(rules)).notices)
            staged = large.staged(column for rule in found.rules for column in rule.columns)
            return _checked(Violations(large.engine, staged, found.rules).check(large.rows), found.text)
    if is_url(table):
        from ..rules.sql_check import check_in_database, distinct_in_database
        from ..tables.database import opened

        with opened(table, options) as stored:
            found = load_rules(rules, stored.columns, partial(distinct_in_database, stored), options.db_table or "")
            notify(stored.notices + found.notices)
            return _checked(check_in_database(stored, found.rules), found.text)
    loaded = load(table, options)
    notify(loaded.notices)
    found = rules_for(rules, loaded)
    notify(found.notices)
    return _checked(check_table(loaded.table, found.rules), found.text)


def _is_replaceable(path: Path) -> bool:
    try:
        return not path.is_file() or holds_only_guesses(read_text(path))
    except InputError:
        return False


def _sample(table: str, options: ReadOptions, notify: Notify) -> Table:
    options, notices = choose_engine(table, options, TO_CHECK)
    notify(notices)
    if not options.engine:
        notify((loaded := load(table, options)).notices)
        return loaded.table
    from ..engines.sampling import discovery_sample
    from ..engines.table import opened

    with opened(table, options) as large:
        notify(large.notices)
        return discovery_sample(large)


def discover_into(table: str, output: Path, options: ReadOptions, notify: Notify) -> list[Rule]:
    refuse_overwrite(output, Path(file_at(table)))
    if not _is_replaceable(output):
        raise InputError(f"{output} holds lines that are not guesses, and is not overwritten. Choose another name.")
    found = discovered_rules(_sample(table, options, notify))
    write_atomically(output, found.text.encode())
    return found.rules
