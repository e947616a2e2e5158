"""Random checks of the learner's updates: what it may apply unasked, and how precise it has been.

A claim is that the updates of one kind, or of all, at or above a confidence meet the target precision. It is tested
by betting against its opposite: each check multiplies a stake by how much likelier its result is if the claim holds.
If the claim is false the stake has no upward drift, so by Ville's inequality the chance that it ever grows 1 / RISK
times is at most RISK, however often we look.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ..consistency.decisions import Feedback, Verdict
from ..values.arrays import Array

# At a target of 0.95 this takes 37 checks without a miss, and 0.1 would take 52.
RISK = 0.2
THRESHOLDS = (0.99, 0.97, 0.9, 0.8, 0.7)
# The error rates that are bet on, as shares of the allowed one, and the part of the stake on each.
_BETS, _SPLIT = np.array([0.02, 0.25, 0.6]), np.array([0.6, 0.35, 0.05])
# The model improves as it learns, so this share of the stake is held back and put in over later checks.
_RESERVE, _RESERVE_CHECKS = 0.05, 100
_DRAWS = 4000
# The model's own estimate of a band's precision counts for so many checks.
_PRIOR_CHECKS = 4
# Format 1 drew its checks from the updates of at least this confidence, or from more.
_FORMAT_1_POOL = 0.9


class Claim(NamedTuple):
    threshold: float
    kind: str | None
    """None for all kinds together."""


class _Check(NamedTuple):
    kind: str
    pool: Claim
    confidence: float
    is_right: bool


class Record(NamedTuple):
    """How a claim has fared."""

    is_earned: bool
    is_kept: bool
    """Changes already made may stay. That takes less than earning, or one miss would undo them all."""
    checks_needed: int
    """How many more checks without a miss would earn it."""


def band_of(confidence: Array | float) -> Array:
    """0 for the highest threshold that a confidence meets; len(THRESHOLDS) if it meets none."""
    return np.searchsorted(-np.array(THRESHOLDS), -np.asarray(confidence))


@cache
def _steps(target: float) -> tuple[Array, Array]:
    """What a right and a wrong check multiply each bet by."""
    return (1 - _BETS * (1 - target)) / target, _BETS


def record_of(results: Sequence[bool], target: float) -> Record:
    if_right, if_wrong = _steps(target)
    stakes, reserve, peak = (1 - _RESERVE) * _SPLIT, _RESERVE, 1.0
    for is_right in results:
        stakes = (stakes + _SPLIT * reserve / _RESERVE_CHECKS) * (if_right if is_right else if_wrong)
        reserve -= reserve / _RESERVE_CHECKS
        peak = max(peak, stakes.sum() + reserve)
    recent = results[-round(5 / (1 - target)) :]
    holds = sum(recent) >= target * len(recent)
    horizon = np.arange(round(20 / (1 - target)))
    needed = int(np.searchsorted(np.exp(np.outer(horizon, np.log(if_right))) @ stakes + reserve, 1 / RISK))
    return Record(holds and peak >= 1 / RISK, holds and peak >= math.sqrt(1 / RISK), max(1, needed))


class SpotChecks:
    def __init__(self, feedback: Sequence[Feedback], target: float) -> None:
        self._target = target
        drawn = [item for item in feedback if "spot_check" in item.basis]
        self.asked = len(drawn)
        self._checks = [
            _Check(
                item.basis["spot_check"],
                Claim(
                    item.basis.get("pool", _FORMAT_1_POOL),
                    None if item.basis.get("all_kinds") else item.basis["spot_check"],
                ),
                item.basis.get("confidence", item.basis["shares"][0]),
                item.verdict == Verdict.CONFIRM,
            )
            for item in drawn
            if item.is_proof
        ]
        self.count = len(self._checks)
        self._records: dict[Claim, Record] = {}

    def record(self, claim: Claim) -> Record:
        """A draw from a wider pool that falls under the claim is a fair draw for it too."""
        if claim not in self._records:
            results = [
                check.is_right
                for check in self._checks
                if check.pool.threshold <= claim.threshold <= check.confidence
                and claim.kind in (check.pool.kind, check.kind)
            ]
            self._records[claim] = record_of(results, self._target)
        return self._records[claim]

    def precision(self, cells: Mapping[int, float], expected: Mapping[int, float]) -> tuple[float, float, float]:
        """Bounds and an estimate for a mix of so many cells in each band, whose precision the model expects.

        The bounds are a 95% Clopper-Pearson interval for each band, mixed by simulation. Checks lag behind
        a model that is still learning, so the interval is widened to take in the model's own figure.
        """
        random = np.random.default_rng(0)
        lower, upper, estimate, modelled = np.zeros(_DRAWS), np.zeros(_DRAWS), 0.0, 0.0
        for band, count in sorted(cells.items()):
            share = count / sum(cells.values())
            results = [check.is_right for check in self._checks if band_of(check.confidence) == band]
            right, wrong = sum(results), len(results) - sum(results)
            lower += share * (random.beta(right, wrong + 1, _DRAWS) if right else 0)
            upper += share * (random.beta(right + 1, wrong, _DRAWS) if wrong else 1)
            estimate += share * (right + _PRIOR_CHECKS * expected[band]) / (len(results) + _PRIOR_CHECKS)
            modelled += share * expected[band]
        low, high = float(np.quantile(lower, 0.025)), float(np.quantile(upper, 0.975))
        return min(low, estimate, modelled), estimate, max(high, estimate, modelled)
