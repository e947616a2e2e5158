"""Overseeing annotators: who said what, taking it back, and checking it."""

from datetime import datetime
from pathlib import Path

import click

from gdr_core import InputError
from gdr_core.service import AdminSession, ProjectSession

from . import options as shared
from .output import counted, print_json, print_table, printable, quoted


@click.command()
@shared.directory
@click.argument("row", type=int)
@click.argument("column")
@shared.as_json
def explain(directory: Path, row: int, column: str, as_json: bool) -> None:
    """Tell why a cell has its value."""
    with AdminSession.open(directory) as session:
        story = session.explain(row, column)
    if as_json:
        print_json(story)
        return
    was = "as in the input" if story.value == story.original else f"and was {quoted(story.original)}"
    click.echo(f"Row {row}, {printable(column)} is {quoted(story.value)}, {was}.\n{printable(story.because)}")
    if story.votes:
        click.echo()
        print_table(
            ("when", "who", "said", "state", "annotation"),
            [
                (
                    f"{datetime.fromtimestamp(v.time):%Y-%m-%d %H:%M}",
                    v.annotator,
                    f"{v.verdict} {quoted(v.value)}" + ", in a sweep" * bool(v.sweep),
                    v.state,
                    v.key,
                )
                for v in story.votes
            ],
        )
    for line in story.evidence:
        click.echo(f"\n{printable(line)}")


@click.command()
@shared.directory
@click.argument("key", required=False)
@click.option("--annotator", metavar="EMAIL", help="Take back this person's latest annotation.")
def undo(directory: Path, key: str | None, annotator: str | None) -> None:
    """Take back an annotation and all that followed from it: the latest, or the KEY that `gdr explain` shows."""
    if key and annotator:
        raise InputError("give either a KEY or --annotator.")
    with AdminSession.open(directory) as session:
        before = set(session.changes())
        key = key or session.latest_annotation(annotator)
        session.undo(key)
        affected = {(change.row, change.column) for change in before ^ set(session.changes())}
    click.echo(
        f"Took back annotation {key}, which affected {counted(len(affected), 'cell')}. Its questions are open again."
    )


@click.command()
@shared.directory
@click.argument("annotator", metavar="EMAIL")
@click.option("--restore", is_flag=True, help="Count their answers again.")
def exclude(directory: Path, annotator: str, restore: bool) -> None:
    """Stop counting someone's answers, past and future."""
    with AdminSession.open(directory) as session:
        session.exclude(annotator, not restore)
    click.echo(
        f"{annotator}'s answers {'count again' if restore else 'no longer count. Their questions are open again'}."
    )


@click.command()
@shared.directory
@click.argument("who")
@click.option("--sample", default=10, type=click.IntRange(1), help="How many decisions to draw.")
def audit(directory: Path, who: str, sample: int) -> None:
    """Send reviewers a random sample of the decisions of WHO: an email, or "learner"."""
    with AdminSession.open(directory) as session:
        count = session.audit(who, sample)
    click.echo(f"{counted(count, 'decision')} of {who} will appear in the review project.")


@click.command()
@shared.directory
@click.argument("file", type=shared.PATH)
def gold(directory: Path, file: Path) -> None:
    """Load known answers from a table with the columns row, column and value, to test annotators on."""
    with AdminSession.open(directory) as session:
        count = session.add_gold(file)
        click.echo(
            f"Loaded {counted(count, 'known answer')}. {session.settings.gold_rate:.0%} of questions will be gold."
        )


@click.command()
@shared.directory
@click.option("-o", "--output", type=shared.PATH, help="Where to write the page.  [default: DIR/report.html]")
@shared.as_json
def report(directory: Path, output: Path | None, as_json: bool) -> None:
    """Write a self-contained HTML page on quality, annotators, disputes and rules. With --json, print its figures."""
    with ProjectSession.open(directory) as session:
        if output is None and not as_json:
            output = directory / "report.html"
        figures = session.report(output)
    if as_json:
        print_json(figures)
    else:
        click.echo(f"Wrote {output}.")
