"""Following an input that changes, writing back to it, and changing the rules."""

import sys
from collections import Counter
from pathlib import Path

import click

from gdr_core.service import AdminSession, QueueSession, unmatched_rules

from . import options as shared
from .output import counted, coverage, notify, print_json, print_table, quoted
from .projects import apply_to_project, sync_project

_LISTED = 50
_LONGEST_COMMENT = 300


@click.command()
@shared.directory
@click.option("--table", help="A newer version of the table, if it is not where the last one was.")
@click.option("--key", multiple=True, metavar="COLUMN", help="What identifies a row, if init was not told. Repeatable.")
@shared.engine
@shared.as_json
def sync(directory: Path, table: str | None, key: tuple[str, ...], engine: str | None, as_json: bool) -> None:
    """Take in rows inserted, changed or deleted in the input. Answers about unchanged cells are kept."""
    with QueueSession.open(directory) as session:
        session.use_engine(engine)
        where = " in the working set" * bool(session.working_set)
        synced = sync_project(session) if session.is_project and not (table or key) else session.sync(table, key=key)
    if as_json:
        print_json(synced)
    else:
        inserted = counted(synced.inserted, "row")
        click.echo(f"{inserted} inserted, {synced.changed:,} changed, {synced.deleted:,} deleted{where}.")


@click.command()
@shared.directory
@click.option("--row", "rows", type=int, multiple=True, help="Only add this row to the present set. Repeatable.")
@shared.engine
@shared.as_json
def draw(directory: Path, rows: tuple[int, ...], engine: str | None, as_json: bool) -> None:
    """Go on to a large table's next working set. Every answer and every change so far is kept."""
    with AdminSession.open(directory) as session:
        session.use_engine(engine)
        session.draw(rows)
        loaded = session.working_set
    assert loaded is not None
    if as_json:
        print_json(loaded)
    else:
        click.echo(f"The working set holds {coverage(loaded)}. {loaded.suspects_left:,} have not had their turn.")


@click.command()
@shared.directory
@click.option("--dry-run", is_flag=True, help="Show what would be written, and leave nothing changed.")
@shared.as_json
def apply(directory: Path, dry_run: bool, as_json: bool) -> None:
    """Write the repairs into the database or the Label Studio project. Exits 1 if anything had to be left alone."""
    with QueueSession.open(directory) as session:
        if session.is_project:
            raise click.exceptions.Exit(0 if apply_to_project(session, directory, dry_run, as_json) else 1)
        results = session.apply(dry_run=dry_run)
    counts = Counter(each.outcome for each in results)
    left_alone = [each for each in results if each.reason]
    restored = sum(each.is_restoring for each in results if each.outcome == "written")
    if as_json:
        conflicts, refused = (
            [each._asdict() for each in results if each.outcome == o] for o in ("conflict", "refused")
        )
        figures = {"written": counts["written"], "restored": restored, "already_there": counts["already there"]}
        print_json({"dry_run": dry_run, **figures, "conflicts": conflicts, "refused": refused})
    else:
        if listed := left_alone + [each for each in results if dry_run and not each.reason][:_LISTED]:
            print_table(
                ("key", "column", "old", "new", "outcome"),
                [
                    (
                        ", ".join(w.key.values()),
                        w.column,
                        quoted(w.old),
                        quoted(w.new),
                        f"{w.outcome}: {w.reason}" if w.reason else "ready",
                    )
                    for w in listed
                ],
            )
        click.echo(
            f"{'Would write' if dry_run else 'Wrote'} {counted(counts['written'], 'cell')}"
            + f" ({restored:,} back to the original, because the repair was taken back)" * bool(restored)
            + f"; {counted(counts['conflict'], 'conflict')}, {counts['refused']:,} refused."
            + f" Take in the edits made meanwhile with: gdr sync {directory}" * bool(counts["conflict"])
        )
    if left_alone:
        raise click.exceptions.Exit(1)


@click.command()
@shared.directory
@click.argument("file", required=False, type=shared.PATH)
def rules(directory: Path, file: Path | None) -> None:
    """Print the workspace's rules, or replace them with FILE. No answer is lost."""
    with AdminSession.open(directory) as session:
        if file is None:
            for line in session.rules_text.rstrip("\n").split("\n"):
                # One comment can hold all the keys of another table, which only a file has use for.
                is_cut = sys.stdout.isatty() and line.startswith("#") and len(line) > _LONGEST_COMMENT
                click.echo(f"{line[:_LONGEST_COMMENT]} ..." if is_cut else line)
            return
        notify(session.set_rules(file))
        result = session.check()
        notify(unmatched_rules(result, session.rules_text), "Warning")
    click.echo(
        f"Now {counted(len(result.rules), 'rule')}, which {result.dirty_rows:,} of {counted(result.rows, 'row')} break."
    )
