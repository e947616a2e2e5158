"""Which of the default strategy's updates spot checks have earned, and which checks would earn more."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..candidates.base import Nature
from ..learner.assessment import Assessment
from ..learner.spot_checks import THRESHOLDS, Claim, SpotChecks
from ..values.arrays import Array

# The names are stored with spot checks.
_BROKEN_RULES = "repairs of broken rules"
_OWN_KIND = {
    Nature.LONE_KEY: "repairs of lone keys",
    Nature.LOOK_ALIKE: "repairs of lone keys",
    Nature.RARE_SPELLING: "rare spellings",
    Nature.REWRITE: "learned rewrites",
    Nature.EXTENSION: "updates from your own sources",
    Nature.NAME: "spellings of a name",
    Nature.SURPRISE: "values that do not fit their row",
    Nature.GAP: "blanks filled from their row",
    Nature.FAR_NUMBER: "learned rewrites",
    Nature.SWAP: "learned rewrites",
}
KINDS = (_BROKEN_RULES, *dict.fromkeys(_OWN_KIND.values()))
_KIND_OF_NATURE = np.array([KINDS.index(_OWN_KIND.get(nature, _BROKEN_RULES)) for nature in Nature])
_CLAIMS = [Claim(threshold, kind) for threshold in reversed(THRESHOLDS) for kind in (None, *KINDS)]
# The model's confidences tend to be too low for its surest updates, and a miss delays a claim without ending it.
_MISS_COST = 0.25


class Plan(NamedTuple):
    """A claim, the doubts to draw its checks from, the cells expected for each check, and the chance of earning it."""

    claim: Claim
    pool: Array
    worth: float
    chance: float


class Delegation:
    def __init__(self, assessment: Assessment, checks: SpotChecks, target: float) -> None:
        self._now, self._checks, self._target = assessment, checks, target
        self._kinds = _KIND_OF_NATURE[assessment.doubts.nature]

    def kind_of(self, doubt: int) -> str:
        return KINDS[self._kinds[doubt]]

    def under(self, claim: Claim) -> Array:
        sure = self._now.likely & (self._now.confidence >= claim.threshold)
        return sure if claim.kind is None else sure & (self._kinds == KINDS.index(claim.kind))

    def _under_any(self, claims: list[Claim]) -> Array:
        return np.any([np.zeros(len(self._kinds), dtype=bool), *map(self.under, claims)], axis=0)

    @cached_property
    def claims(self) -> list[Claim]:
        """Those that are earned, without any that a wider one includes."""
        earned = [claim for claim in _CLAIMS if self._checks.record(claim).is_earned]
        return [
            claim
            for claim in earned
            if not any(o != claim and o.threshold <= claim.threshold and o.kind in (None, claim.kind) for o in earned)
        ]

    @cached_property
    def earned(self) -> Array:
        return self._under_any(self.claims)

    def kept(self) -> Array:
        return self._under_any([claim for claim in _CLAIMS if self._checks.record(claim).is_kept])

    def kinds(self) -> list[str]:
        return [KINDS[kind] for kind in np.unique(self._kinds[self.earned])]

    def plan(self, unapplied: Array) -> Plan | None:
        """None unless checks would apply cells in fewer answers than confirming them one by one."""
        now, plans = self._now, []
        waiting = unapplied * ~self.earned
        for claim in _CLAIMS if waiting.any() else ():
            pool, needed = self.under(claim), self._checks.record(claim).checks_needed
            if (cells := waiting @ pool) > needed:
                weight = now.doubts.weight * pool
                error_rate = weight @ (1 - now.confidence) / weight.sum()
                if error_rate < 1 - self._target:
                    chance = (1 - _MISS_COST * error_rate) ** needed
                    plans.append(Plan(claim, pool, float(chance * (cells - needed) / needed), float(chance)))
        return max(plans, key=lambda plan: plan.worth, default=None)


def described(claim: Claim) -> str:
    return f"spot checks of {claim.kind or 'updates'} from {claim.threshold:.0%} confidence"
