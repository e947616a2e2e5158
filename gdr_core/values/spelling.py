"""How likely a string is as a new value of a column, and as a slip for another."""

from collections.abc import Callable, Sequence

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import OSA, LCSseq
from scipy.special import gammaln

from .arrays import Array, hashed, numbered, sums

Similarity = Callable[[str, str], float]

TINY = 1e-100
_CONTEXT = 4
_UNEXPECTED = 0.15
_ALPHABET = 30
_LONGEST = 200


def novelty(values: Sequence[str], others: Sequence[str] = ()) -> Array:
    """The probability of each of `values` and `others` under a character model of the rest of `values`."""
    taught, values = len(values), [*values, *others]
    padded = ["\x02" * _CONTEXT + value[:_LONGEST] + "\x03" for value in values]
    text = np.frombuffer("".join(padded).encode("utf-32-le", "replace"), dtype=np.uint32)
    lengths = np.array([len(value) for value in padded])
    offsets = np.arange(len(text)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    at = np.flatnonzero(offsets >= _CONTEXT)
    owner = np.repeat(np.arange(len(values)), lengths)[at]
    teaches = (owner < taught).astype(np.float64)

    def elsewhere(keys: Array) -> tuple[Array, Array]:
        """How often each key occurs in other values, and where each distinct key first occurs."""
        (everywhere, first), own = numbered(keys), numbered(hashed(keys, owner))[0]
        return np.bincount(everywhere, teaches)[everywhere] - np.bincount(own, teaches)[own], first

    chance: Array = np.full(len(at), 0.01)
    context: Array = np.zeros(len(at), dtype=np.uint64)
    for back in range(_CONTEXT + 1):
        matches, continuations = elsewhere(hashed(context, text[at]))
        contexts = numbered(context)[0]
        # Witten-Bell: a context that has been followed by many different characters may well be by one more.
        escape = 1 + np.bincount(contexts[continuations], teaches[continuations], len(at))[contexts]
        longer = (matches + escape * chance) / (elsewhere(context)[0] + escape)
        chance = np.where(offsets[at] - _CONTEXT + 1 >= back, longer, chance)
        if back == 0:
            by_frequency = chance
        context = hashed(context, text[at - back - 1])
    # In a dense range of codes, the value left out is the one continuation that no other has.
    chance = (1 - _UNEXPECTED) * chance + _UNEXPECTED * by_frequency
    return np.maximum(np.exp(sums(owner, np.log(chance), len(values))), TINY)


def _variant(seen: str, meant: str) -> float:
    """Slips that change many characters at one stroke: case, spacing, a part left out, or added text."""
    seen, meant = "".join(seen.casefold().split()), "".join(meant.casefold().split())
    if seen == meant:
        return 0.1
    if min(len(seen), len(meant)) < 3:
        return 0.0
    if seen in meant:
        return 0.05 / len(meant)
    return 0.05 * 0.15 ** min(len(seen) - len(meant), 40) if meant in seen else 0.0


def slip_chance(seen: Sequence[str], meant: Sequence[str], similarity: Similarity | None = None) -> Array:
    """P(a slip writes `seen` | `meant` was meant), pair by pair; 0 for values that are not alike."""
    seen_length, meant_length = np.array([len(text) for text in seen]), np.array([len(text) for text in meant])
    longer = np.maximum(seen_length, meant_length)
    if similarity is None:
        edits = process.cpdist(seen, meant, scorer=OSA.distance).astype(np.float64)
        written = seen_length - process.cpdist(seen, meant, scorer=LCSseq.similarity).astype(np.float64)
    else:
        edits = written = (1 - np.array([similarity(a, b) for a, b in zip(seen, meant, strict=True)])) * longer
    places = gammaln(longer + 2) - gammaln(edits + 1) - gammaln(longer + 2 - edits)
    chance = np.exp(edits * np.log(0.4) - places - written * np.log(_ALPHABET))
    chance[edits > np.maximum(np.clip(0.6 * longer, 1, 3), 0.4 * longer)] = 0
    chance = np.maximum(chance, [_variant(a, b) for a, b in zip(seen, meant, strict=True)])
    return np.where((seen_length > 0) & (meant_length > 0), chance, 0.0)
