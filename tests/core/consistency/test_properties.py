"""Properties over random tables, rules and answers."""

import re
from itertools import permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gdr_core import Answer, InputError, Session, Verdict
from gdr_core.candidates.possible_updates import PossibleUpdates
from gdr_core.consistency.decisions import NO_RULING, Origin, Ruling
from gdr_core.rules.syntax import parse_rules
from gdr_core.rules.violations import ViolationIndex
from gdr_core.strategies.benefit import Benefits
from gdr_core.tables.table import Cell, Table, pick, with_value
from support import manager_of, start

COLUMNS = ("a", "b", "c", "d")
VALUES = st.sampled_from(["x", "y", "xy", ""])
POOL = [
    "a -> b",
    "b -> a",
    "a, b -> c, d",
    "a=x -> c=y, d=x",
    "c=y -> b=xy",
    "b, d=x -> c",
    "a, c=x -> d=y",
    "d ~ /x+/",
]
tables = st.lists(st.tuples(VALUES, VALUES, VALUES, VALUES).filter(any), min_size=2, max_size=9).map(
    lambda rows: Table(COLUMNS, rows)
)
rule_texts = st.lists(st.sampled_from(POOL), min_size=1, max_size=5, unique=True).map("\n".join)
rulings = (
    st.just(NO_RULING)
    | st.builds(Ruling, VALUES | st.just("new"))
    | st.builds(Ruling, st.none(), st.frozensets(VALUES))
)
steps = st.lists(
    st.tuples(st.integers(0, 8), st.integers(0, 3), rulings, st.sampled_from([Origin.HUMAN, Origin.LEARNER])),
    max_size=14,
)


def by_definition(table, rule):
    """Definition 1 spelled out pair by pair: (rows in context, the violating ones, vio)."""
    left, right = ([term.column for term in side] for side in (rule.left, rule.right))
    rows = {
        n: row
        for n, row in enumerate(table.rows)
        if all(row[t.column] and t.value in (None, row[t.column]) for t in rule.left)
    }
    if rule.compares_rows:
        pairs = [
            (m, n)
            for m, n in permutations(rows, 2)
            if pick(rows[m], left) == pick(rows[n], left) and pick(rows[m], right) != pick(rows[n], right)
        ]
        return len(rows), {m for m, _ in pairs}, len(pairs)
    wrong = {
        n
        for n, row in rows.items()
        if not all(re.fullmatch(t.value or t.test.pattern, row[t.column]) for t in rule.right)
    }
    return len(rows), wrong, len(wrong)


@settings(max_examples=200)
@given(tables, rule_texts, steps)
@pytest.mark.slow
def test_incremental_state_equals_a_rebuild_and_both_invariants_hold(table, text, answers):
    manager = manager_of(table, text)
    possible, benefits = PossibleUpdates(manager), Benefits(manager)
    for row, column, ruling, origin in answers:
        for update in possible.refresh().values():
            benefits.effects(update.cell, update.value)
        manager.rule_on(Cell(row % len(table.rows), column), ruling, origin)

    rebuilt = manager_of(table, text)
    for origin, held in ((Origin.LEARNER, manager.learner), (Origin.HUMAN, manager.human)):
        for cell in sorted(held, reverse=True):
            rebuilt.rule_on(cell, held[cell], origin)
    assert (manager.table, manager.settled) == (rebuilt.table, rebuilt.settled)

    defined = [by_definition(manager.table, rule) for rule in manager.rules]
    assert set(manager.index.dirty_rows()) == set().union(*(wrong for _, wrong, _ in defined))
    assert [(t.context, t.satisfying, t.violations) for t in manager.index.tallies] == [
        (n, n - len(w), v) for n, w, v in defined
    ]

    assert possible.refresh() == PossibleUpdates(rebuilt).refresh()
    for cell, value, _, _ in possible.refresh().values():
        assert cell.row in set(manager.index.dirty_rows())
        assert cell not in manager.settled
        assert value not in {manager.table[cell], *manager.prevented(cell)}
        after = manager.table.copy()
        after.rows[cell.row] = with_value(after.rows[cell.row], cell.column, value)
        gaps = zip(manager.index.tallies, ViolationIndex(after, manager.rules).tallies, strict=True)
        expected = {
            rule: then.violations - now.violations
            for rule, (now, then) in enumerate(gaps)
            if then.violations != now.violations
        }
        assert {e.rule: e.violations for e in benefits.effects(cell, value) if e.violations} == expected


choices = st.lists(
    st.tuples(st.sampled_from(["confirm", "reject", "retain", "replace"]), VALUES | st.just("new")),
    min_size=1,
    max_size=4,
)


def answer_somehow(session, picks, annotator):
    keys = []
    for verdict, value in picks:
        for page in session.next_questions():
            question = page.questions[0]
            verdict = "reject" if verdict == "confirm" and question.suggested is None else verdict
            keys.append(session.record([question.answer(verdict, value if verdict == "replace" else None)], annotator))
    return keys


def visible(session):
    groups = sorted(
        (g.column, g.value or "", g.size, round(g.benefit, 6), round(g.confidence, 6)) for g in session.groups()
    )
    return session.changes(), groups, session.status().dirty_rows


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["default", "gdr"])
@settings(max_examples=30)
@given(table=tables, text=rule_texts, kept=choices, undone=choices)
def test_undoing_equals_never_having_answered_and_so_does_reopening(
    tmp_path_factory, strategy, table, text, kept, undone
):
    folder = tmp_path_factory.mktemp("undo")
    with start(folder, table, text, on_disk=True, strategy=strategy) as session:
        answer_somehow(session, kept, "kept")
        before = visible(session)
        keys = answer_somehow(session, undone, "undone")
        with Session.open(folder / "workspace") as reopened:
            assert visible(reopened) == visible(session)
        for key in keys:
            session.undo(key)
        assert visible(session) == before


@pytest.mark.slow
@settings(max_examples=25)
@given(table=tables, text=rule_texts, verdict=st.sampled_from(["retain", "reject", "replace"]))
def test_questions_run_out_whatever_is_answered(tmp_path_factory, table, text, verdict):
    session = start(tmp_path_factory.mktemp("end"), table, text)
    for _ in range(6 * len(table.rows) * len(COLUMNS)):
        if not answer_somehow(session, [(verdict, "new")], "ann"):
            break
    assert session.status().finished


@given(tables, rule_texts, st.integers(0, 3), VALUES)
@pytest.mark.slow
def test_an_answer_stands_whatever_the_learner_does(tmp_path_factory, table, text, column, value):
    session = start(tmp_path_factory.mktemp("stands"), table, text)
    session.record([Answer(row=1, column=COLUMNS[column], verdict=Verdict.REPLACE, value=value)])
    session.delegate()
    now = {(change.row, change.column): change.new for change in session.changes()}
    assert now.get((1, COLUMNS[column]), table.rows[0][column]) == value


FRAGMENTS = [
    "a",
    "b",
    "c",
    " ",
    ",",
    "->",
    "=",
    '"',
    '""',
    "@",
    "2.5",
    "#",
    "~",
    "/",
    "\\",
    "(",
    "*",
    "{9999}",
    "\n",
    "é",
    "-",
    "nan",
]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(FRAGMENTS + POOL), max_size=12).map("".join) | st.text(max_size=30))
@pytest.mark.slow
def test_any_rules_text_parses_or_names_its_line(text):
    try:
        rules = parse_rules(text, COLUMNS)
    except InputError as error:
        assert re.search(r"lines? \d+", str(error))
    else:
        assert [str(rule) for rule in parse_rules("\n".join(map(str, rules)), COLUMNS)] == [str(rule) for rule in rules]
