"""Rare spellings of a frequent value, or of a frequent word."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from heapq import nlargest

import numpy as np
from rapidfuzz.distance import OSA, Levenshtein

from ..values.spelling import Similarity
from ..values.vocabulary import TARGETS, Vocabulary
from .base import Candidate, Context, Nature, Proposer
from .programs import shape

_WORD = re.compile(r"[^\W\d_]{4,}")
_RUN = re.compile(r"\w+\W*")
_MAX_DISTINCT = 200_000
# Slips are found only for the commonest values. Among so many, that pays if those hold this share of the cells.
_MANY_DISTINCT, _COVERED = 15_000, 0.3
# The value that was meant must be this many times as common as the slip, and far more if the slip is repeated.
_COMMONER, _WORTH_A_QUESTION, _REPEATED = 4, 30, 70
_CLOSE = 0.8
_FEW, _MANY = 0.45, 15
_LEAST, _SAME_LETTERS = 0.1, 0.7


def _kind_of_difference(rare: str, common: str, similarity: Similarity | None) -> str | None:
    """None unless the two are close enough for one to be a slip for the other."""
    if "".join(rare.casefold().split()) == "".join(common.casefold().split()):
        return "case or spacing"
    if similarity is not None:
        is_close = similarity(rare, common) >= _CLOSE
    else:
        # Words that the two share, as in Hood County and Cook County, make them no more alike.
        differing = len(common) - sum(len(word) for word in set(_RUN.findall(rare)) & set(_RUN.findall(common)))
        is_close = OSA.distance(rare, common) <= max(1, (1 - _CLOSE) * differing + 0.01) and len(common) > 1
    if not is_close:
        return None
    if re.sub(r"\d+", "9", rare) == re.sub(r"\d+", "9", common):
        return "digits"
    return "letters" if shape(rare) == shape(common) else "shape"


def likely_slips(counts: Mapping[str, int], similarity: Similarity | None) -> list[Candidate]:
    """Rare values next to common ones, believed as far as there are more of them than chance would give.

    Among codes and numbers everything is next to something. How often the column's established values
    are neighbours of each other tells how many of its rare but right values will look like slips.
    """
    if len(counts) > _MAX_DISTINCT or max(counts.values(), default=0) < _COMMONER:
        return []
    if len(counts) > _MANY_DISTINCT and sum(nlargest(TARGETS, counts.values())) < _COVERED * sum(counts.values()):
        return []
    words = Vocabulary.of_counts(counts, similarity)
    codes = np.arange(1, len(words.values))
    suspects: dict[str, list[tuple[str, str]]] = {}
    crowded: Counter[str] = Counter()
    established = lone = 0
    repeated: list[Candidate] = []
    for value, near in zip(words.values[1:], words.neighbours(codes, 0).tolist(), strict=True):
        nearest = (words.values[code] for code in near if code >= 0)
        close = [(other, kind) for other in nearest if (kind := _kind_of_difference(value, other, similarity))]
        if meant := [(other, kind) for other, kind in close if _is_dwarfed(counts[value], counts[other], kind)]:
            suspects[value] = meant
        elif counts[value] >= _COMMONER:
            established += 1
            crowded.update({kind for other, kind in close if counts[other] >= _COMMONER})
        else:
            lone += 1
        if value not in suspects:
            # A slip can be made again and again. One that is too frequent to assume is still worth a question.
            repeated += [
                Candidate(value, other, _LEAST)
                for other, kind in close
                if kind != "digits" and counts[other] >= _WORTH_A_QUESTION * counts[value]
            ][:1]
    found = Counter(meant[0][1] for meant in suspects.values())
    pairs = np.array(
        [(words.intern(value), words.intern(other)) for value, meant in suspects.items() for other, _ in meant],
        dtype=np.int64,
    ).reshape(-1, 2)
    weight_of = dict(
        zip(
            map(tuple, pairs.tolist()),
            (words.count(pairs[:, 1]) * (words.slip(*pairs.T) + 1e-12)).tolist(),
            strict=True,
        )
    )
    suggestions = []
    for value, meant in suspects.items():
        kind, meant = meant[0][1], [each for each in meant if each[0] not in suspects] or meant
        odds = (crowded[kind] + 0.5) / (established - crowded[kind] + 1)
        excess = (found[kind] - 1.5 * odds * (lone + 1)) / (found[kind] + 0.25)
        # A few near misses may be Iran and Iraq. Until answers say otherwise, only many are likelier slips than not.
        excess *= max(_FEW, found[kind] / (found[kind] + _MANY))
        excess = max(excess, _SAME_LETTERS) if kind == "case or spacing" else excess
        weights = {other: weight_of[words.intern(value), words.intern(other)] for other, _ in meant}
        suggestions += [
            Candidate(value, other, min(0.98, excess) * weight / sum(weights.values()))
            for other, weight in weights.items()
        ]
    return [each for each in suggestions if each.confidence >= _LEAST] + repeated


def _is_dwarfed(rare: int, common: int, kind: str) -> bool:
    if kind == "digits" and rare >= _COMMONER:
        return False
    return common >= _COMMONER * rare and (kind == "case or spacing" or common >= _REPEATED * (rare - 1))


def _edits(slip: Candidate) -> tuple[tuple[str, str], ...]:
    old, new = slip.old, slip.new or ""
    differing = (each for each in Levenshtein.opcodes(old, new) if each.tag != "equal")
    return tuple((old[each.src_start : each.src_end], new[each.dest_start : each.dest_end]) for each in differing)


class RareSpellings(Proposer):
    nature = Nature.RARE_SPELLING

    def __init__(self, similarity: Similarity | None = None, only_words: bool = False) -> None:
        self._similarity, self._only_words = similarity, only_words
        self._found: dict[str, list[Candidate]] = {}

    def propose(self, context: Context) -> Iterable[Candidate]:
        column = context.view
        if column.name not in self._found:
            whole = [] if self._only_words else likely_slips(column.counts, self._similarity)
            within = {each.old: each for each in self._within_values(column.counts)}
            for each in whole:
                if each.old in within and OSA.distance(each.old, each.new or "") <= OSA.distance(
                    each.old, within[each.old].new or ""
                ):
                    del within[each.old]
            self._found[column.name] = [each for each in whole if each.old not in within] + list(within.values())
        found = self._found[column.name]
        # A difference that people have kept twice, such as ak_ for al_, is a meaning and not a slip.
        kept = Counter(_edits(each) for each in found if each.old in column.kept)
        if meant := {edits for edits, count in kept.items() if count > 1}:
            return [each for each in found if each.old in column.kept or _edits(each) not in meant]
        return found

    def _within_values(self, counts: Mapping[str, int]) -> list[Candidate]:
        """A value seen once can still hold a slip for a word that many other values share."""
        if len(counts) > _MAX_DISTINCT:
            return []
        words = Counter(word for value in counts for word in _WORD.findall(value))
        # A word's case depends on its place in the sentence.
        slips = [
            each for each in likely_slips(words, self._similarity) if each.old.casefold() != (each.new or "").casefold()
        ]
        meant = {each.old: each for each in slips if each.confidence > 0.3}
        found = []
        for value, count in counts.items() if meant else ():
            slips = [meant[word] for word in _WORD.findall(value) if word in meant]
            if slips and count < _COMMONER:
                mended = _WORD.sub(lambda word: (meant[word[0]].new or "") if word[0] in meant else word[0], value)
                found.append(Candidate(value, mended, min(each.confidence for each in slips)))
        return found
