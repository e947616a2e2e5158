"""What a team's lead can do about other people's answers."""

import random
from pathlib import Path

from ..consistency.decisions import Origin, Verdict
from ..errors import InputError, unknown_name
from ..pages.review import LEARNER
from ..store.annotations import Annotation
from ..store.state import State
from ..store.store import Store
from ..strategies.questions import Answer
from ..tables.files import naming
from ..tables.formats.base import ReadOptions
from ..tables.loading import load
from ..tables.table import Table

GOLD_RATE = 0.1


def _annotations_by(state: State, annotator: str) -> list[Annotation]:
    found = [each for each in state.annotations.values() if each.annotator.casefold() == annotator.casefold()]
    if not found:
        raise InputError(unknown_name("annotator", annotator, {each.annotator for each in state.annotations.values()}))
    return found


def latest_annotation(state: State, annotator: str | None) -> str:
    for annotation in reversed(_annotations_by(state, annotator) if annotator else list(state.annotations.values())):
        if state.stands(annotation):
            return annotation.key
    raise InputError("there is no annotation left to take back. To undo a hand-over, use `gdr delegate --take-back`.")


def exclude(store: Store, annotator: str, excluded: bool) -> None:
    with store.deciding() as state:
        first = _annotations_by(state, annotator)[0]
        store.log("exclusion", {"annotator": first.annotator, "excluded": excluded})
        store.release_after(first.event)


def audit(store: Store, who: str, sample: int) -> int:
    with store.writing() as state:
        if not state.settings.reviewers:
            raise InputError("there are no reviewers. Name one with `gdr configure DIR --reviewer EMAIL`.")
        manager, contests = state.manager, state.ballots.contests
        if who == LEARNER:
            cells = {cell for cell, settled in manager.changes() if settled.origin == Origin.LEARNER}
        else:
            standing = filter(state.stands, _annotations_by(state, who))
            votes = [vote for each in standing for vote in each.votes if state.counts(vote)]
            votes = [vote for vote in votes if not contests[vote.subject].final]
            cells = {vote.cell for vote in votes if not vote.scope}
            swept = {vote.subject for vote in votes if vote.scope}
            cells |= {
                cell for cell, _ in manager.changes() if (by := state.swept.deciding(cell)) and by.subject in swept
            }
        pool = sorted(cells - state.audits.keys())
        drawn = random.Random(f"{state.settings.seed} {state.last_event}").sample(pool, min(sample, len(pool)))
        store.log("audit", {"of": who, "cells": [(cell.row + 1, cell.column) for cell in drawn]})
    return len(drawn)


def read_gold(path: Path, table: Table) -> list[Answer]:
    gold = load(path, ReadOptions()).table
    names = [name.casefold() for name in gold.columns]
    if not {"row", "column", "value"} <= set(names):
        raise InputError(f"{path} needs the columns row, column and value; it has {', '.join(gold.columns)}.")
    answers = []
    for number, cells in enumerate(gold.rows, 1):
        row, column, value = (cells[names.index(name)] for name in ("row", "column", "value"))
        with naming(f"{path}, row {number}"):
            if not row.strip().isdecimal():
                raise InputError(f'"{row}" is not a row number. Rows are numbered from 1, header not counted.')
            verdict = Verdict.RETAIN if table[table.locate(int(row), column)] == value else Verdict.REPLACE
        answers.append(Answer(row=int(row), column=column, verdict=verdict, value=value))
    return answers
