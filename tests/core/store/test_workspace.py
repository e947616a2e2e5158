import json
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from gdr_backend.demo.sample import generate, rules_text
from gdr_core import Answer, InputError, Session, Verdict
from gdr_core.service.queue import QueueSession
from gdr_core.store.workspace import FILE_NAME, FORMAT_VERSION
from gdr_core.tables.table import Table
from support import answer_rightly, start, write_csv

RELEASED = sorted((Path(__file__).parent / "workspaces").glob("format-*"))


@pytest.fixture
def session(tmp_path):
    with start(tmp_path, generate()[0], rules_text(), QueueSession, on_disk=True) as session:
        yield session


def execute(directory, sql):
    with closing(sqlite3.connect(directory / FILE_NAME, isolation_level=None)) as connection:
        return connection.execute(sql).fetchall()


@pytest.mark.slow
def test_reopening_gives_the_same_state_without_the_inputs(session, tmp_path):
    answer_rightly(session, generate()[1], 12)
    session.delegate()
    (tmp_path / "dirty.csv").unlink()
    (tmp_path / "rules.txt").unlink()
    with Session.open(tmp_path / "workspace") as reopened:
        assert (reopened.changes(), reopened.status()) == (session.changes(), session.status())
        assert reopened.next_questions()[0].questions == session.next_questions()[0].questions


@pytest.mark.slow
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
    session.close()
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


def test_a_reader_does_not_hold_up_a_writer(session, tmp_path):
    session._workspace._db.execute("PRAGMA busy_timeout = 0")
    with closing(sqlite3.connect(tmp_path / "workspace" / FILE_NAME, isolation_level=None)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM log").fetchone()
        session.record([Answer(row=1, column="Item", verdict=Verdict.REPLACE, value="saved")])
    assert [change.new for change in session.changes()] == ["saved"]


def test_a_copy_of_a_closed_workspace_is_whole_even_where_nothing_can_be_written(session, tmp_path, monkeypatch):
    session.record([Answer(row=1, column="Item", verdict=Verdict.REPLACE, value="saved")])
    session.close()
    (tmp_path / "copy").mkdir()
    shutil.copy(tmp_path / "workspace" / FILE_NAME, tmp_path / "copy")
    monkeypatch.setattr(os, "access", lambda *_: False)
    with Session.open(tmp_path / "copy") as copy:
        assert [change.new for change in copy.changes()] == ["saved"]
        assert [path.name for path in (tmp_path / "copy").iterdir()] == [FILE_NAME]


def test_answers_that_were_undone_can_be_recorded_again_under_their_key(session):
    answers = [Answer(row=1, column="Item", verdict=Verdict.REPLACE, value="again")]
    session.undo(session.record(answers, key="k"))
    session.record(answers, key="k")
    assert [change.new for change in session.changes()] == ["again"]


@pytest.mark.parametrize("kept", [1, 40, 200])
@pytest.mark.slow
def test_a_file_that_is_briefly_cut_short_loses_no_decision(session, tmp_path, kept):
    dirty, clean = generate()
    answer_rightly(session, clean, 12, sweeps=True)
    session.delegate()
    before = session.changes()
    for rows in (dirty.rows[:kept], dirty.rows):
        session.sync(write_csv(tmp_path / "dirty.csv", Table(dirty.columns, rows)), key=["Order"])
    assert session.changes() == before
    with Session.open(tmp_path / "workspace") as reopened:
        assert reopened.changes() == before


@pytest.mark.slow
def test_a_hand_over_that_was_taken_back_does_not_return_with_its_rows(session, tmp_path):
    dirty, _ = generate()
    session.delegate()
    session.sync(write_csv(tmp_path / "dirty.csv", Table(dirty.columns, dirty.rows[:40])), key=["Order"])
    session.take_back()
    session.sync(write_csv(tmp_path / "dirty.csv", dirty))
    assert session.changes() == []


def test_an_older_format_is_marked_only_once_it_is_written_to(tmp_path):
    folder = shutil.copytree(RELEASED[0], tmp_path / "copy")
    with Session.open(folder) as session:
        session.status()
        question = session.next_questions(sweeps=True)[0].questions[0]
        assert execute(folder, "PRAGMA user_version") == [(1,)]
        session.record([question.answer("retain")])
    assert execute(folder, "PRAGMA user_version") == [(FORMAT_VERSION,)]
