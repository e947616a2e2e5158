import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("GDR_DEBUG", "1")

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, Phase, settings

from gdr_backend.cli import main
from gdr_backend.demo.sample import write_sample
from gdr_core.engines.spark_session import spark_session
from support.postgres import PASSWORD, private_postgres, sql
from support.spark import require_spark

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"postgres", "spark"} & set(item.fixturenames) or "postgres" in item.name:
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def gdr():
    """Run the command line in this process, and check its exit code."""

    def run(*arguments, exits=0, env=None):
        result = CliRunner().invoke(main, list(map(str, arguments)), env=env, catch_exceptions=False)
        assert result.exit_code == exits, result.output
        return result

    return run


@pytest.fixture
def sample(tmp_path):
    """A folder with the demo's dirty.csv, clean.csv and rules.txt."""
    write_sample(tmp_path / "sample")
    return tmp_path / "sample"


@pytest.fixture(scope="session")
def postgres_server():
    with private_postgres() as url:
        yield url


@pytest.fixture
def postgres(postgres_server, monkeypatch):
    """The URL of an empty PostgreSQL database."""
    monkeypatch.setenv("GDR_DB_PASSWORD", PASSWORD)
    sql(postgres_server, "DROP SCHEMA public CASCADE")
    sql(postgres_server, "CREATE SCHEMA public")
    return postgres_server


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path):
    return request.getfixturevalue("postgres") if request.param == "postgres" else f"sqlite:///{tmp_path}/data.db"


@pytest.fixture(scope="session")
def spark():
    """A local Spark that lasts, which gdr joins as it would a notebook's."""
    require_spark()
    session, _ = spark_session("spark")
    yield session
    session.stop()


@pytest.fixture(scope="session", params=["duckdb", pytest.param("spark", marks=pytest.mark.slow)])
def engine(request):
    if request.param == "spark":
        request.getfixturevalue("spark")
    return request.param
