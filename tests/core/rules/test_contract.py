"""What every kind of rule must do. A new kind needs a line in EXAMPLES."""

import random
import re
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gdr_core import ReadOptions
from gdr_core.engines import table as large_tables
from gdr_core.engines.violations import Violations
from gdr_core.rules.check import check_table
from gdr_core.rules.kinds import KINDS
from gdr_core.rules.sql_check import check_in_database
from gdr_core.rules.syntax import parse_rules
from gdr_core.rules.violations import ViolationIndex
from gdr_core.tables.database import opened
from gdr_core.tables.loading import load
from gdr_core.tables.table import Table, with_value
from support import write_csv
from support.postgres import sql

COLUMNS = ("a", "b", "c")
# Each rule, and whether a row breaks it among all rows, spelled out with no code of the rule's.
EXAMPLES = {
    "a=x -> b=y, c=x": lambda row, rows: row[0] == "x" and row[1:] != ("y", "x"),
    'a -> c=""': lambda row, rows: row[0] != "" and row[2] != "",
    "a -> b, c": lambda row, rows: any(row[0] == other[0] != "" and row != other for other in rows),
    "a, b=x -> c": lambda row, rows: any(row[:2] == o[:2] and row[0] and row[1] == "x" and row != o for o in rows),
    "c ~ /x+/": lambda row, rows: row[2] not in ("x", "xx"),
    "a=x -> c ~ /x+/": lambda row, rows: row[0] == "x" and row[2] not in ("x", "xx"),
    "c between 2 and 10": lambda row, rows: row[2] not in ("", "9", "10"),
    "a -> c > 9": lambda row, rows: row[0] != "" and row[2] not in ("", "10"),
    'c < "2025-01-01"': lambda row, rows: row[2] not in ("", DAY),
    'c != "x"': lambda row, rows: row[2] == "x",
    "b >= c": lambda row, rows: row[1] and row[2] and row[1] < row[2],
    "a=x -> b != c": lambda row, rows: row[0] == "x" and row[1] == row[2] != "",
    'b < c\nb is written "1234.5"': lambda row, rows: row[1] and row[2] and row[1:] not in RISING,
    'c in ("x", "9")': lambda row, rows: row[2] not in ("", "x", "9"),
    'b=y -> c in id from "k.csv"\n# Keys, as read from ["k.csv", "id", ["xx"]]': lambda row, rows: (
        row[1] == "y" and row[2] not in ("", "xx")
    ),
    "c is date": lambda row, rows: row[2] not in ("", DAY),
    "a=y -> c is number": lambda row, rows: row[0] == "y" and row[2] not in ("", "9", "10", "-1"),
    "c is required": lambda row, rows: row[2] == "",
    "b=x -> c is required": lambda row, rows: row[1:] == ("x", ""),
    "c is unique": lambda row, rows: row[2] and sum(other[2] == row[2] for other in rows) > 1,
    "a=x -> b, c is unique": lambda row, rows: row[0] == "x" and all(row) and rows.count(row) > 1,
    "a like 0.5 -> c": lambda row, rows: any(alike(row[0], other[0]) and row[2] != other[2] for other in rows),
    "a like 0.5, b -> c": lambda row, rows: any(
        alike(row[0], o[0]) and row[1] == o[1] != "" and row[2] != o[2] for o in rows
    ),
    "a like 1, b like 0.5 -> c": lambda row, rows: any(
        row[0] == o[0] != "" and alike(row[1], o[1]) and row[2] != o[2] for o in rows
    ),
}
DAY, RISING = "2024-02-29", {("9", "10"), ("-1", "9"), ("-1", "10")}
VALUES = ["x", "y", "xx", "", "xy", "9", "10", "-1", DAY, "2025-13-45"]
# What SQL dialects, their regular expressions and their CSV readers disagree on.
AWKWARD = [
    "X",
    "x ",
    " x",
    " ",
    "x\n",
    "x\r\ny",
    "xx\u2028",
    "é",
    "e\u0301",
    "İ",
    "ß",
    "😀",
    "NULL",
    "\\N",
    "x\0",
    "%",
    "'",
]
AWKWARD += [
    '"',
    "\\",
    "${x}",
    "9.0",
    " 9",
    "09",
    "1e1",
    "٩",
    "NaN",
    "2024-2-29",
    f"{DAY} 10:00",
    "9" * 40,
    "9",
    "10",
    DAY,
]
cells = st.sampled_from(VALUES[:4]) | st.sampled_from(VALUES)
tables = st.lists(st.tuples(cells, cells, cells), min_size=1, max_size=7).map(lambda rows: Table(COLUMNS, rows))
pytestmark = pytest.mark.parametrize("text", EXAMPLES)


def alike(first, second):
    pairs = [{"x", "xx"}, {"x", "xy"}, {"y", "xy"}, {"xx", "xy"}, {DAY, "2025-13-45"}]
    return first and second and (first == second or {first, second} in pairs)


def rule_of(text):
    (rule,) = parse_rules(text, COLUMNS)
    return rule


def violating(text, table):
    return {number for number, row in enumerate(table.rows) if EXAMPLES[text](row, table.rows)}


def test_it_is_written_as_it_is_read_and_names_its_columns(text):
    rule = rule_of(text)
    assert {type(rule_of(each)) for each in EXAMPLES} == set(KINDS)
    assert str(rule) == text.splitlines()[0]
    assert {COLUMNS[column] for column in rule.columns} == set(re.findall(r"\b[abc]\b", str(rule)))
    assert [type(part) for part in rule.normal_form()] == [type(rule)] * len(rule.right)
    for position, term in enumerate(rule.right):
        assert f"{term.name}" in rule.sentence(position).rstrip(".").split()


@settings(max_examples=40)
@given(table=tables, writes=st.lists(st.tuples(st.integers(0, 6), st.integers(0, 2), cells), max_size=6))
def test_violations_in_memory_and_after_each_write(text, table, writes):
    index = ViolationIndex(table, [rule_of(text)])
    assert set(index.dirty_rows()) == violating(text, table)
    for row, column, value in writes:
        row %= len(table.rows)
        after, before = with_value(table.rows[row], column, value), index.tallies[0].violations
        effects, _ = index.effects(table.rows[row], after)
        index.write(row, after)
        assert set(index.dirty_rows()) == violating(text, table)
        assert index.tallies == ViolationIndex(table.copy(), index.rules).tallies
        assert index.tallies[0].violations == before + sum(effect.violations for effect in effects)


def in_sql(url, text):
    with opened(url, ReadOptions(db_table="t")) as database:
        (found,) = check_in_database(database, [rule_of(text)]).rules
    return found.violating_rows, found.rows_covered


def expected_counts(text, table):
    return len(violating(text, table)), check_table(table, [rule_of(text)]).rules[0].rows_covered


@settings(max_examples=8)
@given(table=tables)
@pytest.mark.slow
def test_violations_in_sql(text, tmp_path_factory, table):
    path = tmp_path_factory.mktemp("rule") / "data.db"
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("CREATE TABLE t (a TEXT, b TEXT, c TEXT)")
        connection.executemany("INSERT INTO t VALUES (?, ?, ?)", table.rows)
    assert in_sql(f"sqlite:///{path}", text) == expected_counts(text, table)


def test_violations_in_postgres(text, postgres):
    table = drawn_table(VALUES + VALUES[:4] * 3, 150)
    sql(postgres, "CREATE TABLE t (a text, b text, c text)")
    sql(postgres, f"INSERT INTO t VALUES {', '.join(map(str, table.rows))}")
    assert in_sql(postgres, text) == expected_counts(text, table)
    assert violating(text, table)


def drawn_table(values, rows):
    dice = random.Random(0)
    return Table(COLUMNS, [tuple(dice.choices(values, k=3)) for _ in range(rows)])


@pytest.fixture(scope="module")
def on_engine(engine, tmp_path_factory):
    """For a table of usual values and one of awkward ones: the table as loaded, and each rule's rows and counts."""
    found, rules = [], [replace(rule_of(text), id=place) for place, text in enumerate(EXAMPLES)]
    for table in drawn_table(VALUES + VALUES[:4] * 3, 150), drawn_table(AWKWARD + VALUES[:4] * 6, 600):
        path = write_csv(tmp_path_factory.mktemp("engine") / "t.csv", table)
        with large_tables.opened(str(path), ReadOptions(engine=engine)) as large:
            violations = Violations(large.engine, large.staged(), rules)
            broken, check = large.engine.fetch(violations.broken), violations.check(large.rows)
        rows = [{number - 1 for _, rule, number, *_ in broken if rule == each.id} for each in rules]
        assert check.dirty_rows == len(set().union(*rows))
        found.append(
            (load(path, ReadOptions()).table, dict(zip(EXAMPLES, zip(rows, check.rules, strict=True), strict=True)))
        )
    return found


def test_violations_on_an_engine(text, on_engine):
    assert on_engine[0][1][text][0] == violating(text, on_engine[0][0])
    for table, results in on_engine:
        (rows, counts), (loaded,) = results[text], check_table(table, [rule_of(text)]).rules
        assert rows == set(ViolationIndex(table, [rule_of(text)]).dirty_rows()) != set()
        assert (counts.violating_rows, counts.rows_covered) == (loaded.violating_rows, loaded.rows_covered)


@settings(max_examples=25)
@given(table=tables)
def test_its_satisfying_values_do_satisfy_it(text, table):
    index = ViolationIndex(table, [rule_of(text)])
    for number, row in enumerate(table.rows):
        for rule, position, bucket in index.broken(row):
            column, members = rule.right[position].column, set(bucket.members())
            values = list(rule.satisfying_values(bucket, position, row, lambda term: list(filter(term.admits, VALUES))))
            assert values or not rule.is_dependency
            assert rule.required_value(position) in (None, *values)
            for value in values:
                together = members if rule.compares_rows else [number]
                mended = Table(COLUMNS, [with_value(table.rows[member], column, value) for member in together])
                assert not ViolationIndex(mended, [rule.normal_form()[position]]).dirty_rows().size


@settings(max_examples=25)
@given(table=tables)
def test_answers_contradict_it_only_where_it_is_broken(text, table):
    index = ViolationIndex(table, [rule := rule_of(text)])
    for bucket in index.all_buckets(index.families[0]):
        answered = {row: table.rows[row] for row in bucket.members()}
        trials = [rule.trial(bucket, place, answered, lambda _: True) for place in range(len(rule.right))]
        against = {row for trial in trials for row in trial.against}
        assert against <= set(index.dirty_rows())
        assert bool(against) == any(row in set(index.dirty_rows()) for row in bucket.members())
