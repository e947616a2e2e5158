"""Speed and memory of the engine.

Usage: speed.py [TABLE ...]       to first questions, and each answer
       speed.py commands TABLE    each command, beside pandas.read_csv
       speed.py history TABLE     each answer after 10,000 others

A TABLE is the name of a generated one, or a folder with dirty.csv, clean.csv and rules.txt.
"""

import csv
import os
import random
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import asdict, replace
from functools import partial
from itertools import chain
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from gdr_backend.demo.sample import typo
from gdr_core import Session, Verdict
from gdr_core.simulation import SimulatedAnnotator
from gdr_core.store.workspace import Workspace
from gdr_core.tables.formats.base import ReadOptions
from gdr_core.tables.loading import load

ANSWERS, HISTORY = 200, 10_000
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


def widened(count: int, extra: Callable[[random.Random, list[str]], list[str]]) -> Case:
    """`pairs` in groups of three, with more columns, which are made from a list of words."""
    (columns, rules, rows), dice = pairs(count, count // 3), random.Random(0)
    words = [word(dice) for _ in range(20_000)]
    names = [f"extra {number}" for number in range(len(extra(dice, words)))]
    return columns + names, rules, ((dirty + (more := extra(dice, words)), clean + more) for dirty, clean in rows)


def many_columns(dice: random.Random, words: list[str]) -> list[str]:
    kinds = [lambda: words[dice.randrange(8)], lambda: words[dice.randrange(3000)], lambda: f"{dice.gauss(50, 9):.1f}"]
    return [kinds[number % len(kinds)]() for number in range(197)]


def long_text(dice: random.Random, words: list[str]) -> list[str]:
    return [" ".join(dice.choices(words, k=150))]


def skewed(count: int) -> Case:
    """`pairs` in groups of three, but for one group of half the rows."""
    (columns, rules, small), (_, _, large) = pairs(count // 2, count // 6), pairs(count // 2, 1)
    return columns, rules, chain(small, (([d[0], "big", d[2]], [c[0], "big", c[2]]) for d, c in large))


CASES: dict[str, Callable[[], Case]] = {
    "visits-20k": partial(visits, 20_000),
    "labels-20k": partial(labels, 20_000, 1),
    "votes-20k": partial(labels, 20_000, 4),
    "matching-100k": partial(names, 100_000),
    "rules-10k": partial(visits, 100_000, 10_000),
    "wide-20k": partial(widened, 20_000, many_columns),
    "texts-100k": partial(widened, 100_000, long_text),
    "skewed-300k": partial(skewed, 300_000),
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


def answer_times(session: Session, folder: Path) -> str:
    """From each answer to the next page. Only a page's first question is answered."""
    annotator = SimulatedAnnotator("simulated", load(folder / "clean.csv", ReadOptions()).table)
    pages = session.next_questions(sweeps=True)
    times: list[float] = []
    while pages and len(times) < ANSWERS:
        answers = [annotator.answer(pages[0].questions[0])]
        started = time.perf_counter()
        session.record(answers, annotator.name)
        pages = session.next_questions(sweeps=True)
        times.append(1000 * (time.perf_counter() - started))
    p95 = statistics.quantiles(times, n=20, method="inclusive")[-1]
    return f"{statistics.median(times):.0f} ms | {p95:.0f} ms | {max(times) / 1000:.1f} s"


def first_questions(folder: Path, directory: Path) -> str:
    started = time.perf_counter()
    with Session.create(directory, folder / "dirty.csv", folder / "rules.txt") as session:
        session.next_questions(sweeps=True)
        loading, memory = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        return f"{loading:.1f} s | {memory:.1f} GB | {answer_times(session, folder)}"


def seconds(*arguments: object) -> float:
    started = time.perf_counter()
    # `check` exits with 1 if it finds violations.
    if subprocess.run([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, check=False).returncode > 1:
        sys.exit(f"failed: {arguments}")
    return time.perf_counter() - started


def commands(folder: Path, directory: Path) -> str:
    """Each is a process of its own, and the median of five runs."""
    import pandas as pd

    gdr, table, rules = ("-m", "gdr_backend"), folder / "dirty.csv", folder / "rules.txt"
    column = pd.read_csv(table, nrows=1).columns[-1]
    steps = {
        "--help": (*gdr, "--help"),
        "check": (*gdr, "check", table, "--rules", rules),
        "status": (*gdr, "status", directory),
        "set": (*gdr, "set", directory, 1, column, "typed"),
        "explain": (*gdr, "explain", directory, 1, column),
        "undo": (*gdr, "undo", directory),
    }
    found = {"init": seconds(*gdr, "init", directory, "--table", table, "--rules", rules)}
    runs = [{name: seconds(*arguments) for name, arguments in steps.items()} for _ in range(5)]
    found |= {name: statistics.median(run[name] for run in runs) for name in steps}
    for name, options in {"read_csv": "", "read_csv as text": ", dtype=str"}.items():
        program = f"import pandas; pandas.read_csv({str(table)!r}{options})"
        found[name] = statistics.median(seconds("-c", program) for _ in range(5))
    return " | ".join(f"{name} {each:.2f} s" for name, each in found.items())


def history(folder: Path, directory: Path) -> str:
    """The earlier answers are about wrong cells, each an annotation of its own."""
    dirty, clean = (load(folder / name, ReadOptions()).table for name in ("dirty.csv", "clean.csv"))
    with Session.create(directory, folder / "dirty.csv", folder / "rules.txt") as session:
        asked = session.next_questions()[0].questions[0]
        pairs = enumerate(zip(dirty.rows, clean.rows, strict=True))
        cells = [
            (row, c) for row, (seen, right) in pairs if seen != right for c in range(len(seen)) if seen[c] != right[c]
        ]
        # Written straight into the log, each with a real question's basis: asking them all would take too long.
        with closing(Workspace.open(directory)) as workspace, workspace.transaction():
            for number, (row, column) in enumerate(random.Random(0).sample(cells, min(HISTORY, len(cells) // 2))):
                seen, right = dirty.rows[row][column], clean.rows[row][column]
                question = replace(asked, row=row + 1, column=dirty.columns[column], current=seen, suggested=right)
                body = {"key": str(number), "annotator": "simulated", "seconds": None, "final": False}
                workspace.append("annotation", body | {"answers": [asdict(question.answer(Verdict.CONFIRM))]})
        session.delegate(preview=True)
        answers, times = session.status().answers, answer_times(session, folder)
    return f"after {answers:,} answers | {times} | status {seconds('-m', 'gdr_backend', 'status', directory):.1f} s"


def main(arguments: list[str]) -> None:
    measure = {"commands": commands, "history": history}.get(arguments[0] if arguments else "")
    tables = arguments[1:] if measure else arguments
    if len(tables) != 1:
        print("| table | to first questions | peak memory | answer, median | p95 | longest |", flush=True)
        for name in tables or CASES:
            # A process each, so that peak memory is the table's own.
            subprocess.run([sys.executable, __file__, name], check=True)
        return
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary if tables[0] in CASES else tables[0])
        if tables[0] in CASES:
            write_case(CASES[tables[0]](), folder)
        print(f"| {Path(tables[0]).name} | {(measure or first_questions)(folder, Path(temporary) / 'workspace')} |")


if __name__ == "__main__":
    main(sys.argv[1:])
