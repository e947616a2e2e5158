"""Numbers and dates that are far from what their row predicts, and the change of unit or sign that would mend them."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..rules.base import listed
from ..values.arrays import Array
from .base import Bundle, Candidate, Context, Nature, Proposer
from .records import of_suspects
from .rows.amounts import Expected, expect_numbers
from .rows.columns import MIN_ROWS, Columns, Numbers

# In spreads from the prediction: where a number is suspect, and where a rewrite must bring it.
_FAR, _NEAR = 6, 3.5
# With no rewrite that fits, a number is asked about only from here on, as if so many of so many had been wrong.
_VERY_FAR, _UNEXPLAINED, _PRIOR_ANSWERS = 10, 0.3, 2
# Codes and ratings have no scale. A column needs so many different numbers.
_LEAST_VALUES = 20
_USUAL_FACTORS = [Fraction(-1), *(Fraction(10) ** power for power in (3, -3, 2, -2, 1, -1, 6, -6))]
# A whole factor up to this is learned from a correction, as 12 is for months and 1,024 for bytes.
_LARGEST_LEARNED = 100_000
_PLAIN = re.compile(r"-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]{1,18})?")
# A quotient with this many more decimals than before does not end.
_ENDLESS = 12


def scaled(text: str, factor: Fraction) -> str | None:
    """The exact product in plain digits; None if there is none."""
    if not _PLAIN.fullmatch(text):
        return None
    if factor == -1:
        return text[1:] if text[0] == "-" else f"-{text}"
    product = format((Decimal(text) * factor.numerator / factor.denominator).normalize(), "f")
    return product if len(product.partition(".")[2]) < len(text.partition(".")[2]) + _ENDLESS else None


def _in_words(factor: Fraction) -> str:
    if factor == -1:
        return "change the sign"
    return f"multiply by {factor.numerator:,}" if factor > 1 else f"divide by {factor.denominator:,}"


def _factor_between(old: str, new: str) -> Fraction | None:
    if not (_PLAIN.fullmatch(old) and _PLAIN.fullmatch(new)) or not Fraction(old) or not Fraction(new):
        return None
    factor = Fraction(new) / Fraction(old)
    is_whole = 1 in (factor.numerator, factor.denominator) and 1 < max(factor, 1 / factor) <= _LARGEST_LEARNED
    return factor if factor in _USUAL_FACTORS or is_whole else None


class FarNumbers(Proposer):
    nature = Nature.FAR_NUMBER
    weighs_answers = True

    def __init__(self, columns: Columns, column: int, numbers: Numbers) -> None:
        self._columns, self._column, self._words, self._numbers = columns, column, columns.words[column], numbers

    @classmethod
    def of(cls, columns: Columns, column: int) -> list["FarNumbers"]:
        numbers = columns.numbers(column) if columns.words[column].distinct >= _LEAST_VALUES else None
        is_usable = numbers and np.isfinite(numbers.scaled(numbers.values)).sum() >= MIN_ROWS
        return [cls(columns, column, numbers)] if numbers and is_usable else []

    @cached_property
    def _expected(self) -> Expected:
        return expect_numbers(self._columns, self._column)

    def _distances(self, rows: Array, factor: Fraction = Fraction(1)) -> Array:
        """In spreads. On a log scale, a negative number is infinitely far."""
        values, (centres, spread, _) = self._numbers.values[rows] * float(factor), self._expected
        return np.nan_to_num(np.abs(self._numbers.scaled(values) - centres[rows]) / spread, nan=np.inf, posinf=np.inf)

    @cached_property
    def _suspects(self) -> Array:
        # Zero stands for "none" as often as for an amount.
        rows = np.flatnonzero(np.nan_to_num(self._numbers.values) != 0)
        return rows[self._distances(rows) > _FAR] if self._expected.spread > 0 else rows[:0]

    def _text(self, row: int) -> str:
        return self._words.values[self._words.codes[row]]

    def propose(self, context: Context) -> Iterator[Candidate]:
        if not len(rows := self._suspects):
            return
        suspects = set(rows.tolist())
        said = {
            cell.row: ruling.value
            for cell, ruling in context.answers.items()
            if cell.column == self._column and cell.row in suspects
        }
        taught = Counter(filter(None, (_factor_between(self._text(row), new) for row, new in said.items() if new)))
        factors = [] if self._numbers.are_dates else list(dict.fromkeys([*taught, *_USUAL_FACTORS]))
        chosen = self._best_factors(rows, factors, taught)
        for place, factor in enumerate(factors):
            if len(members := rows[chosen == place]):
                yield from self._rewritten(members.tolist(), factor, said, context)
        others = rows[(chosen < 0) & (self._distances(rows) > _VERY_FAR)].tolist()
        # A rule that the value breaks says as much, and may know a repair.
        others = [row for row in others if context.view.is_valid(self._text(row))]
        changed = [said[row] != self._text(row) for row in others if row in said]
        chance = (sum(changed) + _UNEXPLAINED) / (len(changed) + _PRIOR_ANSWERS)
        yield from (Candidate(self._text(row), None, chance, row) for row in others)

    def _best_factors(self, rows: Array, factors: list[Fraction], taught: Mapping[Fraction, int]) -> Array:
        """Each row's place in `factors`, or -1. Where several fit, the one that fits most other rows is likelier."""
        if not factors:
            return np.full(len(rows), -1)
        distances = np.array([self._distances(rows, factor) for factor in factors])
        fits = distances < _NEAR
        nearest = np.bincount(distances.argmin(axis=0), fits.any(axis=0), len(factors))
        popularity = (nearest + 1) * [1 + taught.get(factor, 0) for factor in factors]
        scores = np.log(popularity)[:, None] - np.where(fits, distances, np.inf) ** 2 / 2
        return np.where(fits.any(axis=0), scores.argmax(axis=0), -1)

    def _rewritten(
        self, rows: list[int], factor: Fraction, said: Mapping[int, str | None], context: Context
    ) -> Iterator[Candidate]:
        new = {row: product for row in rows if (product := scaled(self._text(row), factor))}
        hits = [said[row] == product for row, product in new.items() if row in said]
        texts = set(map(self._text, new))
        declined = sum(each.is_declined and each.values <= texts for each in context.sweeps)
        chance = of_suspects(sum(hits), hits.count(False) + declined)
        if not any(hits):
            # Where the prediction often fails, some far numbers fit a rewrite by chance.
            kept = sum(value == self._text(row) for row, value in said.items())
            chance *= len(rows) / len(self._suspects) / (1 + kept)
        side = "far from" if factor < 0 else "far below" if factor > 1 else "far above"
        bundle = Bundle(True, _in_words(factor), f"cells that are {side} what is usual in rows like theirs")
        yield from (Candidate(self._text(row), product, chance, row, bundle) for row, product in new.items())

    def why(self, row: int) -> str:
        centres, _, used = self._expected
        names = [self._columns.names[column] for column in used if column not in self._columns.hidden]
        like = f"Rows with this {listed(names)}" if names else "Other rows"
        return f"{like} usually have {self._columns.names[self._column]} near {self._numbers.in_words(centres[row])}."
