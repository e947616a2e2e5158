"""Files whose header, quotes or cells are not laid out as a plain table."""

import datetime

import openpyxl
import pandas as pd
import pytest

from gdr_core import InputError, ReadOptions
from gdr_core.tables.loading import load
from support.files import repair, saved, workbook_of

DATA = [(1, 1010, "Alder"), (2, 1010, "Aldor"), (3, 2020, "Birch")]
DITTO = 'zip\tnote\n1\t"big order\n1\tok\n2\tpipe 12"\n'


def notices(path, **options):
    return "\n".join(load(path, ReadOptions(**options)).notices)


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_a_file_without_a_header(tmp_path, kind):
    text = "".join(",".join(map(str, row)) + "\n" for row in DATA)
    path = saved(tmp_path, text) if kind == "csv" else workbook_of(tmp_path, DATA)
    assert "line 1 looks like data" in notices(path)
    assert notices(path, no_header=True) == ""
    output, _ = repair(path, {(1, "column 3"): "Ash", (2, "column 3"): "Elm"}, no_header=True)
    assert load(output, ReadOptions(no_header=True)).table.rows == [
        ("1", "1010", "Ash"),
        ("2", "1010", "Elm"),
        ("3", "2020", "Birch"),
    ]


@pytest.mark.parametrize(
    ("text", "is_noted"),
    [
        ("Alder,NW\nBirch,NW\nCedar,SE\n", True),
        ("Ann,2026-01-31\nBob,2025-12-01\n", True),
        ("country,2019,2020\nFrance,17,18\nPeru,3,4\n", False),
        ("name,q1,q2\nAnn,3,4\nBob,5,6\n", False),
        ("id,type\n1,type\n2,kind\n", False),
    ],
)
def test_only_a_first_line_like_the_rest_is_doubted(tmp_path, text, is_noted):
    assert ("--no-header" in notices(saved(tmp_path, text))) == is_noted


def test_files_that_were_joined_repeat_their_header(tmp_path):
    assert "row 2 repeats the header" in notices(saved(tmp_path, "a,b\n1,2\na,b\n3,4\n"))


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        (DITTO, ['"big order', "ok", 'pipe 12"']),
        ('zip\tnote\n1\t"Blue Moon" live\n1\tok\n', ['"Blue Moon" live', "ok"]),
        ('zip|note\n1|"open\n1|ok\n', ['"open', "ok"]),
        ('zip\tnote\n1\t"two\nlines"\n1\t"said ""ok"""\n', ["two\nlines", 'said "ok"']),
    ],
)
def test_quotes_between_tabs_are_text_unless_they_enclose_fields(tmp_path, text, notes):
    assert [row[1] for row in load(saved(tmp_path, text, "in.tsv"), ReadOptions()).table.rows] == notes


def test_an_unquoted_file_is_repaired_without_quotes(tmp_path):
    output, (warning,) = repair(saved(tmp_path, DITTO, "in.tsv"), {(2, "note"): '5" nail', (3, "zip"): "a\tb"})
    assert output.read_text() == DITTO.replace("ok", '5" nail')
    assert "row 3, zip" in warning


def test_quoting_can_be_chosen(tmp_path, gdr):
    assert len(load(saved(tmp_path, DITTO, "in.tsv"), ReadOptions(quoting=True)).table.rows) == 1
    path, rules = saved(tmp_path, 'a,b\n1,"x" y\n1,z\n'), saved(tmp_path, "a -> b", "rules.txt")
    with pytest.raises(InputError, match="--no-quoting"):
        load(path, ReadOptions())
    assert "2 of 2 rows" in gdr("check", path, "--rules", rules, "--no-quoting", exits=1).output


def test_a_table_copied_with_its_code_fence(tmp_path):
    output, _ = repair(saved(tmp_path, "```csv\na,b\n1,x\n```\n"), {(1, "b"): "y"})
    assert output.read_text() == "```csv\na,b\n1,y\n```\n"


def test_durations_read_as_shown_and_are_written_as_durations(tmp_path):
    rows = [("short", "long"), *[(datetime.timedelta(hours=26, minutes=m),) * 2 for m in (15, 51)]]
    path = workbook_of(tmp_path, rows, formats={"A2": "[h]:mm", "A3": "[h]:mm"})
    assert load(path, ReadOptions()).table.rows[0] == ("26:15", "26:15:00")
    output, warnings = repair(path, {(2, "short"): "30:00", (2, "long"): "0:00:07"})
    assert (load(output, ReadOptions()).table.rows[1], warnings) == (("30:00", "0:00:07"), [])
    assert openpyxl.load_workbook(output).active["A3"].value == datetime.timedelta(hours=30)


def test_durations_in_parquet(tmp_path):
    pd.DataFrame({"took": pd.to_timedelta(["26h", "-1.5s"])}).to_parquet(tmp_path / "in.parquet")
    output, _ = repair(tmp_path / "in.parquet", {(1, "took"): "49:00:00"})
    assert load(output, ReadOptions()).table.rows == [("49:00:00",), ("-0:00:01.5",)]


def test_merged_cells_hold_their_value_in_every_row_and_are_repaired_together(tmp_path):
    rows = [("zip", "region"), (1, "Nroth"), (1, None), (2, "South"), (2, None), (3, None)]
    path = workbook_of(tmp_path, rows, merged=["B2:B3", "B4:B5"])
    assert "merged" in notices(path)
    output, (warning,) = repair(path, {(1, "region"): "North", (2, "region"): "North", (3, "region"): "West"})
    assert [row[1] for row in load(output, ReadOptions()).table.rows] == ["North", "North", "South", "South", ""]
    assert "row 3" in warning


def test_a_name_merged_over_a_two_row_header(tmp_path):
    rows = [("id", "Address"), (None, "a", "b", "c", "d", "e"), (1, 2, 3, 4, 5, 6)]
    path = workbook_of(tmp_path, rows, merged=["A1:A2", "B1:F1"])
    assert load(path, ReadOptions()).table.columns == ("id", "a", "b", "c", "d", "e")
