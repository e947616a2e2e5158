"""Which column says where a row came from, and how far each of its values can be believed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from ...values.arrays import Array, group_softmax, sums
from ...values.spelling import TINY
from ...values.vocabulary import Vocabulary
from .counts import Counts
from .layout import VARIABLE
from .noise import Noise

# A column of sources has at most so many values, with at least so many rows each on average.
MAX_SOURCES, _ROWS_A_SOURCE = 2000, 4
# Chance alone explains about one unit of variance for each value. A source must explain twice that, and this much more.
_BEYOND_CHANCE, _MARGIN = 2, 20
# A group counts as answered from these log-odds on, which is about half of one verified row's.
_ANSWERED = 4
_CONSTANT, _TOLERANCE = 1e-6, 1e-5
# How much a source's agreement with the majority counts before anyone has checked that majority.
_UNCHECKED = 0.3
# Prior standard deviations, in log-odds, of a source's weight overall and in one column, and of the weight of numbers.
_SPREAD_SOURCE, _SPREAD_COLUMN, _SPREAD_NUMBERS = 0.8, 0.5, 0.3
# Sources that dissent about equally often differ little, so their spreads shrink with that of their error rates, in
# log-odds, down to this share.
_LEAST_SPREAD = 0.3


def find_source(words: Sequence[Vocabulary], candidates: list[int], surprises: list[Array]) -> int | None:
    """The column whose values best explain which rows are wrong, if any does so far beyond chance.

    Each of `surprises` holds, for one column and every row, how much more wrong the row is than its group.
    """
    best, best_score = None, 0.0
    surprises = [each - each.mean() for each in surprises if each.var() > _CONSTANT]
    for column in candidates:
        codes, kinds = words[column].codes, words[column].distinct
        if not 1 < kinds <= min(MAX_SOURCES, len(codes) / _ROWS_A_SOURCE):
            continue
        sizes = np.maximum(np.bincount(codes), 1)
        explained = [(sums(codes, each, 0) ** 2 / sizes).sum() / each.var() for each in surprises]
        score = sum(max(0, each - _BEYOND_CHANCE * kinds - _MARGIN) for each in explained)
        if score > best_score:
            best, best_score = column, score
    return best


@dataclass
class Trust:
    """For one tie: the log-odds that each source's vote adds to a value, and an extra weight on sheer numbers."""

    sources: Array
    numbers: float = 0.0

    @classmethod
    def unchecked(cls, noise: Noise) -> "Trust":
        return cls(_UNCHECKED * (logit(noise.rate) - logit(noise.rates)))

    def leanings(self, counts: Counts) -> Array:
        groups = counts.groups
        slots = sums(
            groups.voice_slot, np.log2(1 + counts.voices) * self.sources[groups.voice_source], len(counts.votes)
        )
        slots += self.numbers * np.log1p(counts.votes)
        return np.where(groups.candidate_slot >= 0, slots[groups.candidate_slot], 0)


def learn_trust(ties: list[Counts], priors: list[Trust]) -> list[Trust]:
    """Fit the weights that best predict, in groups where a person has answered, which value they chose.

    This is a conditional logit. Sources that copy each other share one weight's worth between them.
    """
    sources = len(priors[0].sources)
    width = sources + 1
    scale = float(np.clip(np.mean([prior.sources.std() for prior in priors]) / _UNCHECKED, _LEAST_SPREAD, 1))
    entries, offsets, chosen, contests = [], [], [], []
    contest_count = option_count = 0
    for position, (counts, prior) in enumerate(zip(ties, priors, strict=True)):
        groups = counts.groups
        truth = counts.testimony.argmax(axis=1)
        # A group that outweighs the answer holds an exception to the rule, which says nothing about sources.
        answered = (counts.testimony.max(axis=1) >= _ANSWERED) & (
            (counts.scores + counts.testimony).argmax(axis=1) == truth
        )
        if not (answered := answered & (groups.scope == VARIABLE)).any():
            continue
        group, place = np.nonzero(answered[:, None] & (groups.candidate_slot >= 0))
        slots, options = groups.candidate_slot[group, place], option_count + np.arange(len(group))
        option_of_slot = np.full(len(counts.votes), -1)
        option_of_slot[slots] = options
        heard = np.flatnonzero(option_of_slot[groups.voice_slot] >= 0)
        option, source = option_of_slot[groups.voice_slot[heard]], groups.voice_source[heard]
        loudness, own = scale * np.log2(1 + counts.voices[heard]), sources + position * width
        entries += [
            (_SPREAD_SOURCE * loudness, option, source),
            (_SPREAD_COLUMN * loudness, option, own + source),
            (_SPREAD_NUMBERS * np.log1p(counts.votes[slots]), options, np.full(len(slots), own + sources)),
        ]
        offsets.append((counts.scores + prior.leanings(counts))[group, place])
        chosen.append(place == truth[group])
        contests.append(contest_count + np.cumsum(answered)[group] - 1)
        contest_count, option_count = contest_count + int(answered.sum()), option_count + len(group)
    if not contest_count:
        return priors
    # These take a quarter of a second to import, and a stored model needs neither.
    from scipy import sparse
    from scipy.optimize import minimize

    amounts, *positions = map(np.concatenate, zip(*entries, strict=True))
    design = sparse.csr_array((amounts, tuple(positions)), shape=(option_count, sources + len(ties) * width))
    transposed = design.T.tocsr()
    offset, right, contest = map(np.concatenate, (offsets, chosen, contests))

    def loss(weights: Array) -> tuple[float, Array]:
        shares = group_softmax(contest, offset + design @ weights, contest_count)
        return weights @ weights / 2 - np.log(shares[right] + TINY).sum(), weights + transposed @ (shares - right)

    weights = minimize(loss, np.zeros(design.shape[1]), jac=True, method="L-BFGS-B", options={"ftol": _TOLERANCE}).x
    shared, own_weights = _SPREAD_SOURCE * weights[:sources], weights[sources:].reshape(len(ties), width)
    return [
        Trust(prior.sources + scale * (shared + _SPREAD_COLUMN * own[:-1]), _SPREAD_NUMBERS * own[-1])
        for prior, own in zip(priors, own_weights, strict=True)
    ]
