"""What can be decided about a cell, and by whom."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from ..tables.table import Cell
from .basis import Basis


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
    RULE = "rule"
    LEARNER = "learner"


@dataclass(frozen=True)
class Feedback:
    """One person's verdict on one cell. `value` is what they called right, or, for a rejection, wrong."""

    cell: Cell
    verdict: Verdict
    value: str
    annotator: str = ""
    suggested: str | None = None
    basis: Basis = field(default_factory=Basis)
    final: bool = False
    """Given by a reviewer or the workspace's owner, so it is not weighed against other votes."""


class Ruling(NamedTuple):
    """All that people, or the learner, hold about a cell: its value if known, and values it cannot have."""

    value: str | None = None
    prevented: frozenset[str] = frozenset()
    by: str = ""


NO_RULING = Ruling()


class Settled(NamedTuple):
    """A frozen cell's value, with the person, rule or kind of delegation behind it."""

    value: str
    origin: Origin
    by: str
