import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gdr_core import ReadOptions
from gdr_core.rules.check import check_table
from gdr_core.rules.sql_check import check_in_database
from gdr_core.rules.syntax import parse_rules
from gdr_core.tables import write_back
from gdr_core.tables.database import opened
from gdr_core.tables.table import Table
from support.postgres import PASSWORD, sql

ODD = "it's 5% :x \\"
RULES = [
    "a -> b",
    "a, b -> c",
    "b -> a, c",
    f'a="{ODD}" -> b=x, c=y',
    "a=x -> b=y, c=x",
    "a, b=x -> c",
    "a, c=x -> b=y",
    "c ~ /x?/",
]


@settings(max_examples=25)
@given(
    rows=st.lists(st.tuples(*[st.sampled_from(["x", "X", "y", ODD, "", None])] * 3), min_size=1, max_size=10),
    lines=st.lists(st.sampled_from(RULES), min_size=1, unique=True),
)
@pytest.mark.slow
def test_checking_in_sql_counts_what_the_engine_counts(database, rows, lines):
    sql(database, 'DROP TABLE IF EXISTS "odd name"')
    sql(database, 'CREATE TABLE "odd name" (a TEXT, b TEXT, c TEXT)')
    sql(database, 'INSERT INTO "odd name" VALUES (:a, :b, :c)', [dict(zip("abc", row, strict=True)) for row in rows])
    table = Table(("a", "b", "c"), [tuple(cell or "" for cell in row) for row in rows])
    rules = parse_rules("\n".join(lines), table.columns)
    with opened(database, ReadOptions(db_table="odd name")) as source:
        found = [check_in_database(source, rules), check_table(table, rules)]
    in_sql, in_memory = (replace(each, rules=[replace(rule, example_rows=[]) for rule in each.rules]) for each in found)
    assert in_sql == in_memory


@pytest.fixture
def workspace(database, tmp_path, gdr):
    sql(database, "CREATE TABLE places (id INTEGER PRIMARY KEY, zip TEXT, city TEXT CHECK (city <> 'Nowhere'))")
    sql(
        database, "INSERT INTO places VALUES (1, '1', 'Darby'), (2, '1', 'Derbi'), (3, '1', 'Durby'), (4, '1', 'Dirby')"
    )
    (tmp_path / "rules.txt").write_text("zip=1 -> city=Derby")
    gdr("check", database, "--db-table", "places", "--rules", tmp_path / "rules.txt", exits=1)
    gdr("init", tmp_path / "w", "--table", database, "--db-table", "places", "--rules", tmp_path / "rules.txt")
    gdr("delegate", tmp_path / "w", "--yes")
    return tmp_path / "w"


def cities(database):
    return [city for (city,) in sql(database, "SELECT city FROM places ORDER BY id")]


def test_apply_has_a_dry_run_and_is_safe_to_repeat(database, workspace, gdr):
    assert json.loads(gdr("apply", workspace, "--dry-run", "--json").stdout)["written"] == 4
    assert "Derby" not in cities(database)
    assert [json.loads(gdr("apply", workspace, "--json").stdout)["written"] for _ in range(2)] == [4, 0]
    assert cities(database) == ["Derby"] * 4
    assert PASSWORD.encode() not in (workspace / "workspace.sqlite").read_bytes()


def test_apply_leaves_alone_and_lists_what_changed_meanwhile(database, workspace, gdr):
    sql(database, "UPDATE places SET city = 'Leeds' WHERE id = 1")
    sql(database, "DELETE FROM places WHERE id = 2")
    gdr("set", workspace, 3, "city", "Nowhere")
    result = json.loads(gdr("apply", workspace, "--json", exits=1).stdout)
    assert [(each["key"], each["reason"]) for each in result["conflicts"]] == [
        ({"id": "1"}, 'it now holds "Leeds"'),
        ({"id": "2"}, "the row has been deleted"),
    ]
    assert [each["new"] for each in result["refused"]] == ["Nowhere"]
    assert cities(database) == ["Leeds", "Durby", "Derby"]


def test_a_failure_part_way_writes_nothing(database, workspace, gdr, monkeypatch):
    write = write_back._write

    def fail_last(source, repair, overwritten):
        if repair.key == ["4"]:
            raise OSError("connection lost")
        return write(source, repair, overwritten)

    monkeypatch.setattr(write_back, "_write", fail_last)
    gdr("apply", workspace, exits=2)
    assert "Derby" not in cities(database)


def test_mistakes_are_named_without_the_password(postgres, tmp_path, gdr):
    sql(postgres, "CREATE TABLE places AS SELECT 1 AS a")

    def init(url, *more):
        output = gdr("init", tmp_path / "w", "--table", url, *more, exits=2).output
        assert PASSWORD[:-1] not in output
        return output

    assert "There are: places" in init(postgres)
    assert 'Did you mean "places"' in init(postgres, "--db-table", "place")
    assert "--key" in init(postgres, "--db-table", "places")
    assert "GDR_DB_PASSWORD" in init(postgres.replace(PASSWORD, PASSWORD + "x"), "--db-table", "places")
    assert "no SQLite file" in init(f"sqlite:///{tmp_path}/absent.db")
    assert list(tmp_path.iterdir()) == []


def test_an_edit_elsewhere_in_the_row_does_not_bring_the_error_back(database, workspace, gdr):
    gdr("apply", workspace)
    sql(database, "UPDATE places SET zip = '2' WHERE id = 1")
    gdr("sync", workspace)
    gdr("apply", workspace)
    assert cities(database) == ["Derby"] * 4


def test_a_repair_that_someone_reverts_is_not_written_again(database, workspace, gdr):
    gdr("set", workspace, 1, "city", "Leeds")
    gdr("apply", workspace)
    sql(database, "UPDATE places SET city = 'Darby' WHERE id = 1")
    assert "1 changed" in gdr("sync", workspace).output
    gdr("apply", workspace)
    assert cities(database)[0] == "Darby"


def test_a_database_does_not_sync_with_a_file(workspace, gdr, tmp_path):
    gdr("export", workspace, "-o", tmp_path / "copy.csv")
    assert "made from a database" in gdr("sync", workspace, "--table", tmp_path / "copy.csv", exits=2).output


def test_undo_puts_back_exactly_what_was_there(database, tmp_path, gdr):
    sql(database, "CREATE TABLE places (id INTEGER PRIMARY KEY, city TEXT, area DOUBLE PRECISION)")
    sql(database, "INSERT INTO places VALUES (1, '', 1234567.1234567892), (2, 'N/A', 1), (3, NULL, 1)")
    before, workspace = sql(database, "SELECT * FROM places ORDER BY id"), tmp_path / "w"
    gdr("init", workspace, "--table", database, "--db-table", "places", "--missing", "N/A")
    cells = [(1, "city"), (2, "city"), (3, "city"), (1, "area")]
    for row, column in cells:
        gdr("set", workspace, row, column, "2.5")
    gdr("apply", workspace)
    for _ in cells:
        gdr("undo", workspace)
    assert "4 back to the original" in gdr("apply", workspace).output
    assert sql(database, "SELECT * FROM places ORDER BY id") == before


def test_sqlite_with_binary_and_null_keys_and_a_column_that_replaces_rows(tmp_path, gdr):
    url, workspace = f"sqlite:///{tmp_path}/odd.db", tmp_path / "w"
    sql(url, "CREATE TABLE people (id BLOB PRIMARY KEY, email TEXT UNIQUE ON CONFLICT REPLACE, photo BLOB)")
    sql(url, "INSERT INTO people VALUES (NULL, 'a', x'ff'), (x'fe', 'b', x'ff'), (x'ff', 'c', x'ff')")
    gdr("init", workspace, "--table", url, "--db-table", "People")
    for cell in [(1, "email", "x"), (2, "email", "y"), (3, "email", "y"), (3, "photo", "none")]:
        gdr("set", workspace, *cell)
    assert len(json.loads(gdr("apply", workspace, "--json", exits=1).stdout)["refused"]) == 2
    assert sql(url, "SELECT email, photo FROM people ORDER BY id") == [(each, b"\xff") for each in "xyc"]
