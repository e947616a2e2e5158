"""One question about many cells."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gdr_core import Answer, InputError, Session, Verdict
from gdr_core.service import QueueSession
from gdr_core.simulation import SimulatedAnnotator
from gdr_core.tables.table import Table, with_value
from support import answer_rightly, first_sweep, read_csv, repaired, start, write_csv
from support.tables import invoices, listings, weights

RIGHT = "Ada Finch; Bo Wren"


@pytest.fixture
def books(tmp_path):
    return start(tmp_path, listings()[0], "isbn -> authors", QueueSession, on_disk=True)


def first_book(session):
    questions = (question for page in session.next_questions(4, sweeps=True) for question in page.questions)
    return next(question for question in questions if question.sweep and question.cells[1] == "111")


def test_a_group_is_one_question_that_offers_its_competing_values(books):
    question = first_book(books)
    sweep = question.sweep
    assert (sweep.kind, sweep.scope, sorted(sweep.rows)) == ("group", "rows with isbn “111”", list(range(1, 12)))
    assert {question.suggested, *question.alternatives} == {"Ada Finch", RIGHT, "A. Finch"}
    assert len(sweep.shown) == 5
    assert {sweep.part_of(row).old for row in sweep.shown} == {"Ada Finch", RIGHT, "A. Finch", ""}
    books.record([question.answer_sweep("replace", RIGHT)], "ann")
    assert [(c.row, c.new, c.origin, c.by) for c in books.changes()] == [
        (row, RIGHT, "sweep", "ann") for row in (1, 2, 3, 4, 5, 10, 11)
    ]


def test_a_rewrite_is_one_question_once_a_cell_has_shown_it_right(tmp_path):
    dirty, clean = weights()
    session = start(tmp_path, dirty, r"weight ~ /\d+/")
    session.record(
        [Answer(row=row, column="weight", verdict=Verdict.REPLACE, value=clean.rows[row - 1][1]) for row in (2, 3, 4)]
    )
    question = first_sweep(session, "rewrite")
    assert (question.sweep.size, question.sweep.changes, SimulatedAnnotator("s", clean).cost(question)) == (47, 47, 5)
    session.record([question.answer_sweep("confirm")], "ann")
    session.export(tmp_path / "out.csv")
    assert read_csv(tmp_path / "out.csv") == clean


def test_a_program_that_knows_no_sweeps_is_offered_none_and_cannot_accept_one(books):
    assert not any(question.sweep for page in books.next_questions(8) for question in page.questions)
    question = first_book(books)
    books.record([question.answer("confirm")], "ann")
    assert [(change.row, change.origin) for change in books.changes()] == [(question.row, "human")]
    with pytest.raises(InputError, match="about one cell"):
        books.next_questions()[0].questions[0].answer_sweep("confirm")


def test_a_row_left_out_is_safe_from_the_learner_too_and_is_asked_about_alone(books):
    question = first_book(books)
    books.record([question.answer_sweep("replace", RIGHT, leave_out=iter(np.array([1])))], "ann")
    books.delegate()
    assert (1, "authors") not in repaired(books)
    assert repaired(books)[2, "authors"] == RIGHT
    asked = [q for page in books.next_questions(9, sweeps=True) for q in page.questions if q.row == 1]
    assert [each.sweep for each in asked] == [None]
    books.record([asked[0].answer("replace", RIGHT)], "ann")
    assert repaired(books)[1, "authors"] == RIGHT
    with pytest.raises(InputError, match="row 20 is not in this sweep"):
        question.answer_sweep("confirm", leave_out=[20])


def test_a_declined_sweep_splits_until_single_cells_are_left(books):
    sizes = []
    while questions := [q for page in books.next_questions(9, sweeps=True) for q in page.questions if q.sweep]:
        sizes.append(max(question.sweep.size for question in questions))
        books.record([question.answer_sweep("reject") for question in questions], "ann")
    assert sizes[0] == 11 > sizes[-1]
    assert books.changes() == []
    assert not books.status().finished


def test_keeping_a_spelling_does_not_vouch_for_unseen_cells(tmp_path):
    session = start(tmp_path, invoices()[0], "supplier ~ /.+/", QueueSession)
    question = first_sweep(session, "value")
    session.record([question.answer_sweep("retain")], "ann")
    origins = {row: session.explain(row, "supplier").origin for row in question.sweep.rows}
    assert {row for row, origin in origins.items() if origin} == set(question.sweep.shown) != set(origins)


def test_a_swept_cell_forces_nothing(tmp_path):
    session = start(tmp_path, listings()[0], "isbn -> authors\nauthors=Nobody -> shop=closed")
    session.record([first_sweep(session, "group").answer_sweep("replace", "Nobody")], "ann")
    assert {(change.column, change.origin) for change in session.changes()} == {("authors", "sweep")}


def test_an_answer_on_one_cell_beats_a_sweep_whichever_came_first(books):
    question = first_book(books)
    books.record([Answer(row=1, column="authors", verdict=Verdict.REPLACE, value="before")], "bob")
    books.record([question.answer_sweep("replace", RIGHT)], "ann")
    books.record([Answer(row=2, column="authors", verdict=Verdict.REPLACE, value="after")], "bob")
    assert [repaired(books)[row, "authors"] for row in (1, 2, 3)] == ["before", "after", RIGHT]


def test_explain_the_changes_file_undo_and_reopening(books, gdr, tmp_path):
    key = books.record([first_book(books).answer_sweep("replace", RIGHT)], "ann")
    told = gdr("explain", tmp_path / "workspace", 1, "authors").output
    assert "Set by ann in a sweep of 11 rows with isbn “111”" in told
    assert key in told
    gdr("export", tmp_path / "workspace", "-o", tmp_path / "out.csv", "--changes", tmp_path / "changes.csv")
    assert {row[4:] for row in read_csv(tmp_path / "changes.csv").rows} == {("sweep", "ann")}
    assert json.loads(gdr("status", tmp_path / "workspace", "--json").stdout)["changed_by"]["sweep"] == 7
    assert "7 cells" in gdr("undo", tmp_path / "workspace").output
    assert books.changes() == []
    assert first_book(books).sweep.size == 11


def test_votes_on_a_sweep_wait_for_the_quorum_and_a_reviewer_settles_a_dispute(books):
    books.configure(votes=2, reviewers=["lead"])
    question = first_book(books)
    for name in "ab":
        books.undo(books.record([question.answer("retain")], name))
    books.record([question.answer_sweep("replace", RIGHT, leave_out=[11])], "a")
    assert books.changes() == []
    assert all(q.cells[1] != "111" for page in books.next_questions(4, sweeps=True) for q in page.questions)
    books.record([question.answer_sweep("replace", "Ada Finch")], "b")
    assert (books.status().disputes, books.changes()) == (1, [])
    assert books.report()["disputes"][0]["sweep"] == "11 rows with isbn “111”"
    (page,) = books.next_reviews(5, [])
    (review,) = page.questions
    assert (review.sweep.key, {review.suggested, *review.alternatives}) == (question.sweep.key, {RIGHT, "Ada Finch"})
    assert [name for name, _, _ in review.votes] == ["a", "b"]
    books.record([review.answer_sweep("replace", RIGHT)], "lead", final=True)
    assert (books.status().disputes, books.review_priorities([page])) == (0, [None])
    assert repaired(books) == {(row, "authors"): RIGHT for row in (1, 2, 3, 4, 5, 10)}


def test_a_sweep_follows_its_rows_and_spares_those_that_changed_or_arrived(books, tmp_path):
    question = first_book(books)
    books.record([question.answer_sweep("replace", RIGHT)], "ann")
    rows = list(listings()[0].rows)
    edited = question.row - 1
    rows[edited] = with_value(rows[edited], 2, "edited since")
    newer = Table(books.columns, [("new shop", "111", "Ada"), *rows])
    books.sync(write_csv(tmp_path / "newer.csv", newer), key=["shop"])
    expected = {(row + 1, "authors"): RIGHT for row in (1, 2, 3, 4, 5, 10, 11) if row != question.row}
    assert repaired(books) == expected
    with Session.open(tmp_path / "workspace") as reopened:
        assert repaired(reopened) == expected


def test_a_group_named_by_a_hidden_column_does_not_show_it(tmp_path):
    session = start(tmp_path, listings()[0], "isbn -> authors", hidden=("isbn",))
    question = first_sweep(session, "group")
    assert question.sweep.scope == "rows that agree on a hidden column"
    assert {cells[1] for cells in question.shown_cells} == {None}


@pytest.mark.parametrize(
    ("make", "rules", "most"), [(listings, "isbn -> authors", 2), (invoices, "supplier ~ /.+/", 6)]
)
def test_a_few_answers_repair_the_table_with_no_hand_over(tmp_path, make, rules, most):
    dirty, clean = make()
    session = start(tmp_path, dirty, rules)
    answer_rightly(session, clean, most, sweeps=True)
    session.export(tmp_path / "out.csv")
    assert read_csv(tmp_path / "out.csv") == clean


@pytest.mark.slow
@settings(max_examples=25)
@given(
    case=st.sampled_from([(listings, "isbn -> authors"), (invoices, "supplier ~ /.+/"), (weights, r"weight ~ /\d+/")]),
    steps=st.lists(st.tuples(st.sampled_from(Verdict), st.booleans(), st.sampled_from("ab")), min_size=1, max_size=5),
)
def test_whatever_is_answered_reopening_agrees_and_undoing_restores_the_input(tmp_path_factory, case, steps):
    folder, keys = tmp_path_factory.mktemp("sweeps"), []
    with start(folder, case[0]()[0], case[1], on_disk=True) as session:
        for verdict, leaves_out, name in steps:
            for question in session.next_questions(sweeps=True)[0].questions[:2]:
                said = "reject" if verdict == "confirm" and question.suggested is None else verdict
                value = "7" if said == "replace" else None
                if question.sweep:
                    answer = question.answer_sweep(said, value, leave_out=question.sweep.shown[:leaves_out])
                else:
                    answer = question.answer(said, value)
                keys.append(session.record([answer], name))
        with Session.open(folder / "workspace") as reopened:
            assert (reopened.changes(), reopened.status()) == (session.changes(), session.status())
        for key in keys:
            session.undo(key)
        assert session.changes() == []
