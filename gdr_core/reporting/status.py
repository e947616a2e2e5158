"""How far a repair has come."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..consistency.decisions import Origin, Settled
from ..consistency.manager import ConsistencyManager
from ..learner.audit import Audit
from ..rules.base import normal_form
from ..rules.check import check_table
from ..store.draws import PastChange
from ..store.state import State
from ..strategies.questions import Page
from ..tables.table import Cell, Table
from ..tables.whole import place_of

# An answer expected to prevent fewer wrong cells than this is hardly worth a person's time.
_WORTHWHILE = 0.5


class Change(NamedTuple):
    """A cell that differs from the input. `origin` is "human", "sweep", "rule" or "learner".

    `by` names the people, the rule or the kind of delegation.
    """

    row: int
    column: str
    old: str
    new: str
    origin: str
    by: str


@dataclass(frozen=True, kw_only=True)
class Precision:
    """The share of changed cells that are right, taking people's answers as right, with a 95% interval."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class SuspectRule:
    rule: str
    line: int
    contradicted: int
    tested: int
    suspended: bool
    """It no longer forces or suggests changes."""


@dataclass(frozen=True, kw_only=True)
class WorkingSet:
    """The loaded part of a large table. A suspect row breaks a rule, and is not with the majority of its group."""

    table_rows: int
    suspect_rows: int
    """In the whole table, when this set was drawn."""
    suspects_held: int
    share: float
    suspects_left: int
    """Those that no set has yet been drawn for."""
    swept_outside: int
    """About how many cells outside the set the sweeps change."""
    changed_earlier: int
    """Cells that the learner changed in earlier sets."""


@dataclass(frozen=True, kw_only=True)
class Status:
    rows: int
    answers: int
    cells_changed: int
    changed_by: dict[str, int]
    dirty_rows: int
    open_updates: int
    exceptions: int
    disputes: int
    suspect_rules: list[SuspectRule]
    delegated_kinds: list[str]
    precision: Precision | None
    wrong_cells_left: float | None
    next_answer_gain: float | None
    worth_answering: bool
    finished: bool
    project_id: int | None
    audit: Audit | None = None
    is_auditing: bool = False
    """Whether the questions that are left are about cells drawn at random."""
    inattentive: list[str] = field(default_factory=list)
    """Who accepted their latest attention check."""
    working_set: WorkingSet | None = None
    """For a table on an engine. The other figures are then of the working set."""


def described(original: Table, changes: Mapping[Cell, Settled]) -> list[Change]:
    return [
        Change(
            original.number(cell.row),
            original.columns[cell.column],
            original[cell],
            new.value,
            new.origin.value,
            new.by,
        )
        for cell, new in sorted(changes.items())
    ]


def changes_of(manager: ConsistencyManager) -> list[Change]:
    return described(manager.original, dict(manager.changes()))


def past_changes(state: State) -> Iterator[PastChange]:
    """The learner's changes in earlier working sets, but for cells that have since been ruled on in this one."""
    for change in state.draws.past.values():
        row = place_of(change.number, state.draws.numbers[-1])
        cell = None if row is None else Cell(row, change.column)
        if cell is None or not (cell in state.manager.settled or change.new in state.manager.prevented(cell)):
            yield change


def all_changes_of(state: State) -> list[Change]:
    columns, learner = state.original.columns, Origin.LEARNER.value
    past = [Change(c.number, columns[c.column], c.old, c.new, learner, c.by) for c in past_changes(state)]
    return sorted(past + changes_of(state.manager), key=lambda change: change.row)


def working_set_of(state: State) -> WorkingSet | None:
    if (whole := state.original.whole) is None:
        return None
    drawn = state.draws.latest
    return WorkingSet(
        table_rows=whole.rows,
        suspect_rows=drawn["suspects"],
        suspects_held=drawn["held"],
        share=drawn["held"] / drawn["suspects"] if drawn["suspects"] else 1,
        suspects_left=drawn["unseen"],
        swept_outside=sum(reach.changes for _, reach, _ in state.swept.reaching()),
        changed_earlier=sum(1 for _ in past_changes(state)),
    )


def _dirty_rows(manager: ConsistencyManager) -> int:
    """A guess that has been retired is no longer a rule."""
    retired = {part for part in manager.suspended if manager.rules[part[0]].guessed}
    if not retired:
        return len(manager.index.dirty_rows())
    parts = [part for part in normal_form(manager.rules) if (part.id, part.right[0].column) not in retired]
    return check_table(manager.table, [replace(part, id=place) for place, part in enumerate(parts)]).dirty_rows


def status_of(state: State, upcoming: Sequence[Page], project_id: int | None) -> Status:
    has_questions = bool(upcoming)
    is_auditing = any("audit" in question.basis for page in upcoming for question in page.questions)
    manager, outlook = state.manager, state.strategy.outlook()
    origins = Counter(settled.origin for _, settled in manager.changes())
    changed, by_learner = origins.total(), origins[Origin.LEARNER]
    precision = None
    is_unread = any(item.is_unread and item.value != manager.original[item.cell] for item in state.feedback)
    if changed and not is_unread and (outlook.machine_precision or not by_learner):
        low, estimate, high = (1 - (1 - each) * by_learner / changed for each in outlook.machine_precision or (1, 1, 1))
        precision = Precision(estimate=estimate, low=low, high=high)
    exceptions, suspects, _ = state.contradictions()
    outcomes = state.ballots.outcomes.values()
    gain = outlook.next_answer_gain
    return Status(
        rows=len(state.original.rows),
        answers=sum(len(each.answers) for each in state.annotations.values() if state.stands(each)),
        cells_changed=changed,
        changed_by={origin.value: origins[origin] for origin in Origin},
        dirty_rows=_dirty_rows(manager),
        open_updates=outlook.open_updates,
        exceptions=len({exception.cell for exception in exceptions}),
        disputes=sum(outcome.disputed for outcome in outcomes),
        suspect_rules=[
            SuspectRule(
                rule=str(part),
                line=part.line,
                contradicted=counts[0],
                tested=counts[1],
                suspended=(part.id, part.right[0].column) in manager.suspended,
            )
            for part in normal_form(manager.rules[rule] for rule in sorted({rule for rule, _ in suspects}))
            if (counts := suspects.get((part.id, part.right[0].column)))
        ],
        delegated_kinds=list(outlook.delegated_kinds),
        precision=precision,
        wrong_cells_left=max(outlook.audit.estimate, outlook.wrong_cells or 0)
        if outlook.audit
        else outlook.wrong_cells,
        next_answer_gain=gain,
        worth_answering=has_questions
        and (
            is_auditing
            or (gain or 0) >= _WORTHWHILE
            or not outlook.is_safe_to_hand_over
            or state.settings.delegate == "never"
        ),
        finished=not has_questions
        and not state.draws.latest.get("unseen")
        and not any(each.opinions_wanted and not each.winners for each in outcomes),
        project_id=project_id,
        audit=outlook.audit,
        is_auditing=is_auditing,
        working_set=working_set_of(state),
        inattentive=state.attention.inattentive(),
    )
