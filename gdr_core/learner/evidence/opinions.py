"""What the model thinks of one column's cells, case by case."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...values.arrays import Array, leaders, numbered, sums
from ...values.vocabulary import BLANK

SUGGESTIONS = 3
NO_BUNDLE, ITS_GROUP = -1, -2
# More likely than not, and too unlikely to carry along.
LIKELIER, NO_CHANCE = 0.5, 1e-6


@dataclass
class Opinions:
    """`values` holds the likeliest other values, padded with -1, and `keep` the chance that the cell is right.

    Cases in one `circle` stand or fall together. `rule` is the rule behind the doubt, or -1 if none is broken.
    `bundle` numbers a proposer's bundle in the column, or says that the circle is a dependency's group.
    `lesson` is the number of cells outside the circle that an answer would put right, by what it teaches.
    """

    seen: Array
    values: Array
    chances: Array
    keep: Array
    circle: Array
    rule: Array
    nature: Array
    bundle: Array
    lesson: Array

    @classmethod
    def gather(cls, seen: Array, owner: Array, value: Array, chance: Array, may_empty: bool = False) -> "Opinions":
        """Add up (case, value, chance) entries. A dependency never suggests the empty value."""
        size = len(seen)
        keep = sums(owner, chance * (value == seen[owner]), size)
        other = np.flatnonzero((value != seen[owner]) & (value >= BLANK + (not may_empty)) & (chance > NO_CHANCE))
        numbers, first = numbered(owner[other] << 32 | value[other])
        totals, codes = np.r_[sums(numbers, chance[other], 0), 0], np.r_[value[other][first], -1]
        top = leaders(owner[other][first], totals[:-1], size, SUGGESTIONS)
        return cls.ranked(seen, codes[top], totals[top], keep)

    @classmethod
    def ranked(cls, seen: Array, values: Array, chances: Array, keep: Array) -> "Opinions":
        """From each case's other values and their chances, in any order."""
        size, padding = len(seen), ((0, 0), (0, max(0, SUGGESTIONS - values.shape[1])))
        values, chances = np.pad(values, padding).astype(np.int64), np.pad(chances, padding)
        top = np.arange(size)[:, None], np.argsort(-chances, axis=1, kind="stable")[:, :SUGGESTIONS]
        return cls(
            seen,
            np.where(chances[top] > 0, values[top], -1),
            chances[top],
            keep,
            circle=np.zeros(size, dtype=np.uint64),
            rule=np.full(size, -1),
            nature=np.zeros(size, dtype=np.int64),
            bundle=np.full(size, NO_BUNDLE),
            lesson=np.zeros(size),
        )

    @classmethod
    def certain(cls, seen: Array) -> "Opinions":
        """That these cells are right."""
        return cls.ranked(seen, np.zeros((len(seen), 0)), np.zeros((len(seen), 0)), np.ones(len(seen)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def take(self, chosen: Array) -> Self:
        return type(self)(*(array.take(chosen, axis=0) for array in vars(self).values()))

    def strike(self, unwanted: Array) -> None:
        """Drop the suggestions marked in a mask shaped like `values`; the rest move up."""
        cases = np.flatnonzero(unwanted.any(axis=1))
        order = np.argsort(unwanted[cases], axis=1, kind="stable")
        self.values[cases] = np.take_along_axis(np.where(unwanted[cases], -1, self.values[cases]), order, axis=1)
        self.chances[cases] = np.take_along_axis(np.where(unwanted[cases], 0, self.chances[cases]), order, axis=1)

    def put(self, chosen: Array, other: "Opinions") -> None:
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            mine[chosen] = theirs
