"""How far a repair has come."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..consistency.decisions import Origin, Settled
from ..consistency.manager import ConsistencyManager
from ..learner.audit import Audit
from ..rules.base import normal_form
from ..rules.check import check_table
from ..store.state import State
from ..strategies.questions import Page
from ..tables.table import Cell, Table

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


def described(original: Table, changes: Mapping[Cell, Settled]) -> list[Change]:
    return [
        Change(cell.row + 1, original.columns[cell.column], original[cell], new.value, new.origin.value, new.by)
        for cell, new in sorted(changes.items())
    ]


def changes_of(manager: ConsistencyManager) -> list[Change]:
    return described(manager.original, dict(manager.changes()))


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
        finished=not has_questions and not any(each.opinions_wanted and not each.winners for each in outcomes),
        project_id=project_id,
        audit=outlook.audit,
        is_auditing=is_auditing,
        inattentive=state.attention.inattentive(),
    )
