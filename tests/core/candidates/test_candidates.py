import random
from collections import Counter

import pytest

from gdr_core import Answer, Extensions, InputError, Session, Suggestion, Verdict
from gdr_core.candidates.programs import programs_for
from gdr_core.candidates.spellings import likely_slips
from gdr_core.tables.table import Table
from support import answer_rightly, start, write_csv


def column(counts):
    values = [value for value, count in counts.items() for _ in range(count)]
    return Table(("id", "v"), [(str(number), value) for number, value in enumerate(values)])


def test_rare_spellings_are_found_and_rare_values_survive():
    counts = {
        "Private": 900,
        "Self-employed": 300,
        "Government": 200,
        "Volunteer": 1,
        "Privte": 2,
        "Goverment": 1,
        "PRIVATE": 40,
    }
    found = {each.old: each.new for each in likely_slips(counts, None)}
    assert found == {"Privte": "Private", "Goverment": "Government", "PRIVATE": "Private"}


def test_a_few_near_misses_are_asked_about_and_never_applied_unseen(tmp_path):
    table = column({"Iran": 40, "Ireland": 40, "Peru": 40, "Iraq": 1, "Iceland": 1})
    session = Session.create(None, write_csv(tmp_path / "t.csv", table))
    assert (session.delegate(), session.status().worth_answering) == ([], True)
    assert {page.questions[0].current for page in session.next_questions(5)} == {"Iraq", "Iceland"}
    answer_rightly(session, table, 5)
    assert session.delegate() == []


def test_among_numbers_being_close_means_nothing():
    dice = random.Random(0)
    counts = Counter(str(round(dice.gauss(50, 15))) for _ in range(2000))
    assert {each.old for each in likely_slips(counts | Counter({"4x": 1, "5o": 1}), None)} == {"4x", "5o"}


@pytest.mark.parametrize(
    ("old", "new", "other", "expected"),
    [
        ("12.0 oz.", "12", "19.20 oz.", "19.2"),
        ("0.05%", "0.05", "0.066%", "0.066"),
        ("12/02/2011", "2011-12-02", "03/25/1999", "1999-03-25"),
        ("Doe, Jane", "Jane Doe", "Roe, Richard", "Richard Roe"),
        ("501", "00501", "2134", "02134"),
        ("5 Elm St", "5 Elm Street", "9 Stone St", "9 Stone Street"),
    ],
)
def test_a_correction_generalises(old, new, other, expected):
    assert expected in {program(other) for program in programs_for(old, new)}


def test_one_typed_correction_turns_its_like_into_groups(tmp_path):
    table = column({"12.0 oz.": 30, "16.0 oz.": 20, "12": 5})
    session = start(tmp_path, table, r"v ~ /\d+/")
    session.record([Answer(row=1, column="v", verdict=Verdict.REPLACE, value="12")])
    assert {(group.value, group.size) for group in session.groups()} == {("12", 29), ("16", 20)}


def test_a_violating_cell_with_no_candidate_is_asked_for_and_may_be_emptied(tmp_path):
    session = start(tmp_path, column({"N/A": 30, "17": 5, "42": 5}), r"v ~ /\d*/")
    (question,) = session.next_questions()[0].questions
    assert (question.current, question.suggested) == ("N/A", None)
    session.record([question.answer("replace", "")])
    assert Counter((change.old, change.new) for change in session.delegate()) == {("N/A", ""): 29}


class Abbreviations:
    confidence = 0.4

    def suggest(self, column):
        return [
            Suggestion(value, value.replace("Rd", "Road"), self.confidence)
            for value in column.counts
            if column.name == "v"
        ]


def test_a_users_source_is_asked_about_and_earns_trust(tmp_path):
    dirty = column(
        {
            f"{name} Rd": 1
            for name in [
                "Ash",
                "Birch",
                "Cedar",
                "Dale",
                "Elm",
                "Fir",
                "Glen",
                "Holly",
                "Ivy",
                "Juniper",
                "Kiln",
                "Larch",
            ]
        }
    )
    clean = Table(dirty.columns, [(number, value.replace("Rd", "Road")) for number, value in dirty.rows])
    session = Session.create(
        None, write_csv(tmp_path / "t.csv", dirty), extensions=Extensions(sources=[Abbreviations()])
    )
    assert session.delegate(preview=True) == []
    assert {answer.verdict for answer in answer_rightly(session, clean, 3)} == {"confirm"}
    assert len(session.delegate()) == 9


def test_a_source_that_breaks_the_interface_is_named(tmp_path):
    source = Abbreviations()
    source.confidence = 40
    session = Session.create(
        None, write_csv(tmp_path / "t.csv", column({"Elm Rd": 2})), extensions=Extensions(sources=[source])
    )
    with pytest.raises(InputError, match="Abbreviations gave"):
        session.groups()


def test_similarity_is_pluggable_from_the_environment(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text("def anagram(a, b):\n    return 0.9 * (sorted(a) == sorted(b))\n")
    path = write_csv(tmp_path / "t.csv", column({"listen": 50, "garden": 50, "silent": 1}))
    assert [group.value for group in Session.create(None, path).groups()] == [None]
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("GDR_SIMILARITY", "mine:anagram")
    assert [group.value for group in Session.create(None, path).groups()] == ["listen"]
    monkeypatch.setenv("GDR_SOURCES", "mine:Missing")
    with pytest.raises(InputError, match="GDR_SOURCES"):
        Session.create(None, path)


@pytest.mark.parametrize("corrections", [{"Female": "Male"}, {"400": "40", "500": "50"}])
def test_wrong_values_and_slips_teach_no_rewrite(tmp_path, corrections):
    table = column({"Male": 50, "Female": 50, "40": 50, "50": 50, "400": 2, "500": 2})
    session = Session.create(None, write_csv(tmp_path / "t.csv", table))
    for old, new in corrections.items():
        rows = [number for number, row in enumerate(table.rows, 1) if row[1] == old][:2]
        session.record([Answer(row=row, column="v", verdict=Verdict.REPLACE, value=new) for row in rows])
    assert session.delegate() == []


def test_without_a_format_a_rewrite_is_applied_only_once_confirmed(tmp_path):
    session = Session.create(None, write_csv(tmp_path / "t.csv", column({"12.0 oz.": 30, "16.0 oz.": 20})))
    session.record([Answer(row=1, column="v", verdict=Verdict.REPLACE, value="12")])
    assert session.delegate(preview=True) == []
    (question, *_) = session.next_questions()[0].questions
    session.record([question.answer("confirm")])
    assert len(session.delegate()) == 48


def test_odd_shapes_are_asked_about_once_one_has_been_corrected_and_are_never_changed(tmp_path):
    table = column({"?4 kg": 1, "about 7": 1} | {f"{n} kg": 2 for n in range(100, 200)})
    session = start(tmp_path, table, "v ~ /.+/")
    assert session.status().is_auditing
    session.record([Answer(row=1, column="v", verdict=Verdict.REPLACE, value="154 kg")])
    (question,) = session.next_questions()[0].questions
    assert (question.current, question.suggested, session.delegate()) == ("about 7", None, [])
