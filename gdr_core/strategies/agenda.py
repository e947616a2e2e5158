"""Choosing the default strategy's next questions, one at a time, each given those already chosen."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..learner.assessment import Assessment
from ..tables.table import Cell
from ..values.arrays import Array, across
from .delegation import Plan
from .scopes import ONE_CELL, WIDE, Scopes

# An answer expected to prevent fewer wrong decisions than this is about something as good as known.
WORTH_ASKING = 0.1
# Once a batch is being asked about, a second question on it has this share of the worth.
_SECOND_LOOK = 0.1
# The share of the doubt about a value or a rewrite that one example removes.
_ONE_EXAMPLE = 0.7


class Pick(NamedTuple):
    doubt: int
    cell: Cell
    worth: float


class Ready(NamedTuple):
    """Repairs that the learner would make at a hand-over, which may never come."""

    worth: Array
    """What it is worth to have a person make one of a doubt's repairs now."""
    waiting: Array
    """The doubts that must be asked about in the end, whatever that is worth."""
    earnable: Array
    """The chance that spot checks will apply them anyway..."""
    check_worth: float
    """...and what each of those checks is worth."""
    plan: Plan | None
    outside: Array
    """The cells beyond a working set that a sweep would repair with a doubt's own. No hand-over reaches them."""


class _Option(NamedTuple):
    breadth: int
    risk: Array
    ready: Array
    cost: Array


class Worth:
    """The value of information: how many more cells an answer is expected to get right, at each breadth.

    An answer prevents wrong decisions by the learner, and makes repairs that would otherwise wait.
    """

    def __init__(self, assessment: Assessment, ready: Ready, scopes: Scopes | None) -> None:
        self._waiting, self.plan = ready.waiting, ready.plan
        alone = _Option(ONE_CELL, assessment.circle_risk, ready.worth * (1 - ready.earnable), np.ones(len(ready.worth)))
        self._options = _with_sweeps(assessment, ready, scopes, alone) if scopes else [alone]

    def scores(self, stakes: Array) -> Array:
        """Each doubt's worth at its best breadth."""
        shared, best = across(stakes), np.zeros(len(stakes))
        for option in self._options:
            risk = option.risk + shared
            np.maximum(best, (risk + option.ready) / option.cost * ((risk >= WORTH_ASKING) | self._waiting), out=best)
        return best

    def best(self, doubt: int, stakes: Array) -> tuple[int, float]:
        """A doubt's best breadth and its worth. A cell wins a tie, being the smaller thing to read."""
        shared = stakes[doubt].sum()
        worths = [(o.breadth, float((o.risk[doubt] + shared + o.ready[doubt]) / o.cost[doubt])) for o in self._options]
        return max(worths, key=lambda each: round(each[1], 3))


def _with_sweeps(assessment: Assessment, ready: Ready, scopes: Scopes, alone: _Option) -> list[_Option]:
    weight = assessment.doubts.weight
    # One cell is a cheap test of a rewrite that is in doubt.
    told = np.maximum(alone.risk, scopes.is_rewrite * _ONE_EXAMPLE * scopes.totals(WIDE, assessment.risk * weight))
    # It shows what a group's value is, but only suggests what a value's other cells should be.
    share = np.where(scopes.is_of_value & (told > assessment.risk), _ONE_EXAMPLE, 1)
    # A name's spellings are shown together until someone declines that: nobody can choose from one of them.
    is_whole = (scopes.is_name | scopes.is_item) & (scopes.widest == WIDE)
    options = [alone._replace(risk=told * share, cost=np.where(is_whole, np.inf, 1))]
    for breadth in range(WIDE, ONE_CELL):
        has_several = scopes.totals(breadth, weight + ready.outside) + (scopes.in_group | scopes.is_name) > 1
        is_open = (scopes.widest <= breadth) & has_several & (~is_whole | (breadth == WIDE))
        cost = np.where(is_open, scopes.costs(breadth), np.inf)
        repairs, unearnable = (scopes.totals(breadth, each * weight) for each in (ready.worth, alone.ready))
        risk = np.maximum(told, scopes.totals(breadth, assessment.risk * weight))
        risk += scopes.totals(breadth, ready.outside)
        # What spot checks will apply is worth a sweep only if the sweep is the quicker way.
        options.append(_Option(breadth, risk, np.where(repairs / cost > ready.check_worth, repairs, unearnable), cost))
    return options


class Agenda:
    def __init__(
        self,
        assessment: Assessment,
        worth: Worth,
        scopes: Scopes | None,
        allowed: Array,
        may_ask: Callable[[Cell], bool],
    ) -> None:
        self._assessment, self._worth, self._scopes, self._may_ask = assessment, worth, scopes, may_ask
        self._allowed, self._stakes = allowed.copy(), assessment.stakes.copy()
        self._is_covered = np.zeros(len(allowed), dtype=bool)
        self._rows: set[int] = set()
        self._taken: set[Cell] = set()

    def reserve(self, cell: Cell, swept: Iterable[int] = ()) -> None:
        """This cell is being asked about: what its answer will settle is no longer worth another question."""
        self._rows.add(cell.row)
        self._taken.update(Cell(row, cell.column) for row in (cell.row, *swept))
        self._discount([cell])

    def reserve_all(self, cells: Sequence[Cell]) -> None:
        self._rows.update(cell.row for cell in cells)
        self._taken.update(cells)
        self._discount(cells)

    def _discount(self, cells: Iterable[Cell]) -> None:
        assessment = self._assessment
        if not (doubts := [doubt for doubt in map(assessment.snapshot.doubt_of, cells) if doubt >= 0]):
            return
        for numbers in [assessment.circle, self._scopes.numbers[WIDE]] if self._scopes else [assessment.circle]:
            self._is_covered |= np.bincount(numbers[doubts], minlength=len(numbers))[numbers] > 0
        for stakes, batches in zip(self._stakes.T, assessment.batches.T, strict=True):
            looks = np.bincount(batches[doubts], minlength=len(batches))[batches]
            stakes[looks > 0] *= _SECOND_LOOK ** looks[looks > 0]

    def scores(self) -> Array:
        return np.where(self._is_covered, 0, self._worth.scores(self._stakes))

    def breadth(self, doubt: int) -> int:
        return self._worth.best(doubt, self._stakes)[0]

    def is_free(self, cell: Cell) -> bool:
        return cell not in self._taken and self._may_ask(cell)

    def best(self, scores: Array, random: np.random.Generator) -> Pick | None:
        """The highest positive score that has a cell free to ask about; uncertainty breaks ties."""
        ranked = scores * self._allowed * (1 + 0.01 * self._assessment.uncertainty)
        while ranked.any():
            doubt = int(ranked.argmax())
            if cell := self._free_cell(doubt, random):
                return Pick(doubt, cell, float(scores[doubt]))
            ranked[doubt], self._allowed[doubt] = 0, False
        return None

    def at_random(self, weights: Array, random: np.random.Generator) -> Pick | None:
        """A cell drawn evenly from `weights[doubt]` cells of each doubt."""
        weights = weights * self._allowed
        while weights.any():
            doubt = int(random.choice(len(weights), p=weights / weights.sum()))
            if cell := self._free_cell(doubt, random):
                return Pick(doubt, cell, 0)
            weights[doubt] = 0
        return None

    def _free_cell(self, doubt: int, random: np.random.Generator) -> Cell | None:
        column, rows = self._assessment.snapshot.cells_of(doubt)
        cells = (Cell(int(row), column) for row in random.permutation(rows))
        return next((cell for cell in cells if cell.row not in self._rows and self.is_free(cell)), None)
