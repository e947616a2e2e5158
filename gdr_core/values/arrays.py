"""Grouping helpers for integer arrays."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[Any]

_MIX = np.uint64(0x9E3779B97F4A7C15)

_NEWEST = 20_000
# More keys than this are sorted instead. A hash table takes four times the memory.
_MOST_HASHED = 300_000


def hashed(*columns: Array) -> Array:
    """One 64-bit key for each position of these integer arrays."""
    key = np.zeros(len(columns[0]), dtype=np.uint64)
    for column in columns:
        key += column.astype(np.uint64)
        key += np.uint64(1)
        key *= _MIX
        key ^= key >> np.uint64(29)
    return key


def numbered(keys: Array) -> tuple[Array, Array]:
    """Number the distinct keys in order of appearance: (each key's number, where each number first appears)."""
    numbers, distinct = pd.factorize(keys)
    first = np.empty(len(distinct), dtype=np.int64)
    first[numbers[::-1]] = np.arange(len(keys))[::-1]
    return numbers, first


def sums(groups: Array, weights: Array, size: int) -> Array:
    return np.bincount(groups, weights, size).astype(np.float64, copy=False)


def row_sums(groups: Array, matrix: Array, size: int) -> Array:
    return np.column_stack([sums(groups, column, size) for column in matrix.T])


def ranks(groups: Array, scores: Array) -> Array:
    """Each position's place in its group, 0 for the highest score; earlier positions win ties."""
    order = np.lexsort((-scores, groups))
    sorted_groups = groups[order]
    starts = np.flatnonzero(np.r_[True, sorted_groups[1:] != sorted_groups[:-1]])[: len(order)]
    places = np.empty(len(order), dtype=np.int64)
    places[order] = np.arange(len(order)) - np.repeat(starts, np.diff(np.r_[starts, len(order)]))
    return places


def leaders(groups: Array, scores: Array, size: int, count: int) -> Array:
    """For each group, the positions of its `count` highest scores, padded with -1."""
    table, left = np.full((size, count), -1, dtype=np.int64), np.arange(len(groups))
    # A few passes are several times quicker than sorting.
    for place in range(count):
        best = np.full(size, -np.inf)
        np.maximum.at(best, own := groups[left], scores[left].astype(np.float64))
        tied = left[scores[left] == best[own]][::-1]
        table[groups[tied], place] = tied
        if not len(left := left[table[own, place] != left]):
            break
    return table


def spans(starts: Array, lengths: Array) -> Array:
    """The ranges start, ..., start + length - 1, one after another."""
    return np.asarray(np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum()))


def across(matrix: Array) -> Array:
    """Each row's sum."""
    return matrix @ np.ones(matrix.shape[1])


def softmax(scores: Array) -> Array:
    # NumPy reduces a few long columns much faster than many short rows.
    shares = np.exp(scores - reduce(np.maximum, scores.T)[:, None])
    return np.asarray(shares / across(shares)[:, None])


def group_softmax(groups: Array, scores: Array, size: int) -> Array:
    best = np.full(size, -np.inf)
    np.maximum.at(best, groups, scores)
    shares = np.exp(scores - best[groups])
    return np.asarray(shares / sums(groups, shares, size)[groups])


class Lookup:
    """Positions of distinct keys."""

    def __init__(self, keys: Array) -> None:
        self._order = np.argsort(keys).astype(np.int32) if len(keys) > _MOST_HASHED else None
        self._index: Any = pd.Index(keys) if self._order is None else keys[self._order]

    def positions(self, keys: Array) -> Array:
        """-1 where a key is absent."""
        if self._order is None:
            return np.asarray(self._index.get_indexer(keys))
        places = self._index.searchsorted(keys).clip(max=len(self._order) - 1)
        return np.where(self._index[places] == keys, self._order[places], -1).astype(np.int64)

    def values(self, keys: Array, values: Array, absent: float) -> Array:
        positions = self.positions(keys)
        found = np.full((len(keys), *values.shape[1:]), absent, dtype=values.dtype)
        found[positions >= 0] = values[positions[positions >= 0]]
        return found


class Memo:
    """Numbers computed once for each key. The newest have an index of their own, since a large one is slow to build."""

    def __init__(self) -> None:
        self._keys, self._values = np.zeros(0, dtype=np.int64), np.zeros(0)
        self._older = self._newer = Lookup(self._keys)
        self._older_count = 0

    def values(self, keys: Array, compute: Callable[[Array], Array]) -> Array:
        positions = self._older.positions(keys)
        rest = np.flatnonzero(positions < 0)
        newer = self._newer.positions(keys[rest])
        positions[rest] = self._older_count + newer
        if len(missing := rest[newer < 0]):
            numbers, first = numbered(keys[missing])
            positions[missing] = len(self._keys) + numbers
            self._add(keys[missing[first]], compute(keys[missing[first]]))
        return np.asarray(self._values[positions])

    def _add(self, keys: Array, values: Array) -> None:
        self._keys, self._values = np.r_[self._keys, keys], np.r_[self._values, values]
        if len(self._keys) - self._older_count > _NEWEST:
            self._older, self._older_count = Lookup(self._keys), len(self._keys)
        self._newer = Lookup(self._keys[self._older_count :])
