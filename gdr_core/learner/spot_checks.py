"""Random checks of the learner's updates: what it may apply unasked, and how precise it has been."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import betainc

from ..consistency.decisions import Feedback, Verdict

# A kind is delegated once its precision meets the target with this probability, and until that is less likely than not.
CREDENCE_TO_EARN, CREDENCE_TO_KEEP, CREDENCE_TO_HOPE = 0.9, 0.5, 0.1
# The model improves as it learns, so old checks stop counting.
WINDOW = 100
_DRAWS = 4000


class SpotChecks:
    def __init__(self, feedback: Sequence[Feedback], target: float) -> None:
        self._target = target
        self._results: dict[str, list[bool]] = defaultdict(list)
        for item in feedback:
            if kind := item.basis.get("spot_check"):
                self._results[kind].append(item.verdict == Verdict.CONFIRM)
        self.count = sum(map(len, self._results.values()))

    def _record(self, kind: str) -> tuple[int, int]:
        results = self._results.get(kind, [])[-max(WINDOW, round(5 / (1 - self._target))) :]
        return sum(results), len(results) - sum(results)

    def credence(self, kind: str, further_right: float = 0) -> float:
        """P(the kind's precision is at least the target), from a Jeffreys prior."""
        right, wrong = self._record(kind)
        if not right + further_right:
            return 0.0 if wrong else CREDENCE_TO_HOPE
        return 1 - float(betainc(right + further_right + 0.5, wrong + 0.5, self._target))

    def is_worth_checking(self, kind: str, waiting: float) -> bool:
        """Whether checks could still earn the kind in fewer answers than confirming its cells one by one."""
        within_reach = self.credence(kind, min(0.8 * waiting, 4 / (1 - self._target))) >= CREDENCE_TO_EARN
        return within_reach and self.credence(kind) < CREDENCE_TO_EARN

    def precision(self, cells: Mapping[str, float], expected: Mapping[str, float]) -> tuple[float, float, float]:
        """Bounds and an estimate for a mix of so many cells of each kind, whose precision the model expects.

        The bounds are a 95% Clopper-Pearson interval for each kind, mixed by simulation. Checks lag behind
        a model that is still learning, so the interval is widened to take in the model's own figure.
        """
        random = np.random.default_rng(0)
        lower, upper, estimate, modelled = np.zeros(_DRAWS), np.zeros(_DRAWS), 0.0, 0.0
        for kind, count in sorted(cells.items()):
            share = count / sum(cells.values())
            right, wrong = self._record(kind)
            lower += share * (random.beta(right, wrong + 1, _DRAWS) if right else 0)
            upper += share * (random.beta(right + 1, wrong, _DRAWS) if wrong else 1)
            estimate += share * (right + 4 * expected[kind]) / (right + wrong + 4)
            modelled += share * expected[kind]
        low, high = float(np.quantile(lower, 0.025)), float(np.quantile(upper, 0.975))
        return min(low, estimate, modelled), estimate, max(high, estimate, modelled)
