"""Questions for reviewers: cells and sweeps that annotators disagree on, and samples drawn for audit."""

from collections.abc import Collection
from dataclasses import replace

from ..consistency.basis import Basis
from ..consistency.decisions import Origin, Subject, Verdict
from ..consistency.sweeps import AS_THEY_ARE, REWRITE
from ..store.state import State
from ..strategies.base import Proposal, unranked
from ..strategies.questions import Page
from ..tables.table import Cell
from .building import make_page

LEARNER = "learner"
# Just enough for the answer that stands to be the one that is pre-filled.
_LEAST_SURE = 0.51


def awaiting_review(state: State) -> list[Subject]:
    """Disputes first, most cells at stake first. A disagreement waits for votes that can still come."""
    ballots = state.ballots
    disputes = [subject for subject, outcome in ballots.outcomes.items() if outcome.disputed]
    disputes.sort(key=lambda subject: -ballots.contests[subject].stake)
    audits = [cell for cell in state.audits if cell not in ballots.contests or not ballots.contests[cell].final]
    subjects = dict.fromkeys([*disputes, *audits])
    return [each for each in subjects if isinstance(each, str) or not state.is_hidden(each)]


def _shares(state: State, subject: Subject, stays: bool) -> tuple[float, float, float]:
    outcome = state.ballots.outcomes.get(subject)
    sure = max(_LEAST_SURE, outcome.certainty if outcome else 0)
    return (1 - sure, 0.0, sure) if stays else (sure, 0.0, 1 - sure)


def _about_cell(state: State, cell: Cell) -> Proposal:
    contest = state.ballots.contests.get(cell)
    current, standing, votes = state.original[cell], state.manager.table[cell], contest.counted if contest else []
    named = [standing, *(vote.value for vote in votes if vote.verdict != Verdict.REJECT), *(v.suggested for v in votes)]
    values = [value for value in dict.fromkeys(named) if value is not None and value != current]
    shares = _shares(state, cell, standing == current)
    return Proposal(cell, current, values[0] if values else None, shares, tuple(values[1:]), {})


def _about_sweep(state: State, key: str) -> Proposal:
    """The same rows again, proposing the value that stands."""
    votes, standing = state.ballots.contests[key].counted, state.ballots.outcomes[key].ruling.value
    cell, scope = votes[-1].cell, votes[-1].scope
    assert scope is not None
    values = [vote.value for vote in votes if vote.verdict == Verdict.REPLACE]
    if scope.kind != REWRITE:
        named = dict.fromkeys([standing, *values, *(vote.suggested for vote in votes)])
        values = [value for value in named if value is not None and value != AS_THEY_ARE]
        scope = scope._replace(proposed=dict.fromkeys(scope.proposed, values.pop(0) if values else None))
    shares = _shares(state, key, standing in (None, AS_THEY_ARE))
    basis = Basis(breadth=votes[-1].basis.get("breadth", 0), cells_at_stake=len(scope.proposed))
    return Proposal(cell, state.original[cell], scope.proposed[cell.row], shares, tuple(values), basis, scope)


def review_page(state: State, subject: Subject) -> Page:
    contest = state.ballots.contests.get(subject)
    proposal = _about_sweep(state, subject) if isinstance(subject, str) else _about_cell(state, subject)
    page = make_page(state, unranked(state.original.columns, [proposal], contest.stake if contest else 1))
    said = [(vote.annotator, vote.verdict.value, vote.value) for vote in (contest.counted if contest else ())]
    settled = state.manager.settled.get(proposal.cell)
    author = f"a sweep by {settled.by}" if settled and settled.origin == Origin.SWEEP else LEARNER
    said = said or [(author, "confirm", state.manager.table[proposal.cell])]
    return replace(page, questions=(replace(page.questions[0], votes=tuple(said)),))


def review_pages(state: State, count: int, taken: Collection[Subject | None]) -> list[Page]:
    return [review_page(state, each) for each in [each for each in awaiting_review(state) if each not in taken][:count]]
