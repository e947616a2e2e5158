"""Which columns of a wide table go with each other, so that models need not try every combination."""

import numpy as np

from ...values.arrays import Array

# A column goes with another if its neighbours agree on that one so many standard deviations more often than by chance.
_BEYOND_CHANCE = 3.5
_MOST_RELATED = 12
_BINS = 8


class Screen:
    """From a sample of each column: its codes, or else its numbers. Neighbours have one code, or the nearest number."""

    def __init__(self, cells: list[Array]) -> None:
        self._kinds, self._neighbours = [], []
        for each in cells:
            order, is_number = np.argsort(each, kind="stable"), each.dtype.kind == "f"
            are_near = np.isfinite(each[order[1:]]) if is_number else each[order[1:]] == each[order[:-1]]
            self._neighbours.append((order[1:][are_near], order[:-1][are_near]))
            edges = each[order[np.arange(1, _BINS) * len(each) // _BINS]]
            self._kinds.append(np.searchsorted(edges, each) if is_number else each)

    def related(self, column: int, others: list[int]) -> list[int]:
        kinds = self._kinds[column]
        counts = np.bincount(kinds)
        chance = counts @ (counts - 1) / max(1, len(kinds) * (len(kinds) - 1))

        def excess(other: int) -> float:
            first, second = self._neighbours[other]
            expected = chance * len(first)
            return (
                float(np.count_nonzero(kinds[first] == kinds[second]) - expected) / (expected * (1 - chance) + 1) ** 0.5
            )

        ranked = sorted(((excess(other), other) for other in others), reverse=True)[:_MOST_RELATED]
        return sorted(other for score, other in ranked if score > _BEYOND_CHANCE)
