"""The cells that the learner has changed, and the rulings that make them follow its beliefs."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..consistency.decisions import NO_RULING, Ruling
from ..consistency.manager import ConsistencyManager, Revision
from ..learner.assessment import Assessment
from ..tables.table import Cell
from ..values.arrays import Array, sums
from ..values.vocabulary import Vocabulary
from .base import HANDED_OVER

_NONE = -1


class _Held(NamedTuple):
    """In order of column and row. A value that was handed over and has lapsed is _NONE."""

    column: Array
    row: Array
    value: Array
    is_handed_over: Array


class LearnerRulings:
    """The learner's rulings as arrays, so that comparing them with the model is not a loop over cells."""

    def __init__(self, manager: ConsistencyManager, words: list[Vocabulary]) -> None:
        self._manager, self._words = manager, words
        self._rulings: dict[int, int] = {}
        """By column and row in one number: twice the value's code, plus 1 if it was handed over."""
        self.version = 0
        for cell, ruling in manager.learner.items():
            self._read(cell, ruling)
        manager.listeners.append(self._on_revision)

    def _read(self, cell: Cell, ruling: Ruling) -> None:
        key, is_handed_over = cell.column << 32 | cell.row, ruling.by == HANDED_OVER
        if ruling.value is None and not is_handed_over:
            self._rulings.pop(key, None)
        else:
            code = _NONE if ruling.value is None else self._words[cell.column].intern(ruling.value)
            self._rulings[key] = 2 * code + is_handed_over
        self.version += 1
        vars(self).pop("_held", None)

    def _on_revision(self, revision: Revision) -> None:
        for column in revision.by_learner:
            self._read(cell := Cell(revision.row, column), self._manager.learner.get(cell, NO_RULING))

    @cached_property
    def _held(self) -> _Held:
        keys, rulings = (np.fromiter(each, np.int64) for each in (self._rulings, self._rulings.values()))
        order = np.argsort(keys)
        return _Held(keys[order] >> 32, keys[order] & 0xFFFFFFFF, rulings[order] >> 1, rulings[order] & 1 == 1)

    def _as_suggested(self, assessment: Assessment) -> tuple[Array, Array]:
        """The places among the doubted cells of those that hold their suggestion, and their doubts."""
        held, snapshot = self._held, assessment.snapshot
        places = snapshot.places_of(held.column, held.row)
        inside = np.flatnonzero((places >= 0) & (held.value != _NONE))
        doubts = snapshot.cells.doubt[places[inside]]
        agrees = held.value[inside] == assessment.value[doubts]
        return places[inside[agrees]], doubts[agrees]

    def applied(self, assessment: Assessment) -> Array:
        """For each doubt, how many of its cells already hold its suggestion."""
        _, doubts = self._as_suggested(assessment)
        return sums(doubts, np.ones(len(doubts)), len(assessment.doubts))

    def revise(self, assessment: Assessment, supported: Array) -> Iterator[tuple[Cell, Ruling]]:
        """Release what the model no longer believes, and what was earned and is no longer `supported`."""
        held = self._held
        doubts = assessment.snapshot.doubts_of(held.column, held.row)
        believed = np.r_[np.where(assessment.likely, assessment.value, _NONE), _NONE][doubts]
        wanted = np.where(held.is_handed_over | np.r_[supported, False][doubts], believed, _NONE)
        differs = held.value != wanted
        for column, row, value, is_handed_over, new in zip(
            *(e[differs].tolist() for e in (*held, wanted)), strict=True
        ):
            cell, values = Cell(row, column), self._words[column].values
            # Under a person's answer it has no effect, and it is needed again if that answer is undone.
            if cell in self._manager.verified:
                continue
            if value != _NONE:
                yield cell, Ruling(by=HANDED_OVER, lapsed=values[value]) if is_handed_over else NO_RULING
            elif self._manager.learner[cell].lapsed == values[new]:
                yield cell, Ruling(values[new], by=HANDED_OVER)

    def apply(self, assessment: Assessment, chosen: Array, by: str) -> Iterator[tuple[Cell, Ruling]]:
        cells = assessment.snapshot.cells
        is_wanted = chosen[cells.doubt]
        is_wanted[self._as_suggested(assessment)[0]] = False
        for place in np.flatnonzero(is_wanted):
            cell = Cell(int(cells.row[place]), int(cells.column[place]))
            if cell not in self._manager.verified:
                yield cell, Ruling(self._words[cell.column].values[assessment.value[cells.doubt[place]]], by=by)
