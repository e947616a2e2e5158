"""A rule's violations in a whole table at once, from its coded columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..tables.coded import Codes, Column


class Scan(NamedTuple):
    """Each array holds row numbers."""

    violating: Codes
    culprits: Codes
    """The violating rows that are most likely at fault."""
    suspects: Codes
    """Those that may be."""
    violations: int
    """vio(D, {rule}) of definition 1."""


def grouped(columns: Sequence[Column], rows: Codes, within: Codes | None = None) -> Codes:
    """A small number for each of these rows, which is equal where their cells are, and their numbers `within`."""
    numbers: Codes = np.zeros(len(rows), dtype=np.int64) if within is None else within
    for column in columns:
        numbers = numbers * len(column.values) + column.codes[rows]
        if numbers.max(initial=0) > 4 * len(column.codes):
            numbers = np.unique(numbers, return_inverse=True)[1]
    return numbers


def firsts(numbers: Codes) -> Codes:
    """For each position, the first one with the same number."""
    first = np.zeros(numbers.max(initial=0) + 1, dtype=np.int64)
    first[numbers[::-1]] = np.arange(len(numbers))[::-1]
    return first[numbers]


def parted(rows: Codes, numbers: Codes) -> list[list[int]]:
    """The rows of each number, in order of their first."""
    order = np.argsort(first := firsts(numbers), kind="stable")
    ends, listed = (np.flatnonzero(np.diff(first[order], append=-1)) + 1).tolist(), rows[order].tolist()
    return [listed[start:end] for start, end in zip([0, *ends], ends, strict=False)]
