"""What can be decided about a cell, and by whom."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from ..tables.table import Cell
from .basis import Basis
from .reach import Reach


class Verdict(StrEnum):
    CONFIRM = "confirm"
    """The suggested value is right."""
    REJECT = "reject"
    """The suggested value is wrong, and the right one is not given."""
    RETAIN = "retain"
    """The cell is right as it is."""
    REPLACE = "replace"
    """The right value is one that the person typed or picked."""


class Origin(StrEnum):
    HUMAN = "human"
    SWEEP = "sweep"
    RULE = "rule"
    LEARNER = "learner"


class Scope(NamedTuple):
    """The cells of a sweep, all in one column. `proposed` gives each row's new value, or None if it has none."""

    key: str
    kind: str
    words: str
    change: str
    proposed: Mapping[int, str | None]
    shown: tuple[int, ...]
    reach: Reach | None = None


Subject = Cell | str
"""What a vote is about: a cell, or the key of a sweep."""


@dataclass(frozen=True)
class Feedback:
    """One person's verdict on one cell. `value` is what they called right, or, for a rejection, wrong.

    With a `scope` it is their verdict on a sweep, and `cell` is the first that they were shown.
    """

    cell: Cell
    verdict: Verdict
    value: str
    annotator: str = ""
    suggested: str | None = None
    basis: Basis = field(default_factory=Basis)
    final: bool = False
    """Given by a reviewer or the workspace's owner, so it is not weighed against other votes."""
    annotation: str = ""
    scope: Scope | None = None
    left_out: frozenset[int] = frozenset()
    unites: bool = False
    """It gave a whole group one value, which bears out the rule whichever value that is."""
    is_proof: bool = True
    """False for a pre-fill that was accepted by someone who has passed no attention check..."""
    is_unread: bool = False
    """...or next to a check that they failed."""

    @property
    def subject(self) -> Subject:
        return self.scope.key if self.scope else self.cell

    @property
    def accepts_prefill(self) -> bool:
        return self.basis.get("prefill") == self.verdict and not self.left_out


class Ruling(NamedTuple):
    """All that people, or the learner, hold about a cell: its value if known, and values it cannot have."""

    value: str | None = None
    prevented: frozenset[str] = frozenset()
    by: str = ""
    lapsed: str | None = None
    """A value that was handed over and that the learner no longer believes. It returns if the belief does."""


NO_RULING = Ruling()


class Settled(NamedTuple):
    """A frozen cell's value, with the person, rule or kind of delegation behind it."""

    value: str
    origin: Origin
    by: str
