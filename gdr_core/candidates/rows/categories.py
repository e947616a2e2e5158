"""Predicting a column of a few values from the rest of the row: the experts that help, and a weight for each."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...values.arrays import Array, softmax, sums
from .columns import MIN_ROWS, Columns
from .echoes import echoes
from .experts import Expert, Forest, Lookup, Words
from .levels import usual_levels

# Skill is the share of a column's entropy that is explained. A predictor needs the first, and a model the second.
_USEFUL, SKILFUL = 0.005, 0.1
# The forest reads a column as categories if so many values make up this share of it.
_FEW_VALUES, _COVERED = 32, 0.9
_BINS, _BINNED_ROWS = 16, 50_000
# A handful of weights need no more rows than this.
_WEIGHING_ROWS = 4000
_LARGEST_WEIGHT = 5
# The share of labels that no row could explain is taken to lie between these.
_LEAST_STRAYS, _MOST_STRAYS = 0.001, 0.4
_TINY = 1e-12


@dataclass(frozen=True)
class CategoryModel:
    experts: list[Expert]
    weights: Array
    shares: Array
    """Of each class in the whole column."""
    strays: float
    """The share of labels that look drawn at random, whatever the row says: errors, or true exceptions."""

    def evidence(self, rows: Array) -> Array:
        """The log-odds that each row's other cells give each class."""
        return np.asarray(sum(w * expert.scores(rows) for w, expert in zip(self.weights, self.experts, strict=True)))

    def chances(self, rows: Array) -> Array:
        return softmax(self.evidence(rows) + np.log(self.shares))

    def relabelled(self, labels: Array) -> "CategoryModel":
        experts = [expert.relabelled(labels) for expert in self.experts]
        return self if experts == self.experts else replace(self, experts=experts)

    def strongest(self, row: int, label: int) -> Expert:
        """The expert that speaks most for this class in this row."""
        scores = np.array([expert.scores(np.array([row]))[0] for expert in self.experts])
        return self.experts[int(np.argmax(self.weights * (scores[:, label] - scores.mean(axis=1))))]


def fit_categories(
    columns: Columns, labels: Array, classes: int, predictors: list[int], least_skill: float = SKILFUL
) -> CategoryModel | None:
    """`labels` is -1 for rows that teach nothing. None if the other cells say too little."""
    rows = columns.sample(np.flatnonzero(labels >= 0))
    if len(rows) < MIN_ROWS:
        return None
    shares = (np.bincount(labels[rows], minlength=classes) + 1) / (len(rows) + classes)
    judge = _Judge(columns.sample(rows, _WEIGHING_ROWS), labels, shares)
    if not (experts := list(_experts(columns, labels, predictors, rows, judge))):
        return None
    weights, strays, skill = judge.weigh(experts)
    used = np.flatnonzero(weights > 0)
    if skill < least_skill or not len(used):
        return None
    return CategoryModel([experts[place] for place in used], weights[used], shares, strays)


class _Judge:
    """Scores experts on some rows' labels."""

    def __init__(self, rows: Array, labels: Array, shares: Array) -> None:
        self.rows, self._labels, self.shares = rows, labels, shares
        self._own = np.arange(len(rows)), labels[rows]
        self._entropy = -np.log(shares[labels[rows]]).mean()

    def helps(self, codes: Array) -> bool:
        """Whether the labels of other rows with the same code say anything, at full strength or at half."""
        scores = Lookup(-1, codes, self._labels, self.shares).scores(self.rows)
        chances = (softmax(strength * scores + np.log(self.shares))[self._own] for strength in (1, 0.5))
        return any(-np.log(each).mean() < (1 - _USEFUL) * self._entropy for each in chances)

    def helps_in_bins(self, amounts: Array) -> bool:
        return self._within.helps(_binned(amounts[self._glanced]))

    @cached_property
    def _glanced(self) -> Array:
        """A few bins are well enough filled by part of a large table."""
        return np.union1d(self.rows, np.arange(0, len(self._labels), -(-len(self._labels) // _BINNED_ROWS)))

    @cached_property
    def _within(self) -> "_Judge":
        return _Judge(np.searchsorted(self._glanced, self.rows), self._labels[self._glanced], self.shares)

    def weigh(self, experts: list[Expert]) -> tuple[Array, float, float]:
        """The likeliest weights and share of strays, and the skill that they give."""
        from scipy.optimize import minimize

        scores, guess = np.array([each.scores(self.rows) for each in experts]), 1 / len(self.shares)

        def loss(parameters: Array) -> tuple[float, Array]:
            strays = np.exp(parameters[-1])
            chances = softmax(np.tensordot(parameters[:-1], scores, 1) + np.log(self.shares))
            own = chances[self._own]
            seen = (1 - strays) * own + strays * guess + _TINY
            pull = scores[:, *self._own] - np.einsum("erc,rc->er", scores, chances)
            slopes = np.r_[pull @ ((1 - strays) * own / seen), (strays * (guess - own) / seen).sum()]
            return -np.log(seen).mean(), -slopes / len(seen)

        bounds = [(0, _LARGEST_WEIGHT)] * len(experts) + [np.log([_LEAST_STRAYS, _MOST_STRAYS])]
        start = np.r_[np.full(len(experts), 1 / len(experts)), np.mean(bounds[-1])]
        best = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-5})
        return best.x[:-1], float(np.exp(best.x[-1])), float(1 - best.fun / self._entropy)


def _experts(columns: Columns, labels: Array, predictors: list[int], rows: Array, judge: _Judge) -> Iterator[Expert]:
    features: list[tuple[list[int], Array]] = []
    for column in predictors:
        if columns.numbers(column):
            amounts = columns.fenced(column)
            relative = _relative(columns, amounts, labels, [each for each in predictors if each != column])
            features += [
                ([column, *others], values)
                for others, values in [([], amounts), *relative]
                if judge.helps_in_bins(values)
            ]
        if columns.repeating([column]) and judge.helps(ranks := columns.ranks(column)):
            if (ranks < _FEW_VALUES).mean() < _COVERED:
                yield Lookup(column, ranks, labels, judge.shares)
            else:
                features.append(([column], ranks))
        if columns.is_text(column):
            with suppress(ValueError):
                yield Words(columns, column, rows, labels, len(judge.shares))
    texts = list(filter(columns.is_text, predictors))
    if texts and any(judge.helps(_binned(each)) for each in echoes(columns, texts, judge.rows)):
        features += [(texts, each) for each in echoes(columns, texts, np.arange(columns.size))]
    if features:
        yield Forest(features, rows, labels, judge.shares)


def _relative(columns: Columns, amounts: Array, labels: Array, others: list[int]) -> list[tuple[list[int], Array]]:
    """A number against its usual level in similar rows, with the effect of those rows' own classes taken out."""
    known = np.isfinite(amounts) & (labels >= 0)
    if not known.any():
        return []
    size = labels.max() + 1
    effects = sums(labels[known], amounts[known], size) / np.maximum(np.bincount(labels[known], minlength=size), 1)
    levels = usual_levels(columns, np.where(known, amounts - effects[labels], np.nan), others)
    return [(levels.columns, amounts - levels.means)] if levels.columns else []


def _binned(amounts: Array) -> Array:
    edges = np.nanquantile(amounts, np.linspace(0, 1, _BINS + 1))
    return np.searchsorted(edges[1:], amounts)
