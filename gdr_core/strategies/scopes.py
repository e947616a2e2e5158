"""Which doubts one question can settle together.

A doubt has scopes of several breadths. The widest is its dependency's group, its name or its rewrite. A declined sweep
is narrowed to values that look alike, then to one value, and at last to single cells.
"""

import zlib
from collections.abc import Iterable, Sequence

import numpy as np

from ..candidates.base import OF_THE_VALUE, Bundle, Nature
from ..candidates.names.links import fingerprint
from ..candidates.programs import shape
from ..consistency.decisions import Feedback, Verdict
from ..consistency.sweeps import REWRITE, is_declined
from ..learner.assessment import Assessment
from ..learner.evidence.model import EvidenceModel
from ..learner.evidence.opinions import ITS_GROUP
from ..values.arrays import Array, hashed, numbered, sums
from ..values.vocabulary import BLANK

WIDE, ALIKE, ONE_VALUE, ONE_CELL = range(4)
SHOWN = 5
# Different slips for one value are asked about together only when each is this sure, and this many times rarer than
# the value, since few of them are shown.
_SURE, _RARE = 0.9, 4
_SLIPS = (Nature.SPELLING, Nature.LONE_KEY, Nature.LOOK_ALIKE, Nature.RARE_SPELLING)
# The chance that a column's first sweep is declined, and the answers that a decline costs in reading and asking again.
_DECLINES, _DECLINE_COST = 0.05, 2


class Scopes:
    """`numbers[breadth]` says which scope each doubt is in, and `widest` the widest that it may be asked in."""

    def __init__(self, model: EvidenceModel, assessment: Assessment, feedback: Sequence[Feedback]) -> None:
        self._model, self._now = model, assessment
        doubts, swept = assessment.doubts, [item for item in feedback if item.scope]
        self._decline_rates = _decline_rates(swept, len(model.words))
        self.in_group = (doubts.bundle == ITS_GROUP) & (doubts.rule >= 0)
        self.is_rewrite = self._rewrites()
        self.is_name = (doubts.bundle >= 0) & ~self.is_rewrite
        self.is_of_value = (np.isin(doubts.nature, OF_THE_VALUE) | (doubts.bundle >= 0)) & (doubts.seen != BLANK)
        # Votes are not asked about one by one: whoever judges an item has judged them all.
        self.is_item = self.in_group & ((doubts.nature == Nature.VOTE) | (model.columns.labeling is not None))
        self.widest = self._widest(swept)
        wide = hashed(self._wide_keys(), self.widest)
        self.numbers = [numbered(keys)[0] for keys in (wide, hashed(wide, self._looks()), hashed(wide, doubts.seen))]

    def bundle(self, doubt: int) -> Bundle:
        return self._now.snapshot.bundles[self._now.doubts.column[doubt]][self._now.doubts.bundle[doubt]]

    def _rewrites(self) -> Array:
        doubts = self._now.doubts
        is_rewrite = np.zeros(len(doubts), dtype=bool)
        bundled = np.flatnonzero(doubts.bundle >= 0)
        numbers, first = numbered(hashed(doubts.column[bundled], doubts.bundle[bundled]))
        is_rewrite[bundled] = np.array([self.bundle(each).is_rewrite for each in bundled[first]], dtype=bool)[numbers]
        return is_rewrite

    def _widest(self, swept: list[Feedback]) -> Array:
        # Cells that are each wrong for their own row stand or fall apart, so five of them say little of the rest.
        widest = np.where(self.is_of_value | self.in_group | (self._now.confidence >= _SURE), WIDE, ONE_CELL)

        def narrow(column: int, rows: Iterable[int], breadth: int) -> None:
            inside = self._now.snapshot.doubts_of(column, np.fromiter(rows, np.int64))
            widest[inside[inside >= 0]] = np.maximum(widest[inside[inside >= 0]], breadth)

        for item in swept:
            # Doubts that outlast a sweep which set none of its cells need narrower questions too.
            if item.scope and (is_declined(item) or item.verdict == Verdict.RETAIN):
                narrow(item.cell.column, item.scope.proposed, item.basis.get("breadth", ONE_VALUE) + 1)
            narrow(item.cell.column, item.left_out, ONE_CELL)
        return widest

    def _wide_keys(self) -> Array:
        doubts, value = self._now.doubts, self._now.value
        is_slip = (self._now.confidence >= _SURE) & np.isin(doubts.nature, _SLIPS)
        for column in np.unique(doubts.column[is_slip]).tolist():
            mine, count = is_slip & (doubts.column == column), self._model.words[column].count
            is_slip[mine] = _RARE * count(doubts.seen[mine]) <= count(value[mine])
        by_bundle, by_target = hashed(doubts.column, doubts.bundle, doubts.column), hashed(doubts.column, value)
        # Empty cells, and cells that are wrong for their row, have in common only what is proposed for them.
        by_change = hashed(doubts.column, doubts.seen, value, doubts.rule)
        return np.select([self.in_group, doubts.bundle >= 0, is_slip], [doubts.circle, by_bundle, by_target], by_change)

    def _looks(self) -> Array:
        """Equal for the values that stay together when their bundle is first declined."""
        doubts = self._now.doubts
        looks = doubts.seen.astype(np.int64)
        narrowed = np.flatnonzero((self.widest == ALIKE) & (doubts.bundle >= 0))
        numbers, first = numbered(hashed(*(each[narrowed] for each in (doubts.column, doubts.seen, self.is_rewrite))))
        for doubt in narrowed[first].tolist():
            text = self._model.words[doubts.column[doubt]].values[doubts.seen[doubt]]
            looks[doubt] = zlib.crc32((shape if self.is_rewrite[doubt] else fingerprint)(text).encode(errors="replace"))
        looks[narrowed] = looks[narrowed[first]][numbers]
        return looks

    def totals(self, breadth: int, amounts: Array) -> Array:
        """For each doubt, the sum of the amounts in its scope."""
        return sums(self.numbers[breadth], amounts, 0)[self.numbers[breadth]]

    def costs(self, breadth: int) -> Array:
        """The answers that a sweep is expected to take: one for each different right value among the rows shown."""
        values = self.totals(breadth, 1 / self.totals(ONE_VALUE, np.ones(len(self.widest))))
        shown = np.minimum(values, SHOWN)
        # Values that are doubted in vain all differ. In a group one value is right, and the doubt is only which.
        apart = np.where(self.in_group, self._now.discredit, self._now.apart)
        share = self.totals(breadth, apart) / self.totals(breadth, np.ones(len(apart)))
        declines = self._decline_rates[self._now.doubts.column, (values.round() == 1).astype(int)]
        return np.where(self.is_rewrite, shown, 1 + (shown - 1) * share + _DECLINE_COST * declines)


def _decline_rates(swept: list[Feedback], columns: int) -> Array:
    """How often each column's sweeps were declined: those of several values, and those of one."""
    asked, declined = np.ones((columns, 2)), np.full((columns, 2), _DECLINES)
    for item in swept:
        if item.scope and item.scope.kind != REWRITE:
            place = item.cell.column, int(item.basis.get("breadth") == ONE_VALUE)
            asked[place] += 1
            declined[place] += is_declined(item)
    return declined / asked
