import random
import time

import pytest

from gdr_core import Answer, InputError, Verdict
from gdr_core.reporting.annotators import krippendorff_alpha
from gdr_core.service.queue import QueueSession
from gdr_core.session import ACTIVE_SECONDS
from gdr_core.simulation import SimulatedAnnotator, Simulation, simulated_team
from gdr_core.tables.table import Table
from gdr_core.team.reliability import ACCEPTS_PREFILLS, GUESSES
from support import start, table_of
from support.tables import RULES, orders

TIES = Table(("key", "value"), [(f"k{n}", value) for n in range(40) for value in (f"left {n * 37}", f"{n * 91} right")])


def question_of(session):
    return session.next_questions()[0].questions[0]


def value(session, question):
    return session.explain(question.row, question.column).value


def gather(session, *names):
    """Make these people active, with an answer each that is then taken back."""
    question = question_of(session)
    for name in names:
        session.undo(session.record([question.answer("retain")], name))


def test_fixed_votes_wait_for_the_quorum_and_count_each_person_once(tmp_path):
    session = start(tmp_path, TIES, "key -> value", QueueSession, votes=3)
    gather(session, "a", "b", "c")
    (page,) = session.next_questions()
    question = page.questions[0]
    for name, verdict in (("a", "confirm"), ("a", "confirm"), ("b", "retain")):
        session.record([question.answer(verdict)], name)
    assert (value(session, question), session.opinions_wanted([page])) == (question.current, [1])
    session.record([question.answer("confirm")], "c")
    assert (value(session, question), session.opinions_wanted([page])) == (question.suggested, [0])
    assert session.status().disputes == 1
    session.record([question.answer("retain")], "reviewer", final=True)
    assert (value(session, question), session.status().disputes) == (question.current, 0)


def test_nobody_waits_for_a_teammate_who_has_left(tmp_path, monkeypatch):
    session = start(tmp_path, TIES, "key -> value", QueueSession, votes=2)
    gather(session, "a", "b")
    question = question_of(session)
    session.record([question.answer("confirm")], "a")
    assert value(session, question) == question.current
    later = time.time() + ACTIVE_SECONDS + 1
    monkeypatch.setattr(time, "time", lambda: later)
    session.catch_up()
    assert value(session, question) == question.suggested


def test_adaptive_voting_buys_an_opinion_only_where_there_is_doubt(tmp_path):
    session = start(tmp_path, orders(mix=(1, 0, 0))[0], RULES, QueueSession, votes="adaptive")
    gather(session, "a", "b")
    agreed, contradicted = [page for page in session.next_questions(8) if page.questions[0].confidence > 0.99][:2]
    session.record([agreed.questions[0].answer("confirm")], "a")
    session.record([contradicted.questions[0].answer("retain")], "a")
    assert session.opinions_wanted([agreed, contradicted]) == [0, 1]


class Stamper(SimulatedAnnotator):
    def answer(self, question):
        return question.answer(question.prefill)


@pytest.mark.slow
def test_the_stamper_and_the_guesser_are_caught_and_their_answers_stop_counting(tmp_path):
    dirty, clean = orders(rows=500, group=2, rate=0.1)
    session = start(tmp_path, dirty, RULES, QueueSession, gold_rate=0.5)
    known = [
        (r, c) for r, (a, b) in enumerate(zip(dirty.rows, clean.rows, strict=True)) for c in range(10) if a[c] != b[c]
    ][:60]
    (tmp_path / "gold.csv").write_text(
        "row,column,value\n" + "".join(f"{r + 1},{clean.columns[c]},{clean.rows[r][c]}\n" for r, c in known)
    )
    session.add_gold(tmp_path / "gold.csv")
    team = [
        SimulatedAnnotator("careful", clean),
        Stamper("stamper", clean),
        SimulatedAnnotator("guesser", clean, 0.3, dice=random.Random(1)),
    ]
    list(Simulation(session, team).run(200))
    records = {record.name: record for record in session.annotators()}
    assert {name: record.flag for name, record in records.items()} == {
        "careful": None,
        "stamper": ACCEPTS_PREFILLS,
        "guesser": GUESSES,
    }
    assert records["careful"].gold_right == records["careful"].gold_asked > 0
    assert {change.by for change in session.changes() if change.origin == "human"} == {"careful", "gold"}


@pytest.mark.slow
def test_the_least_accurate_annotator_ranks_last(tmp_path):
    dirty, clean = orders(rows=400, group=3, rate=0.1)
    session = start(tmp_path, dirty, RULES, QueueSession, votes="adaptive")
    list(Simulation(session, simulated_team(clean, [0.95, 0.3, 0.85], False, 0)).run(120))
    assert session.annotators()[-1].name == "simulated-2"


def test_excluding_someone_takes_back_only_their_answers_and_what_those_forced(tmp_path):
    table = table_of("zip,city\n1,Darby\n1,Leeds")
    session = start(tmp_path, table, "zip=1 -> city=Derby", QueueSession)
    for row, name in ((1, "a"), (2, "b")):
        session.record([Answer(row=row, column="zip", verdict=Verdict.RETAIN, value="1")], name)
    assert [(change.row, change.origin) for change in session.changes()] == [(1, "rule"), (2, "rule")]
    assert "Forced by the rule zip=1 -> city=Derby" in session.explain(1, "city").because
    session.exclude("A")
    assert [change.row for change in session.changes()] == [2]
    assert question_of(session).row == 1
    assert [vote.state for vote in session.explain(1, "zip").votes] == ["excluded"]
    session.exclude("a", excluded=False)
    assert len(session.changes()) == 2
    with pytest.raises(InputError, match=r'no annotator "bb"\. Did you mean "b"'):
        session.exclude("bb")


@pytest.mark.slow
def test_undoing_spot_checks_takes_back_what_they_earned(tmp_path):
    dirty, clean = orders(mix=(1, 0, 0))
    session = start(tmp_path, dirty, RULES, QueueSession, precision=0.8)
    list(Simulation(session, simulated_team(clean, [1], False, 0)).run(60))
    assert session.status().changed_by["learner"] > 100
    session.exclude("simulated-1")
    assert session.changes() == []


def test_krippendorffs_alpha():
    # Two coders, ten binary items, four disagreements: 1 - 19 * 4 / (14 * 6).
    pairs = zip("0100000010", "1110010000", strict=True)
    assert krippendorff_alpha([list(pair) for pair in pairs]).alpha == pytest.approx(0.095, abs=1e-3)
    assert krippendorff_alpha([["a", "a"], ["b", "b", "b"], ["c"]]).alpha == 1
    assert krippendorff_alpha([["a"]]).alpha is None
