"""What every strategy must do, and what the default does beyond that."""

import json
import random

import pytest

from gdr_core import Answer, InputError, Verdict
from gdr_core.service.admin import AdminSession
from gdr_core.settings import STRATEGIES
from gdr_core.tables.table import Cell, Table, with_value
from support import answer_rightly, score, start, table_of, without_audit, write_csv
from support.tables import RECIPES, RULES, orders


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.slow
def test_a_strategy_repairs_and_the_same_seed_repeats_it(tmp_path, strategy):
    dirty, clean = orders(rows=24, group=6, mix=(1, 0, 0))
    runs = []
    for _ in range(2):
        session = start(tmp_path, dirty, RULES, strategy=strategy, seed=3)
        before = session.status().dirty_rows
        given = answer_rightly(session, clean, 100)
        session.delegate()
        runs.append((given, session.changes()))
    assert runs[0] == runs[1]
    assert session.status().dirty_rows < before
    final = {(change.row, change.column): change.new for change in session.changes()}
    for answer in given:
        assert final.get((answer.row, answer.column), dirty[dirty.locate(answer.row, answer.column)]) == answer.value


@pytest.mark.parametrize("strategy", [name for name in STRATEGIES if name != "heuristic"])
def test_open_pages_are_of_one_group_each_and_share_no_row(tmp_path, strategy):
    session = start(tmp_path, orders(rows=200)[0], RULES, strategy=strategy)
    first = session.next_questions(4)
    pages = first + session.next_questions(4, busy=first)
    rows = [question.row for page in pages for question in page.questions]
    assert (len(pages), len(rows)) == (8, len(set(rows)))
    assert all(
        (q.column, q.suggested) == (page.group.column, page.group.value) for page in pages for q in page.questions
    )


def test_the_papers_forest_learns_a_clerks_habit(tmp_path):
    rows = [(f"desk {n % 2}", "1", f"town {n}") for n in range(60)]
    dirty = Table(("clerk", "zip", "city"), rows)
    clean = Table(dirty.columns, [(c, "1", "town") if c == "desk 0" else (c, "9", city) for c, _, city in rows])
    session = start(tmp_path, dirty, "zip=1 -> city=town", strategy="gdr")
    answer_rightly(session, clean, 16)
    session.delegate()
    by_learner = {change.row for change in session.changes() if change.origin == "learner"}
    assert len(by_learner) >= 20
    assert all(rows[row - 1][0] == "desk 0" for row in by_learner)


@pytest.mark.slow
@pytest.mark.parametrize("recipe", RECIPES)
def test_more_answers_never_hurt(tmp_path, recipe):
    dirty, clean = orders(**RECIPES[recipe])
    session, scores = start(tmp_path, dirty, RULES), []
    for more in (0, 20, 30):
        answer_rightly(session, clean, more)
        scores.append(score(dirty, clean, session.changes() + session.delegate(preview=True))[1])
    assert all(later >= earlier - 0.01 for n, earlier in enumerate(scores) for later in scores[n:]), scores
    assert scores[-1] > 0.85, scores


@pytest.mark.slow
def test_the_truth_of_cells_never_asked_about_changes_nothing(tmp_path, gdr):
    dirty, clean = orders(rows=200)
    start(tmp_path, dirty, RULES)

    def simulate(truth):
        arguments = [
            "--rules",
            tmp_path / "rules.txt",
            "--truth",
            write_csv(tmp_path / "truth.csv", truth),
            "--budget",
            25,
        ]
        gdr("simulate", tmp_path / "dirty.csv", *arguments, "-o", tmp_path / "out.csv", "--log", tmp_path / "log")
        return (tmp_path / "out.csv").read_bytes(), (tmp_path / "log").read_text()

    first = simulate(clean)
    lines = list(map(json.loads, first[1].splitlines()))
    asked = {clean.locate(*cell) for line in lines for cell in line.get("seen", [(line["row"], line["column"])])}
    dice = random.Random(0)
    rows = [
        tuple(text if Cell(r, c) in asked else str(dice.random()) for c, text in enumerate(row))
        for r, row in enumerate(clean.rows)
    ]
    assert sum(line["cost"] for line in lines) == 25
    assert any("seen" in line for line in lines)
    assert simulate(Table(clean.columns, rows)) == first


def test_a_typo_that_leaves_a_key_alone_is_found(tmp_path):
    _, clean = orders(rate=0)
    dirty = clean.copy()
    dirty.rows[7] = with_value(dirty.rows[7], 2, dirty.rows[7][2] + "x")
    session = start(tmp_path, dirty, RULES)
    assert session.status().dirty_rows == 0
    assert [(change.row, change.new) for change in session.delegate()] == [(8, clean.rows[7][2])]


def test_the_one_change_that_explains_the_row_is_preferred(tmp_path):
    table = table_of("street,city,zip\n" + "Elm,Derby,1\n" * 6 + "Oak,Leeds,2\n" * 6 + "Elm,Derby,2\nOak,Derby,2")
    session = start(tmp_path, table, "zip=1 -> city=Derby\nzip=2 -> city=Leeds\nstreet, city -> zip")
    assert [(c.row, c.column, c.new) for c in session.delegate()] == [(13, "zip", "1"), (14, "city", "Leeds")]


def test_a_reliable_minority_source_is_learned_from_a_few_answers(tmp_path):
    dice, dirty, clean = random.Random(0), [], []
    for item in range(60):
        right, wrong = dice.sample(range(1000, 9999), 2)
        for source in range(6):
            clean.append((f"feed {source}", f"item {item}", str(right)))
            dirty.append(with_value(clean[-1], 2, str(right if source < 2 or dice.random() < 0.05 else wrong)))
    dirty, clean = (Table(("feed", "item", "price"), rows) for rows in (dirty, clean))
    session = start(tmp_path, dirty, "item -> price")
    assert score(dirty, clean, session.delegate(preview=True))[1] < 0.2
    answer_rightly(session, clean, 12)
    session.delegate()
    assert score(dirty, clean, session.changes())[1] > 0.95


def test_a_rule_that_people_keep_contradicting_is_reported_and_changes_nothing(tmp_path):
    table = Table(
        ("id", "kind", "colour"), [(str(n), "ab"[n % 2], ["red", "green", "blue"][n % 3]) for n in range(120)]
    )
    session = start(tmp_path, table, "kind=a -> colour=red")
    given = answer_rightly(session, table, 100)
    status = session.status()
    assert len(without_audit(given)) < 30
    assert (status.finished, session.delegate(), session.changes()) == (True, [], [])
    assert [(each.rule, each.suspended) for each in status.suspect_rules] == [("kind=a -> colour=red", True)]
    assert status.exceptions >= 3


@pytest.fixture
def typos(tmp_path):
    dirty, clean = orders(rows=800, mix=(1, 0, 0))
    return lambda **settings: (start(tmp_path, dirty, RULES, AdminSession, **settings), dirty, clean)


@pytest.mark.slow
def test_delegation_is_earned_by_spot_checks_and_reported_with_an_interval(typos):
    session, dirty, clean = typos(precision=0.9)
    answer_rightly(session, clean, 10)
    assert session.status().changed_by["learner"] == 0
    given = answer_rightly(session, clean, 200)
    status = session.status()
    assert status.finished
    assert status.changed_by["learner"] > 2 * len(given)
    assert "repairs of broken rules" in status.delegated_kinds
    assert status.precision.low <= score(dirty, clean, session.changes())[0] <= status.precision.high
    assert status.precision.low < 1


@pytest.mark.slow
def test_failed_spot_checks_earn_nothing(typos):
    session, _, _ = typos(precision=0.9)
    for number in range(80):
        (page,) = session.next_questions()
        session.record([q.answer("reject" if number % 3 else "confirm") for q in page.questions if q.suggested], "ann")
    assert session.status().changed_by["learner"] == 0


@pytest.mark.slow
def test_never_changes_only_what_people_confirmed(typos):
    session, _, clean = typos(delegate="never")
    given = answer_rightly(session, clean, 80)
    assert {(c.row, c.column) for c in session.changes()} == {(a.row, a.column) for a in given if a.verdict != "retain"}
    with pytest.raises(InputError, match="never delegates"):
        session.delegate()


def test_a_preview_changes_nothing_and_a_hand_over_can_be_overturned(typos):
    session, _, _ = typos()
    group = max(session.groups(), key=lambda each: each.size)
    preview = session.delegate(group, preview=True)
    assert session.changes() == []
    assert session.delegate(group) == preview == session.changes()
    assert {(change.column, change.new) for change in preview} == {(group.column, group.value)}
    first = preview[0]
    session.record([Answer(row=first.row, column=first.column, verdict=Verdict.RETAIN, value=first.old)])
    session.delegate()
    assert session.explain(first.row, first.column).value == first.old
    session.configure(delegate="never")
    assert session.changes() == []


def test_a_rare_key_among_its_siblings_is_left_alone(tmp_path):
    dice = random.Random(0)
    rows = [(str(code), f"town {code // 4}") for code in range(10_000, 10_400) for _ in range(dice.choice([1, 3, 5]))]
    session = start(tmp_path, Table(("zip", "town"), [*rows, ("1000x1", "town 2500")]), "zip -> town")
    assert [change.old for change in session.delegate()] == ["1000x1"]
