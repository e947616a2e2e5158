import csv
import os
import time
from pathlib import Path

import pytest

from gdr_core import Session, Settings
from gdr_core.consistency.manager import ConsistencyManager
from gdr_core.rules.syntax import parse_rules
from gdr_core.simulation import SimulatedAnnotator
from gdr_core.tables.table import Table

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(
    not (SHARED / "data").is_dir(), reason="the benchmark tables are not beside the clone"
)


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def table_of(text):
    header, *rows = csv.reader(line.strip() for line in text.strip().splitlines())
    return Table(tuple(header), [tuple(row) for row in rows])


def manager_of(table, rules):
    return ConsistencyManager(table, parse_rules(rules, table.columns))


def write_csv(path, table):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([table.columns, *table.rows])
    return path


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return Table(tuple(header), [tuple(row) for row in rows])


def start(folder, table, rules, kind=Session, on_disk=False, **settings):
    """A session on this table and rules text, with its files in `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "rules.txt").write_text(rules, encoding="utf-8")
    inputs = write_csv(folder / "dirty.csv", table), folder / "rules.txt"
    return kind.create(folder / "workspace" if on_disk else None, *inputs, settings=Settings(**settings))


def answer_rightly(session, truth, budget, annotator="ann", sweeps=False):
    """Returns the answers given."""
    simulated, given = SimulatedAnnotator(annotator, truth), []
    while len(given) < budget and (pages := session.next_questions(sweeps=sweeps)):
        answers = [simulated.answer(question) for question in pages[0].questions[: budget - len(given)]]
        session.record(answers, annotator)
        given += answers
    return given


def without_audit(answers):
    return [answer for answer in answers if "audit" not in answer.basis and "attention" not in answer.basis]


def repaired(session):
    return {(change.row, change.column): change.new for change in session.changes()}


def first_sweep(session, kind):
    questions = (question for page in session.next_questions(4, sweeps=True) for question in page.questions)
    return next(question for question in questions if question.sweep and question.sweep.kind == kind)


def score(dirty, clean, changes):
    """Precision and F1 of these changes."""
    wrong = sum(a != b for x, y in zip(dirty.rows, clean.rows, strict=True) for a, b in zip(x, y, strict=True))
    final = {(change.row, change.column): change.new for change in changes}
    fixed = sum(clean[clean.locate(*cell)] == value for cell, value in final.items())
    return fixed / max(1, len(final)), 2 * fixed / (len(final) + wrong)


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out waiting for a condition"
        time.sleep(0.1)
    return result
