"""A column's values as integer codes, with what the model asks about them."""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from itertools import compress
from string import ascii_letters, digits
from threading import Lock

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

from ..tables.coded import Column
from .arrays import Array, Memo, numbered
from .placeholders import is_placeholder
from .spelling import Similarity, novelty, slip_chance

BLANK = 0
NEIGHBOURS = 3
# Comparing every value with every other is quadratic; slips are looked for among the commonest.
TARGETS = 2000
_TYPED_NOVELTY = 1e-9
# A column of more values than the first figure learns how they are spelled from the second.
_TEACHING_VALUES, _SAMPLED_VALUES = 30_000, 10_000
_CLASSES = str.maketrans(ascii_letters + digits, "a" * len(ascii_letters) + "9" * len(digits))


class Vocabulary:
    def __init__(self, column: Column, similarity: Similarity | None = None) -> None:
        self._column = column
        self.codes: Array = column.codes
        self.values = list(column.values)
        self._counts = column.counts.astype(np.float64)
        self.size = len(self.values)
        """How many of the values are the table's own. Others are added after them."""
        self._added: dict[str, int] = {}
        # A refit in the background adds values too.
        self._adding = Lock()
        self._similarity = similarity
        self._slips, self._novelties = Memo(), Memo()
        self._neighbours: dict[int, dict[int, list[int]]] = defaultdict(dict)
        self.invalid: Array = np.zeros(1, dtype=bool)
        """Which values break a format rule."""
        self.is_closed = False
        """Whether values are picked from a list. "None" is then a value like any other, and nothing is a slip."""

    @classmethod
    def of_counts(cls, counts: Mapping[str, int], similarity: Similarity | None) -> "Vocabulary":
        words = cls(Column.of(list(counts)), similarity)
        words._counts[words.codes] = list(counts.values())
        return words

    def counts(self) -> dict[str, int]:
        return dict(compress(zip(self.values, counts := self._counts.astype(int).tolist(), strict=False), counts))

    def intern(self, value: str) -> int:
        """The value's code; one that the table does not hold gets a new code."""
        if (code := self._column.code_of.get(value)) is not None:
            return code
        with self._adding:
            if value not in self._added:
                self._added[value] = len(self.values)
                self.values.append(value)
        return self._added[value]

    def added(self) -> list[str]:
        return self.values[self.size :]

    def count(self, codes: Array) -> Array:
        return padded_take(self._counts, codes, 0.0)

    @cached_property
    def distinct(self) -> int:
        return int(np.count_nonzero(self._counts))

    def novelty(self, codes: Array) -> Array:
        if self.size <= _TEACHING_VALUES:
            return padded_take(self._novelty, codes, _TYPED_NOVELTY)
        return self._novelties.values(codes.astype(np.int64), self._novelty_of)

    @cached_property
    def _novelty(self) -> Array:
        return novelty(self.values[: self.size])

    def _novelty_of(self, codes: Array) -> Array:
        """A sample of the values teaches the model, which is asked only about those in question."""
        step = -(-self.size // _SAMPLED_VALUES)
        sample, is_other = self.values[: self.size : step], (codes % step > 0) & (codes < self.size)
        found = novelty(sample, [self.values[code] for code in codes[is_other].tolist()])
        places = np.where(is_other, len(sample) + np.cumsum(is_other) - 1, codes // step)
        return np.where(codes < self.size, found[np.minimum(places, len(found) - 1)], _TYPED_NOVELTY)

    @cached_property
    def _placeholders(self) -> Array:
        return np.fromiter(map(is_placeholder, self.values[: self.size]), dtype=bool)

    def is_placeholder(self, codes: Array) -> Array:
        return padded_take(self._placeholders, codes, False) & (codes >= 0) & (not self.is_closed)

    def is_missing(self, codes: Array) -> Array:
        return (codes == BLANK) | self.is_placeholder(codes)

    @cached_property
    def _shapes(self) -> Array:
        # Most values are alike once their ASCII letters and digits are, and that is far quicker than a pattern.
        rough = Column.of([value.translate(_CLASSES) for value in self.values[: self.size]])
        return rough.mapped(lambda value: re.sub(r"[^\W\d_]+", "a", re.sub(r"\d", "9", value))).codes

    def shapes(self, codes: Array) -> Array:
        """Equal for values with words, digits and symbols in the same places."""
        return padded_take(self._shapes, codes, -1)

    def shape_share(self, codes: Array) -> Array:
        """The share of the column's cells that have each value's shape."""
        return padded_take(np.bincount(self._shapes, self._counts)[self._shapes] / len(self.codes), codes, 0)

    def slip(self, seen: Array, meant: Array) -> Array:
        if self.is_closed:
            return np.zeros(len(seen))
        return self._slips.values(seen.astype(np.int64) << 32 | meant, self._slip_chances)

    def _slip_chances(self, keys: Array) -> Array:
        seen, meant = ([self.values[code] for code in codes.tolist()] for codes in (keys >> 32, keys & 0xFFFFFFFF))
        return slip_chance(seen, meant, self._similarity)

    def neighbours(self, codes: Array, commoner: int = 1) -> Array:
        """For each code, the most similar values that are at least `commoner` times as common, padded with -1."""
        numbers, first = numbered(codes)
        distinct, known = codes[first].tolist(), self._neighbours[commoner]
        missing = [code for code in distinct if code not in known]
        for start in range(0, len(missing), 2000):
            batch = missing[start : start + 2000]
            known.update(zip(batch, self._find_neighbours(np.array(batch), commoner).tolist(), strict=True))
        return np.array([known[code] for code in distinct], dtype=np.int32).reshape(-1, NEIGHBOURS)[numbers]

    @cached_property
    def _targets(self) -> Array:
        commonest = np.argsort(-self._counts, kind="stable")[:TARGETS]
        return commonest[(commonest != BLANK) & (self._counts[commonest] > 1)]

    def _find_neighbours(self, codes: Array, commoner: int) -> Array:
        queries, targets = ([self.values[code] for code in each] for each in (codes, self._targets))
        if self._similarity is None:
            folded = ([text.casefold() for text in texts] for texts in (queries, targets))
            scores = process.cdist(next(folded), next(folded), scorer=Levenshtein.normalized_similarity)
        else:
            scores = np.array([[self._similarity(query, target) for target in targets] for query in queries])
        scores = scores.reshape(len(queries), len(targets))
        scores[
            (self._counts[self._targets] < commoner * self.count(codes)[:, None]) | (self._targets == codes[:, None])
        ] = 0
        found = np.full((len(codes), NEIGHBOURS), -1)
        everyone = np.arange(len(codes))
        for place in range(NEIGHBOURS if targets else 0):
            # Targets are in order of frequency, so the commonest wins a tie.
            best = scores.argmax(axis=1)
            found[:, place] = np.where(scores[everyone, best] >= 0.4, self._targets[best], -1)
            scores[everyone, best] = 0
        return found


def padded_take(values: Array, codes: Array, beyond: float) -> Array:
    """`values[codes]`, with `beyond` for codes given out after `values` was made."""
    return np.where(codes < len(values), values[np.minimum(codes, len(values) - 1)], beyond)
