"""Files as people save them."""

import datetime
import json
import zipfile
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.chart import BarChart, Reference
from openpyxl.styles import Font

from gdr_core import Answer, InputError, ReadOptions, Session, Verdict
from gdr_core.limits import MAX_CELL_LENGTH
from gdr_core.tables.formats.base import as_text
from gdr_core.tables.formats.delimited import Delimited
from gdr_core.tables.loading import load
from gdr_core.tables.table import Cell, Table, with_value
from support.files import repair, saved

CLEAN = 'Zip,City\n00501,"Zürich"\n00501,Zurich\n'
SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": CLEAN.encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "sep line": ("sep=|\r\n" + CLEAN.replace(",", "|")).encode(),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "no final newline": CLEAN.rstrip().encode(),
    "title": ("Places in 2026\n\n" + CLEAN).encode(),
    "padded title": ("Places,\n,\n" + CLEAN).encode(),
    "empty rows": CLEAN.replace("\n", "\n\n,\n").encode(),
    "space after each separator": CLEAN.replace(",", ", ").encode(),
    "space before each quote": '"Zip", "City"\n"00501", "Zürich"\n"00501", Zurich\n'.encode(),
    "space except before quotes": CLEAN.replace(",", ", ").replace(' "', '"').encode(),
    "separator at each line's end": CLEAN.replace("\n", ",\n").encode(),
    "header spaces": CLEAN.replace("Zip,City", " Zip , City").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_each_form_reads_alike_and_comes_back_with_one_cell_changed(tmp_path, form):
    path = saved(tmp_path, SAVED[form])
    source = load(path, ReadOptions())
    assert source.table == Table(("Zip", "City"), [("00501", "Zürich"), ("00501", "Zurich")])
    old, new = (text.encode(source.options.encoding) for text in ("Zurich", "Zürich"))
    assert repair(path, {(2, "City"): "Zürich"})[0].read_bytes() == SAVED[form].replace(old, new)


def test_other_scripts_in_legacy_code_pages(tmp_path):
    source = load(
        saved(tmp_path, "Город,Улица\nМосква,Тверская улица\nКазань,Улица Баумана\n".encode("cp1251")), ReadOptions()
    )
    assert source.table.rows[0] == ("Москва", "Тверская улица")
    assert "--encoding" in source.notices[0]


@pytest.mark.parametrize(
    ("content", "message", "option"),
    [
        ("a,b,a\n1,2,3\n", r'line 1: .*"a" twice.*--rename-duplicates', {"rename_duplicates": True}),
        ("a,b\n1,2\n3,4\n5\n", "line 4 has 1 fields.*--allow-ragged", {"allow_ragged": True}),
        ("a,b\n1,2\n1,2\n3,4,5\n", "line 4 has 3 fields.*--allow-ragged", {"allow_ragged": True}),
        ('a,b\n1,"2\n3,4\n', "line 2: a quoted field is not closed", None),
        ("a,b\nZoë,José\n".encode() + b"\xe9,x\n", "line 3 is not utf-8", None),
        ("a,b\n", "no rows", None),
        ("", "no header", None),
        pytest.param("a\n" + "x" * (MAX_CELL_LENGTH + 1), "more than 1,000,000 characters", None, id="huge cell"),
    ],
)
def test_what_is_ambiguous_names_the_line_and_the_option(tmp_path, content, message, option):
    with pytest.raises(InputError, match=f"in.csv: .*{message}"):
        load(saved(tmp_path, content), ReadOptions())
    assert option is None or load(tmp_path / "in.csv", ReadOptions(**option)).table.rows[0][:2] == ("1", "2")


def test_missing_markers_are_opt_in_and_survive_export(tmp_path):
    path = saved(tmp_path, "a,b\nN/A,1\nN/A,2\n")
    assert [load(path, ReadOptions(missing=markers)).table.rows[0][0] for markers in ((), ("N/A",))] == ["N/A", ""]
    assert repair(path, {(2, "a"): "x"}, missing=["N/A"])[0].read_text() == "a,b\nN/A,1\nx,2\n"


def test_what_the_encoding_cannot_hold_is_reported(tmp_path):
    output, (warning,) = repair(saved(tmp_path, SAVED["code page"]), {(2, "City"): "Łódź"})
    assert output.read_bytes() == SAVED["code page"]
    assert "row 2, City" in warning


def test_typed_text_never_becomes_a_formula(tmp_path):
    cells = {(1, "City"): "=1+1", (2, "City"): "+44 20 7946", (2, "Zip"): "-5"}
    output, warnings = repair(saved(tmp_path, CLEAN), cells)
    assert (output.read_text(), len(warnings)) == ('Zip,City\n00501,"\'=1+1"\n-5,+44 20 7946\n', 1)


cells = st.text(' ,"\n\ra;é', max_size=5)


@given(
    st.lists(st.tuples(st.just("k"), cells, cells), min_size=1, max_size=5), st.integers(0, 4), st.integers(1, 2), cells
)
def test_an_edit_reads_back_as_made(rows, row, column, value):
    table, format, row = Table(("k", "a", "b"), rows), Delimited(","), row % len(rows)
    content, options = format.write(table), ReadOptions(delimiter=",", header_line=1)
    table.rows[row] = with_value(table.rows[row], column, as_text(value))
    assert format.read(format.edit(content, options, {Cell(row, column): value})[0], options).table == table


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active["A1"] = "=SUM(Data!D4:D5)"
    sheet = book.create_sheet("Data")
    for row in [["Deliveries"], [], [None, "Zip", "Day", "Amount", "City", "Twice"]]:
        sheet.append(row)
    sheet.append([None, 501, datetime.date(2026, 1, 2), 1.5, "Derby", "=D4*2"])
    sheet.append([None, 46360, None, 2, "Darby", "=D5*2"])
    sheet["B4"].number_format = sheet["B5"].number_format = "00000"
    sheet["E5"].font = Font(bold=True)
    chart = BarChart()
    chart.add_data(Reference(sheet, 4, 4, 4, 5))
    sheet.add_chart(chart)
    book.save(tmp_path / "in.xlsx")
    return tmp_path / "in.xlsx"


def test_a_workbook_keeps_its_other_parts_formats_and_formulas(workbook):
    assert load(workbook, ReadOptions(sheet="Data")).table.rows[0][:4] == ("00501", "2026-01-02", "1.5", "Derby")
    cells = {
        (2, "Zip"): "00777",
        (2, "Day"): "2026-03-04",
        (2, "Amount"): "2.25",
        (2, "City"): "=cmd()",
        (1, "Twice"): "9",
        (1, "Day"): "soon",
    }
    output, warnings = repair(workbook, cells, sheet="Data")
    sheet = openpyxl.load_workbook(output)["Data"]
    assert [cell.value for cell in sheet[5]] == [None, 777, datetime.datetime(2026, 3, 4), 2.25, "=cmd()", "=D5*2"]
    assert (sheet["E5"].data_type, sheet["E5"].font.bold, sheet["B5"].number_format) == ("s", True, "00000")
    assert ("dates" in warnings[0], "formula" in warnings[1], len(warnings)) == (True, True, 2)
    before, after = zipfile.ZipFile(workbook), zipfile.ZipFile(output)
    assert [name for name in before.namelist() if before.read(name) != after.read(name)] == [
        "xl/worksheets/sheet2.xml",
        "xl/workbook.xml",
    ]


def test_sheets_are_chosen_by_name(workbook):
    book = openpyxl.load_workbook(workbook)
    assert 'the sheet "Data"' in load(workbook, ReadOptions()).notices[1]
    for _ in range(2):
        book["Notes"].append(["another", "table"])
    book.save(workbook)
    with pytest.raises(InputError, match=r"several sheets hold tables: Notes, Data.*--sheet"):
        load(workbook, ReadOptions())
    with pytest.raises(InputError, match='Did you mean "Data"'):
        load(workbook, ReadOptions(sheet="data"))


@pytest.mark.parametrize("name", ["in.xlsx", "in.parquet", "in.jsonl"])
def test_a_damaged_file_is_an_input_error(tmp_path, name):
    with pytest.raises(InputError, match=name):
        load(saved(tmp_path, "{not what it claims", name), ReadOptions())


def test_parquet_types_round_trip(tmp_path):
    columns = {
        "single": pa.array([0.1, 0.2], pa.float32()),
        "money": pa.array([Decimal("1.50"), Decimal("2.00")], pa.decimal128(5, 2)),
        "kind": pa.array(["b", "a"]).dictionary_encode(),
        "flag": pa.array([True, None]),
        "small": pa.array([1, 2], pa.int8()),
    }
    pq.write_table(pa.table(columns), tmp_path / "in.parquet", compression="zstd")
    cells = {(2, "single"): "0.3", (2, "money"): "3.25", (2, "kind"): "c", (2, "flag"): "false", (2, "small"): "300"}
    output, (warning,) = repair(tmp_path / "in.parquet", cells)
    assert load(output, ReadOptions()).table.rows == [
        ("0.1", "1.50", "b", "true", "1"),
        ("0.3", "3.25", "c", "false", "2"),
    ]
    assert "int8" in warning
    assert pq.read_schema(output) == pq.read_schema(tmp_path / "in.parquet")


def test_a_frames_categories_and_missing_values():
    frame = pd.DataFrame({"kind": pd.Categorical(["a", None]), "count": pd.array([1, None], "Int64"), "plain": [1, 2]})
    session = Session.create(None, frame)
    cells = {(2, "kind"): "b", (1, "count"): "", (2, "count"): "5", (1, "plain"): ""}
    session.record([Answer(row=r, column=c, verdict=Verdict.REPLACE, value=v) for (r, c), v in cells.items()])
    repaired, (warning,) = session.export_frame(frame)
    assert repaired.astype(object).fillna("-").to_numpy().tolist() == [["a", "-", 1], ["b", 5, 2]]
    assert "row 1, plain" in warning


def test_json_lines_keep_their_spelling(tmp_path):
    path = saved(tmp_path, '{"a":1.10,  "b":"x"}\n\n{"a": 1e3}\n{}\n', "in.jsonl")
    assert load(path, ReadOptions()).table.rows == [("1.10", "x"), ("1e3", ""), ("", "")]
    output, _ = repair(path, {(1, "b"): "y", (2, "b"): "z", (3, "a"): "2", (3, "b"): "w"})
    assert output.read_text() == '{"a":1.10,  "b":"y"}\n\n{"a": 1e3, "b": "z"}\n{"a": 2, "b": "w"}\n'


def test_labels_in_a_label_studio_export_are_repaired_in_place(tmp_path):
    def export(labels):
        def annotation(number, label):
            result = [{"from_name": "label", "to_name": "text", "type": "choices", "value": {"choices": [label]}}]
            return {"id": number, "completed_by": 1, "was_cancelled": label == "skipped", "result": result}

        return json.dumps(
            [
                {"id": n, "data": {"text": "great"}, "annotations": [annotation(n, label)]}
                for n, label in enumerate(labels)
            ]
        )

    (tmp_path / "rules.txt").write_text("text -> label")
    session = Session.create(
        None, saved(tmp_path, export(["good"] * 4 + ["skipped", "bad"]), "in.json"), tmp_path / "rules.txt"
    )
    assert session.columns == ("task_id", "annotation_id", "annotator", "text", "label")
    session.delegate()
    session.export(tmp_path / "out.json")
    assert (tmp_path / "out.json").read_text() == export(["good"] * 4 + ["skipped", "good"])


def test_inputs_are_never_overwritten_and_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    session = Session.create(None, saved(tmp_path, CLEAN))
    (tmp_path / "link.csv").symlink_to(tmp_path / "in.csv")
    with pytest.raises(InputError, match="never overwritten"):
        session.export(tmp_path / "link.csv")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        session.export(saved(tmp_path, "earlier", "out.csv"))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "in.csv": CLEAN,
        "link.csv": CLEAN,
        "out.csv": "earlier",
    }


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ('a,b\n1,"he said\n2,x\n3,y"\n', "quotes join lines 2 to 4"),
        ("Report,2026,\nzip,city,state\n1,A,x\n", "--header-line"),
    ],
)
def test_a_reading_that_may_be_wrong_is_noted(tmp_path, content, notice):
    assert notice in load(saved(tmp_path, content), ReadOptions()).notices[0]


def test_an_index_with_no_name_is_no_title(tmp_path):
    assert load(saved(tmp_path, ",city\n0,A\n1,B\n"), ReadOptions()).table.columns == ("column 1", "city")


def test_a_code_page_with_two_spellings_keeps_the_one_it_had(tmp_path):
    output, _ = repair(saved(tmp_path, b"a,b\n\xfb\xfc,x\n1,y\n"), {(2, "b"): "z"}, encoding="cp932")
    assert output.read_bytes() == b"a,b\n\xfb\xfc,x\n1,z\n"


def test_a_phone_number_is_no_formula():
    assert [as_text(each) for each in ("+1(555)123-9999", "+LOG10(1)")] == ["+1(555)123-9999", "'+LOG10(1)"]


def test_markers_survive_a_change_of_format(tmp_path):
    session = Session.create(None, saved(tmp_path, "a,b\n1,N/A\n2,N/A\n"), options=ReadOptions(missing="N/A"))
    session.record([Answer(row=2, column="b", verdict=Verdict.REPLACE, value="x")])
    session.export(tmp_path / "out.tsv")
    assert (tmp_path / "out.tsv").read_text() == "a\tb\n1\tN/A\n2\tx\n"


def test_no_file_that_was_ever_read_is_overwritten(tmp_path, gdr):
    first, second, reference = (saved(tmp_path, "id,b\n1,x\n", f"{name}.csv") for name in ("one", "two", "known"))
    rules = saved(tmp_path, 'id -> b from "known.csv"', "rules.txt")
    session = Session.create(None, first, rules)
    session.sync(second, key=["id"])
    for path in (first, second, reference, rules):
        with pytest.raises(InputError, match="never overwritten"):
            session.export(path)
    assert "not guesses" in gdr("discover", first, "-o", rules, exits=2).output


def test_rows_may_be_wrapped_but_not_laid_out_by_column(tmp_path):
    output, _ = repair(saved(tmp_path, '{"n": 2, "data": [{"a": 1}, {"a": 2}]}', "in.json"), {(2, "a"): "3"})
    assert output.read_text() == '{"n": 2, "data": [{"a": 1}, {"a": 3}]}'
    with pytest.raises(InputError, match="records"):
        load(saved(tmp_path, pd.DataFrame({"a": [1, 2]}).to_json(), "in.json"), ReadOptions())


def test_labels_stay_a_list_and_shared_data_needs_every_row(tmp_path):
    def task(*choices):
        results = [[{"from_name": "tag", "value": {"choices": each}}] for each in choices]
        return [{"data": {"text": "x"}, "annotations": [{"result": each} for each in results]}]

    path = saved(tmp_path, json.dumps(task(["a", "b"], ["a"], ["a"], [])), "in.json")
    cells = {(1, "tag"): "a", (2, "tag"): '["a", "b"]', (3, "tag"): "", (4, "tag"): "b", (1, "text"): "y"}
    output, (warning,) = repair(path, cells)
    assert json.loads(output.read_text()) == task(["a"], ["a", "b"], [], ["b"])
    assert "share this field" in warning


def test_parquet_keeps_what_python_cannot_hold(tmp_path):
    columns = {
        "until": pa.array([datetime.datetime(2020, 1, 1), datetime.datetime(9999, 12, 31)], pa.timestamp("us")),
        "day": pa.array([0, 3_000_000], pa.date32()),
        "time": pa.array([1000, 1_000_000_123], pa.time64("ns")),
        "rate": pa.array([Decimal(1), Decimal(0)], pa.decimal128(18, 8)),
    }
    path = tmp_path / "in.parquet"
    pq.write_table(pa.table(columns), path, use_deprecated_int96_timestamps=True, compression={"rate": "zstd"})
    assert load(path, ReadOptions()).table.rows[1] == ("9999-12-31", "10183-09-21", "00:00:01", "0.00000000")
    output, warnings = repair(path, {(1, "day"): "2020-01-01", (1, "time"): "00:00:05", (1, "rate"): "0.00000001"})
    written = pq.ParquetFile(output, coerce_int96_timestamp_unit="us")
    assert (written.read().slice(1), warnings) == (pa.table(columns).slice(1), [])
    assert (written.schema[0].physical_type, written.metadata.row_group(0).column(3).compression) == ("INT96", "ZSTD")


def test_a_category_that_has_no_code_left_is_reported(tmp_path):
    full = pa.DictionaryArray.from_arrays(pa.array(range(127), pa.int8()), pa.array(map(str, range(127))))
    pq.write_table(pa.table({"c": full}), tmp_path / "in.parquet")
    output, warnings = repair(tmp_path / "in.parquet", {(1, "c"): "x", (2, "c"): "y"})
    assert len({"x", "y"} & set(pq.read_table(output)["c"].to_pylist())) == len(warnings) == 1


def test_a_filled_cell_keeps_its_look_and_hidden_cells_are_not_written(tmp_path):
    book, day = openpyxl.Workbook(), datetime.datetime(2026, 1, 31)
    for row in [("a", "day", "twice"), (1, day, "=A2*2"), (2, None), (3, day), (4, None), (5, day)]:
        book.active.append(row)
    book.active["B3"].font = Font(bold=True)
    book.active.merge_cells("B4:B5")
    book.save(tmp_path / "in.xlsx")
    assert "never computed" in load(tmp_path / "in.xlsx", ReadOptions()).notices[-1]
    cells = {(2, "day"): "2026-01-31", (4, "day"): "2026-02-01", (5, "day"): "1899-12-30"}
    output, warnings = repair(tmp_path / "in.xlsx", cells)
    sheet = openpyxl.load_workbook(output).active
    assert (sheet["B3"].value, sheet["B3"].font.bold, sheet["B6"].value, len(warnings)) == (day, True, day, 2)


def test_a_workbook_that_gains_a_sheet_still_syncs(tmp_path):
    book = openpyxl.Workbook()
    for row in [("id", "b"), (1, "x")]:
        book.active.append(row)
    book.save(tmp_path / "in.xlsx")
    session = Session.create(None, tmp_path / "in.xlsx")
    book.copy_worksheet(book.active)
    book.active.append((2, "y"))
    book.save(tmp_path / "in.xlsx")
    assert session.sync(key=["id"]).inserted == 1
