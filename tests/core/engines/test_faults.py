import errno
import json
import random
import signal
import socket
import subprocess
import sys

import pytest

from gdr_core import InputError, ReadOptions
from gdr_core.engines import violations
from gdr_core.engines.sources.csv_file import CsvFile
from gdr_core.engines.spark_session import without_token
from gdr_core.engines.table import opened
from gdr_core.tables.table import Table
from support import write_csv
from support.large import RULES, parcels, start_large, sweep_on

KILLED_EXPORT = """
import os, sys
from gdr_core import Session
from gdr_core.reporting import large_export
large_export._write_changes = lambda *_: os.kill(os.getpid(), 9)
Session.open("workspace").export("out.csv", "changes.csv")
"""


@pytest.fixture
def checking(tmp_path):
    (tmp_path / "rules.txt").write_text(RULES)
    return "check", write_csv(tmp_path / "t.csv", parcels(1000)[0]), "--rules", tmp_path / "rules.txt"


def test_a_table_that_would_not_fit_goes_to_duckdb_or_is_refused_at_once(gdr, checking, tmp_path):
    little = {"GDR_MEMORY_GB": "0.0001"}
    loaded, scanned = (gdr(*checking, "--json", exits=1, env=env) for env in ({}, little))
    assert "so DuckDB scans it" in scanned.stderr and not loaded.stderr
    assert json.loads(scanned.stdout)["dirty_rows"] == json.loads(loaded.stdout)["dirty_rows"]
    assert not gdr(*checking, "--engine", "memory", exits=1, env=little).stderr
    assert "working set holds" in gdr("init", tmp_path / "w", "--table", *checking[1:], env=little).stdout
    (tmp_path / "t.jsonl").write_text('{"depot": "D1", "town": "Ashby", "weight": 1}\n' * 2000)
    assert "Save it as CSV or Parquet" in gdr("check", tmp_path / "t.jsonl", *checking[2:], exits=2, env=little).output
    assert "--engine takes" in gdr(*checking, "--engine", "duck", exits=2).output


@pytest.mark.slow
def test_discovery_finds_a_dependency_whose_groups_a_plain_sample_would_miss(gdr, tmp_path):
    dice = random.Random(0)
    keys = [dice.randrange(200_000) for _ in range(400_000)]
    rows = [(f"{key:06}", f"T{key * 7919 % 50_021}", dice.choice("ab")) for key in keys]
    write_csv(tmp_path / "t.csv", Table(("zip", "town", "kind"), rows))
    found = gdr("discover", tmp_path / "t.csv", "-o", tmp_path / "rules.txt", "--engine", "duckdb").stdout
    assert "zip -> town" in found and "unique" not in found


def test_a_matching_rule_that_an_engine_cannot_hold_is_refused_by_name(gdr, checking, monkeypatch):
    monkeypatch.setattr(violations, "MOST_MATCHED", 500)
    checking[3].write_text("addressee like 0.9 -> town")
    assert "addressee like 0.9 -> town would compare" in gdr(*checking, "--engine", "duckdb", exits=2).output


@pytest.mark.slow
def test_an_export_that_is_killed_or_fills_the_disk_leaves_nothing_that_looks_finished(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with start_large(tmp_path, parcels()[0]) as session:
        session.record([sweep_on(session, "town").answer_sweep("confirm")])
        before = set(tmp_path.iterdir())
        assert subprocess.run([sys.executable, "-c", KILLED_EXPORT], cwd=tmp_path).returncode == -signal.SIGKILL
        assert {each.suffix for each in set(tmp_path.iterdir()) - before} == {".unfinished"}
        with monkeypatch.context() as patch, pytest.raises(InputError, match=r"No space left.*make room"):
            patch.setattr(CsvFile, "_edited", full)
            session.export(tmp_path / "out.csv")
        session.export(tmp_path / "out.csv", tmp_path / "changes.csv")
    assert {each.name for each in set(tmp_path.iterdir()) - before} == {"out.csv", "changes.csv"}


def test_a_full_disk_while_spilling_names_the_folder(checking):
    with (
        pytest.raises(InputError, match=r"is full.*TMPDIR"),
        opened(str(checking[1]), ReadOptions(engine="duckdb")) as large,
    ):
        large.engine.fetch("SET max_temp_directory_size = '1MB'; SET memory_limit = '40MB'")
        large.engine.keep("SELECT hash(range) AS n FROM range(20000000)")


@pytest.mark.slow
def test_a_missing_java_or_master_gets_one_message_and_a_token_is_never_told(checking):
    def complaint(engine, **environment):
        command = [sys.executable, "-m", "gdr_backend", *map(str, checking), "--engine", engine]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 2 and len(done.stderr.splitlines()) == 1
        return done.stderr

    assert "Spark needs Java" in complaint("spark", PATH="")
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = "{}:{}".format(*unheard.getsockname())
        assert f"cannot reach Spark at spark://{address}" in complaint(f"spark://{address}")
        assert "s3cret" not in complaint(f"sc://{address}/;token=s3cret")
    assert without_token("sc://host/;token=s3cret;use_ssl=true") == "sc://host/;use_ssl=true"
