"""What every kind of rule must do. A new kind needs a line in EXAMPLES."""

import sqlite3
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gdr_core import ReadOptions
from gdr_core.rules.check import check_table
from gdr_core.rules.kinds import KINDS
from gdr_core.rules.sql_check import check_in_database
from gdr_core.rules.syntax import parse_rules
from gdr_core.rules.violations import ViolationIndex
from gdr_core.tables.database import opened
from gdr_core.tables.table import Table, with_value

COLUMNS = ("a", "b", "c")
# Each rule, and whether a row breaks it among all rows, spelled out with no code of the rule's.
EXAMPLES = {
    "a=x -> b=y, c=x": lambda row, rows: row[0] == "x" and row[1:] != ("y", "x"),
    'a -> c=""': lambda row, rows: row[0] != "" and row[2] != "",
    "a -> b, c": lambda row, rows: any(row[0] == other[0] != "" and row != other for other in rows),
    "a, b=x -> c": lambda row, rows: any(row[:2] == o[:2] and row[0] and row[1] == "x" and row != o for o in rows),
    "c ~ /x+/": lambda row, rows: row[2] not in ("x", "xx"),
}
VALUES = ["x", "y", "xx", ""]
cells = st.sampled_from(VALUES)
tables = st.lists(st.tuples(cells, cells, cells), min_size=1, max_size=7).map(lambda rows: Table(COLUMNS, rows))
pytestmark = pytest.mark.parametrize("text", EXAMPLES)


def rule_of(text):
    (rule,) = parse_rules(text, COLUMNS)
    return rule


def violating(text, table):
    return {number for number, row in enumerate(table.rows) if EXAMPLES[text](row, table.rows)}


def test_it_is_written_as_it_is_read_and_names_its_columns(text):
    rule = rule_of(text)
    assert {type(rule_of(each)) for each in EXAMPLES} == set(KINDS)
    assert str(rule) == text
    assert {COLUMNS[column] for column in rule.columns} == set(COLUMNS) & set(text)
    assert [type(part) for part in rule.normal_form()] == [type(rule)] * len(rule.right)
    for position, term in enumerate(rule.right):
        assert f"{term.name}" in rule.sentence(position).rstrip(".").split()


@given(table=tables, writes=st.lists(st.tuples(st.integers(0, 6), st.integers(0, 2), cells), max_size=6))
def test_violations_in_memory_and_after_each_write(text, table, writes):
    index = ViolationIndex(table, [rule_of(text)])
    assert index.dirty == violating(text, table)
    for row, column, value in writes:
        row %= len(table.rows)
        after, before = with_value(table.rows[row], column, value), index.tallies[0].violations
        effects, _ = index.effects(table.rows[row], after)
        index.write(row, after)
        assert index.dirty == violating(text, table)
        assert index.tallies == ViolationIndex(table.copy(), index.rules).tallies
        assert index.tallies[0].violations == before + sum(effect.violations for effect in effects)


@settings(max_examples=10)
@given(table=tables)
def test_violations_in_sql(text, tmp_path_factory, table):
    path = tmp_path_factory.mktemp("rule") / "data.db"
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("CREATE TABLE t (a TEXT, b TEXT, c TEXT)")
        connection.executemany("INSERT INTO t VALUES (?, ?, ?)", table.rows)
    with opened(f"sqlite:///{path}", ReadOptions(db_table="t")) as database:
        (found,) = check_in_database(database, [rule_of(text)]).rules
    assert found.violating_rows == len(violating(text, table))
    assert found.rows_covered == check_table(table, [rule_of(text)]).rules[0].rows_covered


@given(table=tables)
def test_its_satisfying_values_do_satisfy_it(text, table):
    index = ViolationIndex(table, [rule_of(text)])
    for row in table.rows:
        for rule, position, bucket in index.broken(row):
            term, members = rule.right[position], set(bucket.members())
            values = list(rule.satisfying_values(bucket, position, lambda term: list(filter(term.admits, VALUES))))
            assert values
            assert rule.required_value(position) in (None, *values)
            for value in values:
                mended = Table(COLUMNS, [with_value(table.rows[member], term.column, value) for member in members])
                assert not ViolationIndex(mended, [rule.normal_form()[position]]).dirty


@given(table=tables)
def test_answers_contradict_it_only_where_it_is_broken(text, table):
    index = ViolationIndex(table, [rule := rule_of(text)])
    for bucket in index.buckets[index.families[0]].values():
        trials = [
            rule.trial(bucket, place, {row: table.rows[row][term.column] for row in bucket.members()}, lambda _: True)
            for place, term in enumerate(rule.right)
        ]
        against = {row for trial in trials for row in trial.against}
        assert against <= index.dirty
        assert bool(against) == any(row in index.dirty for row in bucket.members())
