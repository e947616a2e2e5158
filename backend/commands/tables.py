"""Commands on a table that has no workspace."""

from collections.abc import Sequence
from pathlib import Path

import click

from gdr_core import InputError, ReadOptions
from gdr_core.rules.check import Check, check_table
from gdr_core.rules.loading import discovered_rules, load_rules
from gdr_core.tables.files import refuse_overwrite, write_atomically
from gdr_core.tables.loading import file_at, is_url, load

from . import options as shared
from .output import counted, notify, print_json, print_table, printable


def _check(table: str, rules: Path, options: ReadOptions) -> Check:
    if is_url(table):
        from gdr_core.rules.sql_check import check_in_database
        from gdr_core.tables.database import opened

        with opened(table, options) as stored:
            found = load_rules(rules, stored.columns)
            notify(found.notices)
            return check_in_database(stored, found.rules)
    loaded = load(table, options)
    found = load_rules(rules, loaded.table.columns)
    notify(loaded.notices + found.notices)
    return check_table(loaded.table, found.rules)


@click.command()
@click.argument("table")
@click.option("--rules", required=True, type=shared.PATH, help="The rules file.")
@shared.as_json
@shared.reading
def check(table: str, rules: Path, as_json: bool, options: ReadOptions) -> None:
    """List the violations of each rule in TABLE, a file or a database URL. Exits 1 if there are any."""
    result = _check(table, rules, options)
    broken = [each for each in result.rules if each.violating_rows]
    if as_json:
        print_json(result)
    elif broken:
        print_table(
            ("line", "violating", "of rows", "such as", "rule"),
            [
                (r.line, r.violating_rows, r.rows_covered, ", ".join(map(str, r.example_rows[:3])), r.rule)
                for r in broken
            ],
        )
        click.echo(f"\n{result.dirty_rows:,} of {counted(result.rows, 'row')} break {counted(len(broken), 'rule')}.")
        click.echo("Where a group disagrees, all of its rows count, though most may be right.")
    else:
        click.echo(f"No violations in {counted(result.rows, 'row')}.")
    if broken:
        raise click.exceptions.Exit(1)


def _holds_own_rules(path: Path, columns: Sequence[str]) -> bool:
    try:
        return path.is_file() and not all(rule.guessed for rule in load_rules(path, columns).rules)
    except InputError:
        return False


@click.command()
@click.argument("table")
@click.option("-o", "--output", required=True, type=shared.PATH, help="Where to write the rules.")
@shared.as_json
@shared.reading
def discover(table: str, output: Path, as_json: bool, options: ReadOptions) -> None:
    """Propose rules for TABLE, a file or a database URL."""
    loaded = load(table, options)
    refuse_overwrite(output, Path(file_at(loaded.location)))
    if _holds_own_rules(output, loaded.table.columns):
        raise InputError(f"{output} holds rules that are not guesses, and is not overwritten. Choose another name.")
    notify(loaded.notices)
    found = discovered_rules(loaded.table)
    write_atomically(output, found.text.encode())
    if as_json:
        print_json({"rules": list(map(str, found.rules))})
        return
    for rule in found.rules:
        click.echo(printable(rule))
    click.echo(f"\nWrote {counted(len(found.rules), 'rule')} to {output}. They are guesses: read them before use.")
