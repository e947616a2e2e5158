"""Why a cell has its value."""

from dataclasses import dataclass

from ..consistency.decisions import Origin
from ..store.state import Annotation, State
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


def _vote_state(state: State, annotation: Annotation, cell: Cell, value: str, is_gold: bool) -> str:
    if annotation.retracted:
        return "undone"
    if annotation.annotator in state.excluded:
        return "excluded"
    if is_gold:
        return "gold question"
    outcome = state.ballots.outcomes[cell]
    if not outcome.winners:
        return "waiting for another opinion"
    return "stands" if value == outcome.ruling.value or value in outcome.ruling.prevented else "overruled"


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
    if cell in manager.learner:
        return f"The learner decided it ({settled.by}).{opinion}"
    who = "people have" if settled.origin == Origin.RULE else "the learner has"
    return f"Forced by the rule {settled.by}, whose left-hand cells {who} settled."


def explain_cell(state: State, row: int, column: str) -> Explanation:
    cell, manager = state.original.locate(row, column), state.manager
    original, value = state.original[cell], manager.table[cell]
    votes = [
        CastVote(
            key=annotation.key,
            time=annotation.time,
            annotator=annotation.annotator,
            verdict=answer.verdict.value,
            value=answer.value,
            state=_vote_state(state, annotation, cell, answer.value, "gold" in answer.basis),
        )
        for annotation in state.annotations.values()
        for answer, about in zip(annotation.answers, annotation.cells, strict=True)
        if about == cell
    ]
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
        votes=votes,
        evidence=evidence,
    )
