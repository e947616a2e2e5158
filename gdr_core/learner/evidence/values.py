"""Opinions on a column's values wherever they occur, from format rules and candidate sources."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import starmap
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from ...candidates.column_source import CandidateSource, ColumnView, Suggestion
from ...consistency.decisions import Ruling
from ...errors import InputError
from ...rules.base import Rule
from ...values.arrays import Array, hashed, leaders, numbered, ranks
from ...values.vocabulary import Vocabulary, padded_take
from .opinions import SUGGESTIONS, Nature, Opinions

# The chance that a value which breaks a format rule is right all the same: a rule given, and one guessed.
_KEEP_INVALID, _KEEP_UNUSUAL = 0.03, 0.4


class _Offers(NamedTuple):
    """For each of the input's values: suggestions, their chances, the best one's source, and the chance of keeping."""

    values: Array
    chances: Array
    nature: Array
    keep: Array


class _Coded(NamedTuple):
    """One source's suggestions, and the same as arrays."""

    given: list[Suggestion]
    old: Array
    new: Array
    chance: Array
    is_valid: Array


class ValueModel:
    def __init__(
        self,
        name: str,
        words: Vocabulary,
        formats: list[Rule],
        sources: Sequence[tuple[Nature, CandidateSource]],
        is_dependent: bool,
    ) -> None:
        self._name, self._words, self._formats, self._sources = name, words, formats, sources
        self._is_dependent = is_dependent
        self._counts = words.counts()
        self._size = len(words.values)
        self._broken = np.full(self._size, -1)
        self._prior_keep = np.ones(self._size)
        for rule in sorted(formats, key=lambda rule: not rule.guessed):
            invalid = np.array([not rule.right[0].admits(value) for value in words.values])
            self._broken[invalid], self._prior_keep[invalid] = rule.id, _KEEP_UNUSUAL if rule.guessed else _KEEP_INVALID
        words.invalid = self._broken >= 0
        self._said: Mapping[int, Ruling] | None = None
        self._offers: _Offers | None = None
        self._latest: dict[int, _Coded] = {}

    def is_valid(self, value: str) -> bool:
        return all(rule.right[0].admits(value) for rule in self._formats)

    def learn(self, rulings: Mapping[int, Ruling]) -> bool:
        """Take people's rulings on this column, by row. Returns whether any value is in doubt."""
        if rulings != self._said:
            self._said, self._offers = rulings, self._ask_sources(rulings)
        return self._offers is not None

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

    def _ask_sources(self, rulings: Mapping[int, Ruling]) -> _Offers | None:
        view, words = self._view(rulings), self._words
        kept = np.zeros(self._size, dtype=bool)
        kept[[words.intern(value) for value in view.kept]] = True
        corrected = np.full(self._size, -1)
        for value, correction in view.corrections.items():
            corrected[words.intern(value)] = words.intern(correction)
        rejected = [
            int(words.codes[row]) << 32 | words.intern(value)
            for row, ruling in sorted(rulings.items())
            for value in sorted(ruling.prevented)
        ]
        parts = []
        for place, (nature, _) in enumerate(self._sources):
            _, old, new, chance, is_valid = self._suggestions(place, view)
            # Rewrites are learned from the very corrections that would judge them, and keep their own score.
            if nature != Nature.REWRITE:
                chance = _calibrated(chance, kept[old] | (corrected[old] >= 0), corrected[old] == new)
            allowed = is_valid & ~kept[old] & ~np.isin(old << 32 | new, rejected)
            parts.append((old[allowed], new[allowed], chance[allowed], np.full(allowed.sum(), nature)))
        old, new, chance, natures = map(np.concatenate, zip(*parts, strict=True))
        keep = np.where(kept, 1, self._prior_keep)
        if not len(old) and keep.min() == 1:
            return None
        # Where sources agree, the surest speaks.
        best = np.flatnonzero(ranks(numbered(old << 32 | new)[0], chance) == 0)
        top = np.r_[best, -1][leaders(old[best], chance[best], self._size, SUGGESTIONS)]
        shares = np.r_[chance, 0][top]
        shares *= np.minimum(1, 0.995 / np.maximum(shares.sum(axis=1, keepdims=True), 1e-9))
        nature_of_best = np.r_[natures, Nature.FORMAT][top[:, 0]]
        return _Offers(np.r_[new, -1][top], shares, nature_of_best, keep * (1 - shares.sum(axis=1)))

    def _suggestions(self, place: int, view: ColumnView) -> _Coded:
        """Most answers leave a source's suggestions as they were, and there may be many thousands."""
        _, source = self._sources[place]
        given = list(source.suggest(view))
        if place not in self._latest or self._latest[place].given != given:
            usable = [each for each in _checked(source, given) if each.old in self._counts and each.old != each.new]
            self._latest[place] = _Coded(
                given,
                np.array([self._words.intern(each.old) for each in usable], dtype=np.int64),
                np.array([self._words.intern(each.new) for each in usable], dtype=np.int64),
                np.array([each.confidence for each in usable], dtype=np.float64),
                np.array([self.is_valid(each.new) for each in usable], dtype=bool),
            )
        return self._latest[place]

    def revise(self, opinions: Opinions) -> Opinions:
        """Put a value's own evidence in place of the dependencies', wherever they have nothing better."""
        assert self._offers is not None
        seen, own = np.minimum(opinions.seen, self._size - 1), self._offers
        revised = opinions.take(np.arange(len(seen)))
        revised.strike((padded_take(self._broken, revised.values, -1) >= 0) & (revised.values >= 0))
        decided = revised.chances[:, 0] >= np.maximum(0.5, own.chances[seen, 0] * opinions.keep)
        taken = np.flatnonzero(
            ~decided & (own.keep[seen] < 1) & ((own.keep[seen] < opinions.keep) | (own.chances[seen, 0] > 0.5))
        )
        codes = seen[taken]
        # Where both have a suggestion, the dependency's stays among the alternatives.
        entries = [
            (own.values[codes], own.chances[codes]),
            (revised.values[taken], revised.chances[taken] * (1 - own.chances[codes].sum(axis=1, keepdims=True))),
        ]
        values, chances = (np.column_stack(part) for part in zip(*entries, strict=True))
        owner = np.repeat(np.arange(len(taken)), values.shape[1])
        merged = Opinions.gather(codes, owner, values.ravel(), chances.ravel(), may_empty=True)
        merged.keep = own.keep[codes] * opinions.keep[taken]
        # Empty cells have nothing in common but their column.
        merged.circle = hashed(
            np.where(codes == 0, -taken - 1, codes), np.full(len(codes), zlib.crc32(self._name.encode()))
        )
        merged.rule = self._broken[codes]
        merged.nature = own.nature[codes]
        revised.put(taken, merged)
        return revised


def _checked(source: CandidateSource, given: list[Suggestion]) -> Iterator[Suggestion]:
    for each in starmap(Suggestion, given):
        if not isinstance(each.new, str) or not 0 <= each.confidence <= 1:
            raise InputError(f"{type(source).__name__} gave {each}: `new` must be text, and `confidence` from 0 to 1.")
        yield each


def _calibrated(confidence: Array, judged: Array, right: Array) -> Array:
    """Shift a source's confidence in one column towards how its suggestions there have fared."""
    if not judged.any():
        return confidence
    odds = logit(confidence[judged].clip(0.02, 0.98))
    shift = 0.0
    for _ in range(8):
        chance = expit(odds + shift)
        shift += float(np.clip(((right[judged] - chance).sum() - shift) / ((chance * (1 - chance)).sum() + 1), -1, 1))
    return np.asarray(expit(logit(confidence.clip(1e-6, 1 - 1e-6)) + shift))
