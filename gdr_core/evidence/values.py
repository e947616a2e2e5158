"""Opinions on a column's values wherever they occur, from format rules and candidate sources."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from ..candidates import CandidateSource, ColumnView, Suggestion
from ..decisions import Ruling
from ..errors import InputError
from ..rules import Rule
from .arrays import Array, hashed, leaders
from .opinions import SUGGESTIONS, Nature, Opinions
from .vocabulary import Vocabulary, padded_take

# The chance that a value which breaks a format rule is right all the same: a rule given, and one guessed.
_KEEP_INVALID, _KEEP_UNUSUAL = 0.03, 0.4


class _Offers(NamedTuple):
    """For each of the input's values: suggestions, their chances, the best one's source, and the chance of keeping."""

    values: Array
    chances: Array
    nature: Array
    keep: Array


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
        rejected = {
            (words.values[words.codes[row]], value) for row, ruling in rulings.items() for value in ruling.prevented
        }
        best: dict[tuple[str, str], tuple[float, Nature]] = {}
        for nature, source in self._sources:
            offered = self._checked(source, view)
            # Rewrites are learned from the very corrections that would judge them, and keep their own score.
            for old, new, chance in offered if nature == Nature.REWRITE else _calibrated(offered, view):
                if old not in view.kept and (old, new) not in rejected and self.is_valid(new):
                    best[old, new] = max((chance, nature), best.get((old, new), (0, nature)))
        keep = self._prior_keep.copy()
        keep[[words.code(value) for value in view.kept]] = 1
        if not best and keep.min() == 1:
            return None
        old_codes = np.array([words.code(old) for old, _ in best], dtype=np.int64)
        new_codes = np.array([*(words.code(new) for _, new in best), -1])
        chances, natures = np.array([*best.values(), (0, Nature.FORMAT)]).T
        top = leaders(old_codes, chances[:-1], self._size, SUGGESTIONS)
        shares = chances[top] * np.minimum(1, 0.995 / np.maximum(chances[top].sum(axis=1, keepdims=True), 1e-9))
        return _Offers(new_codes[top], shares, natures[top[:, 0]].astype(np.int64), keep * (1 - shares.sum(axis=1)))

    def _checked(self, source: CandidateSource, view: ColumnView) -> list[Suggestion]:
        suggestions = [Suggestion(*each) for each in source.suggest(view)]
        for each in suggestions:
            if not isinstance(each.new, str) or not 0 <= each.confidence <= 1:
                raise InputError(
                    f"{type(source).__name__} gave {each}: `new` must be text, and `confidence` from 0 to 1."
                )
        return [each for each in suggestions if each.old in self._counts and each.old != each.new]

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


def _calibrated(suggestions: list[Suggestion], view: ColumnView) -> list[Suggestion]:
    """Shift a source's confidence in one column towards how its suggestions there have fared."""
    judged = [each for each in suggestions if each.old in view.kept or each.old in view.corrections]
    if not judged:
        return suggestions
    odds = logit(np.clip([each.confidence for each in judged], 0.02, 0.98))
    right = np.array([view.corrections.get(each.old) == each.new for each in judged])
    shift = 0.0
    for _ in range(8):
        chance = expit(odds + shift)
        shift += float(np.clip(((right - chance).sum() - shift) / ((chance * (1 - chance)).sum() + 1), -1, 1))
    shifted = expit(logit(np.clip([each.confidence for each in suggestions], 1e-6, 1 - 1e-6)) + shift)
    return [each._replace(confidence=float(chance)) for each, chance in zip(suggestions, shifted, strict=True)]
