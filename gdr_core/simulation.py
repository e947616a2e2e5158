"""Simulated annotators. They hold the clean table, and the engine hears of it only through their answers."""

import random
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from .consistency.decisions import Verdict
from .engines.choosing import DUCKDB
from .errors import InputError
from .service.queue import QueueSession
from .strategies.questions import Answer, Page, Question, Sweep
from .tables.formats.base import ReadOptions
from .tables.loading import load
from .tables.table import Table


@dataclass
class SimulatedAnnotator:
    """Confirms a right suggestion, keeps a right cell, and otherwise types the right value, or rejects.

    Accepts a sweep that is right in every row shown, types the value if they all need one other, and else declines.
    """

    name: str
    truth: Table
    accuracy: float = 1.0
    clicks_only: bool = False
    dice: random.Random = field(default_factory=random.Random)

    def right_values(self, question: Question) -> list[str]:
        """The truth of each row that the question shows. No other is looked at."""
        rows = question.sweep.shown if question.sweep else [question.row]
        return [self.truth[self.truth.locate(row, question.column)] for row in rows]

    def cost(self, question: Question) -> int:
        """A sweep costs one answer for each different right value among the rows shown."""
        return len(set(self.right_values(question)))

    def answer(self, question: Question) -> Answer:
        return self._on_sweep(question, question.sweep) if question.sweep else self._on_cell(question)

    def _on_sweep(self, question: Question, sweep: Sweep) -> Answer:
        values = self.right_values(question)
        right = question.answer_sweep(Verdict.REJECT)
        if values == [sweep.part_of(row).new for row in sweep.shown]:
            right = question.answer_sweep(Verdict.CONFIRM)
        elif len(set(values)) == 1:
            typed = question.answer_sweep(Verdict.REPLACE, values[0])
            right = right if self.clicks_only and typed.verdict == Verdict.REPLACE else typed
        if self.dice.random() < self.accuracy:
            return right
        verdicts = [Verdict.RETAIN, Verdict.REJECT, *([] if question.suggested is None else [Verdict.CONFIRM])]
        clicks = [question.answer_sweep(verdict) for verdict in verdicts]
        clicks += [
            question.answer_sweep(Verdict.REPLACE, v) for v in (() if self.clicks_only else question.alternatives)
        ]
        return self.dice.choice([click for click in clicks if click != right])

    def _on_cell(self, question: Question) -> Answer:
        right = question.answer(Verdict.REPLACE, self.right_values(question)[0])
        if self.clicks_only and right.verdict == Verdict.REPLACE:
            right = question.answer(Verdict.REJECT)
        if self.dice.random() < self.accuracy:
            return right
        values = [
            question.current,
            *filter(None, [question.suggested]),
            *(() if self.clicks_only else question.alternatives),
        ]
        clicks = [question.answer(Verdict.REPLACE, value) for value in values]
        if right.verdict in (Verdict.CONFIRM, Verdict.RETAIN):
            clicks.append(question.answer(Verdict.REJECT))
        return self.dice.choice([click for click in clicks if click != right])


def simulated_team(truth: Table, accuracies: Sequence[float], clicks_only: bool, seed: int) -> list[SimulatedAnnotator]:
    return [
        SimulatedAnnotator(f"simulated-{number}", truth, accuracy, clicks_only, random.Random(f"{seed} {number}"))
        for number, accuracy in enumerate(accuracies, 1)
    ]


def read_truth(path: Path, options: ReadOptions, table: Table) -> Table:
    if whole := table.whole:
        from .engines.table import opened

        with opened(str(path), replace(options, engine=DUCKDB, key=())) as large:
            truth = Table(large.columns, large.rows_at(whole.numbers))
            truth.whole = whole
            if large.rows != whole.rows:
                raise InputError(f"{path} must have the table's {whole.rows} rows; it has {large.rows}.")
    else:
        truth = load(path, options).table
    if truth.columns != table.columns or len(truth.rows) != len(table.rows):
        raise InputError(
            f"{path} must have the table's columns and its {len(table.rows)} rows, in the same order; "
            f"it has {len(truth.rows)} rows and the columns {', '.join(truth.columns)}."
        )
    return truth


class Given(NamedTuple):
    annotator: str
    answer: Answer
    cost: int


class Simulation:
    """Annotators take turns. Each takes a page that wants their opinion, or else the next new one."""

    def __init__(self, session: QueueSession, team: Sequence[SimulatedAnnotator]) -> None:
        self._session, self._team = session, team
        self._answered: list[tuple[Page, set[str]]] = []
        self._turn = 0
        self.answers = self.pages = 0
        self.answer_seconds: list[float] = []

    def _page_for(self, name: str) -> tuple[Page, set[str]] | None:
        wanted = self._session.opinions_wanted([page for page, _ in self._answered]) if len(self._team) > 1 else []
        voting = [each for each, more in zip(self._answered, wanted, strict=False) if more]
        for page, voters in voting:
            if name not in voters:
                return page, voters
        busy = [page for page, voters in voting if len(voters) < len(self._team)]
        for page in self._session.next_questions(busy=busy, sweeps=True):
            self._answered.append((page, set()))
            return self._answered[-1]
        return None

    def run(self, budget: int) -> Iterator[Given]:
        """Answer until `budget` answers have been given in all, or nothing is left to ask.

        It also stops at a sweep that costs more than is left: to pass it over would be to choose by the truth.
        """
        idle, started = 0, time.perf_counter()
        while self.answers < budget and idle < len(self._team):
            annotator = self._team[self._turn % len(self._team)]
            self._turn += 1
            found = self._page_for(annotator.name)
            idle = 0 if found else idle + 1
            if found:
                page, voters = found
                given = self._within(budget, annotator, page)
                if given:
                    voters.add(annotator.name)
                    self._session.record([each.answer for each in given], annotator.name)
                    self.pages += 1
                    self.answer_seconds.append(time.perf_counter() - started)
                    yield from given
                if len(given) < len(page.questions):
                    return
                started = time.perf_counter()

    def _within(self, budget: int, annotator: SimulatedAnnotator, page: Page) -> list[Given]:
        given = []
        for question in page.questions:
            if self.answers == budget or self.answers + (cost := annotator.cost(question)) > budget:
                break
            self.answers += cost
            given.append(Given(annotator.name, annotator.answer(question), cost))
        return given
