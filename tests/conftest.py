import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, Phase, settings

from gdr_backend.cli import main
from gdr_backend.demo.sample import write_sample

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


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
