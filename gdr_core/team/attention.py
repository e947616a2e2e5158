"""Attention checks: questions that are pre-filled wrongly on purpose, to tell reading from pressing a key.

An accepted pre-fill is proof only if its annotator has passed a check, and failed neither the check before it nor
the one after it. A check repeats a cell that people have settled, and no answer to it changes anything.
"""

import random
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from ..consistency.decisions import Feedback, Verdict
from ..consistency.manager import ConsistencyManager
from ..strategies.base import Proposal
from ..strategies.questions import Answer
from ..tables.table import Cell
from ..values.similarity import similarity

# After how many answers of their own someone gets a first check, and each later one: three in the first hundred.
FIRST_CHECK, CHECK_EVERY = 8, 32
# Nobody can choose who is served a task, so checks are kept this many answers apart, even after a failure.
LEAST_GAP = 3
# Only the authors of so many recent annotations can be due for a check; the others may have left.
_RECENT = 8
_HOPELESS = 3
# A value this much like the right one could be accepted by someone who did read.
_TOO_ALIKE = 0.5
_DECOY_DRAWS = 20


class _Entry(NamedTuple):
    answers: int
    passed: bool | None
    """None if it holds no check."""


def _entry(answers: Sequence[Answer]) -> _Entry:
    results = [each.verdict != Verdict.CONFIRM for each in answers if "attention" in each.basis]
    return _Entry(len(answers) - len(results), all(results) if results else None)


class Attention:
    """Each annotator's checks, and which of their annotations, by key, those vouch for."""

    def __init__(self) -> None:
        self._entries: dict[str, dict[str, _Entry]] = defaultdict(dict)
        self._authors: dict[str, str] = {}
        self._results: dict[str, list[bool]] = defaultdict(list)
        self.checks = 0
        """How many have ever been answered."""
        self.unread: set[str] = set()
        """The annotations next to a failed check."""

    def record(self, key: str, annotator: str, answers: Sequence[Answer]) -> set[str]:
        """Take in an annotation, or with no answers take it back. Returns the keys that join or leave `unread`."""
        before = set(self.unread)
        if earlier := self._authors.pop(key, None):
            del self._entries[earlier][key]
            self.unread.discard(key)
            self._judge(earlier)
        if answers:
            self._authors[key] = annotator
            self._entries[annotator][key] = entry = _entry(answers)
            if entry.passed is not None:
                self.checks += 1
                self._judge(annotator)
            elif self.is_inattentive(annotator):
                self.unread.add(key)
        return before ^ self.unread

    def _judge(self, annotator: str) -> None:
        entries = self._entries[annotator]
        self.unread -= entries.keys()
        results = self._results[annotator] = []
        since_check: list[str] = []
        for key, entry in entries.items():
            if entry.passed is None:
                since_check.append(key)
                if results[-1:] == [False]:
                    self.unread.add(key)
            else:
                self.unread.update(() if entry.passed else [*since_check, key])
                results.append(entry.passed)
                since_check = []

    def results(self, annotator: str) -> list[bool]:
        return self._results.get(annotator, [])

    def passed(self) -> set[str]:
        """Those who have passed a check."""
        return {name for name, results in self._results.items() if True in results}

    def is_inattentive(self, annotator: str) -> bool:
        return self.results(annotator)[-1:] == [False]

    def is_anyone_reading(self) -> bool:
        """False once every recent annotator has failed several checks in a row: sweeps would only be set aside."""
        return not self.recent() or any(
            self.results(name)[-_HOPELESS:] != [False] * _HOPELESS for name in self.recent()
        )

    def inattentive(self) -> list[str]:
        return sorted(filter(self.is_inattentive, self._results))

    def may_be_unread(self, vote: Feedback) -> bool:
        """Whether it is next to a failed check, and took no more than a key that is always the same."""
        return vote.annotation in self.unread and (vote.accepts_prefill or vote.verdict == Verdict.CONFIRM)

    def is_proof(self, vote: Feedback) -> bool:
        return not self.may_be_unread(vote) and (not vote.accepts_prefill or True in self.results(vote.annotator))

    def recent(self) -> list[str]:
        """The authors of the latest annotations."""
        return list(
            dict.fromkeys(name for _, name in zip(range(_RECENT), reversed(self._authors.values()), strict=False))
        )

    def is_check_due(self) -> bool:
        everyone = (self._entries[name][key] for key, name in reversed(self._authors.items()))
        return _answers_since_check(everyone) >= LEAST_GAP * len(self.recent()) and any(
            map(self._is_due, self.recent())
        )

    def _is_due(self, annotator: str) -> bool:
        gap = CHECK_EVERY if self.results(annotator) else FIRST_CHECK
        return (
            self.is_inattentive(annotator) or _answers_since_check(reversed(self._entries[annotator].values())) >= gap
        )


def _answers_since_check(latest_first: Iterable[_Entry]) -> int:
    count = 0
    for entry in latest_first:
        count += entry.answers
        if entry.passed is not None or count >= CHECK_EVERY * _RECENT:
            break
    return count


def _decoy(manager: ConsistencyManager, cell: Cell, dice: random.Random) -> str:
    """A value that is plainly not the cell's: another row's, or else its own, garbled."""
    right, original = manager.table[cell], manager.original
    drawn = [dice.choice(original.rows)[cell.column] for _ in range(_DECOY_DRAWS)]
    if original.labeling and cell.column in original.labeling.closed:
        # Only the project's labels can be offered. One that nobody gave the item is the most plainly wrong.
        key = original.labeling.key_of(cell.column)
        items = original.column(key)
        given = {original[Cell(row, cell.column)] for row in items.rows_with(items.codes[cell.row]).tolist()}
        if others := [value for value in drawn if value not in ("", right)]:
            return min(others, key=given.__contains__)
    # In a column of few values any of them is plausible.
    if len(set(drawn)) > _DECOY_DRAWS / 2:
        for value in drawn:
            if value and value != original[cell] and similarity(value, right) < _TOO_ALIKE:
                return value
    return "".join(dice.sample(right, len(right))) + dice.choice(["qx", "zq", "xj"])


def attention_check(manager: ConsistencyManager, known: Collection[Cell], dice: random.Random) -> Proposal:
    """A question about one of the `known` cells, showing its settled value and proposing a wrong one."""
    cell, sure = dice.choice(sorted(known)), round(dice.uniform(0.7, 0.95), 2)
    right = manager.table[cell]
    return Proposal(cell, right, _decoy(manager, cell, dice), (sure, 0.0, 1 - sure), (), {"attention": True})
