"""What people had said at one moment. A model can learn from it while more answers come in."""

from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

from ..rules.base import RulePart
from ..tables.table import Cell
from .decisions import Feedback, Ruling
from .manager import ConsistencyManager


class Lessons(NamedTuple):
    feedback: Sequence[Feedback]
    human: Mapping[Cell, Ruling]
    swept: Mapping[Cell, Ruling]
    verified: Set[Cell]
    suspended: frozenset[RulePart]
    name: str | None
    """What is fitted to them is stored under this name, if they have one."""

    @classmethod
    def of(cls, manager: ConsistencyManager, feedback: Sequence[Feedback], name: str | None = None) -> "Lessons":
        return cls(feedback, dict(manager.human), dict(manager.swept), set(manager.verified), manager.suspended, name)
