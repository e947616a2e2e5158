"""Questions for reviewers: cells that annotators disagree on, and samples drawn for audit."""

from collections.abc import Collection
from dataclasses import replace

from ..consistency.decisions import Verdict
from ..store.state import State
from ..strategies.base import Proposal
from ..strategies.questions import Page
from ..tables.table import Cell
from .building import draft_of, make_page

LEARNER = "learner"


def awaiting_review(state: State) -> list[Cell]:
    """Disputes first, most cells at stake first. A disagreement waits for votes that can still come."""
    ballots = state.ballots
    disputes = [cell for cell, outcome in ballots.outcomes.items() if outcome.disputed]
    disputes.sort(key=lambda cell: -ballots.contests[cell].stake)
    audits = [cell for cell in state.audits if cell not in ballots.contests or not ballots.contests[cell].final]
    return [cell for cell in dict.fromkeys(disputes + audits) if not state.is_hidden(cell)]


def review_page(state: State, cell: Cell) -> Page:
    manager, contest = state.manager, state.ballots.contests.get(cell)
    current, standing = state.original[cell], manager.table[cell]
    votes = contest.counted if contest else []
    named = [standing, *(vote.value for vote in votes if vote.verdict != Verdict.REJECT), *(v.suggested for v in votes)]
    values = [value for value in dict.fromkeys(named) if value is not None and value != current]
    sure = max(0.51, state.ballots.outcomes[cell].certainty) if contest else 0.51
    shares = (1 - sure, 0.0, sure) if standing == current else (sure, 0.0, 1 - sure)
    proposal = Proposal(cell, current, values[0] if values else None, shares, tuple(values[1:]), {})
    page = make_page(state, draft_of(state, [proposal], contest.stake if contest else 1))
    said = [(vote.annotator, vote.verdict.value, vote.value) for vote in votes] or [(LEARNER, "confirm", standing)]
    return replace(page, questions=(replace(page.questions[0], votes=tuple(said)),))


def review_pages(state: State, count: int, taken: Collection[Cell]) -> list[Page]:
    return [review_page(state, cell) for cell in [cell for cell in awaiting_review(state) if cell not in taken][:count]]
