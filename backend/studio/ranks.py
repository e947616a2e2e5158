"""Scores that put tasks in a given order while changing as few as possible, since each change is a request."""

from bisect import bisect_left
from collections.abc import Sequence

_SMALLEST_GAP = 1e-6


def _longest_rising(scores: Sequence[float | None]) -> set[int]:
    runs: list[list[int]] = []
    ends: list[float] = []
    for position, score in enumerate(scores):
        if score is not None:
            length = bisect_left(ends, score)
            runs[length : length + 1] = [[*(runs[length - 1] if length else []), position]]
            ends[length : length + 1] = [score]
    return set(runs[-1]) if runs else set()


def rising_scores(scores: Sequence[float | None], front: float) -> list[float]:
    """Strictly rising scores for tasks in this order; None is a new task. Those moved to the head go below `front`."""
    kept = _longest_rising(scores)
    result: list[float] = []
    for position, score in enumerate(scores):
        following = min((later for later in kept if later >= position), default=None)
        ceiling = None if following is None else scores[following]
        if position == following and score is not None:
            result.append(score)
        elif not result:
            result.append(min(front, front if ceiling is None else ceiling) - (following or len(scores)))
        elif following is None or ceiling is None:
            result.append(result[-1] + 1)
        else:
            step = min(1, (ceiling - result[-1]) / (following - position + 1))
            if step < _SMALLEST_GAP:
                return rising_scores([None] * len(scores), front)
            result.append(result[-1] + step)
    return result
