"""Repair quality of the default strategy. Usage: quality.py DATA SCORER [SUITE ...]

DATA holds a folder for each table, with dirty.csv, clean.csv and rules.txt. SCORER is an independent
program, run as `SCORER FOLDER REPAIRED.csv`, that prints precision, f1 and improvement as JSON.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from statistics import mean
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from gdr_core import ReadOptions, Settings
from gdr_core.service.queue import QueueSession
from gdr_core.simulation import Simulation, read_truth, simulated_team

SEEDS = range(5)
BUDGETS = (0, 20, 50, 100, 200)
TEAM = (0.95, 0.9, 0.8, 0.7, 0.3)
FORMATS = "rules-with-formats.txt"

Result = dict[str, Any]


@dataclass(frozen=True)
class Run:
    table: str
    rules: str | None = "rules.txt"
    budgets: tuple[int, ...] = BUDGETS
    start: str = "dirty.csv"
    clicks_only: bool = False
    team: tuple[float, ...] = (1,)
    votes: int | str = 1

    def __str__(self) -> str:
        return f"{self.table}, {self.rules or 'discovered rules'}" + ", clicks only" * self.clicks_only


def simulate(run: Run, seed: int) -> list[Result]:
    """One simulation, paused at each budget to delegate the rest, score it, and take the delegation back."""
    folder, results = Path(sys.argv[1]) / run.table, []
    rules, settings = run.rules and folder / run.rules, Settings(seed=seed, votes=run.votes)
    with (
        QueueSession.create(None, folder / run.start, rules, settings=settings) as session,
        tempfile.TemporaryDirectory() as scratch,
    ):
        truth = read_truth(folder / "clean.csv", ReadOptions(), session.original)
        simulation, output = (
            Simulation(session, simulated_team(truth, run.team, run.clicks_only, seed)),
            Path(scratch) / "out.csv",
        )
        for budget in run.budgets:
            list(simulation.run(budget))
            session.delegate()
            session.export(output)
            status = session.status()
            result = {
                "changed": status.cells_changed / len(truth.rows) / len(truth.columns),
                "interval": status.precision,
            }
            if run.start == "dirty.csv":
                result |= json.loads(subprocess.check_output([sys.executable, sys.argv[2], folder, output]))
            results.append(result | {"ranking": [each.name for each in session.annotators()]})
            session.take_back()
    return results


def each_seed(runs: list[Run], seeds: range = SEEDS) -> Iterator[tuple[Run, list[list[Result]]]]:
    with ProcessPoolExecutor() as pool:
        for run, futures in [(run, [pool.submit(simulate, run, seed) for seed in seeds]) for run in runs]:
            yield run, [future.result() for future in futures]


def print_curves(runs: list[Run]) -> None:
    covered = []
    for run, seeds in each_seed(runs):
        means = [
            f"{budget}: "
            + "/".join(f"{mean(seed[at][name] for seed in seeds):.3f}" for name in ("f1", "precision", "improvement"))
            for at, budget in enumerate(run.budgets)
        ]
        scores = [[result["f1"] for result in seed] for seed in seeds]
        fall = max(best - score for curve in scores for best, score in zip(accumulate(curve, max), curve, strict=True))
        print(f"{run} | F1/precision/improvement at {' | '.join(means)} | largest fall {fall:.4f}", flush=True)
        results = [result for seed in seeds for result in seed[1:] if result["interval"]]
        covered += [round(r["interval"].low, 4) <= r["precision"] <= round(r["interval"].high, 4) for r in results]
    print(f"The interval held the true precision in {sum(covered)} of {len(covered)} results.")


def curves() -> None:
    print_curves([Run("hospital"), Run("flights"), Run("visits"), Run("beers", FORMATS)])


def variations() -> None:
    short = BUDGETS[:-1]
    print_curves(
        [Run("hospital", None, short), Run("flights", None, short), Run("visits", budgets=short, clicks_only=True)]
    )


def adult() -> None:
    print_curves([Run("adult", budgets=(*BUDGETS, 1000))])


def teams() -> None:
    policies: tuple[int | str, ...] = ("adaptive", 1, 3)
    runs = [Run(table, budgets=(600,), team=TEAM, votes=votes) for table in ("flights", "visits") for votes in policies]
    for run, seeds in each_seed(runs):
        last = sum(seed[0]["ranking"][-1] == f"simulated-{len(TEAM)}" for seed in seeds)
        print(
            f"{run.table}, votes {run.votes} | F1 {mean(seed[0]['f1'] for seed in seeds):.4f} | worst last: {last}",
            flush=True,
        )


def clean() -> None:
    given = {
        "hospital": "rules.txt",
        "flights": "rules.txt",
        "visits": "rules.txt",
        "beers": FORMATS,
        "adult": "rules.txt",
    }
    runs = [Run(table, rules, (100,), "clean.csv") for table, own in given.items() for rules in (own, None)]
    for run, seeds in each_seed(runs):
        print(f"{run} | at most {max(seed[0]['changed'] for seed in seeds):.4%} of clean cells changed", flush=True)


SUITES: dict[str, Callable[[], None]] = {each.__name__: each for each in (curves, variations, adult, teams, clean)}

if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(f"{__doc__}\nSuites: {', '.join(SUITES)}")
    for name in sys.argv[3:] or SUITES:
        SUITES[name]()
