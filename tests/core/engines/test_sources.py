"""An engine sees the cells that loading gives, and an export changes nothing but the repaired ones."""

import datetime as dt
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gdr_core import Answer, InputError, ReadOptions, Verdict
from gdr_core.engines.table import opened
from gdr_core.tables.loading import load
from support import read_csv
from support.large import start_large

FILES = {
    "plain": (b"id,town\n1,Ayr\n2,Bath\n3,Cork", {}),
    "quotes": (b'id,town\r\n1,"A, ""y""\r\nr"\r\n"2","Bath"\r\n3,5" Cork\r\n', {}),
    "blank lines": (b'id;town\n\n1;Ayr\n;\n \n"";""\n2;Bath\n\n3;Cork\n\n', {}),
    "a title and a mark": (b"\xef\xbb\xbfOur towns\n\nid,town\n1,Ayr\n2,Bath\n3,Cork\n", {}),
    "unused column": (b"id,town,\n1,Ayr,\n2,Bath,\n3,Cork,\n", {}),
    "code page": ("id,town\n1,Köln\n2,Zürich\n3,Århus\n".encode("cp1252"), {"encoding": "cp1252"}),
    "utf-16": ("id\ttown\r\n1\tKöln\r\n2\tBath\r\n3\tCork\r\n".encode("utf-16"), {}),
    "accents apart": ("id,town\n1,Ko\u0308ln\n2,Zu\u0308rich\n3,N/A\n".encode(), {"missing": "N/A"}),
    "no header": (b"\xef\xbb\xbf1,Ayr\n2,Bath\n3,Cork\n", {"no_header": True}),
    "no quoting": (b'id\ttown\n1\t"Ayr\n2\tBath"\n3\tCork\n', {"quoting": False}),
    "old line ends": (b"id,town\r1,Ayr\r2,Bath\r3,Cork\r", {}),
}
NOON = dt.datetime(2024, 2, 29, 12)
TYPED = pa.table(
    {
        "id": pa.array([1, 2, 3], pa.int16()),
        "Id": pa.array([2**64 - 1, None, 0], pa.uint64()),
        "price": pa.array([Decimal("0.50"), Decimal("-0.01"), None], pa.decimal128(2, 2)),
        "share": pa.array([0.1, float("nan"), 1e16], pa.float32()),
        "ok": [True, False, None],
        "day": [NOON.date(), None, dt.date(1, 1, 1)],
        "at": pa.array([NOON, NOON.replace(hour=0), None], pa.timestamp("ns", "Europe/Oslo")),
        "kind": pa.array(["a", "b", None]).dictionary_encode(),
        "tags": [["x"], [], None],
        "raw": [b"\xff", b"", None],
        "a.b c": pa.array(["é", "e\u0301", ""], pa.large_string()),
    },
    metadata={"made by": "a test"},
)


def cells_on(engine, path, **options):
    with opened(str(path), ReadOptions(engine=engine, **options)) as large:
        large.staged()
        return large.columns, large.rows_at(range(1, large.rows + 1))


def exports(folder, path, engine, cells, **options):
    """With these cells set: the warnings, and where the export is."""
    rules = f'"{cells[0][1]}" is required'
    with start_large(folder / engine, path, engine, rules, **{"key": (), "working_set": None} | options) as session:
        session.record([Answer(row=row, column=c, verdict=Verdict.REPLACE, value=value) for row, c, value in cells])
        return session.export(output := folder / engine / f"out{path.suffix}"), output


@pytest.mark.parametrize("name", FILES)
def test_a_csv_file_is_read_and_edited_as_a_loaded_one(name, tmp_path):
    (content, options), path = FILES[name], tmp_path / "t.csv"
    path.write_bytes(content)
    table = load(path, ReadOptions(**options)).table
    assert cells_on("duckdb", path, **options) == (table.columns, table.rows)
    cells = [(2, table.columns[1], 'Ély,\t"x"'), (3, table.columns[1], "=A1"), (1, table.columns[0], "東")]
    (warnings, output), (expected, loaded) = (
        exports(tmp_path, path, e, cells, **options) for e in ("duckdb", "memory")
    )
    assert (warnings, output.read_bytes()) == (expected, loaded.read_bytes())
    assert output.read_bytes() != content == path.read_bytes()


@pytest.mark.slow
def test_parquet_keeps_its_types_and_a_value_that_does_not_fit_is_reported(engine, tmp_path):
    pq.write_table(TYPED, path := tmp_path / "t.parquet", row_group_size=2, compression="zstd")
    table = load(path, ReadOptions()).table
    assert cells_on(engine, path) == (table.columns, table.rows)
    cells = [(3, "price", "0.25"), (1, "kind", "c"), (2, "day", "2025-01-31"), (1, "id", "70000"), (2, "share", "0.3")]
    (warnings, output), (expected, loaded) = (exports(tmp_path, path, each, cells) for each in (engine, "memory"))
    assert warnings == expected and len(warnings) == 1
    assert pq.read_table(output).to_pylist() == pq.read_table(loaded).to_pylist() != TYPED.to_pylist()
    assert pq.read_schema(output).equals(pq.read_schema(path), check_metadata=True)
    assert pq.read_metadata(output).row_group(0).column(0).compression == "ZSTD"


def test_sparks_timestamps_are_kept_beyond_the_range_of_nanoseconds(tmp_path):
    table = pa.table({"town": ["Ayr", "Bath"], "at": [NOON, dt.datetime(9999, 12, 31)]})
    pq.write_table(table, path := tmp_path / "t.parquet", use_deprecated_int96_timestamps=True, row_group_size=1)
    assert cells_on("duckdb", path)[1] == load(path, ReadOptions()).table.rows
    _, output = exports(tmp_path, path, "duckdb", [(1, "town", "Ely")])
    assert pq.read_table(output, coerce_int96_timestamp_unit="us")["at"] == table["at"]


@pytest.fixture
def lake(tmp_path):
    table = pa.table({"id": [1, 2, 3, 4, 5], "size": [1.5] * 5, "zone": ["01", "01", "a/b", None, "z"]})
    pq.write_to_dataset(table, tmp_path / "lake", ["zone"], basename_template="part-{i}.parquet")
    (tmp_path / "lake" / "_SUCCESS").touch()
    return tmp_path / "lake"


def test_a_folder_keeps_its_partitions_and_a_repaired_partition_moves_its_row(engine, lake, tmp_path):
    rows = [("1", "1.5", "01"), ("2", "1.5", "01"), ("4", "1.5", ""), ("3", "1.5", "a/b"), ("5", "1.5", "z")]
    assert cells_on(engine, lake) == (("id", "size", "zone"), rows)
    _, output = exports(tmp_path, lake, engine, [(2, "zone", "a/b"), (2, "size", "2"), (3, "zone", "new one")])
    rows[1:3] = ("2", "2", "a/b"), ("4", "1.5", "new one")
    assert sorted(cells_on("duckdb", output)[1]) == sorted(rows)
    assert (output / "zone=z/part-0.parquet").read_bytes() == (lake / "zone=z/part-0.parquet").read_bytes()
    assert pq.read_table(output)["zone"].to_pylist().count("a/b") == 2


def test_an_export_replaces_only_an_earlier_one_and_never_touches_the_input(lake, tmp_path):
    with start_large(tmp_path / "work", lake, None, "zone is required") as session:
        for _ in range(2):
            session.export(tmp_path / "out", tmp_path / "changes.csv")
        assert read_csv(tmp_path / "changes.csv").columns[-1] == "id"
        for target in (lake, lake / "zone=z" / "more", tmp_path, tmp_path / "work", tmp_path / "out.csv"):
            with pytest.raises(InputError, match=r"never|not replaced|Name a folder"):
                session.export(target)
        with pytest.raises(InputError, match="never"):
            session.export(tmp_path / "out", lake / "changes.csv")
        (lake / "zone=z/part-1.parquet").write_bytes((lake / "zone=z/part-0.parquet").read_bytes())
        with pytest.raises(InputError, match="has changed"):
            session.export(tmp_path / "out")
    assert len(cells_on("duckdb", tmp_path / "out")[1]) == 5


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.csv", b"a,b\n" + b"1,2\n" * 300 + b"1,2,3\n", "has 3 fields, but the header has 2.*1,2,3"),
        ("t.csv", b"a,b\n" + b"1,2\n" * 600_000 + b"1,\xe9\n", "not utf-8 text.*--encoding"),
        ("t.csv", b"a,b\n", "no rows"),
        ("t.csv", b"a, b\n1, 2\n3, 4\n", "cannot read with the separator ', '"),
        ("t.csv.gz", b"\x1f\x8b", "Unpack it"),
        ("t.jsonl", b'{"a": 1}', "only CSV and Parquet"),
        ("lake/notes.txt", b"hello", "holds no Parquet file"),
        ("lake/0.parquet", b"hello", "0.parquet is not a readable Parquet file"),
        ("lake/_delta_log/0.json", b"{}", "Delta"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_an_engine_cannot_read_is_refused_by_name(tmp_path, name, content, message):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        cells_on("duckdb", tmp_path / name.split("/")[0])
