"""The QA report: its figures, and the page that shows them."""

from dataclasses import asdict
from importlib.resources import files
from typing import Any

from ..rules.check import check_table
from ..store.state import State
from ..store.workspace import Event, Workspace
from .annotators import agreement, annotator_records
from .status import Status

_CURVE_POINTS = 40


def _progress(state: State, workspace: Workspace, status: Status) -> list[dict[str, Any]]:
    """Replay the log, and measure the table after every so many answers."""
    replay, points = State(workspace.table(), state.extensions), {}
    step = max(1, sum(len(each.answers) for each in state.annotations.values()) // _CURVE_POINTS)
    given, measured, left = 0, -step, None
    pending: list[Event] = []
    asked: set[tuple[int, str]] = set()
    for event in [*workspace.events(), None]:
        answers = event.body["answers"] if event and event.kind == "annotation" else []
        for answer in answers:
            # A question records the estimate of its time, which is out of date by its second vote.
            if (answer["row"], answer["column"]) not in asked:
                left = answer["basis"].get("wrong_left", left)
                asked.add((answer["row"], answer["column"]))
        if event is None or (answers and given - measured >= step):
            replay.apply(pending)
            manager, measured, pending = replay.manager, given, []
            points[given] = {
                "answers": given,
                "dirty_rows": len(manager.index.dirty_rows()),
                "cells_changed": sum(1 for _ in manager.changes()),
                "wrong_cells_left": left if event else status.wrong_cells_left,
            }
        pending += filter(None, [event])
        given += len(answers)
    return list(points.values())


def report_figures(state: State, workspace: Workspace, status: Status, name: str) -> dict[str, Any]:
    manager, columns = state.manager, state.original.columns
    before, now = (check_table(table, manager.rules) for table in (state.original, manager.table))
    disputes = [
        state.ballots.contests[subject] for subject, outcome in state.ballots.outcomes.items() if outcome.disputed
    ]
    disputes.sort(key=lambda contest: contest.votes[0].cell)
    return {
        "name": name,
        "status": asdict(status),
        "progress": _progress(state, workspace, status),
        "rules": [
            {
                "rule": old.rule,
                "line": old.line,
                "violating_before": old.violating_rows,
                "violating_now": new.violating_rows,
            }
            for old, new in zip(before.rules, now.rules, strict=True)
        ],
        "annotators": [asdict(record) for record in annotator_records(state)],
        "agreement": asdict(agreement(state)),
        "disputes": [
            {
                "row": manager.table.number(cell.row),
                "column": columns[cell.column],
                "value": manager.table[cell],
                "sweep": f"{len(scope.proposed):,} {scope.words}" if scope else None,
                "votes": [
                    {"annotator": v.annotator, "verdict": v.verdict.value, "value": v.value} for v in contest.counted
                ],
            }
            for contest in disputes
            for cell, scope in [(contest.votes[0].cell, contest.votes[0].scope)]
        ],
        "exceptions": [
            {
                "row": manager.table.number(cell.row),
                "column": columns[cell.column],
                "value": manager.table[cell],
                "rule": str(rule),
                "by": manager.settled[cell].by,
            }
            for cell, rule in state.contradictions().exceptions
        ],
    }


def report_page(figures: dict[str, Any]) -> str:
    from jinja2 import Environment, StrictUndefined

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(
        number=lambda value, spec=",": "-" if value is None else format(value, spec),
    )
    return environment.from_string(files(__package__).joinpath("report.html").read_text(encoding="utf-8")).render(
        figures
    )
