"""Making a workspace, looking into it, and getting the table out."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from gdr_core import ReadOptions, Settings, Status
from gdr_core.service import AdminSession, QueueSession, unmatched_rules

from . import options as shared
from .output import counted, coverage, notify, print_json, print_table, printable, quoted
from .projects import init_project


@click.command()
@shared.directory
@click.option("--table", help="The dirty table: a file, a folder, a database URL or a Spark table. It is only read.")
@click.option(
    "--project", type=click.IntRange(1), metavar="ID", help="Check the labels of this Label Studio project instead."
)
@click.option(
    "--truth-as-answers/--truth-as-votes",
    "trusts_truth",
    default=None,
    help="Whether a project's ground truth is right. It is, unless nearly every annotation has the mark.",
)
@click.option("--rules", type=shared.PATH, help="The rules file. Without one, rules are discovered.")
@click.option(
    "--hide", multiple=True, metavar="COLUMN", help="Never send this column's values to Label Studio. Repeatable."
)
@shared.as_json
@shared.settings
@shared.reading
def init(
    directory: Path,
    table: str | None,
    project: int | None,
    trusts_truth: bool | None,
    rules: Path | None,
    hide: tuple[str, ...],
    as_json: bool,
    settings: dict[str, Any],
    options: ReadOptions,
) -> None:
    """Make a workspace in DIR, from a table or from a Label Studio project."""
    if project is not None and table is None and options == ReadOptions():
        init_project(directory, project, trusts_truth, rules, Settings(**settings, hidden=hide), as_json)
        return
    if table is None or project is not None or trusts_truth is not None:
        raise click.UsageError("Give either --table, with any options for reading it, or --project.")
    with AdminSession.create(
        directory, table, rules, settings=Settings(**settings, hidden=hide), options=options
    ) as session:
        notify(session.notices)
        result = session.check()
        notify(unmatched_rules(result, session.rules_text), "Warning")
        session.fit_if_large()
        loaded = session.working_set
    if as_json:
        print_json({"rows": result.rows, "dirty_rows": result.dirty_rows} | ({"working_set": loaded} if loaded else {}))
    else:
        if loaded:
            click.echo(f"The working set holds {coverage(loaded)}.")
        click.echo(f"{result.dirty_rows:,} of {counted(result.rows, 'row')} break a rule. Next: gdr serve {directory}")


@click.command()
@shared.directory
@shared.as_json
@shared.settings
def configure(directory: Path, as_json: bool, settings: dict[str, Any]) -> None:
    """Show or change a workspace's settings, also while it is served."""
    with AdminSession.open(directory) as session:
        session.configure(**settings)
        current = asdict(session.settings)
    if as_json:
        print_json(current)
    else:
        print_table(
            ("setting", "value"), [(k, ", ".join(v) if isinstance(v, tuple) else v) for k, v in current.items()]
        )


def _wrong_left(status: Status) -> str:
    if status.wrong_cells_left is None:
        return ""
    if (audit := status.audit) is None:
        return f"about {status.wrong_cells_left:,.0f}, of those the model can see"
    high = max(audit.high, status.wrong_cells_left)
    return f"about {status.wrong_cells_left:,.0f} (95% interval {audit.low:,.0f} to {high:,.0f})"


def _advice(status: Status, directory: Path, delegates: bool) -> str:
    export, audit = f"Get the table with: gdr export {directory} -o FILE", status.audit
    if status.working_set and status.working_set.suspects_left and (status.is_auditing or not status.worth_answering):
        rest = (
            f"Let the learner apply the rest with `gdr delegate {directory}`, and go"
            if delegates and status.open_updates
            else "Go"
        )
        return f"This working set has little more to teach. {rest} on to the next with: gdr draw {directory}"
    if status.finished and audit:
        return f"Finished. Wrong cells left: {_wrong_left(status)}. {export}"
    if status.finished:
        return f"Nothing is left to ask, but no audit that counts has checked the rest of the table. {export}"
    if status.is_auditing and audit and audit.is_complete:
        return "The audit found errors that gdr cannot find by itself, so it goes on asking about those columns."
    if status.is_auditing:
        return "The model has no doubts left. An audit of cells drawn at random will show what it has missed."
    if status.worth_answering:
        gain = status.next_answer_gain or 0
        return "More answers are worth giving" + (
            f": the next should prevent {gain:.1f} wrong decisions." if gain >= 0.5 else "."
        )
    rest = f" To let the learner apply the rest: gdr delegate {directory}" if delegates and status.open_updates else ""
    return f"More answers will teach the learner little.{rest}"


@click.command()
@shared.directory
@shared.as_json
def status(directory: Path, as_json: bool) -> None:
    """Show progress, also while the workspace is served."""
    with AdminSession.open(directory) as session:
        now, delegates = session.status(), session.settings.delegate != "never"
    if as_json:
        print_json(now)
        return
    by, precision = now.changed_by, now.precision
    large = now.working_set
    lines = {
        "Answers": f"{now.answers:,}",
        "Whole table": large
        and f"{counted(large.table_rows, 'row')}. Outside the working set, sweeps change about "
        f"{counted(large.swept_outside, 'cell')} and the learner has changed {large.changed_earlier:,}",
        "Working set": large and f"{counted(now.rows, 'row')}, with {coverage(large)}. The figures below are its own",
        "Cells changed": f"{now.cells_changed:,} ({by['human']:,} by people, {by['sweep']:,} by their sweeps, "
        f"{by['rule']:,} forced by rules, {by['learner']:,} by the learner)",
        "Precision": precision
        and by["learner"]
        and f"about {precision.estimate:.1%} (95% interval {precision.low:.1%} to {precision.high:.1%})",
        "Delegated": ", ".join(now.delegated_kinds),
        "Rows breaking a rule": f"{now.dirty_rows:,} of {now.rows:,}",
        "Open updates": f"{now.open_updates:,}",
        "Wrong cells left": _wrong_left(now),
        "Audit": now.audit
        and f"{now.audit.wrong} of {counted(now.audit.checked, 'random cell')} wrong"
        + f"; gdr could not have proposed the right value for {now.audit.unproposed}" * bool(now.audit.unproposed),
        "Not reading": now.inattentive
        and f"{printable(', '.join(now.inattentive))} accepted a wrong pre-fill, so their answers are no proof. "
        "`gdr exclude` takes them back",
        "Exceptions": now.exceptions and f"{now.exceptions:,} (answers that stand against a rule)",
        "Open disputes": now.disputes,
        "Project": now.project_id,
    }
    for label, text in lines.items():
        if text:
            click.echo(f"{label:<22}{text}")
    for suspect in now.suspect_rules:
        verdict = (
            f"contradicted in {suspect.contradicted} of {suspect.tested} checks" + ", and set aside" * suspect.suspended
        )
        click.echo(f"{'Suspect rule':<22}line {suspect.line}, {printable(suspect.rule)}: {verdict}")
    click.echo(f"\n{_advice(now, directory, delegates)}")


@click.command()
@shared.directory
@click.option("--limit", default=20, type=click.IntRange(0), help="How many to list; 0 for all.")
@shared.as_json
def groups(directory: Path, limit: int, as_json: bool) -> None:
    """List the groups of open updates, best first."""
    with AdminSession.open(directory) as session:
        ranked = session.groups()
    shown = ranked[: limit or None]
    if as_json:
        print_json({"total": len(ranked), "groups": shown})
    elif ranked:
        print_table(
            ("benefit", "cells", "confidence", "uncertainty", "column", "value"),
            [
                (f"{g.benefit:.3g}", g.size, f"{g.confidence:.2f}", f"{g.uncertainty:.2f}", g.column, quoted(g.value))
                for g in shown
            ],
        )
        click.echo(f"\n{len(shown):,} of {counted(len(ranked), 'group')}.")
    else:
        click.echo("No updates are open.")


@click.command()
@shared.directory
@click.option("-o", "--output", required=True, type=shared.PATH, help="Where to write the repaired table.")
@click.option("--changes", type=shared.PATH, help="Where to list each change, with who or what made it.")
@click.option("--votes", is_flag=True, help="For a project: a row for each annotation, instead of the consensus.")
@shared.engine
@shared.as_json
def export(directory: Path, output: Path, changes: Path | None, votes: bool, engine: str | None, as_json: bool) -> None:
    """Write the repaired table. For a project, write each task's consensus; a .json file can be imported."""
    with QueueSession.open(directory) as session:
        if session.is_project and not votes:
            tasks = session.export_consensus(output, changes)
            if as_json:
                print_json({"tasks": tasks})
            else:
                click.echo(f"Wrote {output} with the consensus on {counted(tasks, 'task')}.", err=not output.is_file())
            return
        session.use_engine(engine)
        changed, warnings = session.exported(output, changes)
    notify(warnings, "Warning")
    if as_json:
        print_json({"cells_changed": changed, "warnings": warnings})
    else:
        ending = ", except as warned." if warnings else "."
        click.echo(
            f"Wrote {output} with {counted(changed, 'cell')} changed{ending}",
            err=not (output.is_file() or output.is_dir()),
        )
