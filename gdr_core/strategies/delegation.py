"""Which of the default strategy's updates the learner holds, may apply, and must take back."""

from collections.abc import Iterator

import numpy as np

from ..candidates.base import Nature
from ..consistency.decisions import NO_RULING, Ruling
from ..consistency.manager import ConsistencyManager, Revision
from ..learner.assessment import Assessment
from ..learner.spot_checks import CREDENCE_TO_EARN, CREDENCE_TO_KEEP, SpotChecks
from ..tables.table import Cell
from ..values.arrays import Array, sums
from ..values.vocabulary import Vocabulary
from .base import HANDED_OVER

KINDS = (
    "uncertain updates",
    "repairs of broken rules",
    "repairs of lone keys",
    "rare spellings",
    "learned rewrites",
    "updates from your own sources",
)
UNCERTAIN = 0
_OWN_KIND = {Nature.LONE_KEY: 2, Nature.RARE_SPELLING: 3, Nature.REWRITE: 4, Nature.EXTENSION: 5}
_KIND_OF_NATURE = np.array([_OWN_KIND.get(nature, 1) for nature in Nature])
# Less confident updates are never applied unasked.
CONFIDENT = 0.9
_NONE = -1


def kinds_of(assessment: Assessment) -> Array:
    return np.where(assessment.confidence >= CONFIDENT, _KIND_OF_NATURE[assessment.doubts.nature], UNCERTAIN)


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
        value, _, by = self._manager.learner.get(cell, NO_RULING)
        self._values[cell.column, cell.row] = _NONE if value is None else self._words[cell.column].intern(value)
        self._handed_over[cell.column, cell.row] = by == HANDED_OVER

    def _on_revision(self, revision: Revision) -> None:
        self.version += 1
        for column in range(len(self._words)):
            cell = Cell(revision.row, column)
            if cell in self._manager.learner or self._values[column, revision.row] != _NONE:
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

    def take_back(self, assessment: Assessment, checks: SpotChecks) -> Iterator[tuple[Cell, Ruling]]:
        """Release what the model no longer believes, and what spot checks no longer support."""
        believed = np.where(assessment.likely, assessment.value, _NONE)
        trusted = np.array([checks.credence(kind) >= CREDENCE_TO_KEEP for kind in KINDS])
        trusted[UNCERTAIN] = False
        supported = np.where(trusted[kinds_of(assessment)], believed, _NONE)
        for column in np.flatnonzero((self._values != _NONE).any(axis=1)).tolist():
            held = self._values[column]
            wanted: Array = np.full(len(held), _NONE)
            if column in assessment.snapshot.columns:
                by_row = (assessment.snapshot.by_row(column, each, _NONE) for each in (believed, supported))
                wanted = np.where(self._handed_over[column], next(by_row), next(by_row))
            for row in np.flatnonzero((held != _NONE) & (held != wanted)).tolist():
                # Under a person's answer it has no effect, and it is needed again if that answer is undone.
                if Cell(row, column) not in self._manager.verified:
                    yield Cell(row, column), NO_RULING

    def apply(self, assessment: Assessment, chosen: Array, by: str) -> Iterator[tuple[Cell, Ruling]]:
        for column in np.unique(assessment.doubts.column[chosen]).tolist():
            wanted = assessment.snapshot.by_row(column, np.where(chosen, assessment.value, _NONE), _NONE)
            for row in np.flatnonzero((wanted != _NONE) & (wanted != self._values[column])):
                yield Cell(int(row), column), Ruling(self._words[column].values[wanted[row]], by=by)


def earned_kinds(checks: SpotChecks) -> list[int]:
    return [kind for kind, name in enumerate(KINDS) if kind != UNCERTAIN and checks.credence(name) >= CREDENCE_TO_EARN]
