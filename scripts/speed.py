"""Speed and memory of the engine on generated tables. Usage: speed.py [CASE ...]"""

import csv
import os
import random
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from gdr_backend.demo.sample import typo
from gdr_core import Session, Verdict
from gdr_core.simulation import SimulatedAnnotator
from gdr_core.store.workspace import Workspace
from gdr_core.tables.formats.base import ReadOptions
from gdr_core.tables.loading import load

ANSWERS = 100
Rows = Iterator[tuple[list[str], list[str]]]
Case = tuple[list[str], str, Rows]
"""Columns, rules, and each row as (dirty, clean)."""


def word(dice: random.Random) -> str:
    return "".join(dice.choice("bdfgklmnprstv") + dice.choice("aeiou") for _ in range(dice.randint(3, 5))).title()


def visits(count: int, zips: int = 300) -> Case:
    """Patients' addresses from 74 hospitals, each with one habitual mistake in 40% of its rows, plus 3% typos."""
    dice = random.Random(0)
    cities = [word(dice) for _ in range(zips * 3 // 4)]
    places = [(f"{10000 + number}", cities[number % len(cities)]) for number in range(zips)]
    rules = "Street, City -> Zip\n" + "".join(f"Zip={code} -> City={city}, State=IN\n" for code, city in places)
    streets = [f"{word(dice)} St" for _ in range(320)]

    def rows() -> Rows:
        for number in range(count):
            hospital = dice.randrange(74)
            place = (hospital * zips // 74 + int(dice.expovariate(20 / zips))) % zips
            street = streets[(place // len(cities) * 160 + place * 7 % 150 + dice.randrange(6)) % 320]
            patient = [
                f"P{number:07}",
                str(dice.randint(1, 92)),
                dice.choice("MF"),
                f"class {number % 5}",
                f"complaint {number % 13}",
            ]
            clean = [
                *patient,
                f"Hospital {hospital:02}",
                street,
                places[place][1],
                places[place][0],
                "IN",
                f"2010-{dice.randint(1, 12):02}-{dice.randint(1, 28):02}",
            ]
            dirty, (other_zip, other_city) = list(clean), places[(place + 1) % zips]
            if dice.random() < 0.4:
                column, wrong = [(7, clean[7].upper()), (7, other_city), (8, other_zip), (8, other_zip), (9, "MI")][
                    hospital % 5
                ]
                dirty[column] = wrong
            if dice.random() < 0.03:
                column = dice.randint(7, 9)
                dirty[column] = typo(clean[column], dice)
            yield dirty, clean

    columns = ["Patient", "Age", "Sex", "Class", "Complaint", "Hospital", "Street", "City", "Zip", "State", "Date"]
    return columns, rules, rows()


def pairs(count: int, groups: int) -> Case:
    """`key -> value` with a typo in 5% of the values."""
    dice = random.Random(0)
    values = [f"{word(dice)} {word(dice)}" for _ in range(groups)]
    cleans = ([str(number), f"K{number % groups}", values[number % groups]] for number in range(count))
    rows = (([*clean[:2], typo(clean[2], dice)] if dice.random() < 0.05 else clean, clean) for clean in cleans)
    return ["id", "key", "value"], "key -> value", rows


def labels(count: int, votes: int) -> Case:
    """Texts with one of four labels, each given by so many of 50 workers, who err on 15%."""
    dice = random.Random(0)
    topics = [[word(dice) for _ in range(2000)] for _ in range(4)]

    def rows() -> Rows:
        for item in range(count // votes):
            topic = dice.randrange(len(topics))
            text = " ".join(dice.choice(dice.choice([topics[topic], *topics])) for _ in range(30))
            for worker in dice.sample(range(50), votes):
                said = dice.randrange(len(topics)) if dice.random() < 0.2 else topic
                cells = [str(item), f"w{worker}", text]
                yield [*cells, f"topic {said}"], [*cells, f"topic {topic}"]

    return ["item", "worker", "text", "label"], "item -> label" if votes > 1 else "label is required", rows()


def names(count: int) -> Case:
    """Firms that all differ, but for 3% that are there again with a slip in the name and no phone."""
    dice = random.Random(0)
    first, last, forms = (
        [word(dice) for _ in range(3000)],
        [word(dice) for _ in range(20_000)],
        ["Ltd", "Brewing Company"],
    )
    firms = [[" ".join(map(dice.choice, (first, last, forms))), f"555-{n:06}"] for n in range(count * 97 // 100)]
    again = [(typo(name, dice), phone) for name, phone in firms[: count - len(firms)]]
    rows = [*((each, each) for each in firms), *(([name, ""], [name, phone]) for name, phone in again)]
    return ["name", "phone"], "name like 0.9 -> phone", iter(rows)


CASES: dict[str, Callable[[], Case]] = {
    "visits-20k": partial(visits, 20_000),
    "visits-100k": partial(visits, 100_000),
    "visits-1m": partial(visits, 1_000_000),
    "labels-20k": partial(labels, 20_000, 1),
    "votes-20k": partial(labels, 20_000, 4),
    "matching-100k": partial(names, 100_000),
    "group-25k": partial(pairs, 25_000, 1),
    "group-100k": partial(pairs, 100_000, 1),
    "rules-2500": partial(visits, 25_000, 2500),
    "rules-10k": partial(visits, 100_000, 10_000),
    "distinct-25k": partial(pairs, 75_000, 25_000),
    "distinct-100k": partial(pairs, 300_000, 100_000),
}


def write_case(case: Case, folder: Path) -> None:
    columns, rules, rows = case
    (folder / "rules.txt").write_text(rules)
    with (folder / "dirty.csv").open("w", newline="") as dirty, (folder / "clean.csv").open("w", newline="") as clean:
        writers = csv.writer(dirty), csv.writer(clean)
        for both in [(columns, columns)], rows:
            for dirty_row, clean_row in both:
                writers[0].writerow(dirty_row)
                writers[1].writerow(clean_row)


def answer_times(session: Session, folder: Path) -> list[float]:
    """Milliseconds from each answer to the next page. Only a page's first question is answered."""
    annotator = SimulatedAnnotator("simulated", load(folder / "clean.csv", ReadOptions()).table)
    pages = session.next_questions(sweeps=True)
    times: list[float] = []
    while pages and len(times) < ANSWERS:
        answers = [annotator.answer(pages[0].questions[0])]
        started = time.perf_counter()
        session.record(answers, annotator.name)
        pages = session.next_questions(sweeps=True)
        times.append(1000 * (time.perf_counter() - started))
    return times


def measure(folder: Path) -> str:
    started = time.perf_counter()
    with Session.create(folder / "workspace", folder / "dirty.csv", folder / "rules.txt") as session:
        session.next_questions(sweeps=True)
        loading, memory = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        times = answer_times(session, folder)
    p95 = statistics.quantiles(times, n=20, method="inclusive")[-1]
    return f"{loading:.1f} s | {memory:.2f} GB | {statistics.median(times):.0f} ms | {p95:.0f} ms | {max(times):.0f} ms"


def seconds_for_status(directory: Path) -> float:
    """The median of five runs."""
    command = [sys.executable, "-m", "gdr_backend", "status", str(directory)]
    run = partial(subprocess.run, command, check=True, capture_output=True)
    return statistics.median(timeit.repeat(run, number=1, repeat=5))


def measure_restart(folder: Path) -> str:
    """`gdr status`, which works out the first questions: when fresh, and after 10,000 annotations of one answer."""
    dirty, clean = (load(folder / name, ReadOptions()).table for name in ("dirty.csv", "clean.csv"))
    directory = folder / "workspace"
    with Session.create(directory, folder / "dirty.csv", folder / "rules.txt") as session:
        fresh = seconds_for_status(directory)
        asked = session.next_questions()[0].questions[0]
    cells = [(row, column) for row, cells in enumerate(dirty.rows) for column in (7, 8, 9) if cells != clean.rows[row]]
    # Written straight into the log, each with a real question's basis: asking them all would take a quarter of an hour.
    with closing(Workspace.open(directory)) as workspace, workspace.transaction():
        for number, (row, column) in enumerate(random.Random(0).sample(cells, 10_000)):
            seen, right = dirty.rows[row][column], clean.rows[row][column]
            question = replace(asked, row=row + 1, column=dirty.columns[column], current=seen, suggested=right)
            body = {"key": str(number), "annotator": "simulated", "seconds": None, "final": False}
            workspace.append("annotation", body | {"answers": [asdict(question.answer(Verdict.REPLACE, right))]})
    restart = seconds_for_status(directory)
    with Session.open(directory) as session:
        answer = statistics.median(answer_times(session, folder))
    return f"fresh {fresh:.1f} s, after 10,000 answers {restart:.1f} s, and then an answer takes {answer:.0f} ms"


def main(names: list[str]) -> None:
    if len(names) != 1:
        print(
            "| case | to first questions | peak memory | answer, median | p95 | longest |\n" + "|---" * 6 + "|",
            flush=True,
        )
        for name in names or [*CASES, "restart-20k", "restart-100k"]:
            # A process each, so that peak memory is the case's own.
            subprocess.run([sys.executable, __file__, name], check=True)
        return
    with tempfile.TemporaryDirectory() as temporary:
        write_case(CASES[names[0].replace("restart", "visits")](), Path(temporary))
        print(
            f"| {names[0]} | {(measure_restart if 'restart' in names[0] else measure)(Path(temporary))} |", flush=True
        )


if __name__ == "__main__":
    main(sys.argv[1:])
