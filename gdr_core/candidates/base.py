"""The interface of everything that proposes values to the default strategy."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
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
    LOOK_ALIKE = 8
    """A well-formed key that no rule says is wrong, in a row that would fit another key better."""
    TO_PLACEHOLDER = 9
    NAME = 10
    """Another way of writing the same name."""
    ODD_SHAPE = 11
    SURPRISE = 12
    """A well-formed value that the rest of its row speaks against."""
    GAP = 13
    """A blank, filled in from the rest of its row."""
    VOTE = 14
    FAR_NUMBER = 15
    SWAP = 16
    """Two cells of a row that hold each other's values."""
    PREDICTED = 17
    CHECK = 18
    """A cell that fails a test of its row, or of how it compares with other rows."""


OF_THE_VALUE = (Nature.RARE_SPELLING, Nature.REWRITE, Nature.EXTENSION, Nature.FORMAT, Nature.NAME)
"""These are about a value wherever it occurs."""


class Bundle(NamedTuple):
    """Candidates that one question can settle: the spellings of one name, or a rewrite, in words.

    A rewrite with a condition says in `scope` which cells it is for. `why` is the line that its questions give.
    """

    is_rewrite: bool
    label: str
    scope: str = "cells that it applies to"
    why: str = ""
    program: str = ""
    """As JSON, for a rewrite with no condition."""


class Candidate(NamedTuple):
    """Cells that hold `old` should hold `new`, with this probability: all of them, or the one in `row`.

    With no `new`, they are wrong and the right value is not known. Candidates for a row take the place of those
    for its value. They can name the `rule` that the row breaks, and a `circle` of rows that one answer settles.
    """

    old: str
    new: str | None
    confidence: float
    row: int | None = None
    bundle: Bundle | None = None
    rule: int = -1
    circle: int = -1


class SweptValues(NamedTuple):
    """Values that people were asked about wherever they occur. Those that they saw are among the answers."""

    values: frozenset[str]
    is_declined: bool


class Context(NamedTuple):
    """The table as loaded, people's answers on all of it, and the column to propose for, summed up in `view`."""

    table: Table
    answers: Mapping[Cell, Ruling]
    column: int
    view: ColumnView
    sweeps: Sequence[SweptValues] = ()


class Proposer(ABC):
    nature: ClassVar[Nature]
    weighs_answers: ClassVar[bool] = False
    """Whether its confidences already reflect the answers. If not, they are shifted to match them."""

    def reads(self, cell: Cell, ruling: Ruling) -> bool:
        """Whether this answer about another column can change what it proposes."""
        return False

    def why(self, row: int) -> str:
        """One plain line on what speaks for its candidate in this row, if it knows more than the values show."""
        return ""

    @abstractmethod
    def propose(self, context: Context) -> Iterable[Candidate]:
        """Called for each column at the start, and again whenever the answers that it reads have changed."""
