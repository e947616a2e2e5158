"""Arguments and options that several commands share."""

import functools
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from gdr_core import ReadOptions
from gdr_core.service import DELEGATION_MODES, STRATEGIES

Command = Callable[..., None]

PATH = click.Path(path_type=Path)

directory = click.argument("directory", metavar="DIR", type=PATH)
engine = click.option(
    "--engine", metavar="duckdb|spark|URL", help="For a large table: scan it with another engine than last time."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def _bundle(
    name: str, keys: list[str], make: Callable[[dict[str, Any]], object], *options: Callable[[Command], Command]
) -> Callable[[Command], Command]:
    """Add `options` to a command, and pass it those that were given as one argument."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def bundled(**arguments: Any) -> None:
            values = {key: arguments.pop(key) for key in keys}
            command(**arguments, **{name: make({k: v for k, v in values.items() if v is not None and v != ()})})

        decorated: Command = bundled
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate


def _delimiter(_context: click.Context, _option: click.Parameter, text: str | None) -> str | None:
    return "\t" if text in ("tab", "\\t") else text


def _votes(_context: click.Context, _option: click.Parameter, text: str | None) -> int | str | None:
    return int(text) if text and text.isdecimal() else text


def _names(_context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> list[str] | None:
    return [name for name in map(str.strip, texts) if name] if texts else None


reading = _bundle(
    "options",
    [field.name for field in fields(ReadOptions)],
    lambda given: ReadOptions(**given),
    click.option("--encoding", help="The file's encoding, if it is not detected rightly."),
    click.option("--delimiter", callback=_delimiter, help='The character between fields, or "tab".'),
    click.option("--header-line", type=click.IntRange(1), help="The line that names the columns."),
    click.option("--no-header", is_flag=True, help='The first line is data. Columns are "column 1" and so on.'),
    click.option("--quoting/--no-quoting", default=None, help="Whether quotes enclose fields, or are plain text."),
    click.option("--sheet", help="The sheet of a workbook."),
    click.option("--db-table", metavar="NAME", help="The table, when a database URL stands in for a file."),
    click.option(
        "--key", multiple=True, metavar="COLUMN", help="What identifies a row, for sync and apply. Repeatable."
    ),
    click.option("--missing", multiple=True, metavar="TEXT", help="Read this text as an empty cell. Repeatable."),
    click.option("--allow-ragged", is_flag=True, help="Accept rows with too few or too many fields."),
    click.option("--rename-duplicates", is_flag=True, help='Call a repeated column "name (2)".'),
    click.option(
        "--engine",
        metavar="duckdb|spark|URL|memory",
        help="What scans a table too large to load. A URL is a Spark master's, or Spark Connect's.",
    ),
    click.option(
        "--working-set", type=int, metavar="ROWS", help="How many rows of an engine's table to load at a time."
    ),
)

settings = _bundle(
    "settings",
    ["strategy", "delegate", "precision", "seed", "votes", "gold_rate", "reviewers"],
    dict,
    click.option("--strategy", type=click.Choice(STRATEGIES), help="How questions are chosen."),
    click.option(
        "--delegate",
        type=click.Choice(DELEGATION_MODES),
        help="Whether the learner may change cells. At first: earned.",
    ),
    click.option("--precision", type=float, help="The precision that spot checks must support. At first: 0.95."),
    click.option("--seed", type=int, help="The seed of every random choice. At first: 0."),
    click.option("--votes", callback=_votes, metavar="N|adaptive", help="Opinions per question. At first: 1."),
    click.option("--gold-rate", type=float, help="The share of questions whose answer is known. At first: 0."),
    click.option(
        "--reviewer",
        "reviewers",
        multiple=True,
        callback=_names,
        metavar="EMAIL",
        help='Who settles disputes. Repeatable; "" for nobody.',
    ),
)
