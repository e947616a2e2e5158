"""Checking a live project, in a real, private Label Studio, with simulated annotators.

Usage: projects.py quality DATA   F1 on 2,000 agnews items and on votes-dog, as a project and as a table
       projects.py reading        `gdr init --project` on 10,000 tasks beside Label Studio's own export, and a sync
"""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from gdr_backend.demo.private_studio import PrivateStudio
from gdr_backend.demo.simulated import Account
from gdr_backend.studio.client import Studio
from gdr_backend.studio.labeled.reading import make_workspace
from gdr_backend.studio.tasks import Json
from gdr_core import ReadOptions, Settings
from gdr_core.service import QueueSession, Table
from gdr_core.simulation import Simulation, simulated_team
from gdr_core.tables.formats.delimited import Delimited
from gdr_core.tables.loading import load
from gdr_core.tables.table import with_value

SEEDS, ANSWERS, TASKS, RUNS = range(5), 100, 10_000, 3
Vote = tuple[str, int, str]
"""An item's text, a user's id, and their label."""


def make_project(owner: Account, votes: list[Vote]) -> int:
    options = "".join(f'<Choice value="{label}"/>' for label in sorted({label for *_, label in votes}))
    config = f'<View><Text name="t" value="$text"/><Choices name="label" toName="t">{options}</Choices></View>'
    project = owner.call("POST", "/api/projects/", {"title": "Benchmark", "label_config": config})["id"]
    given: dict[str, list[Json]] = defaultdict(list)
    for text, user, label in votes:
        result = [{"from_name": "label", "to_name": "t", "type": "choices", "value": {"choices": [label]}}]
        given[text].append({"completed_by": user, "ground_truth": False, "result": result})
    tasks = [{"data": {"text": text}, "annotations": each} for text, each in given.items()]
    for start in range(0, len(tasks), 500):
        owner.call("POST", f"/api/projects/{project}/import", tasks[start : start + 500])
    return int(project)


def user_id(account: Account) -> int:
    return int(account.call("GET", "/api/current-user/whoami")["id"])


def f1_after_answers(session: QueueSession, item: str, right: dict[str, str], seed: int) -> float:
    """Over the votes, with a hand-over."""
    key, label = map(session.columns.index, (item, "label"))
    rows = session.original.rows
    truth = Table(session.columns, [with_value(row, label, right[row[key]]) for row in rows])
    list(Simulation(session, simulated_team(truth, [1], False, seed)).run(ANSWERS))
    session.delegate()
    fixed = sum(truth[truth.locate(each.row, each.column)] == each.new for each in session.changes())
    return 2 * fixed / (len(session.changes()) + sum(row[label] != right[row[key]] for row in rows))


def quality(private: PrivateStudio, home: Path) -> None:
    owner, studio = Account(private.url, private.token), Studio(private.url, private.token)
    for name, size in (("agnews", 2000), ("votes-dog", None)):
        folder = Path(sys.argv[2]) / name
        dirty, clean = (load(folder / each, ReadOptions()).table for each in ("dirty.csv", "clean.csv"))
        rows, right = dirty.rows[:size], {row[0]: row[-1] for row in clean.rows}
        (path := home / f"{name}.csv").write_bytes(Delimited(",").write(Table(dirty.columns, rows)))
        workers = [row[1] if "annotator" in dirty.columns else "only" for row in rows]
        users = {
            worker: user_id(Account.sign_up(private.url, f"simulated-{worker}@example.com", "a simulated password"))
            for worker in dict.fromkeys(workers)
        }
        project = make_project(owner, [(row[0], users[who], row[-1]) for row, who in zip(rows, workers, strict=True)])
        as_table, as_project = [], []
        for seed in SEEDS:
            with QueueSession.create(None, path, folder / "rules.txt", settings=Settings(seed=seed)) as session:
                as_table.append(f1_after_answers(session, dirty.columns[0], right, seed))
            with make_workspace(
                studio, project, None, directory=None, rules=None, settings=Settings(seed=seed)
            ) as session:
                as_project.append(f1_after_answers(session, "text", right, seed))
        print(
            f"{name}: F1 {statistics.mean(as_project):.3f} as a project, {statistics.mean(as_table):.3f} as a table",
            flush=True,
        )


def seconds(work: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def reading(private: PrivateStudio, home: Path) -> None:
    owner, dice = Account(private.url, private.token), random.Random(0)
    user, environment = user_id(owner), {"LABEL_STUDIO_URL": private.url, "LABEL_STUDIO_API_KEY": private.token}
    texts = (" ".join(f"word{dice.randrange(5000)}" for _ in range(30)) for _ in range(TASKS))
    project = make_project(owner, [(text, user, dice.choice("abcd")) for text in texts])

    def gdr(*arguments: object) -> None:
        command = [sys.executable, "-m", "gdr_backend", *map(str, arguments)]
        subprocess.run(command, env=os.environ | environment, check=True, stdout=subprocess.DEVNULL)

    export = f"/api/projects/{project}/export?exportType=JSON"
    pairs = [
        (seconds(owner.call, "GET", export), seconds(gdr, "init", home / str(run), "--project", project))
        for run in range(RUNS)
    ]
    theirs, ours = map(statistics.median, zip(*pairs, strict=True))
    print(f"init {ours:.1f} s, export {theirs:.1f} s, {ours / theirs:.2f} times", flush=True)
    first, second = (seconds(gdr, "sync", home / "0") for _ in range(2))
    print(f"sync with nothing changed {first:.1f} s, and then {second:.1f} s")


if __name__ == "__main__":
    if (sys.argv[1:2], len(sys.argv)) not in ((["quality"], 3), (["reading"], 2)):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch, PrivateStudio(Path(scratch) / "label-studio") as server:
        (quality if sys.argv[1] == "quality" else reading)(server, Path(scratch))
