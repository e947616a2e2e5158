"""How cells go wrong and how common each true row is, both estimated from the table itself."""

from dataclasses import dataclass

import numpy as np

from ...values.arrays import Array, Lookup, hashed, numbered, sums
from ...values.spelling import TINY
from ...values.vocabulary import Vocabulary, padded_take
from .cases import Cases, Guesses
from .layout import Component
from .urn import ONE_ROW, TWO_ROWS

# How many rows' worth of the column's error rate each source starts with.
_SOURCE_PRIOR = 10.0
# A column starts with the first error rate, worth so many rows, and with so many slips, other values and blanks.
_FIRST_RATE, _RATE_PRIOR, _KINDS_PRIOR = 0.03, 10, np.array([2, 2, 1])
# This share of wrong values that are no slips is new to the column. The rest are copied from other rows.
_INVENTED = 0.1
# Cells that are less in doubt than this do not count towards the kinds of error.
_SUSPECT = 0.01
# A fraction of a row is raised to this power, which leaves next to nothing of it below about 0.6.
_SLIVER = 8
# Even in a row unlike any other, a value keeps some chance of being a known one.
_MOST_NEW = 0.9


def witnesses(rows: Array) -> Array:
    """A sliver of another row is no evidence that a value exists, or two slips would vouch for each other."""
    return np.where(rows >= 1, rows, np.maximum(rows, 0) ** _SLIVER)


def _added(first: Array, second: Array) -> Array:
    size = max(len(first), len(second))
    return np.asarray(np.pad(first, (0, size - len(first))) + np.pad(second, (0, size - len(second))))


@dataclass
class Noise:
    """One column's errors: their rate for each source, and the shares of slips, other values and blanks.

    The defaults serve for the first round only.
    """

    words: Vocabulary
    rates: Array
    rate: float = _FIRST_RATE
    slips: float = 0.4
    swaps: float = 0.45
    blanks: float = 0.15

    def stray(self, seen: Array, elsewhere: Array) -> Array:
        """P(an error writes `seen`) without a slip, given how many unrelated rows hold it."""
        drawn = (1 - _INVENTED) * elsewhere / len(self.words.codes) + _INVENTED * self.words.novelty(seen)
        return np.where(self.words.is_missing(seen), self.blanks, self.swaps * drawn) + TINY

    def error(self, seen: Array, meant: Array) -> Array:
        """P(an error writes `seen` | the truth is `meant`)."""
        others = np.maximum(self.words.count(seen) - 1, 0)
        return np.asarray(self.stray(seen, others) + self.slips * self.words.slip(seen, meant))

    def refit(self, cases: Cases, column: int, wrong: Array, meant: Array) -> None:
        """Learn from each case's chance of being wrong and the value then most likely meant (-1 if none)."""
        errors = wrong * cases.weight
        size = len(self.rates)
        counted = _added(sums(cases.source, cases.weight, size), cases.rest.by_source)
        self.rate = float((errors.sum() + _RATE_PRIOR * _FIRST_RATE) / (counted.sum() + _RATE_PRIOR))
        self.rates = (sums(cases.source, errors, size) + _SOURCE_PRIOR * self.rate) / (counted + _SOURCE_PRIOR)
        known = np.flatnonzero((meant >= 0) & (wrong > _SUSPECT))
        seen, errors = cases.seen[known, column], errors[known]
        slipped = self.slips * self.words.slip(seen, meant[known]) / self.error(seen, meant[known])
        blank = self.words.is_missing(seen)
        shares = np.array([errors @ slipped, errors @ ((1 - slipped) * ~blank), errors @ blank]) + _KINDS_PRIOR
        self.slips, self.swaps, self.blanks = shares / shares.sum()


class RowPrior:
    """How well attested each combination of linked values is, leaving out the row in question."""

    def __init__(self, component: Component, cases: Cases, guesses: Guesses) -> None:
        self._component = component
        mass = guesses.chance * cases.weight[guesses.owner]
        keys = hashed(*guesses.values[:, component.linked].T)
        numbers, first = numbered(keys)
        self._combinations, self._counts = Lookup(keys[first]), sums(numbers, mass, 0)
        self._rows, self._rest = cases.weight.sum() + cases.rest.by_source.sum(), cases.rest.combinations()
        self._marginals = {
            column: _added(sums(guesses.values[:, column], mass, 0), cases.rest.counts(column))
            for column in component.linked
        }
        self._new_row = self._chance_of_new(np.r_[self._counts, self._rest[1]])
        self._new_value = {column: self._chance_of_new(counts) for column, counts in self._marginals.items()}

    def _chance_of_new(self, counts: Array) -> float:
        """Good-Turing: something new is about as likely as the things seen once were."""
        return float((counts[counts < TWO_ROWS].sum() + ONE_ROW) / (self._rows + 1))

    def attested(self, guesses: Guesses) -> Array:
        keys, (lookup, rest) = hashed(*guesses.values[:, self._component.linked].T), self._rest
        counts = self._combinations.values(keys, self._counts, 0) + lookup.values(keys, rest, 0)
        return np.asarray((1 - self._new_row) * witnesses(counts - guesses.counted) / self._rows)

    def marginal(self, guesses: Guesses, column: int) -> Array:
        """The chance of each guess's value in a row unlike any other."""
        codes = guesses.values[:, column]
        same, _ = numbered(hashed(guesses.owner, codes))
        others = witnesses(padded_take(self._marginals[column], codes, 0) - sums(same, guesses.counted, 0)[same])
        new = min(_MOST_NEW, self._new_value[column] / self._new_row)
        return np.asarray((1 - new) * others / self._rows + new * self._component.words[column].novelty(codes))

    def combine(self, attested: Array, log_unattested: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(np.logaddexp(np.log(attested), np.log(self._new_row) + log_unattested))
