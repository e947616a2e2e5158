"""Which of the answers that stand the model has learned from.

It usually learns from each at once. On a large table or after very many answers that would keep people waiting, so
answers are applied at once and learned from in batches. The log says up to which event.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..consistency.decisions import Feedback, Subject, Verdict
from ..consistency.lessons import Lessons

# Beyond so many answers, learning takes longer than anyone should wait, whatever the table.
LONG_HISTORY = 1024
# A batch is as long as a full queue of pages, which are chosen without each other's answers anyway.
BATCH = 32

Standing = Mapping[Subject, tuple[Feedback, ...]]


class Checkpoint(NamedTuple):
    until: int
    lessons: Lessons
    standing: Standing


def _gist(items: tuple[Feedback, ...]) -> list[object]:
    return [(each.verdict, each.value, each.left_out) for each in items]


class Learning:
    def __init__(self) -> None:
        self.standing: dict[Subject, tuple[Feedback, ...]] = {}
        self.checkpoint: Checkpoint | None = None
        self.logged = 0
        """The `until` of the latest checkpoint that the log knows of."""
        self._unlearned: dict[Subject, None] = {}

    def update(self, subject: Subject, items: tuple[Feedback, ...]) -> None:
        if items:
            self.standing[subject] = items
        else:
            self.standing.pop(subject, None)
        if self.checkpoint:
            self._compare([subject], self.checkpoint.standing)

    def _compare(self, subjects: Iterable[Subject], learned: Standing) -> None:
        for subject in subjects:
            if self.standing.get(subject) == learned.get(subject):
                self._unlearned.pop(subject, None)
            else:
                self._unlearned[subject] = None

    def adopt(self, checkpoint: Checkpoint | None) -> None:
        self.checkpoint, self._unlearned = checkpoint, {}
        if checkpoint:
            self._compare([*self.standing, *checkpoint.standing.keys() - self.standing.keys()], checkpoint.standing)

    @property
    def checkpoint_until(self) -> int:
        return self.checkpoint.until if self.checkpoint else 0

    @property
    def pending(self) -> list[Feedback]:
        """The answers on subjects that the model has heard nothing about."""
        learned = self.checkpoint.standing if self.checkpoint else {}
        return [item for subject in self._unlearned if subject not in learned for item in self.standing[subject]]

    @property
    def is_behind(self) -> bool:
        return self.checkpoint is None or bool(self._unlearned)

    @property
    def is_misled(self) -> bool:
        """Whether it has learned from an answer that no longer stands."""
        if self.checkpoint is None:
            return True
        for subject in self._unlearned:
            before, now = self.checkpoint.standing.get(subject, ()), self.standing.get(subject, ())
            if before and (_gist(before) != _gist(now) or before[0].is_proof > now[0].is_proof):
                return True
        return False

    @property
    def has_missed(self) -> bool:
        """Whether a spot check that it has not learned from went against it."""
        return any("spot_check" in each.basis and each.verdict != Verdict.CONFIRM for each in self.pending)

    def is_due(self, is_huge: bool) -> bool:
        """Where learning is quick, later questions gain by it. A correction that answers no question can wait."""
        is_quick = not is_huge and len(self.standing) <= LONG_HISTORY
        is_asked = any("prefill" in each.basis for each in self.pending)
        return (is_quick and is_asked) or len(self._unlearned) >= BATCH or self.is_misled
