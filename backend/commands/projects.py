"""What init, sync, apply and export do when the table is a Label Studio project. The SDK is imported late."""

from collections import Counter
from contextlib import closing
from pathlib import Path

import click

from gdr_core import InputError, Settings
from gdr_core.service import QueueSession, Synced, holds_workspace

from .output import counted, notify, print_json, print_table, printable

_LISTED = 50


def init_project(
    directory: Path, number: int, trusts_truth: bool | None, rules: Path | None, settings: Settings, as_json: bool
) -> None:
    if holds_workspace(directory):
        raise InputError(f"{directory} already holds a workspace. Go on with `gdr serve`, or choose another folder.")
    from ..studio.client import Studio
    from ..studio.labeled.reading import make_workspace

    with (
        closing(Studio.from_environment()) as studio,
        make_workspace(studio, number, trusts_truth, directory=directory, rules=rules, settings=settings) as session,
    ):
        notify(session.notices)
        items, tasks, result = session.project.items.values(), session.project.snapshot.tasks, session.check()
        figures = {
            "tasks": sum(bool(task["annotations"]) for task in tasks),
            "annotations": sum(len(task["annotations"]) for task in tasks),
            "items": len(items),
            "disputed_items": sum(len({vote.label for vote in item.votes}) > 1 for item in items),
        }
        if as_json:
            print_json({"rows": result.rows, "dirty_rows": result.dirty_rows, **figures, "columns": session.columns})
            return
        for line in session.rules_text.splitlines():
            click.echo(printable(line))
        click.echo(
            f"\nRules of your own can name these columns: {printable(', '.join(session.columns))}.\n"
            f"Read {counted(figures['annotations'], 'annotation')} of {counted(figures['tasks'], 'task')}. Annotators "
            f"disagree on {figures['disputed_items']:,} of {counted(len(items), 'label')}. Next: gdr serve {directory}"
        )


def sync_project(session: QueueSession) -> Synced:
    from ..studio.client import Studio
    from ..studio.labeled.reading import follow

    with closing(Studio.from_environment()) as studio:
        synced = follow(studio, session)
    notify(session.notices)
    return synced


def apply_to_project(session: QueueSession, directory: Path, dry_run: bool, as_json: bool) -> bool:
    """Returns whether every task could be written."""
    from ..studio.client import Studio
    from ..studio.labeled.writing import ADDED, ALREADY, CONFLICT, REFUSED, REMOVED, UPDATED, write_corrections

    with closing(Studio.from_environment()) as studio:
        outcomes = write_corrections(studio, session, dry_run)
    counts, left_alone = Counter(each.outcome for each in outcomes), [each for each in outcomes if each.reason]
    if as_json:
        conflicts, refused = (
            [each._asdict() for each in left_alone if each.outcome == kind] for kind in (CONFLICT, REFUSED)
        )
        figures = {kind.replace(" ", "_"): counts[kind] for kind in (ADDED, UPDATED, REMOVED, ALREADY)}
        print_json({"dry_run": dry_run, **figures, "conflicts": conflicts, "refused": refused})
        return not left_alone
    planned = [each for each in outcomes if dry_run and not each.reason and each.outcome != ALREADY]
    if listed := left_alone + planned[:_LISTED]:
        rows = [
            (each.task, each.change, f"left alone: {each.reason}" if each.reason else f"to be {each.outcome}")
            for each in listed
        ]
        print_table(("task", "change", "annotation"), rows)
    click.echo(
        f"{'Dry run, nothing written. ' * dry_run}Ground-truth annotations: {counts[ADDED]:,} added, "
        f"{counts[UPDATED]:,} updated, {counts[REMOVED]:,} removed, {counts[ALREADY]:,} already there."
        + f" {counted(len(left_alone), 'task')} left alone." * bool(left_alone)
        + f" Take in what has changed with: gdr sync {directory}" * bool(counts[CONFLICT])
    )
    return not left_alone
