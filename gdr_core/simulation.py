"""Simulated annotators. They hold the clean table, and the engine hears of it only through their answers."""

import random
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .consistency.decisions import Verdict
from .errors import InputError
from .service.queue import QueueSession
from .strategies.questions import Answer, Page, Question
from .tables.formats.base import ReadOptions
from .tables.loading import load
from .tables.table import Table


@dataclass
class SimulatedAnnotator:
    """Confirms a right suggestion, keeps a right cell, and otherwise types the right value, or rejects."""

    name: str
    truth: Table
    accuracy: float = 1.0
    clicks_only: bool = False
    dice: random.Random = field(default_factory=random.Random)

    def answer(self, question: Question) -> Answer:
        right = question.answer(Verdict.REPLACE, self.truth[self.truth.locate(question.row, question.column)])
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
    truth = load(path, options).table
    if truth.columns != table.columns or len(truth.rows) != len(table.rows):
        raise InputError(
            f"{path} must have the table's columns and its {len(table.rows)} rows, in the same order; "
            f"it has {len(truth.rows)} rows and the columns {', '.join(truth.columns)}."
        )
    return truth


class Simulation:
    """Annotators take turns. Each takes a page that wants their opinion, or else the next new one."""

    def __init__(self, session: QueueSession, team: Sequence[SimulatedAnnotator]) -> None:
        self._session, self._team = session, team
        self._answered: list[tuple[Page, set[str]]] = []
        self._turn = 0
        self.answers = 0
        self.answer_seconds: list[float] = []

    def _page_for(self, name: str) -> tuple[Page, set[str]] | None:
        wanted = self._session.opinions_wanted([page for page, _ in self._answered]) if len(self._team) > 1 else []
        voting = [each for each, more in zip(self._answered, wanted, strict=False) if more]
        for page, voters in voting:
            if name not in voters:
                return page, voters
        busy = [page for page, voters in voting if len(voters) < len(self._team)]
        for page in self._session.next_questions(busy=busy):
            self._answered.append((page, set()))
            return self._answered[-1]
        return None

    def run(self, budget: int) -> Iterator[tuple[str, Answer]]:
        """Answer until `budget` answers have been given in all, or nothing is left to ask."""
        idle, started = 0, time.perf_counter()
        while self.answers < budget and idle < len(self._team):
            annotator = self._team[self._turn % len(self._team)]
            self._turn += 1
            found = self._page_for(annotator.name)
            idle = 0 if found else idle + 1
            if found:
                page, voters = found
                voters.add(annotator.name)
                answers = [annotator.answer(question) for question in page.questions[: budget - self.answers]]
                self._session.record(answers, annotator.name)
                self.answers += len(answers)
                self.answer_seconds.append(time.perf_counter() - started)
                yield from ((annotator.name, answer) for answer in answers)
                started = time.perf_counter()
