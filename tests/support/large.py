"""A table with errors that recur, for working sets that hold a small part of it."""

import random

from gdr_core import ReadOptions, Settings
from gdr_core.service import QueueSession
from gdr_core.tables.table import Table
from support import write_csv

RULES = "depot -> town\nweight is number\n"
TOWNS = ["Ashby", "Brigham", "Corfield", "Dunmore", "Eastwick", "Farnley"]


def parcels(count=3000):
    """Two depots often misspell their town, and a few rows have another's. Some weights have a unit, and some
    addressees a stray space.
    """
    dice, dirty, clean = random.Random(0), [], []
    for number in range(count):
        depot = dice.randrange(len(TOWNS))
        name = "".join(dice.choice("bdfgklmnprst") + dice.choice("aeiou") for _ in range(5)).title()
        row = [f"P{number:05}", f"D{depot}", TOWNS[depot], str(dice.randint(1000, 9999)), name]
        clean.append(tuple(row))
        if depot < 2 and dice.random() < 0.2:
            row[2] = row[2][:-1]
        elif dice.random() < 0.004:
            row[2] = TOWNS[depot - 1]
        row[3] += " g" * (dice.random() < 0.1)
        row[4] += " " * (dice.random() < 0.1)
        dirty.append(tuple(row))
    columns = ("id", "depot", "town", "weight", "addressee")
    return Table(columns, dirty), Table(columns, clean)


def start_large(folder, table, engine="duckdb", rules=RULES, settings=None, **options):
    """`table` is a Table, or where one is."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "rules.txt").write_text(rules)
    source = write_csv(folder / "dirty.csv", table) if isinstance(table, Table) else table
    options = ReadOptions(**{"engine": engine, "key": "id", "working_set": 500} | options)
    return QueueSession.create(
        folder / "workspace", source, folder / "rules.txt", options=options, settings=settings or Settings()
    )


def differences(first, second):
    pairs = enumerate(zip(first.rows, second.rows, strict=True), 1)
    return {(n, name): b for n, rows in pairs for name, a, b in zip(first.columns, *rows, strict=True) if a != b}


def sweep_on(session, column):
    """The first that reaches beyond the set. A rewrite is tried on a few cells first, and those are confirmed."""
    for _ in range(6):
        own = [q for page in session.next_questions(6, sweeps=True) for q in page.questions if q.column == column]
        if reaching := [each for each in own if each.sweep and each.sweep.reach]:
            return reaching[0]
        session.record([own[0].answer("confirm")])
    raise AssertionError(f"no sweep on {column} reaches beyond the set")
