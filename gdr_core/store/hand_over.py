"""Letting the learner decide without proof: first shown, then applied exactly as shown."""

from collections.abc import Iterable
from typing import NamedTuple

from ..consistency.decisions import NO_RULING, Origin, Ruling, Settled
from ..errors import InputError
from ..strategies.base import GroupKey
from ..tables.table import Cell
from .state import State
from .store import Store

# For a change that follows from others and that the strategy has no opinion on.
_UNKNOWN_CONFIDENCE = 0.5

Rulings = list[tuple[Cell, Ruling]]


class HandOver(NamedTuple):
    """The learner's rulings, the cells that they would change, and its confidence in each of those."""

    rulings: Rulings
    changes: dict[Cell, Settled]
    confidences: dict[Cell, float]
    generation: int


def _tried(state: State, rulings: Iterable[tuple[Cell, Ruling]]) -> HandOver:
    """Each ruling may depend on the last, so they are applied, and then taken back."""
    manager = state.manager
    earlier: dict[Cell, Ruling] = {}
    before, made, beliefs = dict(manager.changes()), [], {}
    try:
        for cell, ruling in rulings:
            earlier.setdefault(cell, manager.learner.get(cell, NO_RULING))
            if (belief := state.strategy.belief(cell)) and belief[0] == ruling.value:
                beliefs[cell] = belief[1]
            manager.rule_on(cell, ruling, Origin.LEARNER)
            made.append((cell, ruling))
        changes = {
            cell: new for cell, new in manager.changes() if cell not in before or before[cell].value != new.value
        }
    finally:
        manager.rule_on_all(earlier.items(), Origin.LEARNER)
    # What a rule forces is as sure as the least sure change in its row.
    weakest: dict[int, float] = {}
    for cell, confidence in beliefs.items():
        weakest[cell.row] = min(confidence, weakest.get(cell.row, 1))
    confidences = {cell: beliefs.get(cell, weakest.get(cell.row, _UNKNOWN_CONFIDENCE)) for cell in changes}
    return HandOver(made, changes, confidences, state.generation)


def preview(state: State, group: GroupKey | None, min_confidence: float) -> HandOver:
    if state.settings.delegate == "never":
        raise InputError("this workspace never delegates. Allow it with `gdr configure DIR --delegate earned`.")
    if not 0 <= min_confidence <= 1:
        raise InputError(f"the minimum confidence must be between 0 and 1, such as 0.9; got {min_confidence}.")
    plan = _tried(state, state.strategy.hand_over(group))
    while doubtful := {cell for cell, confidence in plan.confidences.items() if confidence < min_confidence}:
        ruled = doubtful & {cell for cell, _ in plan.rulings}
        rows = {cell.row for cell in doubtful} - {cell.row for cell in ruled}
        plan = _tried(state, [each for each in plan.rulings if each[0] not in ruled and each[0].row not in rows])
    return plan


def apply(store: Store, plan: HandOver) -> dict[Cell, Settled]:
    """People may have answered since the preview. A row in which that would change anything else is left alone."""
    with store.writing() as state:
        if state.generation != plan.generation or state.settings.delegate == "never":
            raise InputError("the workspace changed after the preview, so nothing was applied. Look at it again.")
        now = _tried(state, plan.rulings).changes
        moved = {c.row for c, new in now.items() if c not in plan.changes or plan.changes[c].value != new.value}
        store.rule(each for each in plan.rulings if each[0].row not in moved)
    return {cell: new for cell, new in now.items() if cell.row not in moved}
