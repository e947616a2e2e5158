"""What a hand-over must leave alone, and what it takes for it to go on."""

import random
from dataclasses import replace

import pytest

from gdr_core import Answer, Session, Sweep, SweepPart, Verdict
from gdr_core.candidates.base import Nature
from gdr_core.rules.discovery import discover_rules
from gdr_core.service import AdminSession
from gdr_core.tables.table import Table, with_value
from support import answer_rightly, repaired, start, write_csv
from support.tables import RULES, orders

TOWNS = ["Ashby", "Brixton", "Corby", "Dover", "Epsom", "Frome", "Goole", "Hythe"]


def places(*extra):
    return Table(
        ("zip", "town"), [*extra, *((f"{52010 + 130 * n}", town) for n, town in enumerate(TOWNS) for _ in range(5))]
    )


@pytest.mark.parametrize(
    ("whole", "part"),
    [
        ("Great Yarmouth", "Yarmouth"),
        ("Great Yarmouth", "Great"),
        ("Stow on the Wold", "on the"),
        ("Okoye, N.; Ruiz, M.", "Ruiz"),
    ],
)
@pytest.mark.parametrize("rows", [3, 8])
def test_a_part_of_a_value_does_not_beat_the_rows_that_agree(tmp_path, whole, part, rows):
    session = start(tmp_path, places(("9", part), *[("9", whole)] * rows), "zip -> town")
    assert [(change.row, change.new) for change in session.delegate()] == [(1, whole)]


@pytest.mark.parametrize("key", ["52011", "52100", "62010"])
def test_a_rare_key_that_breaks_no_rule_is_only_asked_about(tmp_path, key):
    table = places((key, "Ashby"))
    session = start(tmp_path, table, "zip -> town")
    assert session.delegate() == []
    answer_rightly(session, table, 5)
    assert session.delegate() == session.changes() == []


@pytest.mark.parametrize("placeholder", ["N/A", "unknown", "-", "(none)", "NULL"])
def test_a_placeholder_replaces_no_value_and_makes_no_group(tmp_path, placeholder):
    as_value = [("7", "Luton"), *[("7", placeholder)] * 4]
    as_key = [(placeholder, "Ripon"), *[(placeholder, "Selby")] * 5]
    session = start(tmp_path, places(*as_value, *as_key), "zip -> town")
    assert f'--missing "{placeholder}"' in session.notices[0]
    assert {(change.old, change.new) for change in session.delegate()} <= {(placeholder, "Luton")}


def test_a_guessed_rule_overwrites_only_the_column_in_which_answers_bear_it_out(tmp_path):
    rows = [
        (f"K{code}", town, f"2023-0{1 + n % 9}-1{n}" if copy > 1 or n % 2 else f"2024-0{1 + copy}-2{n}")
        for n, (code, town) in enumerate(zip(range(200, 900, 90), TOWNS, strict=True))
        for code, copy in [(code, copy) for copy in range(9)]
    ]
    clean = Table(("code", "town", "day"), rows)
    dirty = clean.copy()
    for row in (3, 14, 25):
        dirty.rows[row] = with_value(rows[row], 1, rows[row][1] + "q")
    assert "95.8% for town, 88.9% for day" in discover_rules(dirty)
    session = Session.create(None, write_csv(tmp_path / "t.csv", dirty))
    assert session.delegate(preview=True) == []
    answer_rightly(session, clean, 4)
    session.delegate()
    assert repaired(session) == {(row + 1, "town"): rows[row][1] for row in (3, 14, 25)}


def test_a_clean_table_with_discovered_rules_is_left_as_it_is(tmp_path):
    _, clean = orders(group=3)
    assert Session.create(None, write_csv(tmp_path / "t.csv", clean)).delegate() == []


def test_a_rewrite_makes_no_number_with_a_leading_zero(tmp_path):
    values = ["1.250", "2.400", "1.875", "0.930", "0.93", "1.5", "640", "2210"]
    session = start(tmp_path, Table(("id", "rent"), [(str(n), v) for n, v in enumerate(values)]), r"rent ~ /\d{3,4}/")
    session.record(
        [Answer(row=n, column="rent", verdict=Verdict.REPLACE, value=v) for n, v in ((1, "1250"), (2, "2400"))]
    )
    assert [(change.old, change.new) for change in session.delegate()] == [("1.875", "1875")]


@pytest.mark.slow
def test_a_hand_over_takes_a_minimum_confidence_and_applies_what_it_showed(tmp_path):
    dirty, clean = orders(rows=200, rate=0.1)
    session = start(tmp_path, dirty, RULES, AdminSession, on_disk=True)
    everything, sure = session.preview(), session.preview(min_confidence=0.95)
    assert sure.changes == [c for c, p in zip(everything.changes, everything.confidences, strict=True) if p >= 0.95]
    assert 0 < len(sure.changes) < len(everything.changes)
    with Session.open(tmp_path / "workspace") as other:
        answer_rightly(other, clean, 30)
        answered = {(change.row, change.column) for change in other.changes()}
        assert set(other.delegate(preview=True, min_confidence=0.95)) - set(sure.changes)
    applied = session.delegate_previewed(sure)
    assert set(applied) == {change for change in session.changes() if change.origin == "learner"}
    assert set(applied) <= {change for change in sure.changes if change[:2] not in answered}
    assert len(applied) > len(sure.changes) / 2


def test_a_well_formed_key_is_not_replaced_to_suit_its_row(tmp_path):
    session = start(tmp_path, places(("52010", "Brixton")), "zip -> town")
    assert "zip" not in {change.column for change in session.delegate()}


@pytest.mark.parametrize("guess", ["", "# guess: made up\n"])
def test_an_even_split_is_asked_about_and_choosing_a_side_bears_out_the_rule(tmp_path, guess):
    clean = Table(
        ("bill", "day"), [(f"B-{n}", f"2021-{1 + n % 12:02}-{1 + n % 27:02}") for n in range(60) for _ in range(4)]
    )
    dirty = clean.copy()
    for row in (4 * bill + copy for bill in range(5) for copy in range(2)):
        dirty.rows[row] = with_value(clean.rows[row], 1, "/".join(clean.rows[row][1].split("-")[::-1]))
    session = start(tmp_path, dirty, f"{guess}bill -> day\n{guess}day -> bill")
    assert session.delegate(preview=True) == []
    answer_rightly(session, clean, 20, sweeps=True)
    assert (session.status().suspect_rules, session.status().dirty_rows, len(session.changes())) == ([], 0, 10)


def test_a_sweep_of_cells_that_were_wrong_for_their_rows_says_nothing_of_their_value(tmp_path):
    rows = [(f"{10000 + 37 * (n // 6)}", "YN"[n // 6 % 2]) for n in range(600)]
    for row in range(6, 600, 48):
        rows[row] = with_value(rows[row], 1, "Y")
    session = start(tmp_path, Table(("zip", "urban"), rows), "zip -> urban")
    wrong = tuple(range(7, 601, 48))
    sweep = Sweep(key="k", kind="value", scope="", change="", parts=(SweepPart("Y", "N", wrong),), shown=wrong[:5])
    answer = Answer(row=7, column="urban", verdict=Verdict.CONFIRM, value="N", suggested="N", sweep=sweep)
    session.record([replace(answer, basis={"nature": Nature.LOOK_ALIKE})])
    assert len(session.changes()) == len(wrong)
    assert session.delegate() == []


def test_corrections_that_nobody_was_asked_for_do_not_condemn_the_rows_like_them(tmp_path):
    dice = random.Random(0)
    rows = [(dice.choice("YN"), dice.choice("YN")) for _ in range(3000)]
    rows = [(kids, wed, "800" if kids == "Y" and dice.random() < 0.7 else "0") for kids, wed in rows]
    session = start(tmp_path, Table(("children", "married", "allowance"), rows), "allowance is required")
    chosen = [number for number, row in enumerate(rows, 1) if row == ("Y", "N", "0")][:40]
    chosen += [number for number, row in enumerate(rows, 1) if row == ("N", "Y", "0")][:5]
    columns = ["children"] * 40 + ["married"] * 5
    fixes = zip(chosen, columns, strict=True)
    session.record([Answer(row=row, column=name, verdict=Verdict.REPLACE, value="N") for row, name in fixes])
    assert session.delegate() == []
