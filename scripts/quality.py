"""Repair quality of the default strategy. Usage: quality.py DATA SCORER [SUITE ...]

DATA holds a folder for each table, with dirty.csv, clean.csv and rules.txt. SCORER is an independent
program, run as `SCORER FOLDER REPAIRED.csv`, that prints precision, f1, fixed and damaged as JSON.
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

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier

from gdr_core import ReadOptions, Settings
from gdr_core.service import QueueSession, Table
from gdr_core.simulation import Simulation, read_truth, simulated_team

SEEDS = range(5)
BUDGETS = (0, 20, 50, 100)
TEAM = (0.95, 0.9, 0.8, 0.7, 0.3)
FORMATS = "rules-with-formats.txt"
SURE = 0.9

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


def folder_of(table: str) -> Path:
    return Path(sys.argv[1]) / table


def scored(session: QueueSession, table: str) -> Result:
    with tempfile.TemporaryDirectory() as scratch:
        session.export(output := Path(scratch) / "out.csv")
        return json.loads(subprocess.check_output([sys.executable, sys.argv[2], folder_of(table), output]))


def measure(session: QueueSession, run: Run, truth: Table) -> Result:
    """Score the table as it is and after a hand-over, which is then taken back."""
    while session.catch_up():
        pass
    alone, preview = scored(session, run.table), session.preview()
    pairs = zip(preview.changes, preview.confidences, strict=True)
    sure = [truth[truth.locate(each.row, each.column)] == each.new for each, confidence in pairs if confidence >= SURE]
    session.delegate_previewed(preview)
    status = session.status()
    result = scored(session, run.table) | {"alone": alone, "sure": sure, "interval": status.precision}
    result["changed"] = status.cells_changed / len(truth.rows) / len(truth.columns)
    session.take_back()
    return result | {"ranking": [each.name for each in session.annotators()]}


def simulate(run: Run, seed: int) -> list[Result]:
    """One simulation, paused at each budget."""
    folder, results = folder_of(run.table), []
    rules, settings = run.rules and folder / run.rules, Settings(seed=seed, votes=run.votes)
    with QueueSession.create(None, folder / run.start, rules, settings=settings) as session:
        truth = read_truth(folder / "clean.csv", ReadOptions(), session.original)
        simulation = Simulation(session, simulated_team(truth, run.team, run.clicks_only, seed))
        for budget in run.budgets:
            list(simulation.run(budget))
            results.append(measure(session, run, truth) | {"pages": simulation.pages})
    return results


def each_seed(runs: list[Run], seeds: range = SEEDS) -> Iterator[tuple[Run, list[list[Result]]]]:
    with ProcessPoolExecutor() as pool:
        for run, futures in [(run, [pool.submit(simulate, run, seed) for seed in seeds]) for run in runs]:
            yield run, [future.result() for future in futures]


def summary(results: list[Result]) -> str:
    def average(name: str, of: str | None = None) -> float:
        return float(mean((each[of] if of else each)[name] for each in results))

    pages = max(each["pages"] for each in results)
    sure = [right for each in results for right in each["sure"]]
    return (
        f"alone {average('fixed', 'alone'):.0f} fixed, {average('damaged', 'alone'):.0f} damaged, "
        f"precision {average('precision', 'alone'):.3f} | handed over F1 {average('f1'):.3f}, "
        f"{average('fixed'):.0f} fixed, {average('damaged'):.0f} damaged | {pages} pages"
        + (f" | {mean(sure):.1%} right of {len(sure) / len(results):.0f} previewed at {SURE}" if sure else "")
    )


def print_curves(runs: list[Run]) -> None:
    covered, harmful = [], []
    for run, seeds in each_seed(runs):
        scores = [[result["f1"] for result in seed] for seed in seeds]
        fall = max(best - score for curve in scores for best, score in zip(accumulate(curve, max), curve, strict=True))
        print(f"{run} | largest fall in F1 {fall:.4f}")
        for at, budget in enumerate(run.budgets):
            print(f"  {budget:>4}: {summary([seed[at] for seed in seeds])}", flush=True)
        harmful += [result["wrong_after"] > result["wrong_before"] for seed in seeds for result in seed]
        results = [result for seed in seeds for result in seed[1:] if result["interval"]]
        covered += [round(r["interval"].low, 4) <= r["precision"] <= round(r["interval"].high, 4) for r in results]
    print(f"The interval held the true precision in {sum(covered)} of {len(covered)} results.")
    print(f"A hand-over left more wrong cells than the input had in {sum(harmful)} of {len(harmful)}.")


def curves() -> None:
    print_curves([Run(table, budgets=(*BUDGETS, 200)) for table in ("hospital", "flights", "books", "wellcome")])


def others() -> None:
    tables = ("visits", "adult", "rents", "breweries", "votes-dog", "votes-product")
    checked = Run("breweries", "rules-with-checks.txt")
    print_curves([Run("beers", FORMATS), *map(Run, tables), checked, Run("agnews", budgets=(*BUDGETS, 300))])


def variations() -> None:
    discovered = [Run(table, None) for table in ("hospital", "flights", "books", "wellcome")]
    print_curves([*discovered, Run("visits", clicks_only=True)])


def long_runs() -> None:
    print_curves([Run("adult", budgets=(200, 1000))])


def ceiling() -> None:
    """The best that adult's rows could give: every misspelling mended, and each well-formed cell decided by a forest
    that knows the clean table and the true rate of each error."""
    dirty, clean = (pd.read_csv(folder_of("adult") / name, dtype=str) for name in ("dirty.csv", "clean.csv"))
    coded, fixed, changed = clean.apply(lambda column: pd.factorize(column)[0]), 0, 0
    for name in clean:
        values, truth = pd.factorize(clean[name])[1], coded[name].to_numpy()
        seen = values.get_indexer(dirty[name])
        forest = RandomForestClassifier(100, min_samples_leaf=10, oob_score=True, random_state=0)
        chances = forest.fit(pd.get_dummies(clean.drop(columns=name)), truth).oob_decision_function_
        rate = ((seen >= 0) & (seen != truth)).mean()
        best = (chances * np.where(np.arange(len(values)) == seen[:, None], 1 - rate, rate / len(values))).argmax(
            axis=1
        )
        best = np.where(seen < 0, truth, best)
        fixed, changed = fixed + ((best != seen) & (best == truth)).sum(), changed + (best != seen).sum()
    print(f"adult | at best F1 {2 * fixed / (changed + (dirty != clean).sum().sum()):.3f}")


def teams() -> None:
    policies: tuple[int | str, ...] = ("adaptive", 1, 3)
    runs = [Run(table, budgets=(600,), team=TEAM, votes=votes) for table in ("flights", "visits") for votes in policies]
    for run, seeds in each_seed(runs):
        last = sum(seed[0]["ranking"][-1] == f"simulated-{len(TEAM)}" for seed in seeds)
        print(
            f"{run.table}, votes {run.votes} | {summary([seed[0] for seed in seeds])} | worst last: {last}", flush=True
        )


def clean() -> None:
    tables = sorted(path.parent.name for path in Path(sys.argv[1]).glob("*/clean.csv"))
    for run, (results,) in each_seed([Run(table, None, (0, 100), "clean.csv") for table in tables], range(1)):
        shares = " and ".join(f"{each['changed']:.4%}" for each in results)
        print(f"{run} | {shares} of clean cells changed after 0 and 100 answers", flush=True)


def press_the_key(table: str) -> str:
    with QueueSession.create(None, folder_of(table) / "dirty.csv", folder_of(table) / "rules.txt") as session:
        while session.status().answers < 200 and (pages := session.next_questions(sweeps=True)):
            session.record(
                [(q.answer_sweep if q.sweep else q.answer)(q.prefill) for q in pages[0].questions], "simulated"
            )
        status = session.status()
    return f"{table} | {status.answers} pre-fills accepted: delegated {status.delegated_kinds}, {status.changed_by}"


def unread() -> None:
    with ProcessPoolExecutor() as pool:
        print(*pool.map(press_the_key, ("hospital", "flights", "books", "wellcome")), sep="\n")


SUITES: dict[str, Callable[[], None]] = {
    each.__name__: each for each in (curves, others, variations, long_runs, ceiling, teams, clean, unread)
}

if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(f"{__doc__}\nSuites: {', '.join(SUITES)}")
    for name in sys.argv[3:] or SUITES:
        SUITES[name]()
