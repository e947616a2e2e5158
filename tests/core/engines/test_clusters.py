"""Against real Spark servers. gdr runs in processes of its own, since one process has one Spark."""

import json
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from gdr_core import Session
from gdr_core.tables.table import Table
from support import answer_rightly, read_csv, write_csv
from support.large import RULES, differences, parcels, start_large
from support.spark import connect_server, standalone_cluster

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1200)]

DIRTY, CLEAN = parcels()
MAKE_TABLE = """
import sys
from pyspark.sql import SparkSession
SparkSession.builder.remote(sys.argv[1]).create().read.parquet(sys.argv[2]).write.partitionBy("town").saveAsTable("parcels")
"""


def run(*arguments, exits=0):
    done = subprocess.run([sys.executable, "-m", "gdr_backend", *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == exits and (exits == 2 or not done.stderr), done.stderr
    return done.stdout + done.stderr


def answered(workspace):
    with Session.open(workspace) as session:
        answer_rightly(session, CLEAN, 20, sweeps=True)


@pytest.fixture
def expected(tmp_path):
    """What DuckDB exports after the same answers."""
    with start_large(tmp_path / "duckdb", DIRTY) as session:
        answered(tmp_path / "duckdb" / "workspace")
        session.export(tmp_path / "duckdb" / "out.csv")
    (tmp_path / "rules.txt").write_text(RULES)
    repaired = read_csv(tmp_path / "duckdb" / "out.csv")
    assert len(differences(DIRTY, repaired)) > 700
    return repaired


def test_a_standalone_cluster_finishes_rightly_when_a_worker_is_killed(tmp_path, expected):
    reading = (write_csv(tmp_path / "t.csv", DIRTY), "--rules", tmp_path / "rules.txt")
    with standalone_cluster(tmp_path) as cluster:
        run("init", tmp_path / "w", "--table", *reading, "--engine", cluster.url, "--key", "id", "--working-set", 500)
        answered(tmp_path / "w")
        # By then each worker holds part of the table, which has to be read again.
        killer = cluster.kill_a_worker_when_busy(lambda: any(tmp_path.glob(".out.csv.*/new")), 0)
        run("export", tmp_path / "w", "-o", tmp_path / "out.csv", "--changes", tmp_path / "changes.csv")
        assert not killer.is_alive() and cluster.state()["aliveworkers"] == 1
    assert read_csv(tmp_path / "out.csv") == expected
    assert len(read_csv(tmp_path / "changes.csv").rows) == len(differences(DIRTY, expected))


def test_a_table_in_the_catalog_through_spark_connect(tmp_path, expected):
    columns = dict(zip(DIRTY.columns, zip(*DIRTY.rows[::-1], strict=True), strict=True))
    columns["town"] = columns.pop("town")
    pq.write_table(pa.table(columns), tmp_path / "t.parquet")
    with connect_server(tmp_path) as url:
        subprocess.run([sys.executable, "-c", MAKE_TABLE, url, tmp_path / "t.parquet"], check=True, capture_output=True)
        reading = ("parcels", "--rules", tmp_path / "rules.txt", "--engine", url)
        assert "no such file, folder or Spark table" in run("check", "packets", *reading[1:], exits=2)
        assert "--key" in run("init", tmp_path / "w", "--table", *reading, exits=2)
        made = run("init", tmp_path / "w", "--table", *reading, "--key", "id", "--working-set", 500, "--json")
        assert json.loads(made)["rows"] == 3000
        answered(tmp_path / "w")
        run("export", tmp_path / "w", "-o", tmp_path / "out")
    found = pq.read_table(tmp_path / "out").select(DIRTY.columns).to_pylist()
    assert Table(DIRTY.columns, sorted(tuple(row.values()) for row in found)) == expected
    assert (tmp_path / "out" / "town=Ashby").is_dir()
