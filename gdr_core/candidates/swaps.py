"""Rows in which two cells hold each other's values, as a latitude and a longitude can."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, cached_property

import numpy as np
import pandas as pd

from ..consistency.decisions import Ruling
from ..tables.table import Cell
from ..values.arrays import Array
from ..values.vocabulary import BLANK, padded_take
from .base import Bundle, Candidate, Context, Nature, Proposer
from .programs import shape
from .records import UNTRIED, confidence, of_suspects
from .rows.columns import MIN_ROWS, Columns

# Columns are compared unprompted with so many neighbours on each side, since it is neighbours that get mixed up.
_REACH = 2
# Pairs are screened on so many rows.
_SCREENED = 5000
# A value is out of place if it is this many times commoner in the other column. After an answer, less will do.
_COMMONER, _COMMONER_IF_TAUGHT = 5, 2
# Of the rows with one value out of place, this share must have both, or the columns merely overlap.
_TOGETHER = 0.3
_BINS = 40
_SHAPE_LENGTH = 40


class SwapFinder:
    """For the whole table."""

    def __init__(self, columns: Columns) -> None:
        self.columns, self.rows, self._shape = columns, cache(self._rows), cache(shape)

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """Those with swapped rows among a sample."""
        columns = self.columns
        sample = columns.sample(np.arange(columns.size), _SCREENED)
        shown = columns.others(*columns.hidden) if columns.size >= MIN_ROWS else []
        near = ((first, second) for at, first in enumerate(shown) for second in shown[at + 1 : at + 1 + _REACH])
        return [pair for pair in near if len(self._swapped(pair, sample, False))]

    def _rows(self, pair: tuple[int, int], is_taught: bool) -> Array:
        return self._swapped(pair, np.arange(self.columns.size), is_taught)

    def _swapped(self, pair: tuple[int, int], rows: Array, is_taught: bool) -> Array:
        words = [self.columns.words[column] for column in pair]
        rows = rows[(words[0].codes[rows] != BLANK) & (words[1].codes[rows] != BLANK)]
        found = np.zeros(len(rows), dtype=bool)
        is_invalid = np.array([padded_take(each.invalid, each.codes[rows], False) for each in words])
        for keys in self._descriptions(pair, rows) if len(rows) else ():
            counts = np.array([np.bincount(each, minlength=keys.max() + 1) for each in keys])
            here, there = np.take_along_axis(counts, keys, 1), np.take_along_axis(counts[::-1], keys, 1)
            # A value that breaks its column's format needs no numbers against it.
            misplaced = there >= np.where(is_invalid, 1, here * (_COMMONER_IF_TAUGHT if is_taught else _COMMONER))
            both = misplaced.all(axis=0) | (is_invalid.any(axis=0) & (there > 0).all(axis=0))
            if is_taught or both.sum() >= _TOGETHER * misplaced.sum(axis=1).min():
                found |= both
        return rows[found]

    def _descriptions(self, pair: tuple[int, int], rows: Array) -> Iterator[Array]:
        """Ways to say what the two cells of each row are like: by size if they are numbers, else by value and shape."""
        first, second = map(self.columns.numbers, pair)
        if first and second:
            both = np.array([first.values[rows], second.values[rows]])
            if np.isfinite(both).any():
                yield np.searchsorted(np.nanquantile(both, np.linspace(0, 1, _BINS + 1)), both)
            return
        words = [self.columns.words[column] for column in pair]
        texts = [each.values[code] for each in words for code in each.codes[rows].tolist()]
        codes, distinct = pd.factorize(np.array(texts, dtype=object))
        yield codes.reshape(2, -1)
        shapes = [self._shape(text[:_SHAPE_LENGTH]) for text in distinct]
        yield pd.factorize(np.array(shapes, dtype=object))[0][codes].reshape(2, -1)


class Swaps(Proposer):
    nature = Nature.SWAP
    weighs_answers = True

    def __init__(self, finder: SwapFinder, column: int, is_valid: Callable[[int, str], bool]) -> None:
        """`is_valid` says whether a column's formats admit a value."""
        self._finder, self._column, self._is_valid, self._names = finder, column, is_valid, finder.columns.names
        self._partners: dict[int, int] = {}
        self._taught: set[int] = set()

    def _text(self, row: int, column: int) -> str:
        words = self._finder.columns.words[column]
        return words.values[words.codes[row]]

    def _moved(self, cell: Cell, ruling: Ruling, source: int) -> bool:
        """Whether a person gave this cell the value that the row has in another column."""
        return bool(ruling.value) and ruling.value == self._text(cell.row, source) != self._text(*cell)

    def reads(self, cell: Cell, ruling: Ruling) -> bool:
        is_partner = cell.column in self._taught or self._pair(cell.column) in self._finder.pairs
        return is_partner or self._moved(cell, ruling, self._column)

    def _pair(self, other: int) -> tuple[int, int]:
        return min(self._column, other), max(self._column, other)

    def propose(self, context: Context) -> Iterator[Candidate]:
        column, finder = self._column, self._finder
        taught: dict[int, set[int]] = defaultdict(set)
        for cell, ruling in context.answers.items():
            for other in range(len(self._names)) if cell.column == column else [column]:
                if self._moved(cell, ruling, other):
                    taught[other if cell.column == column else cell.column].add(cell.row)
        self._taught = set(taught)
        for other in finder.columns.others(column, *finder.columns.hidden):
            if other in taught or self._pair(other) in finder.pairs:
                rows = set(finder.rows(self._pair(other), False).tolist())
                if not taught[other] <= rows:
                    rows |= {*finder.rows(self._pair(other), True).tolist(), *taught[other]}
                # Rows that break a format are surer than the rest, and what is said of them must not vouch for those.
                for is_broken in (True, False):
                    part = [row for row in sorted(rows) if self._are_valid(row, other, False) != is_broken]
                    yield from self._with(other, part, is_broken, context)

    def _are_valid(self, row: int, other: int, if_swapped: bool) -> bool:
        own, theirs = self._text(row, self._column), self._text(row, other)
        own, theirs = (theirs, own) if if_swapped else (own, theirs)
        return self._is_valid(self._column, own) and self._is_valid(other, theirs)

    def _with(self, other: int, rows: list[int], is_broken: bool, context: Context) -> Iterator[Candidate]:
        column = self._column
        texts = {
            row: (self._text(row, column), self._text(row, other)) for row in rows if self._are_valid(row, other, True)
        }
        said = [
            (cell.row, self._moved(cell, ruling, column + other - cell.column))
            for cell, ruling in context.answers.items()
            if cell.row in texts and cell.column in (column, other)
        ]
        hits, misses = [row for row, is_hit in said if is_hit], sum(not is_hit for _, is_hit in said)
        olds = {old for old, _ in texts.values()}
        declined = sum(each.is_declined and each.values <= olds for each in context.sweeps)
        chance = of_suspects(len(hits), misses + declined)
        if self._pair(other) not in self._finder.pairs and len(set(hits)) == len(hits):
            # A cell can be right with its neighbour's value, as a flight that left on time is. It takes both of a row.
            chance = confidence(0, misses + declined, UNTRIED)
        scope = f"rows in which {self._names[column]} and {self._names[other]} look swapped"
        bundle = Bundle(True, f"take the value of {self._names[other]}", scope + ", and break a rule" * is_broken)
        for row, (old, new) in texts.items():
            self._partners[row] = other
            yield Candidate(old, new, chance, row, bundle)

    def why(self, row: int) -> str:
        own, other = self._names[self._column], self._names[self._partners[row]]
        return f"This row's {own} and {other} would each fit the other column better."
