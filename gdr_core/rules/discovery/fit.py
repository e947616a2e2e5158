"""How well one set of columns predicts another."""

from functools import cached_property

import numpy as np

from ...values.arrays import Array, leaders, numbered, sums
from ...values.vocabulary import BLANK
from .sample import Sample

MIN_GROUPS = 4
MIN_COVERAGE = 0.3


class Grouping:
    """The rows that a left-hand side covers, by group. A row alone in its group shows nothing and is left out."""

    def __init__(self, sample: Sample, left: tuple[int, ...], within: Array | None = None) -> None:
        self.left = left
        rows = np.arange(sample.size) if within is None else within
        self.scope = len(rows)
        key = np.zeros(len(rows), dtype=np.int64)
        filled = np.ones(len(rows), dtype=bool)
        for column in left:
            key = key << 20 | sample.codes[column][rows]
            filled &= sample.codes[column][rows] != BLANK
        group, _ = numbered(key[filled])
        shared = np.bincount(group)[group] > 1
        self.rows = rows[filled][shared]
        self.group, first = numbered(group[shared])
        self.count = len(first)

    @property
    def is_informative(self) -> bool:
        return self.count >= MIN_GROUPS and len(self.rows) >= max(12, MIN_COVERAGE * self.scope)


class Fit:
    """A grouping against one column. Empty cells say nothing about whether a dependency holds."""

    def __init__(self, sample: Sample, grouping: Grouping, right: int) -> None:
        self._sample, self.grouping, self.right = sample, grouping, right
        values = sample.codes[right][grouping.rows]
        filled = values != BLANK
        self.rows, self.group, self.values = grouping.rows[filled], grouping.group[filled], values[filled]
        self._pair, self._first = numbered(self.group << 32 | self.values)
        self._alike = np.bincount(self._pair)[self._pair]
        self._size = np.bincount(self.group)[self.group]
        compared = self._size > 1
        self.compared = int(compared.sum())
        self.agreement = float(((self._alike - 1) / np.maximum(self._size - 1, 1)).sum() / max(1, self.compared))
        """The chance that a row agrees with another row of its group..."""
        shares = np.bincount(self.values, minlength=1) / max(1, len(self.values))
        self.chance = float(shares @ shares)
        """...and with any other row."""
        self.is_nearly_constant = shares.max() >= 0.9

    @property
    def strength(self) -> float:
        """Agreement beyond chance: 1 for an exact dependency, 0 for none."""
        enough = self.compared >= max(12, MIN_COVERAGE * self.grouping.scope) and not self.is_nearly_constant
        return (self.agreement - self.chance) / (1 - self.chance) if enough else 0.0

    @cached_property
    def usual(self) -> Array:
        """For each row, its group's commonest value."""
        top = leaders(self.group[self._first], self._alike[self._first], self.grouping.count, 1)[:, 0]
        return self.values[self._first][top[self.group]]

    @cached_property
    def dissent(self) -> Array:
        return self.values != self.usual

    @property
    def confidence(self) -> float:
        return 1 - float(self.dissent.sum()) / max(1, self.compared)

    @cached_property
    def rivalry(self) -> float:
        """The share of rows in sizeable minorities that do not misspell the majority: a second truth, not noise."""
        rivals = np.flatnonzero(self.dissent & (self._alike >= np.maximum(2, 0.1 * self._size)))
        slips = self._sample.words[self.right].slip(self.values[rivals], self.usual[rivals])
        digits = np.array(
            [self._sample.words[self.right].values[code][:1].isdigit() for code in self.usual[rivals]], dtype=bool
        )
        return float(((slips == 0) | digits).sum() / max(1, self.compared))

    def explained_by(self, source: int) -> float:
        """How much of the dissent within groups depends on another column's value."""
        surprise = self.dissent - (sums(self.group, self.dissent, 0)[self.group] / self._size)
        codes = self._sample.codes[source][self.rows]
        sizes, total = np.bincount(codes), float(surprise @ surprise)
        explained = float((sums(codes, surprise, 0) ** 2 / np.maximum(sizes, 1)).sum())
        return explained / total - 2 * np.count_nonzero(sizes) / len(codes) if total else 0.0
