"""The table's columns as a model can use them: as categories, as numbers or as text."""

import re
from collections.abc import Collection, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from ...tables.table import Labeling
from ...values.arrays import Array, hashed, ranks
from ...values.numbers import as_days, as_numbers
from ...values.vocabulary import Vocabulary, padded_take
from .screening import Screen

# A smaller table cannot show what is usual.
MIN_ROWS = 100
FOLDS = 10
# Models are fitted on at most so many rows. More changed no result, and took longer.
_SAMPLE = 20_000
# So many of a column's cells are read to see what it holds.
_GLANCE = 200
# The share of a column's filled cells that must be numbers, or in its classes, for it to be read that way.
_MOSTLY = 0.8
# A class has at least so many rows, and this share of them. Rarer values are left to the spelling models.
_CLASS_ROWS, _CLASS_SHARE = 5, 0.0005
_MOST_CLASSES = 100
# Text has at least so many words a cell, and at least so many different values.
_TEXT_WORDS, _TEXT_VALUES = 2, 50
_PROSE_LENGTH, _PROSE_VALUES = 80, 2000
# Numbers beyond so many interquartile ranges from the quartiles are cut off there, so that they drag no mean along.
_FENCE = 3
# A column is read on a log scale if this share of its numbers is positive, unless that would skew it by more than this.
# Numbers that are spread evenly from 1 upwards, as row numbers are, would be skewed by 0.46.
_POSITIVE, _MOST_SKEW = 0.9, 0.3
LONGEST_TEXT = 5000
# With more columns than this, predictors are screened. The test cannot read texts, so the first few are kept.
_WIDE, _MOST_TEXTS = 24, 3
# Scripts without spaces are read a character at a time.
WORD = re.compile(r"[\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff]|[^\W\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff]{2,}")


class Numbers(NamedTuple):
    """Each row's number; NaN where it has none."""

    values: Array
    are_dates: bool
    is_logged: bool

    def scaled(self, values: Array) -> Array:
        """Amounts vary by ratios, so positive ones are compared by their logarithms."""
        return np.log(np.where(values > 0, values, np.nan)) if self.is_logged else values

    def in_words(self, scaled: float) -> str:
        """A round figure, or a day."""
        if self.are_dates:
            return str(np.datetime64(round(scaled), "D"))
        return np.format_float_positional(np.exp(scaled) if self.is_logged else scaled, 3, fractional=False, trim="-")

    def fenced(self) -> Array:
        scaled = self.scaled(self.values)
        low, high = np.nanquantile(scaled, [0.25, 0.75])
        return scaled.clip(low - _FENCE * (high - low), high + _FENCE * (high - low)) if high > low else scaled


def _suits_logs(numbers: Array) -> bool:
    if (numbers > 0).mean() < _POSITIVE:
        return False
    low, middle, high = np.log(np.quantile(numbers[numbers > 0], [0.1, 0.5, 0.9]))
    return bool((middle - low) - (high - middle) <= _MOST_SKEW * (high - low))


class Columns:
    def __init__(
        self,
        names: Sequence[str],
        words: Sequence[Vocabulary],
        hidden: Collection[int] = (),
        labeling: Labeling | None = None,
    ) -> None:
        self.names, self.words, self.hidden, self.labeling = names, words, hidden, labeling
        self.size = len(words[0].codes)
        self._fenced: dict[int, Array] = {}
        self._glance = cache(self._glanced)
        self.numbers, self.is_text, self.ranks = cache(self._numbers), cache(self._is_text), cache(self._ranks)

    def fenced(self, column: int) -> Array:
        """For a column of numbers."""
        if column not in self._fenced and (numbers := self.numbers(column)):
            self._fenced[column] = numbers.fenced()
        return self._fenced[column]

    def others(self, *columns: int) -> list[int]:
        """The rest of the columns that can tell anything."""
        unused = {*columns, *(self.labeling.ids if self.labeling else ())}
        return [other for other, words in enumerate(self.words) if other not in unused and words.distinct > 1]

    def predictors(self, column: int, *unused: int) -> list[int]:
        """The others that may tell something about this one. In a wide table, a quick test picks them."""
        others = self.others(column, *unused)
        if len(others) <= _WIDE:
            return others
        return sorted({*self._screen.related(column, others), *list(filter(self.is_text, others))[:_MOST_TEXTS]})

    @cached_property
    def _screen(self) -> Screen:
        rows, numbers = self.sample(np.arange(self.size)), map(self.numbers, range(len(self.words)))
        pairs = zip(numbers, self.words, strict=True)
        # A few different numbers are as well read as categories.
        return Screen([(n.values if n and own.distinct > _MOST_CLASSES else own.codes)[rows] for n, own in pairs])

    def repeating(self, columns: Sequence[int]) -> list[int]:
        """Those whose values are in two rows or more on average, and can therefore group them."""
        return [column for column in columns if 2 * self.words[column].distinct <= self.size]

    @cached_property
    def _lots(self) -> Array:
        return hashed(np.arange(self.size))

    @cached_property
    def folds(self) -> Array:
        return np.asarray(self._lots % FOLDS, dtype=np.int64)

    def sample(self, rows: Array, size: int = _SAMPLE) -> Array:
        """At most so many of these rows, the same every time."""
        return rows if len(rows) <= size else np.sort(rows[np.argpartition(self._lots[rows], size)[:size]])

    def _glanced(self, column: int) -> list[str]:
        words = self.words[column]
        filled = np.flatnonzero(~words.is_missing(words.codes))
        return [words.values[code] for code in words.codes[self.sample(filled, _GLANCE)].tolist()]

    def _numbers(self, column: int) -> Numbers | None:
        words, glance = self.words[column], self._glance(column)
        for read in (as_numbers, as_days) if glance else ():
            if np.isfinite(read(glance)).mean() >= _MOSTLY:
                values = read(words.values[: words.codes.max() + 1])[words.codes]
                known = values[np.isfinite(values)]
                are_dates = read is as_days
                return Numbers(values, are_dates, not are_dates and _suits_logs(known)) if len(known) else None
        return None

    def _is_text(self, column: int) -> bool:
        if self.words[column].distinct < _TEXT_VALUES or self.numbers(column) or self.classes(column) is not None:
            return False
        lengths = [sum(not word.isdigit() for word in WORD.findall(value)) for value in self._glance(column)]
        return sum(lengths) >= _TEXT_WORDS * max(1, len(lengths))

    def is_prose(self, column: int) -> bool:
        """Many long texts, which are no variants of each other and are slow to compare."""
        is_varied = self.words[column].distinct >= _PROSE_VALUES
        return is_varied and bool(np.mean([len(value) for value in self._glance(column)]) >= _PROSE_LENGTH)

    def _ranks(self, column: int) -> Array:
        """Each row's value as its place in the order of frequency."""
        counts = np.bincount(self.words[column].codes)
        return ranks(np.zeros(len(counts)), counts).astype(np.int32)[self.words[column].codes]

    def classes(self, column: int) -> Array | None:
        """The codes of a column's common values; None unless there are a few, and they make up most of it."""
        words = self.words[column]
        codes = np.arange(words.codes.max() + 1)
        counts = words.count(codes) * ~words.is_missing(codes)
        least = 1 if words.is_closed else max(_CLASS_ROWS, _CLASS_SHARE * self.size)
        is_class = counts * ~padded_take(words.invalid, codes, False) >= least
        is_closed = 2 <= is_class.sum() <= _MOST_CLASSES and counts[is_class].sum() >= _MOSTLY * counts.sum()
        return codes[is_class] if is_closed else None

    def labels(self, column: int, classes: Array) -> Array:
        """Each row's place in `classes`; -1 for any other value."""
        codes = self.words[column].codes
        places = np.full(codes.max() + 1, -1)
        places[classes] = np.arange(len(classes))
        return places[codes]
