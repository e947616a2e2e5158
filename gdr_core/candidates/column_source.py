"""The public interface for users' own candidates, which sees one column."""

from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import NamedTuple, Protocol


@dataclass(frozen=True, kw_only=True)
class ColumnView:
    """One column, and what people have said about its values."""

    name: str
    counts: Mapping[str, int]
    """How many cells of the input hold each value."""
    corrections: Mapping[str, str]
    """Values that people changed, and to what."""
    corrected_cells: Mapping[str, int]
    """In how many cells they did so."""
    kept: Set[str]
    """Values that people called right."""
    is_valid: Callable[[str], bool]
    """Whether a value meets the column's format rules."""
    is_dependent: bool
    """Whether a dependency reads or decides the column."""


class Suggestion(NamedTuple):
    """Cells that hold `old` should hold `new`, with this probability."""

    old: str
    new: str
    confidence: float


class CandidateSource(Protocol):
    def suggest(self, column: ColumnView) -> Iterable[Suggestion]:
        """Called for each column at the start, and again whenever people have said more about it."""
