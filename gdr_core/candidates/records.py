"""How far a rewrite is believed, given the answers that it has matched and missed."""

# Below a half until someone has confirmed the rewrite in a second cell, unless something else vouches for it.
UNTRIED, VOUCHED, UNVOUCHED = 0.3, 0.85, 0.45
# What each further hit leaves of the doubt, and the most that any number of them give.
_AFTER_A_HIT, _SUREST = 0.3, 0.99
# A miss outweighs so many hits, since a wrong rewrite damages cells.
_MISS_WEIGHT = 2
# What each miss leaves of a rewrite that nobody has ever confirmed.
_AFTER_A_MISS = 0.05


def confidence(hits: int, misses: int, first: float) -> float:
    """`first` is the confidence up to the first hit."""
    record = hits / (hits + _MISS_WEIGHT * misses) if hits else _AFTER_A_MISS**misses
    return record * min(_SUREST, 1 - (1 - first) * _AFTER_A_HIT ** max(0, hits - 1))


def of_suspects(hits: int, misses: int) -> float:
    """For cells that stand out in their rows, which vouches for a rewrite once a person has agreed with it."""
    return confidence(hits, misses, VOUCHED if hits else UNVOUCHED)
