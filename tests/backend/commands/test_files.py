"""What the commands say about files, and which they refuse to touch."""

import gzip
import json
import sqlite3
import unicodedata
from contextlib import closing

import pytest

from gdr_core import Session
from gdr_core.reporting.export import count_left_unchanged
from support.files import repair, saved, workbook_of


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["my données.db", "100%.db", "a+b&c.db"])
@pytest.mark.parametrize("scheme", ["sqlite", "sqlite+pysqlite"])
def test_a_database_is_never_overwritten_however_it_is_spelled(tmp_path, gdr, name, scheme):
    with closing(sqlite3.connect(name)) as database:
        database.executescript("CREATE TABLE t (id INTEGER PRIMARY KEY, a); INSERT INTO t VALUES (1, 'x')")
    before, table = (tmp_path / name).read_bytes(), [f"{scheme}:///{name}?timeout=5", "--db-table", "t"]
    (tmp_path / "link").hardlink_to(name)
    gdr("init", "w", "--table", *table)
    for target in (name, f"w/../{name}", "link", f"{name}-wal"):
        for command in (["report", "w"], ["export", "w"], ["discover", *table]):
            assert "never overwritten" in gdr(*command, "-o", target, exits=2).output
    assert (tmp_path / name).read_bytes() == before


def test_discover_replaces_only_its_own_guesses(tmp_path, gdr, sample):
    for _ in range(2):
        gdr("discover", sample / "dirty.csv", "-o", "found.txt")
    for text in ("Zipp -> City\n", "a,b\n1,2\n"):
        gdr("discover", sample / "dirty.csv", "-o", saved(tmp_path, text, "mine.txt"), exits=2)
        assert (tmp_path / "mine.txt").read_text() == text


def test_check_names_the_rules_that_matched_no_row(tmp_path, gdr):
    saved(tmp_path, "zip,city\n00501,Derby\n")
    saved(tmp_path, "zip,city\n501,Derby\n7,Ely\n", "stripped.csv")
    saved(tmp_path, "zip,city\n00501,Derby\n7,Ely\n", "zips.csv")
    saved(tmp_path, 'zip=0501 -> city=Derby\nzip -> city from "stripped.csv"\nzip -> city from "zips.csv"', "r.txt")
    result = gdr("check", "in.csv", "--rules", "r.txt")
    first, second = result.stderr.splitlines()
    assert "line 1 matched no row: zip=0501 -> city=Derby" in first
    assert "line 2 matched no row: no key of stripped.csv, such as zip=501," in second
    assert "No violations" not in result.stdout
    assert {
        each["line"] for each in json.loads(gdr("check", "in.csv", "--rules", "r.txt", "--json").stdout)["rules"]
    } == {
        1,
        2,
        3,
    }


@pytest.mark.parametrize("in_rule", ["NFC", "NFD"])
def test_composed_and_decomposed_accents_are_the_same_text(tmp_path, gdr, in_rule):
    text = "zip,city\n1,Zürich\n1,Zu\u0308rich\n"
    rules = saved(tmp_path, unicodedata.normalize(in_rule, 'zip -> city\nzip=1 -> city="Zürich"'), "r.txt")
    gdr("check", saved(tmp_path, text), "--rules", rules)
    session = Session.create(None, "in.csv", rules)
    assert session.delegate() == []
    session.export("out.tsv")
    assert (tmp_path / "out.tsv").read_text() == text.replace(",", "\t")


def test_tones_are_written_as_the_vietnamese_code_page_has_them(tmp_path):
    output, warnings = repair(saved(tmp_path, "a,b\n1,x\n"), {(1, "b"): "Hà Nội"}, encoding="cp1258")
    assert (unicodedata.normalize("NFC", output.read_text("cp1258")), warnings) == ("a,b\n1,Hà Nội\n", [])


def test_repairs_that_were_not_written_are_counted(tmp_path):
    cells = {(1, "a"): "Łódź", (1, "b"): '=" left unchanged: so'}
    _, warnings = repair(saved(tmp_path, "a,b\n1,x\n"), cells, encoding="cp1252")
    assert (len(warnings), count_left_unchanged(warnings)) == (2, 1)


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (gzip.compress(b"a,b\n1,2\n", mtime=0), "in.csv.gz", "Unpack it"),
        (b"<html><table><tr><td>1", "in.xls", "HTML or XML"),
        (b"PK\x03\x04" + bytes(26) + b"mimetypeapplication/vnd.oasis.opendocument", "in.ods", "OpenDocument"),
        (b"[{}]", "in.json", "there are no columns"),
        (b"", "in.xlsx", "the file is empty"),
    ],
)
def test_other_kinds_of_file_are_named(tmp_path, gdr, content, name, message):
    assert message in gdr("init", "w", "--table", saved(tmp_path, content, name), exits=2).stderr


def test_a_damaged_part_of_a_workbook_is_found_before_any_work(tmp_path, gdr):
    content = workbook_of(tmp_path, [("a", "b"), (1, 2)]).read_bytes()
    saved(tmp_path, content.replace(b"docProps/app.xml", b"docProps/apq.xml", 1), "in.xlsx")
    assert "app.xml is damaged" in gdr("init", "w", "--table", "in.xlsx", exits=2).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["in.csv", "--header-line", "9" * 30], "Check --header-line"),
        (["sqlite:///in.db?timeout=soon"], "Check the parameters"),
        (["sqlite:///in.db", "--db-table", "\udce9"], "UTF-8"),
    ],
)
def test_odd_arguments_are_bad_input(tmp_path, gdr, arguments, message):
    saved(tmp_path, "a,b\n1,2\n")
    saved(tmp_path, "", "in.db")
    assert message in gdr("init", "w", "--table", *arguments, exits=2).stderr


def test_half_a_surrogate_pair_in_a_json_key(tmp_path):
    Session.create(None, saved(tmp_path, '[{"a\\ud800": 1}]', "in.json")).export("out.csv")
    assert (tmp_path / "out.csv").read_text() == "a?\n1\n"
