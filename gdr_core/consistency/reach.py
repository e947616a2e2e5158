"""The cells outside a working set that a sweep also sets. They are named by their values, not by their rows."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple


class Pattern(NamedTuple):
    """Cells that hold `old`, in rows that hold `context`. So many of them are `outside` the working set."""

    context: tuple[str, ...]
    old: str
    new: str | None
    outside: int


class Rewrite(NamedTuple):
    """A program for values that the working set does not hold: those with these outlines, or with None for all."""

    program: str
    outlines: tuple[str, ...] | None
    outside: int
    """An estimate."""


class Reach(NamedTuple):
    columns: tuple[int, ...]
    """Those of its patterns' context."""
    patterns: tuple[Pattern, ...]
    rewrite: Rewrite | None = None

    @classmethod
    def from_json(cls, data: Any) -> "Reach | None":
        if data is None:
            return None
        columns, patterns, rewrite = data
        if rewrite:
            rewrite = Rewrite(rewrite[0], rewrite[1] and tuple(rewrite[1]), rewrite[2])
        return cls(tuple(columns), tuple(Pattern(tuple(context), *rest) for context, *rest in patterns), rewrite)

    def counts(self) -> Mapping[str, int]:
        """The cells outside, by their value."""
        counts = Counter[str]()
        for each in self.patterns:
            counts[each.old] += each.outside
        return counts

    @property
    def size(self) -> int:
        return sum(each.outside for each in self.patterns) + (self.rewrite.outside if self.rewrite else 0)

    @property
    def changes(self) -> int:
        return self.size - sum(each.outside for each in self.patterns if each.new in (None, each.old))
