"""What the rows of each group say its right-hand value is."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ...values.arrays import Array, across, row_sums, softmax, sums
from ...values.spelling import TINY
from ...values.vocabulary import BLANK, Vocabulary, padded_take
from .groups import Groups
from .layout import OUTSIDE, VARIABLE
from .noise import Noise, witnesses
from .urn import ONE_ROW, TWO_ROWS, Urn

# The chance that a row is a true exception to its rule, so that no majority is ever certain.
EXCEPTION_RATE = 0.002
# How much less likely a value is to be a group's true one if it breaks a format, or is a placeholder such as N/A.
_ILL_FORMED, _PLACEHOLDER = 1e-3, 0.01
# The most log-odds that spelling can hold against a value which several rows agree on. Without a limit, a shorter
# value wins over any majority, for being the likelier string.
_SPELLING_LIMIT = 1.0


class Verdicts(NamedTuple):
    """For each guess: how well the rest of its group supports it, and whether there is any such rest."""

    support: Array
    occupied: Array
    beliefs: Array
    """The weight of each candidate; for a leaf, given the cell that was seen."""
    own_leaning: Array
    unlisted: Array


def _log_draws(count: Array, balls: Array) -> Array:
    """log P(`count` draws of one colour), but for a shared constant; continuous down to a count of 0."""
    result = np.minimum(count, 1)[:, None] * np.log(balls)
    many = np.flatnonzero(count > 1)
    result[many] += gammaln(balls[many] + count[many, None]) - gammaln(balls[many] + 1)
    return np.asarray(result)


class Counts:
    """The votes in each group. `scores` holds each candidate's log-odds on the table's evidence alone."""

    def __init__(self, groups: Groups, chance: Array, noise: Noise, urn: Urn) -> None:
        self.groups, self._urn, self._chance = groups, urn, chance
        mass = chance * groups.cases.weight[groups.owner]
        self.votes = sums(groups.slot, mass, len(groups.slot_group)) + groups.fixed_votes
        self.voices = sums(groups.voice, mass, len(groups.voice_slot)) + groups.fixed_voices
        self._total = sums(groups.slot_group, self.votes, groups.size)
        words = noise.words
        drawn = (1 - urn.new_value) * groups.elsewhere / len(words.codes) + urn.new_value * words.novelty(
            groups.slot_value
        )
        self._prior = np.where(groups.slot_value == BLANK, urn.blank, drawn) + TINY
        self._prior *= np.where(padded_take(words.invalid, groups.slot_value, False), _ILL_FORMED, 1)
        self._prior *= np.where(words.is_placeholder(groups.slot_value), _PLACEHOLDER, 1)
        errors = noise.stray(groups.slot_value, groups.elsewhere)[:, None] + noise.slips * groups.slips
        self._balls = np.where(groups.is_truth, urn.accuracy, urn.scatter * errors)
        self._draws = _log_draws(self.votes, self._balls)
        prior = np.where(groups.candidates >= 0, np.log(self._prior)[groups.candidate_slot], -np.inf)
        prior[:, -1] = 0
        drawn = row_sums(groups.slot_group, self._draws, groups.size)
        self.scores = urn.temper * (prior + drawn + self._spelling_relief(prior, words))
        self.scores[groups.scope >= 0, -1] = -np.inf
        self.testimony = row_sums(groups.group[groups.marked], groups.marks * chance[groups.marked, None], groups.size)

    def _spelling_relief(self, prior: Array, words: Vocabulary) -> Array:
        """What to give back to each candidate, so that its spelling costs it no more than the limit."""
        groups = self.groups
        first_draws = np.minimum(self.votes, 1)[:, None] * np.log(self._balls)
        spelling = prior + row_sums(groups.slot_group, first_draws, groups.size)
        values = np.maximum(groups.candidates, BLANK)
        is_real = ~words.is_missing(values) & ~padded_take(words.invalid, values, False)
        best = np.where(is_real, spelling, -np.inf).max(axis=1, keepdims=True)
        repeated = np.clip(self.votes[groups.candidate_slot] - 1, 0, 1) * is_real
        return repeated * np.maximum(best - np.where(is_real, spelling, 0) - _SPELLING_LIMIT, 0)

    def judge(self, leanings: Array, trust: Array) -> Verdicts:
        """Weigh each guess against its group without its own row.

        `leanings` adds log-odds to each candidate, and `trust` is the share of that due to each source's vote.
        """
        groups = self.groups
        own = sums(groups.stake, self._chance, 0)[groups.stake]
        # Where a person has spoken, who else said what no longer counts.
        unanswered = self.testimony.max(axis=1) < 1
        scores = (self.scores + self.testimony + leanings * unanswered[:, None])[groups.group]
        balls, rest = self._balls[groups.slot], np.maximum(self.votes[groups.slot] - own, 0)
        scores += self._urn.temper * (_log_draws(rest, balls) - self._draws[groups.slot])
        scores[groups.marked] -= groups.marks * own[groups.marked, None]
        voices = self.voices[groups.voice]
        own_voice = np.log2((1 + voices) / (1 + np.maximum(voices - own, 0))) * trust[groups.voice_source[groups.voice]]
        own_leaning = groups.is_truth[groups.slot] * (own_voice * unanswered[groups.group])[:, None]
        beliefs = softmax(scores - own_leaning)
        others = np.maximum(self._total[groups.group] - own, 0)
        scope = groups.scope[groups.group]
        occupied = np.where(scope == VARIABLE, np.minimum(others, 1), scope != OUTSIDE)
        slot = groups.slot if groups.is_leaf else groups.claimed_slot
        agrees, prior = groups.is_truth[slot], self._prior[slot]
        # The value is true for the group: as a candidate, as "any other value", or as an exception to the rule.
        unlisted = (beliefs[:, -1] * ~agrees.any(axis=1) + EXCEPTION_RATE) * prior
        support = across(beliefs * agrees) + unlisted
        if not groups.is_leaf:
            return Verdicts(support + (1 - occupied), occupied, beliefs, own_leaning, unlisted)
        repeats = witnesses(rest)
        likelihood = (repeats[:, None] + balls) / (others + self._urn.accuracy + self._urn.scatter)[:, None]
        observed = across(beliefs * likelihood) + unlisted
        observed = np.where(groups.cases.verified[groups.owner, groups.tie.right], support, observed)
        return Verdicts(
            np.where(scope == OUTSIDE, prior, observed), occupied, beliefs * likelihood, own_leaning, unlisted
        )

    def leaf_truths(self, verdicts: Verdicts) -> tuple[Array, Array]:
        """For each guess: the chance of each candidate, and that the cell is right regardless."""
        groups = self.groups
        joint, unlisted = verdicts.beliefs * np.exp(verdicts.own_leaning), verdicts.unlisted
        joint[groups.marked] *= np.exp(np.minimum(groups.marks, 0))
        total = across(joint) + unlisted
        outside = groups.scope[groups.group] == OUTSIDE
        return joint / total[:, None] * ~outside[:, None], np.where(outside, 1, unlisted / total)

    def fit_urn(self) -> Urn:
        """Match the urn to how large the groups' minorities are, and how many values they are split over."""
        groups = self.groups
        present = np.minimum(self.votes, 1) * (groups.scope[groups.slot_group] != OUTSIDE)
        best = groups.candidate_slot[
            np.arange(groups.size), np.where(groups.candidates >= 0, self.scores, -np.inf).argmax(axis=1)
        ]
        live = (best >= 0) & (self._total > ONE_ROW)
        best = best[live]
        wrong = (self._total[live] - self.votes[best]).clip(0)
        kinds = (sums(groups.slot_group, present, groups.size)[live] - present[best]).clip(0)
        compared = self._total[live][(self._total[live] > TWO_ROWS) | (groups.scope[live] >= 0)].sum()
        truths, sizes = groups.others
        unanimous = np.zeros(len(truths))
        return Urn.fit(
            np.r_[groups.slot_value[best], truths],
            np.r_[wrong, unanimous],
            np.r_[kinds, unanimous],
            compared + sizes[sizes > TWO_ROWS].sum(),
        )
