"""Choosing the default strategy's next questions, one at a time, each given those already chosen."""

from collections.abc import Callable

import numpy as np

from ..learner.assessment import Assessment
from ..tables.table import Cell
from ..values.arrays import Array

# An answer expected to prevent fewer wrong decisions than this is about something as good as known.
WORTH_ASKING = 0.1


class Agenda:
    def __init__(self, assessment: Assessment, waiting: Array, allowed: Array, may_ask: Callable[[Cell], bool]) -> None:
        """`waiting` marks doubts whose update will be applied only if a person confirms it."""
        self._assessment, self.waiting, self._may_ask = assessment, waiting, may_ask
        self._allowed = allowed.copy()
        self._circle_risk, self._stakes = assessment.circle_risk.copy(), assessment.stakes.copy()
        self._open_circle = np.zeros(len(allowed), dtype=bool)
        self._rows: set[int] = set()

    def reserve(self, cell: Cell) -> None:
        """This cell is being asked about: what its answer will settle is no longer worth another question."""
        self._rows.add(cell.row)
        assessment = self._assessment
        doubt = assessment.snapshot.doubt_of(cell)
        if doubt >= 0:
            self._open_circle |= assessment.doubts.circle == assessment.doubts.circle[doubt]
            self._stakes[assessment.batches == assessment.batches[doubt]] *= 0.1

    def gains(self) -> Array:
        return np.where(self._open_circle, 0, self._circle_risk + self._stakes.sum(axis=1))

    def best(self, scores: Array) -> tuple[int, Cell] | None:
        """The highest positive score that has a cell free to ask about; uncertainty breaks ties."""
        scores = scores * self._allowed * (1 + 0.01 * self._assessment.uncertainty)
        while scores.any():
            doubt = int(scores.argmax())
            if cell := self.free_cell(doubt):
                return doubt, cell
            scores[doubt], self._allowed[doubt] = 0, False
        return None

    def free_cell(self, doubt: int) -> Cell | None:
        cells = self._assessment.snapshot.cells_of(doubt)
        return next((cell for cell in cells if cell.row not in self._rows and self._may_ask(cell)), None)

    def at_random(self, weights: Array, random: np.random.Generator) -> tuple[int, Cell] | None:
        """A cell drawn evenly from `weights[doubt]` cells of each doubt."""
        weights = weights * self._allowed
        while weights.any():
            doubt = int(random.choice(len(weights), p=weights / weights.sum()))
            if cell := self.free_cell(doubt):
                return doubt, cell
            weights[doubt] = 0
        return None
