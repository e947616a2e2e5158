"""What each part of the default strategy earns: F1 with it switched off. Usage: ablation.py DATA SCORER [PART ...]

DATA and SCORER are as for quality.py. One seed, with a hand-over after each budget.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from typing import Any, NamedTuple
from unittest.mock import patch

from quality import FORMATS, Run, folder_of, simulate

BUDGETS = (0, 20, 100)
# Smaller differences are within what a change of seed gives.
NOTABLE = 0.003
TABLES = "hospital flights books wellcome beers visits adult rents breweries agnews votes-dog votes-product"


class Part(NamedTuple):
    """A name in `gdr_core`, and what to put in its place."""

    target: str
    off: Any
    needs_dependency: bool = False


def giving(result: object) -> Callable[..., object]:
    return lambda *_, **__: result


PARTS = {
    "row model": Part("learner.evidence.surprises.Surprises.of", giving(None)),
    "teaching it again": Part("learner.evidence.surprises._FIRST_RETEACHING", sys.maxsize),
    "votes": Part("learner.evidence.votes.VoteModel.of", giving([]), True),
    "content of voted items": Part("learner.evidence.votes.fit_categories", giving(None), True),
    "asking what teaches most": Part("learner.evidence.choices._lessons", lambda contest, *_: 0 * contest.sum(axis=1)),
    "committee": Part("learner.forest.earned_say", giving(0.0)),
    "far numbers": Part("candidates.far_numbers.FarNumbers.of", giving([])),
    "swapped columns": Part("candidates.swaps.Swaps.propose", giving(())),
    "conditions on rewrites": Part("candidates.rewrites.learn_condition", giving(None)),
    "unprompted rewrites": Part("candidates.rewrites.untidy_values", giving({})),
    "rewrites": Part("candidates.rewrites.Rewrites.propose", giving(())),
    "names": Part("candidates.names.clusters.Names.propose", giving(())),
    "rare spellings": Part("candidates.spellings.RareSpellings.propose", giving(())),
    "odd shapes": Part("candidates.odd_shapes.OddShapes.propose", giving(())),
    "shifting a proposer's confidence": Part("learner.evidence.values._calibrated", lambda chances, *_: chances),
    "replaced spellings stay replaced": Part(
        "learner.evidence.values.Offers._with_successors", lambda _, each: each, True
    ),
    "sources": Part("learner.evidence.dependencies.find_source", giving(None), True),
    "trust from answers": Part("learner.evidence.inference.learn_trust", lambda _, priors: priors, True),
    "several changes a row": Part("learner.evidence.dependencies.MAX_CHANGES", 1, True),
    "lone keys": Part("learner.evidence.search.RARE", 0, True),
    "tempering noisy columns": Part("learner.evidence.urn._HALVING_RATE", float("inf"), True),
    "limit on spelling": Part("learner.evidence.counts.Counts._spelling_relief", giving(0), True),
    "even splits": Part("learner.evidence.inference.reopen_even_splits", giving(None), True),
    "identical rows": Part("learner.evidence.dependencies.TWIN", 0.0, True),
}


def switched_off(name: str | None) -> Any:
    return patch(f"gdr_core.{PARTS[name].target}", PARTS[name].off) if name else nullcontext()


def scores(run: Run, name: str | None) -> list[float]:
    with switched_off(name):
        return [result["f1"] for result in simulate(run, 0)]


def main(names: list[str]) -> None:
    runs = [Run(table, FORMATS if table == "beers" else "rules.txt", BUDGETS) for table in TABLES.split()]
    dependent = [run for run in runs if "->" in (folder_of(run.table) / str(run.rules)).read_text()]
    with ProcessPoolExecutor() as pool:
        whole = {run: pool.submit(scores, run, None) for run in runs}
        parts = {
            name: {run: pool.submit(scores, run, name) for run in (dependent if PARTS[name].needs_dependency else runs)}
            for name in names
        }
        print(f"| switched off | change in F1 at {' / '.join(map(str, BUDGETS))} answers |\n|---|---|")
        for name, futures in parts.items():
            changes = {
                run.table: [without - full for without, full in zip(each.result(), whole[run].result(), strict=True)]
                for run, each in futures.items()
            }
            notable = [
                f"{table} " + " / ".join(f"{each:+.3f}" if abs(each) >= NOTABLE else "0" for each in own)
                for table, own in changes.items()
                if max(map(abs, own)) >= NOTABLE
            ]
            print(f"| {name} | {'; '.join(notable) or 'none'} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 3 or not set(sys.argv[3:]) <= PARTS.keys():
        sys.exit(f"{__doc__}\nParts: {', '.join(PARTS)}")
    main(sys.argv[3:] or list(PARTS))
