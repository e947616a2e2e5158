"""Turning a strategy's drafts into pages that a person can read."""

import random
import uuid
from collections.abc import Collection, Iterable

from ..consistency.basis import Basis
from ..consistency.decisions import Verdict
from ..learner.committee import VERDICTS, entropy
from ..store.state import State
from ..strategies.base import Draft, GroupKey, Proposal, Request
from ..strategies.questions import Group, Page, Question
from ..strategies.reasons import reasons_for
from ..tables.table import Cell, with_value
from ..team.gold import gold_question


def make_question(state: State, proposal: Proposal) -> Question:
    manager = state.manager
    cell, current, value, shares, alternatives, basis = proposal
    verdicts = VERDICTS if value is not None else (None, Verdict.REJECT, Verdict.RETAIN)
    prefill = max((each for each in zip(shares, verdicts, strict=True) if each[1]), key=lambda each: each[0])[1]
    assert prefill is not None
    row, hidden = with_value(manager.table.rows[cell.row], cell.column, current), state.settings.hidden
    return Question(
        row=cell.row + 1,
        column=manager.table.columns[cell.column],
        cells=tuple(None if name in hidden else text for name, text in zip(manager.table.columns, row, strict=True)),
        current=current,
        suggested=value,
        alternatives=alternatives,
        prefill=prefill,
        confidence=shares[0],
        uncertainty=float(entropy(shares)),
        reasons=reasons_for(manager.index, cell, current, value, hidden),
        basis={
            **basis,
            "generation": len(state.versions),
            "prefill": prefill.value,
            "shares": [round(share, 4) for share in shares],
        },
    )


def make_page(state: State, draft: Draft) -> Page:
    questions = tuple(make_question(state, proposal) for proposal in draft.proposals)
    return Page(key=uuid.uuid4().hex, group=draft.group, questions=questions)


def draft_of(state: State, proposals: list[Proposal], benefit: float = 0.0) -> Draft:
    """A page that no ranking chose."""
    first = proposals[0]
    group = Group(
        column=state.original.columns[first.cell.column],
        value=first.value,
        size=len(proposals),
        benefit=benefit,
        confidence=first.shares[0],
        uncertainty=float(entropy(first.shares)),
    )
    return Draft(group, proposals)


def cells_of(state: State, pages: Iterable[Page]) -> dict[Cell, Basis]:
    questions = (question for page in pages for question in page.questions)
    return {cell: each.basis for each in questions if (cell := state.locate(each.row, each.column, each.basis))}


def next_pages(
    state: State, count: int, busy: Collection[Page], avoid: Collection[Page], group: GroupKey | None
) -> list[Page]:
    strategy, busy_cells = state.strategy, cells_of(state, busy)
    # A cell that is being voted on has its page already.
    voting = {
        cell for cell, outcome in state.ballots.outcomes.items() if outcome.opinions_wanted and not outcome.winners
    }
    drafts = strategy.drafts(Request(count, busy_cells, cells_of(state, avoid).keys() | voting, group))
    if drafts and group is None and (gold := _gold_if_due(state, busy_cells)):
        drafts = [draft_of(state, [gold], drafts[0].group.benefit), *drafts][:count]
    return [make_page(state, draft) for draft in drafts]


def _gold_if_due(state: State, busy: dict[Cell, Basis]) -> Proposal | None:
    if not state.settings.gold_rate or any("gold" in basis for basis in busy.values()):
        return None
    recent = []
    for annotation in reversed(state.annotations.values()):
        if not annotation.final:
            recent += annotation.answers
        if len(recent) + 1 >= 1 / state.settings.gold_rate:
            break
    else:
        return None
    if any("gold" in answer.basis for answer in recent):
        return None
    hidden = {cell for cell in state.ballots.contests if state.is_hidden(cell)}
    return gold_question(
        state.ballots, state.original, busy.keys() | hidden, random.Random(f"{state.settings.seed} {state.last_event}")
    )


def page_priority(state: State, page: Page) -> tuple[float, float] | None:
    """The best of its questions; None once any of them is stale, since its pre-fill could mislead."""
    strategy = state.strategy
    priorities = []
    for question in page.questions:
        cell = state.locate(question.row, question.column, question.basis)
        if cell is None or cell.row + 1 != question.row:
            return None
        if "gold" in question.basis:
            outcome = state.ballots.outcomes.get(cell)
            return (
                (float("inf"), 0) if outcome and outcome.ruling.value is not None and state.settings.gold_rate else None
            )
        priority = strategy.priority(cell, question.suggested, question.basis)
        if priority is None:
            return None
        priorities.append(priority)
    return max(priorities)


def opinions_wanted(state: State, page: Page) -> int:
    """How many more people should answer a page that someone has answered."""
    outcomes = (
        state.ballots.outcomes.get(cell) for cell, basis in cells_of(state, [page]).items() if "gold" not in basis
    )
    return max((outcome.opinions_wanted for outcome in outcomes if outcome), default=0)
