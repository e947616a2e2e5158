"""One set of promises, kept by every kind of source."""

import csv
import json

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gdr_core import Answer, InputError, ReadOptions, Verdict
from gdr_core.service.queue import QueueSession
from support.postgres import sql

COLUMNS = ("id", "zip", "city", "note", "size")
ROWS = [
    (1, "00501", "Holtsville", "NA", 10),
    (2, "00501", "Holtsville", "1e3", 20),
    (3, "00501", "Holtsvile", '<b>é</b>, "quoted"; it\'s 100%', 30),
    (4, "46360", "Michigan City", " two\nlines ", 40),
    (5, "46360", None, None, 50),
]


class File:
    typed = True

    def __init__(self, path):
        self.location = self.path = path
        self.options = ReadOptions(key="id")

    def give_back(self, session):
        output = self.path.with_stem("out")
        before, warnings = self.path.read_bytes(), session.export(output)
        assert self.path.read_bytes() == before
        return self.read(output), warnings


class Csv(File):
    typed = False

    def write(self, rows):
        with self.path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=self.delimiter).writerows([COLUMNS, *rows])

    def read(self, path):
        with path.open(newline="", encoding="utf-8") as file:
            rows = list(csv.reader(file, delimiter=self.delimiter))[1:]
        return [(int(row[0]), *(cell or None for cell in row[1:4]), int(row[4])) for row in rows]

    @property
    def delimiter(self):
        return "\t" if self.path.suffix == ".tsv" else ","


class Excel(File):
    def write(self, rows):
        book = openpyxl.Workbook()
        for row in [COLUMNS, *rows]:
            book.active.append(row)
        book.save(self.path)

    def read(self, path):
        return list(openpyxl.load_workbook(path).active.values)[1:]


class Parquet(File):
    def write(self, rows):
        pq.write_table(pa.table(list(map(list, zip(*rows, strict=True))), names=COLUMNS), self.path)

    def read(self, path):
        assert pq.read_schema(path) == pq.read_schema(self.path)
        return [tuple(row.values()) for row in pq.read_table(path).to_pylist()]


class Json(File):
    def write(self, rows):
        records = [dict(zip(COLUMNS, row, strict=True)) for row in rows]
        self.path.write_text(
            json.dumps(records, indent=2) if self.path.suffix == ".json" else "\n".join(map(json.dumps, records))
        )

    def read(self, path):
        text = path.read_text()
        return [
            tuple(each.values())
            for each in (json.loads(text) if path.suffix == ".json" else map(json.loads, text.splitlines()))
        ]


class Frame:
    typed, options = True, ReadOptions(key="id")

    def write(self, rows):
        self.location = pd.DataFrame(rows, columns=COLUMNS, index=[f"r{row[0]}" for row in rows])

    def give_back(self, session):
        before = self.location.copy()
        frame, warnings = session.export_frame(self.location)
        assert self.location.equals(before)
        assert (list(frame.dtypes), list(frame.index)) == (list(before.dtypes), list(before.index))
        return [
            tuple(None if pd.isna(cell) else cell for cell in row) for row in frame.itertuples(index=False)
        ], warnings


class Database:
    typed, options = True, ReadOptions(db_table="places")

    def __init__(self, url):
        self.location = url
        sql(url, "CREATE TABLE places (id INTEGER PRIMARY KEY, zip TEXT, city TEXT, note TEXT, size INTEGER)")

    def write(self, rows):
        sql(self.location, "DELETE FROM places")
        sql(
            self.location,
            "INSERT INTO places VALUES (:id, :zip, :city, :note, :size)",
            [dict(zip(COLUMNS, row, strict=True)) for row in rows],
        )

    def give_back(self, session):
        warnings = [each.reason for each in session.apply() if each.reason]
        return sql(self.location, "SELECT * FROM places ORDER BY id"), warnings


FILES = {"csv": Csv, "tsv": Csv, "xlsx": Excel, "parquet": Parquet, "jsonl": Json, "json": Json}


@pytest.fixture(params=[*FILES, "frame", "sqlite", "postgres"])
def source(request, tmp_path):
    if request.param in FILES:
        made = FILES[request.param](tmp_path / f"in.{request.param}")
    elif request.param == "frame":
        made = Frame()
    else:
        made = Database(
            request.getfixturevalue("postgres") if request.param == "postgres" else f"sqlite:///{tmp_path}/in.db"
        )
    made.write(ROWS)
    return made


@pytest.fixture
def session(source, tmp_path):
    (tmp_path / "rules.txt").write_text("zip -> city")
    with QueueSession.create(
        tmp_path / "workspace", source.location, tmp_path / "rules.txt", options=source.options
    ) as made:
        yield made


def put(session, row, column, value):
    return session.record([Answer(row=row, column=column, verdict=Verdict.REPLACE, value=value)])


def with_cells(rows, cells):
    return [tuple(cells.get((row[0], name), value) for name, value in zip(COLUMNS, row, strict=True)) for row in rows]


def test_every_cell_is_read_as_its_text(session):
    assert session.original.columns == COLUMNS
    assert session.original.rows == [tuple("" if cell is None else str(cell) for cell in row) for row in ROWS]


def test_an_unrepaired_table_comes_back_the_same(source, session):
    assert source.give_back(session) == (ROWS, [])
    if isinstance(source, File):
        assert source.path.with_stem("out").read_bytes() == source.path.read_bytes()


def test_only_repaired_cells_change_and_types_are_kept(source, session):
    cells = {(3, "city"): "Holtsville", (5, "city"): "O'Fallon, \"MO\"\n'); --", (2, "size"): 7, (1, "zip"): "007"}
    for (row, column), value in cells.items():
        put(session, row, column, str(value))
    assert source.give_back(session) == (with_cells(ROWS, cells), [])


@pytest.mark.parametrize("text", ["seven", "007", "7.5x"])
@pytest.mark.slow
def test_a_value_that_does_not_fit_is_reported_and_not_written(source, session, text):
    put(session, 2, "size", text if source.typed else "20")
    rows, warnings = source.give_back(session)
    assert (rows, len(warnings)) == (ROWS, source.typed)


@pytest.mark.slow
def test_a_newer_version_keeps_the_answers_about_unchanged_cells(source, session, tmp_path):
    put(session, 3, "city", "Holtsville")
    put(session, 5, "city", "Michigan City")
    (page,) = session.next_questions() or [None]
    newer = [*with_cells(ROWS[1:], {(5, "city"): "Gary"}), (6, "00501", "Holtsvill", None, 60)]
    source.write(newer)
    synced = session.sync(source.location if isinstance(source, Frame) else None)
    assert (synced.inserted, synced.changed, synced.deleted) == (1, 1, 1)
    assert [(change.row, change.new) for change in session.changes()] == [(2, "Holtsville")]
    assert 5 in {question.row for page in session.next_questions(5) for question in page.questions}
    assert page is None or session.priorities([page]) == [None]
    with QueueSession.open(tmp_path / "workspace") as reopened:
        assert source.give_back(reopened) == (with_cells(newer, {(3, "city"): "Holtsville"}), [])


@pytest.mark.slow
def test_a_source_that_has_taken_our_repairs_has_not_changed(source, session):
    key = put(session, 3, "city", "Holtsville")
    source.write(with_cells(ROWS, {(3, "city"): "Holtsville"}))
    assert not any(vars(session.sync(source.location)).values())
    assert [change.origin for change in session.changes()] == ["human"]
    session.undo(key)
    assert source.give_back(session) == (ROWS, [])


def test_an_unknown_key_is_named(source, session):
    with pytest.raises(InputError, match=r'no column "idd"\. Did you mean "id"'):
        session.sync(source.location, key=["idd"])


@pytest.mark.slow
def test_rows_that_come_back_bring_their_answers(source, session, tmp_path):
    put(session, 3, "city", "Holtsville")
    for rows in (ROWS[:2], ROWS):
        source.write(rows)
        session.sync(source.location)
    with QueueSession.open(tmp_path / "workspace") as reopened:
        assert reopened.changes() == session.changes()
        assert source.give_back(reopened) == (with_cells(ROWS, {(3, "city"): "Holtsville"}), [])
