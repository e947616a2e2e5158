"""Opinions on a column's values wherever they occur, from format rules and proposers."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from ...candidates.base import Bundle, Candidate, Context, Nature, Proposer, SweptValues
from ...candidates.column_source import ColumnView
from ...consistency.decisions import Ruling
from ...rules.base import Rule
from ...tables.table import Cell, Table
from ...values.arrays import Array, hashed, leaders, numbered, ranks
from ...values.vocabulary import BLANK, Vocabulary, padded_take
from .beliefs import Beliefs
from .opinions import LIKELIER, NO_BUNDLE, NO_CHANCE, SUGGESTIONS, Opinions

# The chance that a value which breaks a format rule is right all the same: a rule given, and one guessed.
_KEEP_INVALID, _KEEP_UNUSUAL = 0.03, 0.4
# No value's own evidence leaves less than this chance that it is right as it is.
_SUREST = 0.995
# How far off, in squared log-odds, a proposer's confidence in one column is expected to be.
_SHIFT_VARIANCE = 4
# A suggestion that people have judged counts as no surer than this either way, so that one miss cannot decide.
_JUDGED_RANGE = 0.02, 0.98


class Told(NamedTuple):
    """People's answers; those of them that correct a cell only for its own row; and one column's sweeps."""

    answers: Mapping[Cell, Ruling]
    local: Collection[Cell]
    sweeps: Sequence[SweptValues]


class Offers(NamedTuple):
    """For each of the input's values, and then each of `rows`: suggestions, their chances, the best one's nature,
    their bundle, the chance of keeping the cell, the rule that it breaks, and which others stand or fall with it."""

    values: Array
    chances: Array
    nature: Array
    bundle: Array
    keep: Array
    broken: Array
    circles: Array
    rows: Array
    salt: int
    successors: Array
    """For each value that people have replaced everywhere, what they put in its place; otherwise -1."""

    def rows_in_doubt(self, codes: Array) -> Array:
        """Those whose value is."""
        return np.flatnonzero((self.keep < 1)[codes])

    def _with_successors(self, opinions: Opinions) -> Opinions:
        """The dependencies read the input, and would bring back a spelling that a sweep has done away with."""
        if self.successors.max() < 0:
            return opinions
        new = np.where(opinions.values >= 0, padded_take(self.successors, opinions.values, -1), -1)
        if not len(cases := np.flatnonzero((new >= 0).any(axis=1))):
            return opinions
        opinions, part = opinions.take(np.arange(len(new))), opinions.take(cases)
        values = np.where(new[cases] >= 0, new[cases], part.values)
        owner = np.repeat(np.arange(len(cases)), values.shape[1])
        moved = Opinions.gather(part.seen, owner, values.ravel(), part.chances.ravel())
        opinions.put(cases, replace(part, values=moved.values, chances=moved.chances, keep=part.keep + moved.keep))
        return opinions

    def revise(self, beliefs: Beliefs) -> Beliefs:
        """Put a value's own evidence in place of the dependencies', wherever they have nothing better."""
        size = len(self.keep) - len(self.rows)
        beliefs = beliefs.with_own_cases(self.rows) if len(self.rows) else beliefs
        opinions = self._with_successors(beliefs.opinions)
        entry = np.minimum(opinions.seen, size - 1)
        entry[len(entry) - len(self.rows) :] = size + np.arange(len(self.rows))
        revised = opinions.take(np.arange(len(entry)))
        revised.strike((padded_take(self.broken[:size], revised.values, -1) >= 0) & (revised.values >= 0))
        decided = revised.chances[:, 0] >= np.maximum(LIKELIER, self.chances[entry, 0] * opinions.keep)
        is_better = (self.keep[entry] < opinions.keep) | (self.chances[entry, 0] > LIKELIER)
        taken = np.flatnonzero(~decided & (self.keep[entry] < 1) & is_better)
        entry = entry[taken]
        # Where both have a suggestion, the dependency's stays among the alternatives.
        rest = revised.chances[taken] * (1 - self.chances[entry].sum(axis=1, keepdims=True))
        values = np.column_stack([self.values[entry], revised.values[taken]])
        chances = np.column_stack([self.chances[entry], rest])
        owner = np.repeat(np.arange(len(taken)), values.shape[1])
        merged = Opinions.gather(opinions.seen[taken], owner, values.ravel(), chances.ravel(), may_empty=True)
        merged.keep = self.keep[entry] * opinions.keep[taken]
        # Empty cells have nothing in common but their column.
        merged.circle = hashed(
            np.where(entry == BLANK, -taken - 1, self.circles[entry]), np.full(len(entry), self.salt)
        )
        merged.rule, merged.nature = self.broken[entry], self.nature[entry]
        merged.bundle = self.bundle[entry]
        revised.put(taken, merged)
        return beliefs._replace(opinions=revised)


class _Coded(NamedTuple):
    """One proposer's candidates, and the same as arrays."""

    given: list[Candidate]
    old: Array
    new: Array
    chance: Array
    is_valid: Array
    row: Array
    bundle: Array
    rule: Array
    circle: Array


class ValueModel:
    def __init__(
        self,
        table: Table,
        column: int,
        words: Vocabulary,
        formats: list[Rule],
        proposers: Sequence[Proposer],
        is_dependent: bool,
    ) -> None:
        self._table, self._column, self._name = table, column, table.columns[column]
        self._words, self._formats, self._proposers = words, formats, proposers
        self._readers = [each for each in proposers if type(each).reads is not Proposer.reads]
        self._is_dependent = is_dependent
        self._counts = words.counts()
        self._size = words.size
        self._broken = np.full(self._size, -1)
        self._prior_keep = np.ones(self._size)
        for rule in sorted(formats, key=lambda rule: not rule.guessed):
            invalid = np.array([not rule.right[0].admits(value) for value in words.values[: words.size]])
            self._broken[invalid], self._prior_keep[invalid] = rule.id, _KEEP_UNUSUAL if rule.guessed else _KEEP_INVALID
        words.invalid = self._broken >= 0
        self.bundles: list[Bundle] = []
        self._bundle_numbers: dict[Bundle | None, int] = {None: NO_BUNDLE}
        self._said: object = None
        self._offers: Offers | None = None
        self._latest: dict[int, _Coded] = {}

    def add(self, proposer: Proposer) -> None:
        """One that reads no answers about other columns."""
        self._proposers = [*self._proposers, proposer]

    def is_valid(self, value: str) -> bool:
        return not self._formats or all(rule.right[0].admits(value) for rule in self._formats)

    def offers(self, told: Told) -> Offers | None:
        """What follows from people's answers on the whole table; None if no value is in doubt."""
        if (self._read(told.answers), told.sweeps) != self._said:
            self._offers = self._ask_proposers(*told)
            # What a proposer reads can depend on what it has just learned.
            self._said = self._read(told.answers), told.sweeps
        return self._offers

    def _read(self, answers: Mapping[Cell, Ruling]) -> dict[Cell, Ruling]:
        return {
            cell: ruling
            for cell, ruling in answers.items()
            if cell.column == self._column or any(each.reads(cell, ruling) for each in self._readers)
        }

    def why(self, row: int, nature: int) -> str:
        return next((each.why(row) for each in self._proposers if each.nature == nature), "")

    def _view(self, rulings: Mapping[int, Ruling]) -> ColumnView:
        said: dict[str, Counter[str]] = defaultdict(Counter)
        for row, ruling in sorted(rulings.items()):
            if ruling.value is not None:
                said[self._words.values[self._words.codes[row]]][ruling.value] += 1
        return ColumnView(
            name=self._name,
            counts=self._counts,
            corrections={old: new.most_common(1)[0][0] for old, new in said.items() if old not in new},
            corrected_cells={old: new.most_common(1)[0][1] for old, new in said.items() if old not in new},
            kept={old for old, new in said.items() if old in new},
            is_valid=self.is_valid,
            is_dependent=self._is_dependent,
        )

    def _ask_proposers(
        self, answers: Mapping[Cell, Ruling], local: Collection[Cell], sweeps: Sequence[SweptValues]
    ) -> Offers | None:
        rulings = {
            cell.row: ruling for cell, ruling in answers.items() if cell.column == self._column and cell not in local
        }
        view, words = self._view(rulings), self._words
        context = Context(self._table, answers, self._column, view, sweeps)
        kept = np.zeros(self._size, dtype=bool)
        kept[[words.intern(value) for value in view.kept]] = True
        corrected = np.full(self._size, -1)
        for value, correction in view.corrections.items():
            corrected[words.intern(value)] = words.intern(correction)
        replaced = np.zeros(self._size, dtype=bool)
        replaced[[words.intern(value) for each in sweeps if not each.is_declined for value in each.values]] = True
        replaced &= corrected >= 0
        rejected = [
            int(words.codes[row]) << 32 | words.intern(value)
            for row, ruling in sorted(rulings.items())
            for value in sorted(ruling.prevented)
        ]
        # A column can have no proposer at all.
        parts = [[np.zeros(0, dtype=kind) for kind in (int, int, float, int, int, int, int, int)]]
        for place, proposer in enumerate(self._proposers):
            _, old, new, chance, is_valid, row, *rest = self._candidates(place, context)
            # What was said of a value in one row does not judge a candidate for another.
            by_value = row < 0
            if not proposer.weighs_answers:
                chance = _calibrated(chance, by_value & (kept[old] | (corrected[old] >= 0)), corrected[old] == new)
            # A value that people have replaced everywhere is no target; what they put in its place is.
            new = np.where(padded_take(replaced, new, False) & (new >= 0), padded_take(corrected, new, -1), new)
            allowed = (new != old) & is_valid & ~(by_value & (kept[old] | np.isin(old << 32 | new, rejected)))
            parts.append([each[allowed] for each in (old, new, chance, row, *rest, np.full(len(old), proposer.nature))])
        old, new, chance, row, bundle, rule, circle, natures = map(np.concatenate, zip(*parts, strict=True))
        rows = np.unique(row[row >= 0])
        entry = np.where(row < 0, old, self._size + np.searchsorted(rows, row))
        codes = np.r_[np.arange(self._size), words.codes[rows]]
        keep = np.where(kept, 1, self._prior_keep)[codes]
        if not len(old) and keep.min() == 1:
            return None
        # Where proposers agree, the surest speaks.
        best = np.flatnonzero((ranks(numbered(hashed(entry, new))[0], chance) == 0) & (new >= 0))
        top = np.r_[best, -1][leaders(entry[best], chance[best], len(codes), SUGGESTIONS)]
        shares = np.r_[chance, 0][top]
        shares *= _SUREST / np.maximum(shares.sum(axis=1, keepdims=True), _SUREST)
        nature_of_best = np.r_[natures, Nature.FORMAT][top[:, 0]]
        bundles = np.r_[bundle, NO_BUNDLE][top[:, 0]]
        # All spellings of a name are asked about together, whatever else is proposed for some of them.
        named = np.flatnonzero((natures == Nature.NAME) & (bundle != NO_BUNDLE))
        bundles[entry[named]] = bundle[named]
        nature_of_best[entry[(new < 0) & (top[entry, 0] < 0)]] = natures[(new < 0) & (top[entry, 0] < 0)]
        unknown = np.zeros(len(codes))
        np.maximum.at(unknown, entry[new < 0], chance[new < 0])
        keep *= np.maximum((1 - shares.sum(axis=1)) * (1 - unknown), 1 - _SUREST)
        broken, circles = self._broken[codes], np.arange(len(codes))
        broken[entry[rule >= 0]] = rule[rule >= 0]
        circles[entry[circle >= 0]] = len(codes) + circle[circle >= 0]
        salt = zlib.crc32(self._name.encode())
        return Offers(
            np.r_[new, -1][top],
            shares,
            nature_of_best,
            bundles,
            keep,
            broken,
            circles,
            rows,
            salt,
            np.where(replaced, corrected, -1),
        )

    def _number(self, bundle: Bundle | None) -> int:
        if bundle is not None and bundle not in self._bundle_numbers:
            self._bundle_numbers[bundle] = len(self.bundles)
            self.bundles.append(bundle)
        return self._bundle_numbers[bundle]

    def _candidates(self, place: int, context: Context) -> _Coded:
        """Most answers leave a proposer's candidates as they were, and there may be many thousands."""
        given = list(self._proposers[place].propose(context))
        if place not in self._latest or self._latest[place].given != given:
            usable = [each for each in given if each.old in self._counts and each.old != each.new]
            self._latest[place] = _Coded(
                given,
                np.array([self._words.intern(each.old) for each in usable], dtype=np.int64),
                np.array([-1 if each.new is None else self._words.intern(each.new) for each in usable], dtype=np.int64),
                np.array([each.confidence for each in usable], dtype=np.float64),
                np.array([each.new is None or self.is_valid(each.new) for each in usable], dtype=bool),
                np.array([-1 if each.row is None else each.row for each in usable], dtype=np.int64),
                np.array([self._number(each.bundle) for each in usable], dtype=np.int64),
                np.array([each.rule for each in usable], dtype=np.int64),
                np.array([each.circle for each in usable], dtype=np.int64),
            )
        return self._latest[place]


def _calibrated(confidence: Array, judged: Array, right: Array) -> Array:
    """Shift a proposer's confidence in one column towards how its suggestions there have fared."""
    if not judged.any():
        return confidence
    from scipy.optimize import brentq

    odds = logit(confidence[judged].clip(*_JUDGED_RANGE))

    def slope(shift: float) -> float:
        return float((right[judged] - expit(odds + shift)).sum() - shift / _SHIFT_VARIANCE)

    bound = _SHIFT_VARIANCE * len(odds)
    return np.asarray(expit(logit(confidence.clip(NO_CHANCE, 1 - NO_CHANCE)) + brentq(slope, -bound, bound)))
