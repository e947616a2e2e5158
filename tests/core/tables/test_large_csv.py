"""The reader of large files gives what the careful one gives, or leaves the file to it."""

import random

import pytest

from gdr_core import InputError, ReadOptions
from gdr_core.tables.coded import Column, Rows
from gdr_core.tables.formats import delimited, plain_csv

CELLS = ["a", "b", "00501", "", " x ", "NA", "é", '"q,r"', '"say ""hi"""', '"two\nlines"', '""']
ODD_LINES = ["", " , , ", ",,", "a,b", "a,b,c,d", "a,b,c,", 'a,"b"x,c', '5" disk,b,c', 'a,"b,c\nd,e",f', 'a,"b,c']


def read(content, options):
    try:
        return delimited.Delimited(",").read(content, options)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize("options", [ReadOptions(), ReadOptions(no_header=True), ReadOptions(allow_ragged=True)])
def test_both_readers_agree(options, monkeypatch):
    dice, by_arrow = random.Random(0), []
    quick = plain_csv.read_columns
    monkeypatch.setattr(plain_csv, "read_columns", lambda *given: by_arrow.append(quick(*given)) or by_arrow[-1])
    monkeypatch.setattr(delimited, "_ENOUGH_LINES", 10)
    for odd in [None] * 10 + ODD_LINES:
        lines = [f"{row},{dice.choice(CELLS)},{dice.choice(CELLS)}" for row in range(80)]
        lines[70:70] = [] if odd is None else [odd]
        top = dice.choice([[], ["Orders"], ["sep=,"]])
        text = dice.choice(["\n", "\r\n", "\r"]).join([*top, "id,first,second", *lines, *dice.choice([[], [""]])])
        content = text.encode(dice.choice(["utf-8", "utf-8-sig", "utf-16"]))
        monkeypatch.setattr(delimited, "_LARGE", 10**9)
        careful = read(content, options)
        monkeypatch.setattr(delimited, "_LARGE", 300)
        assert read(content, options) == careful
    assert any(by_arrow) and not all(by_arrow)


@pytest.mark.parametrize("from_columns", [False, True])
def test_rows_and_columns_stay_in_step_through_writes(from_columns):
    plain = [("a", ""), ("b", "x"), ("a", "y")]
    rows = Rows(None, [Column.of(each) for each in zip(*plain, strict=True)]) if from_columns else Rows(list(plain))
    before = rows.copy()
    rows[1] = ("new", "y")
    assert rows == [("a", ""), ("new", "y"), ("a", "y")] and before == plain
    assert (rows[-2], rows[1:2], rows.cell(1, 0)) == (("new", "y"), [("new", "y")], "new")
    assert rows.column(0).distinct() == ["a", "new"]
    assert rows.column(1).rows_with(rows.column(1).code_of["y"]).tolist() == [1, 2]
