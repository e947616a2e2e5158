import numpy as np
import pytest

from gdr_core import Verdict
from gdr_core.consistency.decisions import Feedback
from gdr_core.learner.spot_checks import RISK, Claim, SpotChecks, record_of
from gdr_core.tables.table import Cell


def checks(*runs):
    """Each run is (count, kind, confidence, is_right), drawn from all kinds from 0.8 up."""
    feedback = [
        Feedback(
            Cell(0, 0),
            Verdict.CONFIRM if is_right else Verdict.RETAIN,
            "",
            basis={"spot_check": kind, "pool": 0.8, "all_kinds": True, "confidence": confidence, "shares": [0, 0, 0]},
        )
        for count, kind, confidence, is_right in runs
        for _ in range(count)
    ]
    return SpotChecks(feedback, 0.95)


@pytest.mark.slow
def test_looking_after_every_check_earns_a_false_claim_no_more_often_than_the_risk():
    results = np.random.default_rng(0).random((500, 200)) < 0.945
    # A claim can be earned only at a check that follows a run without a miss, so the ends of runs are the looks.
    looks = ([n for n in range(30, 201) if run[n - 1] and (n == 200 or not run[n])] for run in results)
    earned = [
        any(record_of(run[:n].tolist(), 0.95).is_earned for n in each) for run, each in zip(results, looks, strict=True)
    ]
    assert 0 < np.mean(earned) <= RISK


def test_the_checks_needed_are_as_promised_and_a_miss_delays_without_ending():
    for start in ([], [True] * 20 + [False]):
        needed = record_of(start, 0.95).checks_needed
        assert not record_of(start + [True] * (needed - 2), 0.95).is_earned
        assert record_of(start + [True] * needed, 0.95).is_earned
    assert record_of([], 0.95).checks_needed == 37


def test_a_hard_kind_does_not_hold_up_an_easy_one():
    found = checks((6, "hard", 0.99, False), (40, "easy", 0.99, True))
    assert [found.record(Claim(0.9, kind)).is_earned for kind in ("easy", "hard", None)] == [True, False, False]


def test_misses_at_low_confidence_leave_the_higher_threshold_earned():
    found = checks((4, "any", 0.85, False), (40, "any", 0.95, True))
    assert [found.record(Claim(threshold, None)).is_earned for threshold in (0.9, 0.8)] == [True, False]


def test_checks_say_nothing_of_what_could_not_have_been_drawn():
    assert not checks((60, "any", 0.99, True)).record(Claim(0.7, None)).is_earned


def test_what_was_earned_survives_one_miss_and_not_several():
    assert record_of([True] * 40 + [False], 0.95).is_kept
    assert not record_of([True] * 40 + [False] * 3, 0.95).is_kept
