"""A large table on an engine: check, init, 100 simulated answers and export; then a hand-over and the next set.

Usage: large.py FOLDER duckdb [GB]   with each process's address space capped at GB; beside hand-written SQL
       large.py FOLDER ENGINE        on spark, or a Spark URL

Each step is a process of its own. FOLDER holds dirty.csv, clean.csv and rules.txt.
The hand-written SQL is for rules like `a, b -> c, d`.
"""

import csv
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

ANSWERS = 100


def by_hand(folder: Path) -> None:
    """What someone who knows DuckDB would write for the counts of `gdr check`: one read, and one pass to count."""
    import duckdb

    lines = (line.split("->") for line in (folder / "rules.txt").read_text().splitlines())
    rules = [[[f'"{name.strip()}"' for name in side.split(",")] for side in line] for line in lines]
    used = ", ".join(dict.fromkeys(name for rule in rules for side in rule for name in side))
    with tempfile.TemporaryDirectory() as scratch:
        db = duckdb.connect(
            config={"memory_limit": "2GiB", "temp_directory": scratch, "preserve_insertion_order": False}
        )
        db.execute(f"CREATE TABLE t AS SELECT {used} FROM read_csv(?, all_varchar = true)", [str(folder / "dirty.csv")])
        for number, (left, right) in enumerate(rules):
            differ = " OR ".join(f"min(hash({name})) != max(hash({name}))" for name in right)
            keys = ", ".join(left)
            db.execute(
                f"CREATE TABLE g{number} AS SELECT {keys}, 1 AS b{number} FROM t GROUP BY {keys} HAVING {differ}"
            )
        joins = " ".join(f"LEFT JOIN g{number} USING ({', '.join(left)})" for number, (left, _) in enumerate(rules))
        marks = [f"b{number}" for number in range(len(rules))]
        counts = ", ".join(f"count({each})" for each in [*marks, f"coalesce({', '.join(marks)})"])
        print(json.dumps(db.execute(f"SELECT {counts} FROM t {joins}").fetchone()))


def answer(folder: Path, directory: Path) -> None:
    from gdr_core.service import QueueSession
    from gdr_core.simulation import Simulation, simulated_team
    from gdr_core.tables.table import Table

    with QueueSession.open(directory) as session, (folder / "clean.csv").open(newline="") as file:
        whole = session.original.whole
        assert whole is not None
        wanted = set(whole.numbers)
        truth = Table(session.columns, [tuple(row) for number, row in enumerate(csv.reader(file)) if number in wanted])
        truth.whole, started = whole, time.perf_counter()
        list(Simulation(session, simulated_team(truth, [1], False, 0)).run(ANSWERS))
        while session.catch_up():
            pass
        print(f"of which answering {time.perf_counter() - started:.0f} s, and the rest finding the truth")


def score(folder: Path, repaired: Path) -> Counter[str]:
    """From the three files alone."""
    counts = Counter[str]()
    with (folder / "dirty.csv").open() as dirty, (folder / "clean.csv").open() as clean, repaired.open() as after:
        for lines in zip(dirty, clean, after, strict=True):
            for old, right, new in zip(*csv.reader(lines), strict=True) if len(set(lines)) > 1 else ():
                counts["wrong before"] += old != right
                counts["fixed" if new == right else "damaged" if old == right else "still wrong"] += new != old
    return counts


def timed(name: str, cap: float | None, *arguments: object) -> str:
    def capped() -> None:
        if cap:
            resource.setrlimit(resource.RLIMIT_AS, (int(cap * 2**30),) * 2)

    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, text=True, preexec_fn=capped
    ) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    print(f"| {name} | {time.perf_counter() - started:.1f} s | {usage.ru_maxrss / 1e6:.1f} GB |", flush=True)
    # `check` exits with 1 if it finds violations.
    if os.waitstatus_to_exitcode(status) not in (0, int(name == "check")):
        sys.exit(f"{name} failed")
    return output.strip()


def main(folder: Path, engine: str, cap: float | None) -> None:
    gdr, table, reading = (
        ("-m", "gdr_backend"),
        folder / "dirty.csv",
        ("--rules", folder / "rules.txt", "--engine", engine),
    )
    checked = json.loads(timed("check", cap, *gdr, "check", table, *reading, "--json"))
    if engine == "duckdb":
        counts = [*(each["violating_rows"] for each in checked["rules"]), checked["dirty_rows"]]
        if json.loads(timed("hand-written SQL", None, __file__, folder, "by-hand")) != counts:
            sys.exit("the counts differ")
    with tempfile.TemporaryDirectory() as scratch:
        directory, repaired, changes = (Path(scratch) / name for name in ("workspace", "repaired.csv", "changes.csv"))
        print(timed("init", cap, *gdr, "init", directory, "--table", table, *reading))
        print(timed(f"{ANSWERS} answers", cap, __file__, folder, "answer", directory))
        print(timed("export", cap, *gdr, "export", directory, "-o", repaired, "--changes", changes))
        print(dict(score(folder, repaired)))
        timed("hand-over", cap, *gdr, "delegate", directory, "--yes")
        print(timed("next working set", cap, *gdr, "draw", directory))
        print(timed("export", cap, *gdr, "export", directory, "-o", repaired))
        print(dict(score(folder, repaired)))


if __name__ == "__main__":
    match sys.argv[1:]:
        case [folder, "by-hand"]:
            by_hand(Path(folder))
        case [folder, "answer", directory]:
            answer(Path(folder), Path(directory))
        case [folder, engine, *cap] if len(cap) < 2:
            main(Path(folder), engine, float(cap[0]) if cap else None)
        case _:
            sys.exit(__doc__)
