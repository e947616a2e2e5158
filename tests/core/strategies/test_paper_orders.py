"""What sets each of the paper's strategies apart from the others."""

import pytest

from gdr_core.strategies.paper import MIN_QUOTA
from gdr_core.tables.table import Table
from support import answer_rightly, start

# The towns' groups have 40, 30 and 20 updates. Weights make the smallest the most beneficial.
SIZES = {"Ashby": 40, "Brent": 30, "Corby": 20}
RULES = "zip=Ashby1 -> city=Ashby @ 1\nzip=Brent1 -> city=Brent @ 5\nzip=Corby1 -> city=Corby @ 50"
LEARNERS = ("gdr", "gdr-s-learning")


def towns():
    """Each misspelling is one to five letters too long, so that the updates differ in score."""
    rows = [(f"{town}1", town + "x" * (1 + n % 5)) for town, size in SIZES.items() for n in range(size)]
    return Table(("zip", "city"), rows), Table(("zip", "city"), [(code, code[:-1]) for code, _ in rows])


def first_page(folder, strategy, seed=0):
    return start(folder, towns()[0], RULES, strategy=strategy, seed=seed).next_questions()[0]


@pytest.mark.parametrize("strategy", [*LEARNERS, "gdr-no-learning"])
def test_groups_come_by_benefit(tmp_path, strategy):
    assert first_page(tmp_path, strategy).group.value == "Corby"


def test_greedy_takes_the_largest_group(tmp_path):
    sizes = [group.size for group in start(tmp_path, towns()[0], RULES, strategy="gdr").groups()]
    assert first_page(tmp_path, "greedy").group.size == max(sizes) > sizes[0]


def test_random_follows_the_seed_alone(tmp_path):
    assert len({first_page(tmp_path, "random", seed).group.value for seed in range(8)}) > 2


def test_gdr_asks_the_least_certain_of_a_group_and_s_learning_any(tmp_path):
    def lengths(strategy):
        return {len(q.current) for seed in range(3) for q in first_page(tmp_path, strategy, seed).questions}

    # Five letters in ten is a score of a half.
    assert lengths("gdr") == {10}
    assert len(lengths("gdr-s-learning")) > 2


def test_active_learning_ignores_groups_and_decides_only_when_handed_the_rest(tmp_path):
    dirty, clean = towns()
    session = start(tmp_path, dirty, RULES, strategy="active-learning")
    (question,) = session.next_questions()[0].questions
    assert question.confidence == 0.5
    answer_rightly(session, clean, 3 * MIN_QUOTA)
    assert session.status().changed_by["learner"] == 0
    assert session.delegate()


@pytest.mark.parametrize("strategy", LEARNERS)
def test_the_learner_takes_each_top_group_after_the_least_quota(tmp_path, strategy):
    dirty, clean = towns()
    session = start(tmp_path, dirty, RULES, strategy=strategy)
    answer_rightly(session, clean, MIN_QUOTA)
    assert session.status().changed_by["learner"] == SIZES["Corby"] - MIN_QUOTA
    # The next group's benefit is far below the first's, and is the best of those that are left.
    answer_rightly(session, clean, MIN_QUOTA)
    assert session.status().changed_by["learner"] == SIZES["Corby"] + SIZES["Brent"] - 2 * MIN_QUOTA


def test_a_lesser_group_asked_for_by_name_needs_more_answers(tmp_path):
    session = start(tmp_path, towns()[0], RULES, strategy="gdr")
    lesser = next(group for group in session.groups() if group.value == "Ashby")
    for _ in range(MIN_QUOTA // 2):
        session.record([q.answer("confirm") for q in session.next_questions(group=lesser)[0].questions], "ann")
    assert session.status().changed_by["learner"] == 0


@pytest.mark.parametrize("strategy", ["gdr-no-learning", "greedy", "random"])
def test_without_learning_nothing_is_ever_delegated(tmp_path, strategy):
    dirty, clean = towns()
    session = start(tmp_path, dirty, RULES, strategy=strategy)
    answer_rightly(session, clean, 3 * MIN_QUOTA)
    assert (session.status().changed_by["learner"], session.delegate()) == (0, [])


def test_the_heuristic_asks_nothing_and_removes_every_violation(tmp_path):
    session = start(tmp_path, towns()[0], RULES, strategy="heuristic")
    assert session.next_questions() == []
    session.delegate()
    assert session.status().dirty_rows == 0
