"""Handing work to the learner, overturning it, and measuring it."""

import json
import statistics
import sys
import time
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import click

from gdr_core import Answer, InputError, ReadOptions, Settings, Verdict
from gdr_core.service import AdminSession, QueueSession, refuse_overwrite, track, write_atomically
from gdr_core.simulation import Given, Simulation, read_truth, simulated_team

from . import options as shared
from .output import counted, notify, print_changes, print_json, quoted

_PREVIEW = 15


@click.command()
@shared.directory
@click.option(
    "--group", "named", metavar="COLUMN=VALUE", help="One group of `gdr groups`, instead of all that remains."
)
@click.option("--preview", "--dry-run", is_flag=True, help="Show the changes and make none.")
@click.option(
    "--min-confidence", default=0.0, type=click.FloatRange(0, 1), help="Leave out changes that are less sure."
)
@click.option("-y", "--yes", is_flag=True, help="Do not ask before applying.")
@click.option("--take-back", is_flag=True, help="Undo what was handed over with this command.")
@shared.as_json
def delegate(
    directory: Path, named: str | None, preview: bool, min_confidence: float, yes: bool, take_back: bool, as_json: bool
) -> None:
    """Let the learner decide one group, or all that remains."""
    with AdminSession.open(directory) as session:
        if take_back:
            if named or preview:
                raise InputError("--take-back undoes every hand-over, and takes neither --group nor --preview.")
            count = session.take_back()
            return (
                print_json({"cells_restored": count}) if as_json else click.echo(f"Restored {counted(count, 'cell')}.")
            )
        group = (
            next((each for each in session.groups() if f"{each.column}={each.value}" == named), None) if named else None
        )
        if named and group is None:
            raise InputError(f'no open group is "{named}". List them with `gdr groups {directory}`.')
        shown = session.preview(group, min_confidence)
        changes = shown.changes
        if changes and not as_json:
            print_changes(changes, shown.confidences, None if preview else _PREVIEW)
        asks = changes and not (preview or yes or as_json)
        if asks and not sys.stdin.isatty():
            raise InputError("nothing was applied, because there is no terminal to confirm on. Pass --yes.")
        applies = (yes and not preview) or bool(asks and click.confirm(f"Change {counted(len(changes), 'cell')}?"))
        if applies:
            changes = session.delegate_previewed(shown)
    if as_json:
        confidence = {(c.row, c.column): each for c, each in zip(shown.changes, shown.confidences, strict=True)}
        listed = [change._asdict() | {"confidence": confidence[change.row, change.column]} for change in changes]
        return print_json({"applied": applies, "cells_changed": len(changes), "changes": listed})
    if overtaken := len(shown.changes) - len(changes):
        click.echo(f"Left out {counted(overtaken, 'change')}, because of answers given since the preview.")
    return click.echo(f"The learner {'changed' if applies else 'would change'} {counted(len(changes), 'cell')}.")


# A VALUE may start with a minus.
@click.command("set", context_settings={"ignore_unknown_options": True, "help_option_names": ["--help"]})
@shared.directory
@click.argument("row", type=int)
@click.argument("column")
@click.argument("value", required=False)
@click.option("--original", is_flag=True, help="Give the cell back the value it had in the input.")
def set_cell(directory: Path, row: int, column: str, value: str | None, original: bool) -> None:
    """Settle a cell yourself. This overturns the learner, the rules and any votes."""
    if original == (value is not None):
        raise InputError('give either a VALUE ("" for an empty cell) or --original.')
    if value and value.startswith("--") and get_close_matches(value, ["--original"]):
        raise InputError(f"there is no option {value}. Did you mean --original?")
    with AdminSession.open(directory) as session:
        before = session.explain(row, column).original
        value = before if value is None else value
        key = session.record(
            [
                Answer(
                    row=row, column=column, verdict=Verdict.RETAIN if value == before else Verdict.REPLACE, value=value
                )
            ]
        )
        if session.explain(row, column).value != value:
            raise InputError(
                f"the owner is excluded, so this does not count yet. Run: gdr exclude {directory} owner --restore"
            )
    click.echo(f"Row {row}, {column} is now {quoted(value)}. To take this back: gdr undo {directory} {key}")


def _logged(given: Given) -> dict[str, Any]:
    name, answer, cost = given
    line = {field: getattr(answer, field) for field in ("row", "column", "suggested", "verdict", "value")}
    line |= {"annotator": name, "cost": cost}
    if sweep := answer.sweep:
        line |= {"sweep": sweep.kind, "size": sweep.size, "seen": [[row, answer.column] for row in sweep.shown]}
    return line


def _accuracies(_context: click.Context, _option: click.Parameter, text: str) -> list[float]:
    try:
        accuracies = [float(part) for part in text.split(",")]
    except ValueError:
        accuracies = []
    if not accuracies or not all(0 <= each <= 1 for each in accuracies):
        raise click.BadParameter(f"give chances between 0 and 1, such as 0.9,0.7; got {text!r}.")
    return accuracies


@click.command()
@click.argument("table", type=shared.PATH)
@click.option("--rules", type=shared.PATH, help="The rules file. Without one, rules are discovered.")
@click.option("--truth", required=True, type=shared.PATH, help="The clean table. Only the simulated annotators see it.")
@click.option("--budget", required=True, type=click.IntRange(0), help="How many answers to give.")
@click.option("-o", "--output", required=True, type=shared.PATH, help="Where to write the repaired table.")
@click.option("--clicks-only", is_flag=True, help="Reject a wrong suggestion instead of typing the right value.")
@click.option("--no-hand-over", is_flag=True, help="Do not delegate the rest when the budget is spent.")
@click.option("--log", type=shared.PATH, help="Write one line of JSON for each question answered.")
@click.option(
    "--annotators",
    default="1",
    callback=_accuracies,
    help="Each one's chance of answering rightly. Several vote adaptively unless --votes says otherwise.",
)
@shared.as_json
@shared.settings
@shared.reading
def simulate(
    table: Path,
    rules: Path | None,
    truth: Path,
    budget: int,
    output: Path,
    clicks_only: bool,
    no_hand_over: bool,
    log: Path | None,
    annotators: list[float],
    as_json: bool,
    settings: dict[str, Any],
    options: ReadOptions,
) -> None:
    """Repair a table with simulated annotators, then delegate the rest."""
    inputs = [table, truth, *filter(None, [rules])]
    refuse_overwrite(output, *inputs)
    if log:
        refuse_overwrite(log, output, *inputs)
    settings.setdefault("votes", "adaptive" if len(annotators) > 1 else 1)
    chosen = Settings(**settings)
    started = time.perf_counter()
    with QueueSession.create(None, table, rules, settings=chosen, options=options) as session:
        notify(session.notices)
        session.catch_up()
        setup_seconds = time.perf_counter() - started
        team = simulated_team(read_truth(truth, options, session.original), annotators, clicks_only, chosen.seed)
        simulation = Simulation(session, team)
        lines = [json.dumps(_logged(each)) for each in track(simulation.run(budget), "Answering", budget)]
        while session.catch_up():
            pass
        if chosen.delegate != "never" and not no_hand_over:
            session.delegate()
        changed, warnings = session.exported(output, None)
        notify(warnings, "Warning")
        status, ranking = session.status(), session.annotators()
        status = replace(status, cells_changed=changed) if status.working_set else status
    if log:
        write_atomically(log, "".join(line + "\n" for line in lines).encode())
    times = simulation.answer_seconds
    p95 = 1000 * (statistics.quantiles(times, n=20, method="inclusive")[-1] if len(times) > 1 else sum(times))
    if as_json:
        timing = {"setup_seconds": round(setup_seconds, 3), "answer_ms_p95": round(p95, 1)}
        figures = {
            name: getattr(status, name)
            for name in ("cells_changed", "changed_by", "dirty_rows", "precision", "suspect_rules")
        }
        print_json(
            {"answers": simulation.answers, "pages": simulation.pages, **timing, **figures, "annotators": ranking}
        )
    else:
        click.echo(
            f"Wrote {output}: {counted(status.cells_changed, 'cell')} changed "
            f"after {counted(simulation.answers, 'simulated answer')}."
        )
