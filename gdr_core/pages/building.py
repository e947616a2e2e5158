"""Turning a strategy's drafts into pages that a person can read, and finding a page's cells again."""

import uuid
from collections import defaultdict
from collections.abc import Iterable

from ..consistency.basis import Basis
from ..consistency.decisions import Scope, Subject, Verdict
from ..learner.committee import VERDICTS, entropy
from ..store.annotations import located, scope_of
from ..store.state import State
from ..strategies.base import Draft, Proposal
from ..strategies.questions import Page, Question, Sweep, SweepPart
from ..strategies.reasons import masked, plain_reason, reasons_for
from ..tables.table import Cell, with_value


def _row_as_shown(state: State, cell: Cell, value: str) -> tuple[str | None, ...]:
    table = state.manager.table
    return masked(table, with_value(table.rows[cell.row], cell.column, value), state.settings.hidden)


def _sweep(state: State, scope: Scope, column: int) -> Sweep:
    rows = defaultdict(list)
    for row, new in sorted(scope.proposed.items()):
        rows[state.original.rows.cell(row, column), new].append(state.original.number(row))
    outside = scope.reach.counts() if scope.reach else {}
    parts = [SweepPart(*values, tuple(each)) for values, each in rows.items()]
    parts.sort(key=lambda part: -len(part.rows) - outside.get(part.old, 0))
    shown = tuple(map(state.original.number, scope.shown))
    return Sweep(
        key=scope.key,
        kind=scope.kind,
        scope=scope.words,
        change=scope.change,
        parts=tuple(parts),
        shown=shown,
        reach=scope.reach,
    )


def make_question(state: State, proposal: Proposal) -> Question:
    cell, current, value, shares, alternatives, basis, scope, why = proposal
    options = dict(zip(VERDICTS, shares, strict=True))
    if value is None:
        del options[Verdict.CONFIRM]
    if scope:
        # Declining settles nothing, so it is never what one key accepts.
        del options[Verdict.REJECT]
    prefill = max(options, key=options.__getitem__)
    shown = [Cell(row, cell.column) for row in scope.shown] if scope else []
    reasons = reasons_for(state.manager.index, cell, current, value, state.settings.hidden)
    return Question(
        row=state.original.number(cell.row),
        column=state.original.columns[cell.column],
        cells=_row_as_shown(state, cell, current),
        current=current,
        suggested=value,
        alternatives=alternatives,
        prefill=prefill,
        confidence=shares[0],
        uncertainty=float(entropy(shares)),
        reasons=reasons,
        why=why or plain_reason(reasons, basis),
        basis={
            **basis,
            "generation": state.generation,
            "prefill": prefill.value,
            "shares": [round(share, 4) for share in shares],
        },
        sweep=_sweep(state, scope, cell.column) if scope else None,
        shown_cells=tuple(_row_as_shown(state, each, state.original[each]) for each in shown),
    )


def make_page(state: State, draft: Draft, notice: str = "") -> Page:
    questions = tuple(make_question(state, proposal) for proposal in draft.proposals)
    return Page(key=uuid.uuid4().hex, group=draft.group, questions=questions, notice=notice)


def as_asked(state: State, question: Question) -> Proposal | None:
    """A question as the strategy knows it; None if any of its cells has changed or moved in the input."""
    cell, scope = state.locate(question.row, question.column, question.basis), None
    if cell is None or state.original.number(cell.row) != question.row:
        return None
    # Its counts and its evidence were those of another working set.
    if state.original.whole and question.basis.get("generation") != state.generation:
        return None
    if question.sweep:
        cells = located(question.sweep, question.column, question.basis, state.locate)
        if len(cells) < len(question.sweep.rows):
            return None
        scope = scope_of(question.sweep, cells)
    return Proposal(cell, question.current, question.suggested, (0, 0, 0), question.alternatives, question.basis, scope)


def subject_of(state: State, question: Question) -> Subject | None:
    return question.sweep.key if question.sweep else state.locate(question.row, question.column, question.basis)


def first_cells(state: State, pages: Iterable[Page]) -> dict[Cell, Basis]:
    questions = (question for page in pages for question in page.questions)
    return {cell: each.basis for each in questions if (cell := state.locate(each.row, each.column, each.basis))}


def swept_cells(state: State, pages: Iterable[Page]) -> set[Cell]:
    sweeps = (located(q.sweep, q.column, q.basis, state.locate) for page in pages for q in page.questions if q.sweep)
    return {cell for cells in sweeps for cell in cells.values()}
