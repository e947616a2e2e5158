"""Sweeps: which doubts one question can settle together, and the question that does it.

A doubt has scopes of several breadths. The widest is its dependency's group, its name or its rewrite. A declined sweep
is narrowed to values that look alike, then to one value, and at last to single cells.
"""

import hashlib
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..candidates.base import Nature
from ..candidates.names.links import fingerprint
from ..candidates.programs import shape
from ..consistency.decisions import Feedback, Scope, Verdict
from ..consistency.manager import ConsistencyManager
from ..consistency.sweeps import GROUP, REWRITE, VALUE, is_declined
from ..learner.assessment import Assessment
from ..learner.evidence.model import EvidenceModel
from ..learner.evidence.opinions import ITS_GROUP
from ..rules.base import listed
from ..tables.table import Cell, pick
from ..values.arrays import Array, hashed, numbered, sums
from ..values.vocabulary import BLANK
from .base import Proposal

WIDE, ALIKE, ONE_VALUE, ONE_CELL = range(4)
SHOWN = 5
# Applying more cells than this would keep the next annotator waiting. The rest make another sweep.
MOST_CELLS = 3000
# Different slips for one value are asked about together only when each is this sure, and this many times rarer than
# the value, since few of them are shown.
_SURE, _RARE = 0.9, 4
_SLIPS = (Nature.SPELLING, Nature.LONE_KEY, Nature.LOOK_ALIKE, Nature.RARE_SPELLING)
_OF_THE_VALUE = (Nature.RARE_SPELLING, Nature.REWRITE, Nature.EXTENSION, Nature.FORMAT, Nature.NAME)
# A row whose key is more doubtful than this may not belong in its group.
_MISPLACED = 0.3
_ALTERNATIVES = 4
# The chance that a column's first sweep is declined, and the answers that a decline costs in reading and asking again.
_DECLINES, _DECLINE_COST = 0.05, 2


class _Extent(NamedTuple):
    kind: str
    rows: Array
    words: str
    change: str = ""


class Sweeps:
    """`numbers[breadth]` says which scope each doubt is in, and `widest` the widest that nobody has declined."""

    def __init__(
        self, manager: ConsistencyManager, model: EvidenceModel, assessment: Assessment, feedback: Sequence[Feedback]
    ) -> None:
        self._manager, self._model, self._now = manager, model, assessment
        doubts = assessment.doubts
        self.widest = np.zeros(len(doubts), dtype=np.int64)
        for item in feedback:
            if item.scope:
                # Doubts that outlast a sweep which set none of its cells need narrower questions too.
                is_narrowed = is_declined(item) or item.verdict == Verdict.RETAIN
                self._narrow(
                    item.cell.column,
                    item.scope.proposed if is_narrowed else (),
                    item.basis.get("breadth", ONE_VALUE) + 1,
                )
                self._narrow(item.cell.column, item.left_out, ONE_CELL)
        # How often each column's sweeps were declined: those of several values, and those of one.
        asked, declined = np.ones((len(model.words), 2)), np.full((len(model.words), 2), _DECLINES)
        for item in feedback:
            if item.scope and item.scope.kind != REWRITE:
                place = item.cell.column, int(item.basis.get("breadth") == ONE_VALUE)
                asked[place] += 1
                declined[place] += is_declined(item)
        self._decline_rates = declined / asked
        self.in_group = (doubts.bundle == ITS_GROUP) & (doubts.rule >= 0)
        self.is_rewrite = np.zeros(len(doubts), dtype=bool)
        for column in np.unique(doubts.column[doubts.bundle >= 0]).tolist():
            mine = np.flatnonzero((doubts.column == column) & (doubts.bundle >= 0))
            numbers, first = numbered(doubts.bundle[mine])
            self.is_rewrite[mine] = np.array([self._bundle(each)[0] for each in mine[first]])[numbers]
        self.is_name = (doubts.bundle >= 0) & ~self.is_rewrite
        is_sure = assessment.confidence >= _SURE
        # Cells that are each wrong for their own row stand or fall apart, so five of them say little of the rest.
        self.is_of_value = (np.isin(doubts.nature, _OF_THE_VALUE) | (doubts.bundle >= 0)) & (doubts.seen != BLANK)
        self.widest[~self.is_of_value & ~self.in_group & ~is_sure] = ONE_CELL
        is_slip = is_sure & np.isin(doubts.nature, _SLIPS)
        for column in np.unique(doubts.column[is_slip]).tolist():
            mine, count = is_slip & (doubts.column == column), model.words[column].count
            is_slip[mine] = _RARE * count(doubts.seen[mine]) <= count(assessment.value[mine])
        # Empty cells, and cells that are wrong for their row, have in common only what is proposed for them.
        by_value = hashed(doubts.column, doubts.seen, assessment.value, doubts.rule)
        wide = np.select(
            [self.in_group, doubts.bundle >= 0, is_slip],
            [
                doubts.circle,
                hashed(doubts.column, doubts.bundle, doubts.column),
                hashed(doubts.column, assessment.value),
            ],
            by_value,
        )
        wide = hashed(wide, self.widest)
        looks = doubts.seen.astype(np.int64)
        for doubt in np.flatnonzero((self.widest == ALIKE) & (doubts.bundle >= 0)).tolist():
            text = model.words[doubts.column[doubt]].values[doubts.seen[doubt]]
            looks[doubt] = zlib.crc32((shape if self.is_rewrite[doubt] else fingerprint)(text).encode(errors="replace"))
        self.numbers = [numbered(keys)[0] for keys in (wide, hashed(wide, looks), hashed(wide, doubts.seen))]

    def _narrow(self, column: int, rows: Iterable[int], breadth: int) -> None:
        inside = self._now.snapshot.doubts_of(column, np.fromiter(rows, np.int64))
        self.widest[inside[inside >= 0]] = np.maximum(self.widest[inside[inside >= 0]], breadth)

    def _bundle(self, doubt: int) -> tuple[bool, str]:
        return self._model.bundle(self._now.doubts.column[doubt], self._now.doubts.bundle[doubt])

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
        declines = self._decline_rates[self._now.doubts.column, (values < 1.5).astype(int)]
        return np.where(self.is_rewrite, shown, 1 + (shown - 1) * share + _DECLINE_COST * declines)

    def proposal(
        self, doubt: int, first: Cell, breadth: int, is_free: Callable[[Cell], bool], random: np.random.Generator
    ) -> Proposal | None:
        """The sweep of this breadth around a doubt's cell; None if that would be the cell alone."""
        manager, now, column = self._manager, self._now, first.column
        kind, rows, words, change = self._extent(doubt, first, breadth)
        is_cut = len(rows) > MOST_CELLS
        if is_cut and kind == GROUP:
            rows = rows[np.r_[now.likely, False][now.snapshot.doubts_of(column, rows)] | (rows == first.row)]
        cells = (Cell(row, column) for row in rows.tolist())
        free = (
            cell.row for cell in cells if cell not in manager.verified and cell not in manager.human and is_free(cell)
        )
        if first.row not in rows or len(rows := np.array(sorted({*islice(free, MOST_CELLS - 1), first.row}))) < 2:
            return None
        inside, codes = now.snapshot.doubts_of(column, rows), self._model.words[column].codes[rows]
        values = self._model.words[column].values
        support = self._support(inside, codes)
        if kind == REWRITE:
            new, others = now.value[inside], []
            accept = float(now.confidence[inside].mean())
        else:
            ranked = [code for code in support if (codes != code).any()]
            new, others = np.full(len(rows), ranked[0] if ranked else -1), ranked[1 : 1 + _ALTERNATIVES]
            accept = support[ranked[0]] if ranked else 0.0
        changed = (new != codes) & (inside >= 0)
        keep = float(now.shares[inside[changed], 2].mean()) if changed.any() else 1.0
        if kind == GROUP:
            # Its cells are all right as they are only if the rule does not hold.
            keep = min(keep, float(now.discredit[doubt]))
            accept *= 1 - keep
        accept = min(accept, 1 - keep)
        proposed = {
            row: values[code] if code >= 0 else None for row, code in zip(rows.tolist(), new.tolist(), strict=True)
        }
        key = hashlib.sha256(repr((column, kind, change, rows.tolist(), codes.tolist())).encode(errors="replace"))
        if kind == VALUE:
            words = self._value_words(column, codes, "" if is_cut else words)
        words += ", out of more" * is_cut
        scope = Scope(key.hexdigest()[:32], kind, words, change, proposed, _sample(rows, codes, first.row, random))
        basis = now.basis(doubt) | {
            "suggested": values[now.value[doubt]] if now.value[doubt] >= 0 else None,
            "breadth": ONE_VALUE if len(np.unique(codes)) == 1 else breadth,
            "cells_at_stake": len(rows),
        }
        shares = accept, max(0.0, 1 - accept - keep), keep
        alternatives = tuple(values[code] for code in others)
        return Proposal(first, manager.original[first], proposed[first.row], shares, alternatives, basis, scope)

    def _support(self, inside: Array, codes: Array) -> dict[int, float]:
        """For each value, the share of these cells that it is expected to be right for; best first."""
        now, support = self._now, defaultdict[int, float](float)
        for (doubt, code), cells in Counter(zip(inside.tolist(), codes.tolist(), strict=True)).items():
            support[code] += cells * (now.doubts.keep[doubt] if doubt >= 0 else 1)
            for value, chance in (
                zip(now.doubts.values[doubt], now.doubts.chances[doubt], strict=True) if doubt >= 0 else ()
            ):
                support[int(value)] += cells * chance
        believed = {value for doubt in set(inside.tolist()) - {-1} for value in now.doubts.values[doubt].tolist()}
        usable = (code for code in support if code > BLANK or (code == BLANK and code in believed))
        return {code: float(support[code]) / len(codes) for code in sorted(usable, key=lambda code: -support[code])}

    def _extent(self, doubt: int, first: Cell, breadth: int) -> _Extent:
        now, column, doubts = self._now, first.column, self._now.doubts
        members = self.numbers[breadth] == self.numbers[breadth][doubt]
        rows = np.flatnonzero(now.snapshot.by_row(column, members, 0))
        if self.in_group[doubt]:
            return self._group(doubt, first, rows if breadth > WIDE else None)
        if self.is_rewrite[doubt] and len(set(now.value[members].tolist())) > 1:
            return _Extent(REWRITE, rows, "cells that it applies to", self._bundle(doubt)[1])
        rule = self._manager.rules[doubts.rule[doubt]] if doubts.rule[doubt] >= 0 else None
        if self.is_name[doubt]:
            # The favoured spelling is in the scope too, so that a person who prefers another replaces it as well.
            words = self._model.words[column]
            favoured = [words.intern(self._bundle(doubt)[1])] * (breadth == WIDE)
            rows = np.flatnonzero(np.isin(words.codes, [*doubts.seen[members], *favoured]))
        is_one_rule = rule is not None and (doubts.rule[members] == rule.id).all()
        return _Extent(VALUE, rows, " and break the same rule" if is_one_rule else " and look wrong in the same way")

    def _value_words(self, column: int, codes: Array, why: str) -> str:
        words, distinct = self._model.words[column], np.unique(codes)
        which = "" if words.count(distinct).sum() == len(codes) else why
        if len(distinct) > 1:
            return f"cells that have one of {len(distinct):,} spellings{which}"
        return f"cells that say “{words.values[distinct[0]]}”{which}" if distinct[0] else f"cells that are empty{which}"

    def _group(self, doubt: int, first: Cell, within: Array | None) -> _Extent:
        manager, now = self._manager, self._now
        rule, row = manager.rules[now.doubts.rule[doubt]], manager.table.rows[first.row]
        members = (bucket.members() for _, bucket in manager.index.buckets_of(row) if rule in bucket.rules)
        rows = np.array(sorted(next(members, ())), dtype=np.int64)
        for column in rule.key_columns:
            keys = now.snapshot.doubts_of(column, rows)
            is_mended = [Cell(each, column) in manager.settled for each in rows.tolist()]
            rows = rows[(np.r_[now.doubts.keep, 1][keys] > 1 - _MISPLACED) | np.array(is_mended, dtype=bool)]
        names = [manager.table.columns[column] for column in rule.key_columns]
        shared = [f"{name} “{value}”" for name, value in zip(names, pick(row, rule.key_columns), strict=True)]
        hides = not set(names).isdisjoint(self._model.hidden_names)
        words = "rows that agree on a hidden column" if hides or not names else f"rows with {listed(shared)}"
        if within is None:
            return _Extent(GROUP, rows, words)
        value = manager.original[first]
        return _Extent(
            GROUP, np.intersect1d(rows, within), f"{words} that " + (f"say “{value}”" if value else "are empty")
        )


def _sample(rows: Array, codes: Array, first: int, random: np.random.Generator) -> tuple[int, ...]:
    """Rows at random, with no value twice before every value has been shown: the rare ones are the risk."""
    order = [first, *(row for row in random.permutation(rows).tolist() if row != first)]
    code_of, times = dict(zip(rows.tolist(), codes.tolist(), strict=True)), Counter[int]()
    turns = []
    for row in order:
        times[code_of[row]] += 1
        turns.append(times[code_of[row]])
    return tuple(order[place] for place in np.argsort(turns, kind="stable")[:SHOWN].tolist())
