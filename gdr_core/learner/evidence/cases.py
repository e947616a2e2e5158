"""Rows that look the same to the rules, and the guesses at what each should be."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...values.arrays import Array, Lookup, hashed, numbered, spans
from .layout import Tie

_NONE = np.zeros(0, dtype=np.int64)


class Votes(NamedTuple):
    """So many rows from a source give a group a value."""

    group: Array
    value: Array
    source: Array
    weight: Array


class Rest:
    """The rows of the table that are in no case, and are taken as they are seen. Here there are none."""

    @property
    def by_source(self) -> Array:
        return np.zeros(0)

    def votes(self, tie: Tie, keys: Array) -> Votes:
        """Theirs in these groups, which are numbered by their place in `keys`."""
        return Votes(_NONE, _NONE, _NONE, np.zeros(0))

    def other_groups(self, tie: Tie, keys: Array) -> tuple[Array, Array]:
        """The value and the size of every group but these."""
        return _NONE, np.zeros(0)

    def combinations(self) -> tuple[Lookup, Array]:
        """Their hashed linked values, and how many rows have each."""
        return Lookup(_NONE.astype(np.uint64)), np.zeros(0)

    def counts(self, column: int) -> Array:
        return np.zeros(0)


@dataclass
class Cases:
    """Each case stands for `weight` rows with the same cells and the same source. An answered row is a case alone.

    A mark is (case, column, code, strength): what people said for or against a value, in log-odds.
    """

    seen: Array
    source: Array
    weight: Array
    verified: Array
    marks: Array = field(default_factory=lambda: np.zeros((0, 4), dtype=np.int64))
    rest: Rest = field(default_factory=Rest)

    def __len__(self) -> int:
        return len(self.weight)

    def take(self, chosen: Array) -> "Cases":
        position = np.full(len(self), -1)
        position[chosen] = np.arange(len(chosen))
        marks = self.marks[position[self.marks[:, 0]] >= 0]
        marks[:, 0] = position[marks[:, 0]]
        return Cases(
            self.seen[chosen], self.source[chosen], self.weight[chosen], self.verified[chosen], marks, self.rest
        )


@dataclass
class Guesses:
    """Candidate true rows, in order of the case that owns them. Leaf columns keep what was seen.

    `chance` is the current posterior, `counted` the share of the row that the prior already holds for
    this guess, and `bias` any other log-odds.
    """

    owner: Array
    values: Array
    chance: Array
    counted: Array
    bias: Array

    @classmethod
    def fresh(cls, owner: Array, values: Array, bias: Array | float = 0.0, chance: float = 0.0) -> "Guesses":
        ones = np.ones(len(owner))
        return cls(owner, values, chance * ones, chance * ones, bias * ones)

    def __len__(self) -> int:
        return len(self.owner)

    def take(self, chosen: Array) -> "Guesses":
        return Guesses(*(array.take(chosen, axis=0) for array in vars(self).values()))

    def of(self, cases: Array) -> "Guesses":
        """The guesses of these cases, owned by their positions in `cases`."""
        starts = np.searchsorted(self.owner, cases)
        lengths = np.searchsorted(self.owner, cases, side="right") - starts
        taken = self.take(spans(starts, lengths))
        taken.owner = np.repeat(np.arange(len(cases)), lengths)
        return taken

    def followed_by(self, *others: "Guesses") -> "Guesses":
        return Guesses(*map(np.concatenate, zip(*(vars(each).values() for each in (self, *others)), strict=True)))

    def merged(self, *others: "Guesses") -> "Guesses":
        """These guesses and the others, without repeats."""
        every = self.followed_by(*others)
        numbers, first = numbered(hashed(every.owner, *every.values.T))
        unique = every.take(first)
        unique.chance, unique.counted = np.bincount(numbers, every.chance), np.bincount(numbers, every.counted)
        return unique.take(np.argsort(unique.owner, kind="stable"))

    def varied(self, column: int, options: Array, bias: float = 0.0) -> "Guesses":
        """New guesses that give `column` each of `options`: one row of codes per guess, -1 for none."""
        parent, place = np.nonzero((options >= 0) & (options != self.values[:, [column]]))
        values = self.values[parent]
        values[:, column] = options[parent, place]
        return Guesses.fresh(self.owner[parent], values, self.bias[parent] + bias)
