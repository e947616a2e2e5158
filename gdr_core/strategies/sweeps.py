"""Turning a scope into a sweep: its rows, what it proposes, its words, and the rows to show."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..consistency.decisions import Scope
from ..consistency.manager import ConsistencyManager
from ..consistency.reach import Reach
from ..consistency.sweeps import GROUP, REWRITE, VALUE
from ..learner.assessment import Assessment
from ..learner.evidence.model import EvidenceModel
from ..rules.base import listed
from ..tables.table import Cell, pick
from ..values.arrays import Array
from ..values.vocabulary import BLANK
from .base import Proposal
from .reaching import Reaching
from .scopes import ONE_VALUE, SHOWN, WIDE, Scopes
from .why import why_asked

# Applying more cells than this would keep the next annotator waiting. The rest make another sweep.
MOST_CELLS = 3000
# A row whose key is more doubtful than this may not belong in its group.
_MISPLACED = 0.3
_ALTERNATIVES = 4


class _Extent(NamedTuple):
    kind: str
    rows: Array
    words: str
    change: str = ""


class SweepMaker:
    def __init__(
        self,
        manager: ConsistencyManager,
        model: EvidenceModel,
        assessment: Assessment,
        scopes: Scopes,
        reaching: Reaching | None,
    ) -> None:
        self._manager, self._model, self._now, self._scopes = manager, model, assessment, scopes
        self._reaching = reaching

    def proposal(
        self, doubt: int, first: Cell, breadth: int, is_free: Callable[[Cell], bool], random: np.random.Generator
    ) -> Proposal | None:
        """The sweep of this breadth around a doubt's cell; None if that would be the cell alone."""
        manager, now, column = self._manager, self._now, first.column
        kind, rows, words, change = self._extent(doubt, first, breadth)
        # A sweep must hold all of a value's cells to reach those outside a working set, whose size is bounded anyway.
        most = len(rows) + 1 if self._reaching else MOST_CELLS
        is_cut = len(rows) > most
        if is_cut and kind == GROUP:
            rows = rows[np.r_[now.likely, False][now.snapshot.doubts_of(column, rows)] | (rows == first.row)]
        cells = (Cell(row, column) for row in rows.tolist())
        free = (
            cell.row for cell in cells if cell not in manager.verified and cell not in manager.human and is_free(cell)
        )
        if first.row not in rows:
            return None
        rows = np.array(sorted({*islice(free, most - 1), first.row}))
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
        if kind == GROUP and len(np.unique(codes)) > 1:
            # Its cells are all right as they are only if the rule does not hold.
            keep = min(keep, float(now.discredit[doubt]))
            accept *= 1 - keep
        accept = min(accept, 1 - keep)
        proposed = {
            row: values[code] if code >= 0 else None for row, code in zip(rows.tolist(), new.tolist(), strict=True)
        }
        if not (reach := self._reach(doubt, kind, column, proposed)) and len(rows) < 2:
            return None
        held = [values[code] for code in codes.tolist()]
        numbers = [manager.original.number(row) - 1 for row in proposed]
        key = hashlib.sha256(repr((column, kind, change, numbers, held)).encode(errors="replace"))
        if kind == VALUE:
            words = self._value_words(column, codes, "" if is_cut else words)
        words += ", out of more" * is_cut
        words += ", of those loaded" * bool(self._reaching and not reach)
        shown = _sample(rows, codes, first.row, random)
        scope = Scope(key.hexdigest()[:32], kind, words, change, proposed, shown, reach)
        basis = now.basis(doubt, first.row) | {
            "suggested": values[now.value[doubt]] if now.value[doubt] >= 0 else None,
            "breadth": ONE_VALUE if len(np.unique(codes)) == 1 else breadth,
            "cells_at_stake": len(rows),
        }
        why = why_asked(self._model, now, doubt, first, is_sweep=True)
        shares = accept, max(0.0, 1 - accept - keep), keep
        alternatives = tuple(values[code] for code in others)
        return Proposal(first, manager.original[first], proposed[first.row], shares, alternatives, basis, scope, why)

    def _reach(self, doubt: int, kind: str, column: int, proposed: dict[int, str | None]) -> Reach | None:
        if self._reaching is None:
            return None
        scopes, rule = self._scopes, int(self._now.doubts.rule[doubt])
        program = scopes.bundle(doubt).program if kind == REWRITE else ""
        return self._reaching.reach(column, proposed, rule, kind == GROUP, scopes.is_of_value[doubt], program)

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
        members = self._scopes.numbers[breadth] == self._scopes.numbers[breadth][doubt]
        rows = now.snapshot.rows_of(members & (doubts.column == column))
        if self._scopes.in_group[doubt]:
            return self._group(doubt, first, rows if breadth > WIDE else None)
        if self._scopes.is_rewrite[doubt] and len(set(now.value[members].tolist())) > 1:
            return _Extent(REWRITE, rows, self._scopes.bundle(doubt).scope, self._scopes.bundle(doubt).label)
        rule = self._manager.rules[doubts.rule[doubt]] if doubts.rule[doubt] >= 0 else None
        if self._scopes.is_name[doubt]:
            # The favoured spelling is in the scope too, so that a person who prefers another replaces it as well.
            words = self._model.words[column]
            favoured = [words.intern(self._scopes.bundle(doubt).label)] * (breadth == WIDE)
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
        rows = np.sort(np.fromiter(next(members, ()), np.int64))
        for column in rule.key_columns:
            keys = now.snapshot.doubts_of(column, rows)
            doubted = np.flatnonzero(np.r_[now.doubts.keep, 1][keys] <= 1 - _MISPLACED).tolist()
            rows = np.delete(rows, [each for each in doubted if Cell(int(rows[each]), column) not in manager.settled])
        names = [manager.table.columns[column] for column in rule.key_columns]
        shared = [f"{name} “{value}”" for name, value in zip(names, pick(row, rule.key_columns), strict=True)]
        hides = not set(names).isdisjoint(self._model.hidden_names)
        words = "rows that agree on a hidden column" if hides or not names else f"rows with {listed(shared)}"
        if within is None:
            return _Extent(GROUP, rows, words)
        value = manager.original[first]
        return _Extent(
            GROUP, np.intersect1d(rows, within, True), f"{words} that " + (f"say “{value}”" if value else "are empty")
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
