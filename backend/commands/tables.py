"""Commands on a table that has no workspace."""

from pathlib import Path

import click

from gdr_core import ReadOptions
from gdr_core.service import check_input, discover_into

from . import options as shared
from .output import counted, notify, print_json, print_table, printable


@click.command()
@click.argument("table")
@click.option("--rules", required=True, type=shared.PATH, help="The rules file.")
@shared.as_json
@shared.reading
def check(table: str, rules: Path, as_json: bool, options: ReadOptions) -> None:
    """List the violations of each rule in TABLE, a file or a database URL. Exits 1 if there are any."""
    result, unmatched = check_input(table, rules, options, notify)
    notify(unmatched, "Warning")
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
    elif unmatched:
        click.echo(f"None of {counted(result.rows, 'row')} breaks a rule, but not every rule matched a row.")
    else:
        click.echo(f"No violations in {counted(result.rows, 'row')}.")
    if broken:
        raise click.exceptions.Exit(1)


@click.command()
@click.argument("table")
@click.option("-o", "--output", required=True, type=shared.PATH, help="Where to write the rules.")
@shared.as_json
@shared.reading
def discover(table: str, output: Path, as_json: bool, options: ReadOptions) -> None:
    """Propose rules for TABLE, a file or a database URL."""
    rules = discover_into(table, output, options, notify)
    if as_json:
        print_json({"rules": list(map(str, rules))})
        return
    for rule in rules:
        click.echo(printable(rule))
    click.echo(f"\nWrote {counted(len(rules), 'rule')} to {output}. They are guesses: read them before use.")
