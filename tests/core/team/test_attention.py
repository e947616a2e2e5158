import pytest

from gdr_core.service import AdminSession
from support import answer_rightly, first_sweep, start
from support.tables import RULES, listings, orders


def stamp(session, answers, name="ann", sweeps=True):
    """Press Ctrl+Enter on every page. Returns the pages."""
    pages = []
    while sum(len(page.questions) for page in pages) < answers and (found := session.next_questions(sweeps=sweeps)):
        pages += found
        session.record([(q.answer_sweep if q.sweep else q.answer)(q.prefill) for q in found[0].questions], name)
    return pages


@pytest.fixture
def typos(tmp_path):
    dirty, clean = orders(rows=800, mix=(1, 0, 0))
    return start(tmp_path, dirty, RULES, AdminSession, precision=0.85), clean


@pytest.mark.slow
@pytest.mark.parametrize(("name", "sweeps"), [("ann", True), ("ann", False), ("owner", False)])
def test_accepting_every_prefill_earns_nothing(typos, name, sweeps):
    session, _ = typos
    pages = stamp(session, 200, name, sweeps)
    status = session.status()
    assert (status.changed_by["learner"], status.changed_by["sweep"], status.delegated_kinds) == (0, 0, [])
    assert (status.inattentive, status.audit) == ([name], None)
    assert any(page.notice.startswith(f"{name}: you accepted") for page in pages)
    decoys = {(q.row, q.column, q.suggested) for page in pages for q in page.questions if "attention" in q.basis}
    assert decoys
    assert not decoys & {(change.row, change.column, change.new) for change in session.changes()}


@pytest.mark.slow
def test_someone_who_starts_to_read_is_trusted_again_and_gets_few_checks(typos):
    session, clean = typos
    stamp(session, 14)
    assert session.annotators()[0].flag == "accepted a wrong pre-fill"
    given = answer_rightly(session, clean, 70, sweeps=True)
    status = session.status()
    assert (status.inattentive, session.annotators()[0].flag) == ([], None)
    assert status.changed_by["learner"] > 0
    assert 2 <= sum("attention" in answer.basis for answer in given) <= 4


def test_a_failed_check_sets_aside_the_sweeps_accepted_before_it_until_it_is_undone(tmp_path):
    session = start(tmp_path, listings()[0], "isbn -> authors", AdminSession)
    question = first_sweep(session, "group")
    session.record([question.answer_sweep(question.prefill)], "ann")
    swept = [change for change in session.changes() if change.origin == "sweep"]
    while "attention" not in (check := session.next_questions()[0].questions[0]).basis:
        session.record([check.answer("retain")], "ann")
    key = session.record([check.answer("confirm")], "ann")
    assert swept
    assert session.status().changed_by["sweep"] == 0
    assert session.explain(swept[0].row, "authors").votes[0].state == "set aside after an attention check"
    session.undo(key)
    assert session.status().changed_by["sweep"] > 0


@pytest.mark.slow
def test_questions_run_out_even_for_someone_who_never_reads(tmp_path):
    session = start(tmp_path, listings()[0], "isbn -> authors")
    stamp(session, 400)
    status = session.status()
    assert (status.finished, status.precision, status.audit) == (True, None, None)
