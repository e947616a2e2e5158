"""What the engine needs from a way of choosing questions and deciding the rest."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..consistency.basis import Basis
from ..consistency.decisions import Feedback, Ruling, Scope
from ..consistency.lessons import Lessons
from ..consistency.manager import ConsistencyManager
from ..learner.audit import Audit
from ..learner.committee import entropy
from ..settings import Settings
from ..tables.table import Cell
from .questions import Group

PAGE_SIZE = 4
HANDED_OVER = "handed over"

GroupKey = tuple[int, str | None]
"""A column and the value that a group's updates give it."""


class Proposal(NamedTuple):
    """An update, with the chances of confirm, reject and retain."""

    cell: Cell
    current: str
    value: str | None
    shares: tuple[float, float, float]
    alternatives: tuple[str, ...]
    basis: Basis
    scope: Scope | None = None
    why: str = ""
    """One plain line, where no broken rule gives the reason."""


class Draft(NamedTuple):
    """The updates chosen for one page."""

    group: Group
    proposals: list[Proposal]


def unranked(columns: Sequence[str], proposals: list[Proposal], benefit: float = 0.0) -> Draft:
    """A page that no ranking chose."""
    first = proposals[0]
    group = Group(
        column=columns[first.cell.column],
        value=first.value,
        size=len(first.scope.proposed) if first.scope else len(proposals),
        benefit=benefit,
        confidence=first.shares[0],
        uncertainty=float(entropy(first.shares)),
    )
    return Draft(group, proposals)


class Request(NamedTuple):
    """Up to so many `pages`, of one `group` or any, independent of the `busy` cells and without those in `avoid`.

    With `sweeps`, questions may be about many cells, and a page may mix groups.
    """

    pages: int
    busy: Mapping[Cell, Basis]
    avoid: Collection[Cell]
    group: GroupKey | None
    sweeps: bool = False


class Outlook(NamedTuple):
    """What is left. The estimates are None where the strategy has no way to make them."""

    open_updates: int
    wrong_cells: float | None = None
    next_answer_gain: float | None = None
    machine_precision: tuple[float, float, float] | None = None
    """The lower bound, the estimate and the upper bound."""
    is_safe_to_hand_over: bool = False
    """Whether the open updates have been sampled, and are expected to meet the target precision."""
    delegated_kinds: tuple[str, ...] = ()
    audit: Audit | None = None


class Strategy(ABC):
    revises_itself = False
    """Whether `earned` takes back the decisions that no longer hold after an undo."""
    checks_attention = False
    """Whether its delegation rests on answers being read."""

    def __init__(self, manager: ConsistencyManager, settings: Settings) -> None:
        self.manager = manager
        self.settings = settings
        self.hidden = {manager.table.column_index(name) for name in settings.hidden}
        """Columns that nobody may be asked about, and that the learner therefore leaves alone."""
        if labeling := manager.original.labeling:
            self.hidden |= set(range(len(manager.table.columns))) - set(labeling.labels)

    @abstractmethod
    def learn(self, feedback: Sequence[Feedback]) -> None:
        """Take every answer that stands. The manager has already applied them."""

    def prepare(self, lessons: Lessons) -> None:
        """Do the slow part of `follow` beforehand. It may be called from another thread."""
        raise NotImplementedError

    def follow(self, lessons: Lessons, pending: Sequence[Feedback]) -> None:
        """For the default strategy, instead of `learn`: take the lessons, and only keep clear of later answers."""
        raise NotImplementedError

    @abstractmethod
    def groups(self) -> list[Group]:
        """The groups with updates still open, best first."""

    @abstractmethod
    def drafts(self, request: Request) -> list[Draft]:
        """The next pages, best first, independent of each other."""

    @abstractmethod
    def priority(self, asked: Proposal) -> tuple[float, float] | None:
        """Where a question asked earlier ranks now, higher first; None when it is no longer worth asking."""

    def belief(self, cell: Cell) -> tuple[str, float] | None:
        """The value suggested for a cell, and its chance."""
        return None

    def chances(self, cell: Cell) -> dict[str, float]:
        """The chances of the cell's value as loaded and of the likeliest other, if the strategy has a model of them."""
        return {}

    def doubts(self, cell: Cell) -> bool:
        """Whether the cell, as it stands, may well be wrong."""
        return False

    @abstractmethod
    def outlook(self) -> Outlook: ...

    @abstractmethod
    def earned(self) -> Iterator[tuple[Cell, Ruling]]:
        """What the learner may decide, or must take back, unasked. Each is applied before the next is drawn."""

    @abstractmethod
    def hand_over(self, group: GroupKey | None) -> Iterator[tuple[Cell, Ruling]]:
        """The learner's decisions on one group, or on all that remains, applied as for `earned`."""
