"""Measurements in a real, private Label Studio, with simulated annotators.

Usage: live.py repair FOLDER OUTPUT.csv   give 100 answers on FOLDER/dirty.csv from FOLDER/clean.csv, with no hand-over
       live.py latency FOLDER             submit to next task, with and without the backend
       live.py restart FOLDER             starting `gdr serve` again; a regular reading of 10,000 tasks
       live.py stale FOLDER               tasks already stale when served, with one annotator and with ten
       live.py soak FOLDER                kill the backend 50 times at random points
"""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import threading
import time
import timeit
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import accumulate
from pathlib import Path

from gdr_backend.demo.private_studio import PrivateStudio
from gdr_backend.demo.simulated import Account, discrepancies, page_of
from gdr_backend.studio.client import Studio
from gdr_backend.studio.lanes import RepairLane
from gdr_backend.studio.mirror import Mirror
from gdr_backend.studio.project import Project, required_settings
from gdr_core import Extensions, Page, ReadOptions, Settings
from gdr_core.pages.choosing import page_priority
from gdr_core.service.queue import QueueSession
from gdr_core.simulation import SimulatedAnnotator, read_truth
from gdr_core.store.state import State
from gdr_core.store.workspace import Workspace

ANSWERS, KILLS, TASKS = 100, 50, 10_000
# Seconds that a simulated annotator takes over a page.
READING = (1.0, 3.0)
TEAM_READING = (4.0, 12.0)


class Bench:
    def __init__(self, studio: PrivateStudio, folder: Path, directory: Path, settings: Settings | None = None) -> None:
        self.studio, self.directory, self.owner = studio, directory, Account(studio.url, studio.token)
        with QueueSession.create(directory, folder / "dirty.csv", folder / "rules.txt", settings=settings) as session:
            annotator = SimulatedAnnotator(
                "simulated", read_truth(folder / "clean.csv", ReadOptions(), session.original)
            )
        self.answer, self.cost = annotator.answer, annotator.cost

    @contextmanager
    def serving(self, wait: bool = True) -> Iterator[subprocess.Popen[str]]:
        environment = os.environ | {"LABEL_STUDIO_URL": self.studio.url, "LABEL_STUDIO_API_KEY": self.studio.token}
        command = [sys.executable, "-m", "gdr_backend", "serve", str(self.directory), "--port", "0"]
        with subprocess.Popen(
            command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
        ) as process:
            try:
                if wait:
                    if not (process.stdout and process.stdout.readline()):
                        sys.exit("gdr serve did not start")
                    with QueueSession.open(self.directory) as session:
                        self.project: int = session.recall("project_id")
                yield process
            finally:
                process.terminate()


def repair(studio: PrivateStudio, folder: Path, home: Path) -> None:
    bench = Bench(studio, folder, home / "repair")
    given = pages = 0
    with bench.serving():
        while task := bench.owner.next_task(bench.project):
            questions = page_of(task, bench.directory).questions
            costs = [total for total in accumulate(map(bench.cost, questions), initial=given) if total <= ANSWERS]
            if len(costs) > 1:
                bench.owner.submit(task, list(map(bench.answer, questions[: len(costs) - 1])))
                given, pages = costs[-1], pages + 1
                time.sleep(READING[0])
            if len(costs) <= len(questions):
                break
        # The learner applies what it has earned in portions.
        time.sleep(READING[1])
    for arguments in (["status"], ["export", "-o", sys.argv[3]]):
        subprocess.run([sys.executable, "-m", "gdr_backend", arguments[0], bench.directory, *arguments[1:]], check=True)
    print(f"{given} simulated answers on {pages} pages")


def latency(studio: PrivateStudio, folder: Path, home: Path) -> None:
    """The two projects take turns, so that they meet the same load."""
    bench, dice = Bench(studio, folder, home / "latency"), random.Random(0)
    with bench.serving():
        plain = bench.owner.call("POST", "/api/projects/", {"title": "no backend", **required_settings()})["id"]
        tasks = bench.owner.call("GET", f"/api/tasks/?project={bench.project}&fields=all")["tasks"]
        copies = [
            {
                "data": task["data"],
                "meta": task["meta"],
                "predictions": [{"model_version": "gdr", "score": 0, "result": task["predictions"][0]["result"]}],
            }
            for task in tasks
        ]
        bench.owner.call("POST", f"/api/projects/{plain}/import", copies * 6)
        times: dict[int, list[float]] = {bench.project: [], plain: []}
        for project in list(times) * 40:
            if task := bench.owner.next_task(project):
                answers = list(map(bench.answer, page_of(task, bench.directory).questions))
                time.sleep(dice.uniform(*READING) / 2)
                started = time.perf_counter()
                bench.owner.submit(task, answers)
                bench.owner.next_task(project)
                times[project].append(1000 * (time.perf_counter() - started))
    ours, without = map(statistics.median, times.values())
    print(f"submit to next task: {ours:.0f} ms with the backend, {without:.0f} ms without, {ours / without:.2f} times")


def restart(studio: PrivateStudio, folder: Path, home: Path) -> None:
    bench, times = Bench(studio, folder, home / "restart"), []
    for _ in range(6):
        started = time.perf_counter()
        with bench.serving():
            times.append(time.perf_counter() - started)
    print(f"gdr serve is ready after {times[0]:.1f} s at first, and then after {statistics.median(times[1:]):.1f} s")
    task = bench.owner.next_task(bench.project)
    with QueueSession.open(bench.directory) as session, closing(Studio(studio.url, studio.token)) as client:
        for _ in range(TASKS // 1000):
            client.import_tasks(bench.project, [{"data": task["data"]}] * 1000)
        time.sleep(READING[1])
        client.update_task(task["id"], overlap=1)
        mirror = Mirror(Project(client, bench.project), RepairLane(session))
        first, *later = timeit.repeat(mirror.reconcile, number=1, repeat=6)
    print(f"reading {TASKS:,} tasks takes {first:.1f} s at the start, and then {statistics.median(later):.2f} s")


def count_stale(directory: Path, served: list[tuple[float, Page]]) -> int:
    """Replay the log, and judge each page by all that had been recorded when it was served."""
    workspace = Workspace.open(directory)
    state, events, count = State(workspace.table(), Extensions()), workspace.events(), 0
    for moment, page in sorted(served, key=lambda each: each[0]):
        while events and events[0].time <= moment:
            state.apply([events.pop(0)])
        count += page_priority(state, page) is None
    return count


def work_together(bench: Bench, accounts: list[Account], pages: int, reading: tuple[float, float]) -> str:
    served: list[tuple[float, Page]] = []

    def work(number: int) -> None:
        dice = random.Random(number)
        time.sleep(dice.uniform(0, reading[1]))
        for _ in range(pages):
            task = accounts[number].next_task(bench.project)
            if task:
                served.append((time.time(), page := page_of(task, bench.directory)))
            time.sleep(dice.uniform(*reading))
            if task:
                accounts[number].submit(task, list(map(bench.answer, page.questions)))

    with bench.serving(), ThreadPoolExecutor(len(accounts)) as pool:
        list(pool.map(work, range(len(accounts))))
    count, empty = count_stale(bench.directory, served), pages * len(accounts) - len(served)
    return f"{len(accounts)} at once: {count} of {len(served)} stale when served; the queue was empty {empty} times"


def stale(studio: PrivateStudio, folder: Path, home: Path) -> None:
    team = [Account.sign_up(studio.url, f"simulated-{n}@example.com", "a simulated password") for n in range(10)]
    print(work_together(Bench(studio, folder, home / "alone"), team[:1], 60, READING), flush=True)
    print(work_together(Bench(studio, folder, home / "team"), team, 12, TEAM_READING))


def soak(studio: PrivateStudio, folder: Path, home: Path) -> None:
    bench, dice = Bench(studio, folder, home / "soak", Settings(delegate="never")), random.Random(0)
    for kill in range(KILLS):
        # One kill in five lands while the backend is still starting.
        with bench.serving(wait=kill % 5 != 4) as process:
            threading.Timer(dice.uniform(0, 2 if kill % 5 != 4 else 6), process.kill).start()
            while process.poll() is None:
                bench.owner.work(bench.project, bench.directory, bench.answer, budget=4, patience=0.25)
    with bench.serving():
        problems = discrepancies(bench.owner, bench.directory)
    with QueueSession.open(bench.directory) as session:
        print(
            f"{KILLS} kills, {len(session.annotations)} annotations, {len(problems)} discrepancies", *problems, sep="\n"
        )
    sys.exit(bool(problems))


if __name__ == "__main__":
    measurements = {each.__name__: each for each in (repair, latency, restart, stale, soak)}
    if len(sys.argv) < 3 or sys.argv[1] not in measurements or (sys.argv[1] == "repair") != (len(sys.argv) == 4):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch, PrivateStudio(Path(scratch) / "label-studio") as private:
        measurements[sys.argv[1]](private, Path(sys.argv[2]), Path(scratch))
