"""The interface of everything that proposes values to the default strategy."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from enum import IntEnum
from typing import ClassVar, NamedTuple

from ..consistency.decisions import Ruling
from ..tables.table import Cell, Table
from .column_source import ColumnView


class Nature(IntEnum):
    """What sort of change a suggestion is. The numbers are stored with questions."""

    OTHER_VALUE = 0
    SPELLING = 1
    BLANK = 2
    LONE_KEY = 3
    RARE_SPELLING = 4
    REWRITE = 5
    EXTENSION = 6
    FORMAT = 7


class Candidate(NamedTuple):
    """Cells that hold `old` should hold `new`, with this probability: all of them, or the one in `row`.

    Candidates for a row take the place of those for its value.
    """

    old: str
    new: str
    confidence: float
    row: int | None = None


class Context(NamedTuple):
    """The table as loaded, people's answers on all of it, and the column to propose for, summed up in `view`."""

    table: Table
    answers: Mapping[Cell, Ruling]
    column: int
    view: ColumnView


class Proposer(ABC):
    nature: ClassVar[Nature]
    reads_other_answers: ClassVar[bool] = False
    """Whether answers about other columns can change what it proposes."""
    weighs_answers: ClassVar[bool] = False
    """Whether its confidences already reflect the answers. If not, they are shifted to match them."""

    @abstractmethod
    def propose(self, context: Context) -> Iterable[Candidate]:
        """Called for each column at the start, and again whenever the answers that it reads have changed."""
