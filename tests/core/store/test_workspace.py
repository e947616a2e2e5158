import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from gdr_backend.demo.sample import generate, rules_text
from gdr_core import Answer, InputError, Session, Verdict
from gdr_core.service.queue import QueueSession
from gdr_core.store.workspace import FILE_NAME, FORMAT_VERSION
from support import answer_rightly, start

RELEASED = sorted((Path(__file__).parent / "workspaces").glob("format-*"))


@pytest.fixture
def session(tmp_path):
    with start(tmp_path, generate()[0], rules_text(), QueueSession, on_disk=True) as session:
        yield session


def execute(directory, sql):
    with closing(sqlite3.connect(directory / FILE_NAME, isolation_level=None)) as connection:
        return connection.execute(sql).fetchall()


def test_reopening_gives_the_same_state_without_the_inputs(session, tmp_path):
    answer_rightly(session, generate()[1], 12)
    session.delegate()
    (tmp_path / "dirty.csv").unlink()
    (tmp_path / "rules.txt").unlink()
    with Session.open(tmp_path / "workspace") as reopened:
        assert (reopened.changes(), reopened.status()) == (session.changes(), session.status())
        assert reopened.next_questions()[0].questions == session.next_questions()[0].questions


def test_two_sessions_see_each_others_answers_and_a_key_counts_once(session, tmp_path):
    answers = [question.answer("confirm") for question in session.next_questions()[0].questions]
    with Session.open(tmp_path / "workspace") as other:
        for each in (session, other, session):
            each.record(answers, "ann", key="k")
        assert other.status().answers == len(answers)
        other.undo("k")
    assert session.changes() == []


def test_the_log_is_append_only_and_holds_implied_updates(session, tmp_path):
    session.record([Answer(row=1, column="Zip", verdict=Verdict.REPLACE, value="46391")])
    assert ("implied",) in execute(tmp_path / "workspace", "SELECT kind FROM log")
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        execute(tmp_path / "workspace", "DELETE FROM log")


def test_a_full_disk_loses_nothing_and_the_answer_can_be_given_again(session):
    first = session.record([Answer(row=1, column="Item", verdict=Verdict.REPLACE, value="saved")])
    long = [Answer(row=2, column="Item", verdict=Verdict.REPLACE, value="x" * 50_000)]
    session._workspace._db.execute("PRAGMA max_page_count = 1")
    with pytest.raises(InputError, match=r"disk is full.*free disk space"):
        session.record(long)
    assert list(session.annotations) == [first]
    session._workspace._db.execute("PRAGMA max_page_count = 100000")
    session.record(long)
    assert [change.row for change in session.changes()] == [1, 2]


def test_a_bad_answer_saves_none_of_its_page(session):
    answers = [Answer(row=row, column="City", verdict=Verdict.REPLACE, value="x") for row in (1, 9999)]
    with pytest.raises(InputError, match="no row 9999"):
        session.record(answers)
    assert session.status().answers == 0


def test_a_newer_format_is_refused_untouched(session, tmp_path):
    execute(tmp_path / "workspace", f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    before = (tmp_path / "workspace" / FILE_NAME).read_bytes()
    with pytest.raises(InputError, match="Upgrade gdr"):
        Session.open(tmp_path / "workspace")
    assert (tmp_path / "workspace" / FILE_NAME).read_bytes() == before


def test_a_workspace_is_never_overwritten_and_other_files_are_not_taken_for_one(session, tmp_path):
    with pytest.raises(InputError, match="already holds a workspace"):
        start(tmp_path, generate()[0], rules_text(), on_disk=True)
    (tmp_path / FILE_NAME).write_text("not a database, though long enough to be mistaken for one" * 9)
    with pytest.raises(InputError, match="cannot open"):
        Session.open(tmp_path)


def test_every_format_has_a_fixture():
    assert [path.name for path in RELEASED] == [f"format-{version}" for version in range(1, FORMAT_VERSION + 1)]


@pytest.mark.parametrize("fixture", RELEASED, ids=lambda path: path.name)
def test_a_released_workspace_opens_whole(fixture, tmp_path):
    expected = json.loads((fixture / "expected.json").read_text())
    with QueueSession.open(shutil.copytree(fixture, tmp_path / "copy")) as session:
        assert list(map(list, session.changes())) == expected["changes"]
        assert session.status().answers == expected["answers"]
        assert session.page(expected["page"]).questions
        session.export(tmp_path / "out.csv")
        assert (tmp_path / "out.csv").read_text() == expected["export"]
        assert session.report()["annotators"]
        session.record([question.answer("retain") for question in session.next_questions()[0].questions], "later")
