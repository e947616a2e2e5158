"""The cells that the learner has changed, and the rulings that make them follow its beliefs."""

from collections.abc import Iterator

import numpy as np

from ..consistency.decisions import NO_RULING, Ruling
from ..consistency.manager import ConsistencyManager, Revision
from ..learner.assessment import Assessment
from ..tables.table import Cell
from ..values.arrays import Array, sums
from ..values.vocabulary import Vocabulary
from .base import HANDED_OVER

_NONE = -1


class LearnerRulings:
    """The learner's rulings as arrays, so that comparing them with the model is not a loop over cells."""

    def __init__(self, manager: ConsistencyManager, words: list[Vocabulary]) -> None:
        self._manager, self._words = manager, words
        shape = len(words), len(manager.table.rows)
        self._values = np.full(shape, _NONE, dtype=np.int32)
        self._handed_over = np.zeros(shape, dtype=bool)
        self.version = 0
        for cell in manager.learner:
            self._read(cell)
        manager.listeners.append(self._on_revision)

    def _read(self, cell: Cell) -> None:
        value, _, by, _ = self._manager.learner.get(cell, NO_RULING)
        self._values[cell.column, cell.row] = _NONE if value is None else self._words[cell.column].intern(value)
        self._handed_over[cell.column, cell.row] = by == HANDED_OVER

    def _on_revision(self, revision: Revision) -> None:
        self.version += 1
        for column in range(len(self._words)):
            cell = Cell(revision.row, column)
            if (
                cell in self._manager.learner
                or self._values[column, revision.row] != _NONE
                or self._handed_over[column, revision.row]
            ):
                self._read(cell)

    def applied(self, assessment: Assessment) -> Array:
        """For each doubt, how many of its cells already hold its suggestion."""
        size = len(assessment.doubts)
        counts = np.zeros(size)
        for column in assessment.snapshot.columns if size and self._manager.learner else ():
            doubts = assessment.snapshot.by_row(column, np.arange(size), _NONE)
            held = np.flatnonzero((self._values[column] != _NONE) & (doubts != _NONE))
            counts += sums(doubts[held], self._values[column, held] == assessment.value[doubts[held]], size)
        return counts

    def revise(self, assessment: Assessment, supported: Array) -> Iterator[tuple[Cell, Ruling]]:
        """Release what the model no longer believes, and what was earned and is no longer `supported`."""
        believed = np.where(assessment.likely, assessment.value, _NONE)
        earned = np.where(supported, believed, _NONE)
        for column in np.flatnonzero(((self._values != _NONE) | self._handed_over).any(axis=1)).tolist():
            held, handed_over, values = self._values[column], self._handed_over[column], self._words[column].values
            wanted: Array = np.full(len(held), _NONE)
            if column in assessment.snapshot.columns:
                by_row = (assessment.snapshot.by_row(column, each, _NONE) for each in (believed, earned))
                wanted = np.where(handed_over, next(by_row), next(by_row))
            for row in np.flatnonzero((held != wanted) & ((held != _NONE) | handed_over)).tolist():
                cell = Cell(row, column)
                # Under a person's answer it has no effect, and it is needed again if that answer is undone.
                if cell in self._manager.verified:
                    continue
                if held[row] != _NONE:
                    yield cell, Ruling(by=HANDED_OVER, lapsed=values[held[row]]) if handed_over[row] else NO_RULING
                elif self._manager.learner[cell].lapsed == values[wanted[row]]:
                    yield cell, Ruling(values[wanted[row]], by=HANDED_OVER)

    def apply(self, assessment: Assessment, chosen: Array, by: str) -> Iterator[tuple[Cell, Ruling]]:
        for column in np.unique(assessment.doubts.column[chosen]).tolist():
            wanted = assessment.snapshot.by_row(column, np.where(chosen, assessment.value, _NONE), _NONE)
            for row in np.flatnonzero((wanted != _NONE) & (wanted != self._values[column])):
                yield Cell(int(row), column), Ruling(self._words[column].values[wanted[row]], by=by)
