"""Why a cell has its value."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..consistency.decisions import NO_RULING, Feedback, Origin, Scope
from ..consistency.sweeps import value_for
from ..store.annotations import Annotation
from ..store.state import State
from ..strategies.reasons import reasons_for
from ..tables.table import Cell


@dataclass(frozen=True, kw_only=True)
class CastVote:
    key: str
    time: float
    annotator: str
    verdict: str
    value: str
    state: str
    sweep: str | None = None


@dataclass(frozen=True, kw_only=True)
class Explanation:
    row: int
    column: str
    original: str
    value: str
    origin: str | None
    because: str
    votes: list[CastVote]
    evidence: list[str]


def _vote_state(state: State, annotation: Annotation, vote: Feedback, cell: Cell, value: str | None) -> str:
    if annotation.retracted:
        return "undone"
    if annotation.annotator in state.excluded:
        return "excluded"
    if "gold" in vote.basis:
        return "gold question"
    if not state.counts(vote):
        return "set aside after an attention check"
    outcome = state.ballots.outcomes[vote.subject]
    if not outcome.winners:
        return "waiting for another opinion"
    if not vote.scope:
        return "stands" if value == outcome.ruling.value or value in outcome.ruling.prevented else "overruled"
    if value is None:
        return "left this row out" if cell.row in vote.left_out else "declined"
    return "stands" if value == state.manager.table[cell] else "overruled"


def _votes(state: State, cell: Cell) -> Iterator[CastVote]:
    for annotation in state.annotations.values():
        for vote in annotation.votes:
            if vote.cell.column == cell.column and cell.row in (vote.scope.proposed if vote.scope else [vote.cell.row]):
                value = value_for(vote, cell.row, state.original) if vote.scope else vote.value
                yield CastVote(
                    key=annotation.key,
                    time=annotation.time,
                    annotator=annotation.annotator,
                    verdict=vote.verdict.value,
                    value=vote.value if value is None else value,
                    state=_vote_state(state, annotation, vote, cell, value),
                    sweep=_sweep_in_words(vote.scope) if vote.scope else None,
                )


def _sweep_in_words(scope: Scope) -> str:
    return f"{len(scope.proposed):,} {scope.words}" + (f": {scope.change}" if scope.change else "")


def _because(state: State, cell: Cell) -> str:
    manager = state.manager
    settled, belief = manager.settled.get(cell), state.strategy.belief(cell)
    opinion = f' The model gives "{belief[0]}" a chance of {min(belief[1], 0.999):.1%}.' if belief else ""
    if settled is None:
        return "Nobody has settled it." + opinion
    if settled.origin == Origin.HUMAN:
        return f"Settled by {settled.by}" + (
            ", in a dispute that is still open." if state.ballots.outcomes[cell].disputed else "."
        )
    if settled.origin == Origin.SWEEP and (vote := state.swept.deciding(cell)) and vote.scope:
        seen = "one of those shown" if cell.row in vote.scope.shown else "not among those shown"
        return f"Set by {settled.by} in a sweep of {_sweep_in_words(vote.scope)}. This row was {seen}."
    if manager.learner.get(cell, NO_RULING).value is not None and settled.origin == Origin.LEARNER:
        return f"The learner decided it ({settled.by}).{opinion}"
    who = "people have" if settled.origin == Origin.RULE else "the learner has"
    return f"Forced by the rule {settled.by}, whose left-hand cells {who} settled."


def explain_cell(state: State, row: int, column: str) -> Explanation:
    cell, manager = state.original.locate(row, column), state.manager
    original, value = state.original[cell], manager.table[cell]
    evidence = [
        reason.rule
        + (
            f" {reason.peers}: " + ", ".join(f'"{text}" in {rows}' for text, rows in reason.values) + "."
            if reason.values
            else ""
        )
        for reason in reasons_for(manager.index, cell, original, value if value != original else None)
    ]
    return Explanation(
        row=row,
        column=column,
        original=original,
        value=value,
        origin=manager.settled[cell].origin.value if cell in manager.settled else None,
        because=_because(state, cell),
        votes=list(_votes(state, cell)),
        evidence=evidence,
    )
