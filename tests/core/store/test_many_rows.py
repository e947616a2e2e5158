"""What is put off or stored for a large table. The limits are lowered, so that a small one counts as large."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from gdr_backend.demo.sample import generate, rules_text
from gdr_core import Answer, Extensions, Suggestion, Verdict, limits
from gdr_core.learner.evidence import dependencies
from gdr_core.learner.evidence.model import EvidenceModel
from gdr_core.service import QueueSession
from gdr_core.simulation import SimulatedAnnotator
from gdr_core.store import learning, state
from gdr_core.tables.table import Table, with_value
from gdr_core.team import ballots
from support import answer_rightly, eventually, repaired, score, start

pytestmark = pytest.mark.slow

DIRTY, CLEAN = generate()
CORRECTION = Answer(row=1, column="Item", verdict=Verdict.REPLACE, value="typed by hand")


@pytest.fixture(autouse=True)
def lowered_limits(monkeypatch):
    monkeypatch.setattr(limits, "_LARGE_ROWS", 100)
    monkeypatch.setattr(limits, "_HUGE_CELLS", 100)
    monkeypatch.setattr(dependencies, "MOST_WEIGHED", 20)


@pytest.fixture
def refits(monkeypatch):
    """The number of answers at each."""
    counts, snapshot = [], EvidenceModel._snapshot
    monkeypatch.setattr(
        EvidenceModel, "_snapshot", lambda model, said: counts.append(len(said.feedback)) or snapshot(model, said)
    )
    return counts


@pytest.fixture
def session(tmp_path):
    with start(tmp_path, DIRTY, rules_text(), QueueSession, on_disk=True) as made:
        yield made


def reopened(tmp_path, **options):
    return QueueSession.open(tmp_path / "workspace", **options)


def test_answers_apply_at_once_and_are_learned_from_in_batches(session, refits):
    given = answer_rightly(session, CLEAN, learning.BATCH + 8)
    asked = [(each.row, each.column) for each in given if "attention" not in each.basis]
    assert refits == [0, learning.BATCH]
    assert len(set(asked)) == len(asked)
    assert session.explain(*asked[-1]).value == CLEAN[CLEAN.locate(*asked[-1])]
    session.delegate()
    assert refits[2:] == [len(asked)]
    assert score(DIRTY, CLEAN, session.changes())[1] > 0.9


def test_a_question_is_stale_as_soon_as_its_cell_is_answered(session):
    first, second = session.next_questions(2)
    session.record([question.answer("retain") for question in first.questions], "ann")
    assert [each is None for each in session.priorities([first, second])] == [True, False]


def test_commands_need_no_fitting_once_it_is_stored(session, tmp_path, refits):
    answer_rightly(session, CLEAN, learning.BATCH + 4, sweeps=True)
    status, refits[:] = session.status(), []
    with reopened(tmp_path) as other:
        assert other.status() == status
        key = other.record([CORRECTION])
        assert other.explain(1, "Item").value == CORRECTION.value
        other.undo(key)
        assert all(question.why for question in other.next_questions(sweeps=True)[0].questions)
    assert refits == []


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 400] = b"\x7f" * 400
    path.write_bytes(content)


@pytest.mark.parametrize(
    "harm", [lambda path: path.unlink(), flip_a_byte, lambda path: path.write_bytes(path.read_bytes()[:100])]
)
@pytest.mark.parametrize("files", ["doubts*", "*"])
def test_a_lost_or_damaged_cache_changes_nothing(session, tmp_path, refits, harm, files):
    answer_rightly(session, CLEAN, learning.BATCH + 4, sweeps=True)
    shutil.copytree(tmp_path / "workspace", tmp_path / "harmed" / "workspace")
    for path in (tmp_path / "harmed" / "workspace" / "cache").glob(files):
        harm(path)
    refits.clear()
    with reopened(tmp_path / "harmed") as harmed:
        assert harmed.status() == session.status()
        assert len(refits) == 1
        assert harmed.delegate() == session.delegate()


def test_what_was_fitted_to_other_rules_rows_or_code_is_not_used(session, tmp_path, refits):
    class Shouting:
        def suggest(self, column):
            return [Suggestion(value, value.upper(), 0.9) for value in column.counts if column.name == "Item"]

    before = session.status().open_updates
    with reopened(tmp_path, extensions=Extensions(sources=[Shouting()])) as extended:
        assert extended.status().open_updates > before
    shutil.copytree(tmp_path / "workspace" / "cache", tmp_path / "old")
    (tmp_path / "fewer.txt").write_text("Item -> Price")
    session.set_rules(tmp_path / "fewer.txt")
    shutil.copytree(tmp_path / "old", tmp_path / "workspace" / "cache", dirs_exist_ok=True)
    with reopened(tmp_path) as other:
        assert other.status().open_updates == session.status().open_updates < before


def test_the_cache_holds_plain_arrays_and_is_not_needed(session, tmp_path):
    session.status()
    files = list((tmp_path / "workspace" / "cache").iterdir())
    assert files and all(array.dtype.kind in "biuf" for path in files for array in np.load(path).values())
    shutil.rmtree(tmp_path / "workspace" / "cache")
    (tmp_path / "workspace" / "cache").write_text("in the way")
    with reopened(tmp_path) as other:
        assert other.status() == session.status()


def test_undoing_what_was_learned_from_takes_back_what_it_earned(tmp_path):
    dirty, clean = generate(3000)
    session = start(tmp_path, dirty, rules_text(), QueueSession)
    answer_rightly(session, clean, 5 * learning.BATCH)
    assert session.status().changed_by["learner"] > 100
    session.exclude("ann")
    assert session.changes() == []


def test_a_served_workspace_learns_in_another_thread(session, refits):
    session.learn_meanwhile()
    pages = session.next_questions(learning.BATCH + 4)
    answer = SimulatedAnnotator("ann", CLEAN).answer
    session.record([answer(question) for page in pages for question in page.questions], "ann")
    assert refits == [0]
    eventually(lambda: not session.learn_meanwhile())
    assert refits[-1] > learning.BATCH and len(refits) == 2


def test_the_work_is_not_finished_before_every_answer_is_learned_from(session):
    answer_rightly(session, CLEAN, 1000, sweeps=True)
    assert session.status().finished
    assert score(DIRTY, CLEAN, session.changes())[1] > 0.97


def test_weighing_only_suspects_finds_what_weighing_every_row_does(tmp_path, monkeypatch):
    few = start(tmp_path, DIRTY, rules_text()).delegate()
    monkeypatch.setattr(dependencies, "MOST_WEIGHED", 10**6)
    every = start(tmp_path, DIRTY, rules_text()).delegate()
    assert len(set(few) ^ set(every)) <= 0.03 * len(every)


def test_an_answer_puts_a_unanimous_group_in_doubt(tmp_path):
    rows = [(f"K{n // 3:03}", f"town {n // 3 * 7919}") for n in range(300)]
    rows[:3] = [with_value(row, 1, "nowhere") for row in rows[:3]]
    session = start(tmp_path, Table(("key", "town"), rows), "key -> town")
    session.record([Answer(row=1, column="town", verdict=Verdict.REPLACE, value="Derby")])
    session.delegate()
    assert repaired(session) == {(row, "town"): "Derby" for row in (1, 2, 3)}


def test_a_long_history_is_learned_in_batches_and_reopens_the_same(tmp_path, monkeypatch, refits):
    monkeypatch.setattr(limits, "_LARGE_ROWS", 10**6)
    monkeypatch.setattr(limits, "_HUGE_CELLS", 10**6)
    for module in (learning, state):
        monkeypatch.setattr(module, "LONG_HISTORY", 8)
    monkeypatch.setattr(ballots, "_RECENT", 8)
    monkeypatch.setattr(ballots, "_AGEING", 4)
    session = start(tmp_path, DIRTY, rules_text(), QueueSession, on_disk=True)
    given = answer_rightly(session, CLEAN, 36)
    assert max(refits) < 16
    for name in ("bo", "cy"):
        session.record([replace(given[0], verdict=Verdict.REPLACE, value="other")], name)
    assert session.status().disputes == 1
    with reopened(tmp_path) as other:
        assert (other.changes(), other.annotators()) == (session.changes(), session.annotators())
