"""Correcting a model's log-odds by what people chose, and what the next answer would teach.

Each item has a few options. The correction is a conditional logit whose weights start at zero with a standard normal
prior, so a feature's size says how far it may move the odds before anyone has answered.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from ...values.arrays import Array, across, softmax

# People err too, so no answer is ever impossible.
_SLIP = 0.005
_TOLERANCE = 1e-6


class Feature(NamedTuple):
    """Arrays that broadcast to (items, options), or flat ones beside `places`."""

    weight: Array | int
    """Which of the feature's weights each entry uses."""
    size: Array | float
    places: Array | None = None
    """Item * options + option, for each entry."""


class Judged(NamedTuple):
    chances: Array
    lessons: Array
    """For each item, how many other cells its answer is expected to put on the right side."""


class Choices:
    def __init__(self, odds: Array, features: Iterable[Feature], cells: Array) -> None:
        """`odds` is (items, options), and each item stands for so many `cells`."""
        self._odds, self._cells = odds, cells
        blocks = []
        for weight, size, places in features:
            places = np.arange(odds.size).reshape(odds.shape) if places is None else places
            sizes, *position = (each.ravel() for each in np.broadcast_arrays(size, places, weight))
            blocks.append(sparse.coo_array((sizes, position), shape=(odds.size, np.max(weight, initial=0) + 1)))
        self._design = sparse.hstack(blocks, format="csr", dtype=np.float64)
        self._design.eliminate_zeros()

    def judge(self, items: Array, allowed: Array, reluctance: float = 0.0) -> Judged:
        """Given that each of `items` is one of its `allowed` options.

        The first option gains `reluctance` standard deviations of what is still unknown about the odds.
        """
        odds = self._odds + (self._design @ self._fit(items, allowed)).reshape(self._odds.shape)
        # What is left to learn is taken weight by weight, from the contest between each item's two best options.
        first = odds.argmax(axis=1)
        second = np.where(np.arange(odds.shape[1]) == first[:, None], -np.inf, odds).argmax(axis=1)
        first, second = (each + np.arange(len(odds)) * odds.shape[1] for each in (first, second))
        margin, contest = odds.flat[first] - odds.flat[second], (self._design[first] - self._design[second]).power(2)
        spread = 1 / (1 + contest[items].T @ _closeness(margin[items]))
        variance = contest @ spread
        # MacKay's approximation: odds that are themselves unsure count for less.
        caution = 1 / np.sqrt(1 + np.pi * variance / 8)
        lessons = _lessons(contest, spread, margin, _closeness(margin * caution), self._cells)
        odds[:, 0] += reluctance * np.sqrt(variance)
        return Judged(softmax(odds * caution[:, None]), lessons)

    def _fit(self, items: Array, allowed: Array) -> Array:
        weights, options = np.zeros(self._design.shape[1]), self._odds.shape[1]
        if not len(items):
            return weights
        design = self._design[(items[:, None] * options + np.arange(options)).ravel()]
        used = np.unique(design.indices)
        design, odds, likelihood = design[:, used], self._odds[items], np.where(allowed, 1, _SLIP)
        transposed = design.T.tocsr()

        def loss(weights: Array) -> tuple[float, Array]:
            chances = softmax(odds + (design @ weights).reshape(odds.shape))
            said = across(chances * likelihood)
            pull = chances - chances * likelihood / said[:, None]
            return weights @ weights / 2 - np.log(said).sum(), weights + transposed @ pull.ravel()

        weights[used] = minimize(loss, np.zeros(len(used)), jac=True, method="L-BFGS-B", options={"ftol": _TOLERANCE}).x
        return weights


def _lessons(contest: sparse.csr_array, spread: Array, margin: Array, told: Array, cells: Array) -> Array:
    """An answer narrows the weights that its item uses, and with them the odds of every other item that uses those."""
    variance = contest @ spread
    # An item gains from surer odds as far as they could fall on either side: by the normal density at zero.
    undecided = cells * np.exp(-(margin**2) / (2 * (variance + 1))) / np.sqrt(2 * np.pi * (variance + 1)) / 4
    return np.asarray(contest @ (spread**2 * (contest.T @ undecided)) * told / (1 + told * variance))


def _closeness(margin: Array) -> Array:
    """p * (1 - p): how much an answer at these log-odds tells."""
    shrunk = np.exp(-np.abs(margin))
    return np.asarray(shrunk / (1 + shrunk) ** 2)
