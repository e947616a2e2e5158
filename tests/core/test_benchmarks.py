"""The public benchmark tables, where they are present. One seed each; docs/results.md has the means."""

import json
import subprocess
import sys

import pytest

from support import SHARED, needs_shared

pytestmark = [needs_shared, pytest.mark.slow]
DATA = SHARED / "data"


@pytest.mark.parametrize(
    ("table", "rows", "dirty"),
    [
        ("figure1", 8, 8),
        ("hospital", 1000, 1000),
        ("flights", 2376, 2376),
        ("beers", 2410, 866),
        ("adult", 23000, 1489),
        ("visits", 20000, 16371),
    ],
)
def test_violating_rows(gdr, table, rows, dirty):
    result = json.loads(
        gdr("check", DATA / table / "dirty.csv", "--rules", DATA / table / "rules.txt", "--json", exits=1).stdout
    )
    assert (result["rows"], result["dirty_rows"]) == (rows, dirty)


@pytest.mark.parametrize(
    ("table", "rules", "budget", "least"),
    [
        ("hospital", "rules.txt", 50, 0.96),
        ("flights", "rules.txt", 50, 0.88),
        ("flights", None, 50, 0.88),
        ("visits", "rules.txt", 20, 0.98),
        ("beers", "rules-with-formats.txt", 50, 0.93),
        ("breweries", "rules-with-checks.txt", 100, 0.85),
    ],
)
def test_repair_quality(gdr, tmp_path, table, rules, budget, least):
    folder, output = DATA / table, tmp_path / "out.csv"
    given = ["--rules", folder / rules] if rules else []
    gdr("simulate", folder / "dirty.csv", *given, "--truth", folder / "clean.csv", "--budget", budget, "-o", output)
    assert json.loads(subprocess.check_output([sys.executable, SHARED / "score.py", folder, output]))["f1"] >= least


@pytest.mark.parametrize(("table", "least"), [("hospital", 450), ("books", 750), ("wellcome", 950)])
def test_cells_fixed_by_100_answers_with_no_hand_over(gdr, tmp_path, table, least):
    folder, output = DATA / table, tmp_path / "out.csv"
    inputs = [folder / "dirty.csv", "--rules", folder / "rules.txt", "--truth", folder / "clean.csv", "-o", output]
    run = json.loads(gdr("simulate", *inputs, "--budget", 100, "--no-hand-over", "--json").stdout)
    result = json.loads(subprocess.check_output([sys.executable, SHARED / "score.py", folder, output]))
    assert (result["fixed"] >= least, result["precision"] >= 0.95, run["pages"] <= 35) == (True, True, True), result


@pytest.mark.parametrize(
    ("table", "budget", "least"),
    [
        ("rents", 100, 0.72),
        ("agnews", 100, 0.45),
        ("breweries", 100, 0.3),
        ("votes-product", 0, 0.82),
        ("votes-dog", 0, 0.7),
    ],
)
def test_errors_that_break_no_rule(gdr, tmp_path, table, budget, least):
    test_repair_quality(gdr, tmp_path, table, "rules.txt", budget, least)
