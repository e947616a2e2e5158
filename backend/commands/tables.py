"""Commands on a table that has no workspace."""

from pathlib import Path

import click

from gdr_core import ReadOptions
from gdr_core.check import check_table
from gdr_core.rules_file import parse_rules
from gdr_core.sources import load
from gdr_core.sources.files import read_text

from . import options as shared
from .output import counted, notify, print_json, print_table


@click.command()
@click.argument("table")
@click.option("--rules", required=True, type=shared.PATH, help="The rules file.")
@shared.as_json
@shared.reading
def check(table: str, rules: Path, as_json: bool, options: ReadOptions) -> None:
    """List the violations of each rule. Exits 1 if there are any."""
    source = load(Path(table), options)
    notify(source.notices)
    result = check_table(source.table, parse_rules(read_text(rules), source.table.columns, str(rules)))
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
    else:
        click.echo(f"No violations in {counted(result.rows, 'row')}.")
    if broken:
        raise click.exceptions.Exit(1)
