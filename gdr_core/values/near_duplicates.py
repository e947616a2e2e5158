"""Finding similar texts without comparing every pair.

An edit changes at most GRAM of a text's runs of GRAM characters. So two texts that are k edits apart share one of their
GRAM * k + 1 rarest runs, and only texts that do are compared. That misses only pairs with no run in common at all.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection

from rapidfuzz import process
from rapidfuzz.distance import Levenshtein

GRAM = 4
_EDGE = "\0" * (GRAM - 1)
# So that 9 letters in 10 meet 0.9 whatever the rounding.
_ROUNDING = 1e-6


def are_alike(first: str, second: str, least: float) -> bool:
    return Levenshtein.normalized_similarity(first, second) >= least - _ROUNDING


def _grams(text: str) -> set[str]:
    padded = f"{_EDGE}{text}{_EDGE}"
    return {padded[start : start + GRAM] for start in range(len(text) + GRAM - 1)}


class NearDuplicates:
    def __init__(self, least: float, typical: Collection[str]) -> None:
        """The `typical` texts only say which runs are rare. Any would give the same results, but slower."""
        self._least = least
        self._counts = Counter(gram for text in typical for gram in _grams(text))
        self._blocks: dict[str, list[str]] = defaultdict(list)
        self.neighbours: dict[str, list[str]] = {}
        """For each text that was added, the others that are like it."""

    def add(self, text: str) -> None:
        if text in self.neighbours:
            return
        edits = math.floor(len(text) * (1 - self._least) / self._least + _ROUNDING)
        rarest = sorted((self._counts.get(gram, 0), gram) for gram in _grams(text))[: GRAM * edits + 1]
        blocks = [self._blocks[gram] for _, gram in rarest]
        near = process.extract(
            text,
            [other for block in blocks for other in block],
            scorer=Levenshtein.distance,
            score_cutoff=edits,
            limit=None,
        )
        self.neighbours[text] = [
            other for other in dict.fromkeys(each[0] for each in near) if are_alike(text, other, self._least)
        ]
        for other in self.neighbours[text]:
            self.neighbours[other].append(text)
        for block in blocks:
            block.append(text)
