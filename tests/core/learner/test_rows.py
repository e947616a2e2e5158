"""Errors that break no rule, found from the rest of the row."""

import pytest

from gdr_core import Answer, Verdict
from gdr_core.learner import forest
from support import answer_rightly, repaired, score, start
from support.learnable import TOPICS, crowd, flats, places, tickets

ANY = "{} ~ /.*/"


def handed_over(session, dirty, clean, column=None):
    changes = [each for each in session.changes() + session.delegate(preview=True) if column in (None, each.column)]
    if column:
        place = dirty.column_index(column)
        dirty = type(dirty)(
            dirty.columns,
            [(*c[:place], d[place], *c[place + 1 :]) for d, c in zip(dirty.rows, clean.rows, strict=True)],
        )
    return score(dirty, clean, changes)


def questions(session, pages=6):
    return [question for page in session.next_questions(pages, sweeps=True) for question in page.questions]


def test_wrong_labels_are_asked_about_with_their_words_and_then_repaired(tmp_path):
    dirty, clean = tickets()
    session = start(tmp_path, dirty, ANY.format("label"))
    assert session.delegate(preview=True) == []
    first = next(each for each in questions(session) if each.column == "label")
    assert first.why.endswith(f"in text usually have label “{first.suggested}”.")
    assert first.why.split("“")[1].split("”")[0] in TOPICS[first.suggested]
    answer_rightly(session, clean, 24, sweeps=True)
    assert min(handed_over(session, dirty, clean)) > 0.9


def test_a_surprise_that_is_right_is_never_overwritten_and_the_asking_stops(tmp_path):
    _, clean = tickets(rate=0, off_topic=0.15)
    session = start(tmp_path, clean, ANY.format("label"))
    given = answer_rightly(session, clean, 40, sweeps=True)
    assert 0 < sum(each.basis.get("nature") is not None for each in given) < 20
    assert session.changes() + session.delegate(preview=True) == []


def test_a_label_that_is_wrong_for_one_row_teaches_nothing_about_its_spelling(tmp_path):
    dirty, clean = tickets()
    session = start(tmp_path, dirty, ANY.format("label"))
    given = answer_rightly(session, clean, 30, sweeps=True)
    assert max(each.sweep.size if each.sweep else 1 for each in given) < 60


def test_hidden_columns_are_not_quoted_in_a_reason(tmp_path):
    session = start(tmp_path, tickets()[0], ANY.format("label"), hidden=("text",))
    assert {each.why.split(" have ")[0] for each in questions(session, 1)} == {"Rows like this one usually"}


def test_blanks_are_filled_only_where_the_row_decides_them(tmp_path):
    dirty, clean = flats()
    session = start(tmp_path, dirty, "size ~ /.+/\nowner ~ /.+/")
    assert min(handed_over(session, dirty, clean, "size")) > 0.9
    assert not [change for change in session.delegate(preview=True) if change.column == "owner"]
    assert any("with this rent and town usually have size" in each.why for each in questions(session))


@pytest.mark.parametrize("is_wrong", [True, False])
def test_blanks_that_no_rule_forbids_wait_for_an_answer(tmp_path, is_wrong):
    dirty, clean = flats()
    session = start(tmp_path, dirty, ANY.format("size"))
    assert session.delegate(preview=True) == []
    verdict, value = (Verdict.REPLACE, clean.rows[3][1]) if is_wrong else (Verdict.RETAIN, "")
    session.record([Answer(row=4, column="size", verdict=verdict, value=value)])
    assert (len(session.delegate(preview=True)) > 60) == is_wrong


def test_rents_in_thousands_are_mended_by_a_sweep_and_cheap_ones_are_left(tmp_path):
    dirty, clean = flats()
    session = start(tmp_path, dirty, ANY.format("rent"))
    assert any(
        each.why.startswith("Rows with this size and town usually have rent near") for each in questions(session)
    )
    sweeps = [each.sweep for each in answer_rightly(session, clean, 30, sweeps=True) if each.sweep]
    assert any(sweep.change == "multiply by 1,000" and "far below" in sweep.scope for sweep in sweeps)
    wrong = {(n + 1, "rent"): clean.rows[n][2] for n, row in enumerate(dirty.rows) if row[2] != clean.rows[n][2]}
    assert {cell: new for cell, new in repaired(session).items() if cell[1] == "rent"} == wrong


def test_swapped_columns_and_a_rewrite_for_one_country(tmp_path):
    dirty, clean = places()
    session = start(tmp_path, dirty, ANY.format("north"))
    assert session.delegate(preview=True) == []
    sweeps = [each.sweep for each in answer_rightly(session, clean, 50, sweeps=True) if each.sweep]
    said = {(sweep.change, sweep.scope) for sweep in sweeps}
    assert ("move the number to the end", "rows where country is “Borduria”") in said
    assert ("take the value of east", "rows in which north and east look swapped") in said
    assert handed_over(session, dirty, clean) == (1, 1)


def test_a_cell_that_gets_its_neighbours_value_does_not_make_a_swap(tmp_path):
    _, clean = places()
    session = start(tmp_path, clean, ANY.format("north"))
    session.record([Answer(row=1, column="north", verdict=Verdict.REPLACE, value=clean.rows[0][4])])
    assert session.delegate(preview=True) == []
    assert ("east", clean.rows[0][3]) in [(group.column, group.value) for group in session.groups()]


def test_votes_are_weighed_by_each_workers_confusions(tmp_path, monkeypatch):
    dirty, clean = crowd()
    session = start(tmp_path, dirty, "item -> label")
    assert handed_over(session, dirty, clean)[1] > 0.95
    assert "each weighed by the mistakes that its worker tends to make" in questions(session)[0].why
    monkeypatch.setattr("gdr_core.learner.evidence.votes.VoteModel.of", lambda *_: [])
    assert handed_over(start(tmp_path, dirty, "item -> label"), dirty, clean)[1] < 0.9


def test_a_label_that_nobody_voted_for_settles_its_item(tmp_path):
    session = start(tmp_path, crowd()[0], "item -> label")
    session.record([Answer(row=1, column="label", verdict=Verdict.REPLACE, value="wolf")])
    session.delegate()
    assert [cell[0] for cell, new in repaired(session).items() if new == "wolf"] == [1, 2, 3, 4, 5]


@pytest.mark.slow
def test_the_committee_learns_whose_surprises_are_errors(tmp_path, monkeypatch):
    dirty, clean = tickets(rows=3000, rate=0.3, careless="two", off_topic=0.12)

    def after_answers():
        session = start(tmp_path, dirty, ANY.format("label"))
        answer_rightly(session, clean, 100, sweeps=True)
        return handed_over(session, dirty, clean)[1]

    with_it = after_answers()
    monkeypatch.setattr(forest, "earned_say", lambda *_: 0.0)
    assert with_it > after_answers() + 0.05
