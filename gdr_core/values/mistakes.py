"""What a number or a date may have been before a common mistake, and which of a list of values was meant."""

import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from .notation import DATES, DateNotation, Notation, number_notations

# A value is not taken for a slip for one that is less alike than this.
_ALIKE = 0.6
# Each edit more makes a value this much less likely to be the one that was meant.
_PER_EDIT = 0.1
_NEAREST = 3
# Digits that are one apart, as in the keys 1041 and 1042, say little about which was meant.
_ONLY_DIGITS = 0.4
_MOST_PLACES = 12


class Guess(NamedTuple):
    """`how` names the rewrite, if it is one. `support` is its share of the chance that some guess is right."""

    value: str
    how: str = ""
    support: float = 1.0


def respelled(text: str, notation: Notation) -> Iterator[Guess]:
    """Readings of a value that is not written as its column is."""
    how = f"write it like {notation.example}"
    others = DATES if isinstance(notation, DateNotation) else number_notations([text.strip()])
    for other in others:
        if (amount := other.read(text.strip())) is not None:
            yield Guess(notation.write(amount, text.strip()), how)


def unslipped(text: str, notation: Notation) -> Iterator[Guess]:
    """The value with its day and month swapped, its sign changed, or its decimal point moved."""
    if isinstance(notation, DateNotation):
        if day := notation.read(text, swapped=True):
            yield Guess(notation.write(day, text), "swap day and month")
    elif amount := notation.read(text):
        yield Guess(notation.write(-amount), "change the sign")
        for places in range(1, _MOST_PLACES):
            for moved in (amount.scaleb(-places), amount.scaleb(places)):
                yield Guess(
                    notation.write(
                        moved.quantize(Decimal(1)) if 0 < moved.adjusted() < _MOST_PLACES and moved % 1 == 0 else moved
                    ),
                    "move the decimal point",
                )


def folded(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


def nearest(text: str, values: Sequence[str], folded_values: Sequence[str]) -> list[Guess]:
    """Case, spaces and punctuation count for nothing."""
    own = folded(text)
    found = process.extract(own, folded_values, scorer=OSA.normalized_similarity, score_cutoff=_ALIKE, limit=_NEAREST)
    weights = {values[place]: _PER_EDIT ** OSA.distance(own, other) for other, _, place in found if own}
    if not weights:
        return []
    best, score, _ = found[0]
    is_numbered = (
        own != best and re.sub(r"\d", "", own) == re.sub(r"\d", "", best) and own.lstrip("0") != best.lstrip("0")
    )
    # Halfway from the least likeness up, a slip is taken for granted.
    trust = min(1, score / ((1 + _ALIKE) / 2)) * (_ONLY_DIGITS if is_numbered else 1)
    return [Guess(value, support=trust * weight / sum(weights.values())) for value, weight in weights.items()]
