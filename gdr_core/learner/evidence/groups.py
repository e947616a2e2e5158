"""What the rows of each group say its right-hand value is.

A group's cells are drawn from an urn that starts with `accuracy` balls of the true value and `scatter` balls
spread over wrong ones, and gains a copy of each ball drawn. Repeating a mistake is then cheap, so twenty
sources that copy each other count for little more than two.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from ...values.arrays import Array, across, leaders, numbered, row_sums, softmax, spans, sums
from ...values.spelling import TINY
from ...values.vocabulary import BLANK, padded_take
from .cases import Cases, Guesses
from .layout import OUTSIDE, VARIABLE, Tie
from .noise import Noise, witnesses

CANDIDATES = 8
EXCEPTION_RATE = 0.002
_ILL_FORMED = 1e-3


@dataclass
class Urn:
    accuracy: float = 10.0
    scatter: float = 1.0
    new_value: float = 0.5
    """The chance that a group's true value is one that no other group has."""
    blank: float = 0.001
    """The chance that a group's true value is empty."""
    temper: float = 1.0
    """Shrinks the log-odds where errors are so common that agreeing rows are probably not independent."""


class Verdicts(NamedTuple):
    """For each guess: how well the rest of its group supports it, and whether there is any such rest."""

    support: Array
    occupied: Array
    beliefs: Array


def _log_draws(count: Array, balls: Array) -> Array:
    """log P(`count` draws of one colour), but for a shared constant; continuous down to a count of 0."""
    result = np.minimum(count, 1)[:, None] * np.log(balls)
    many = np.flatnonzero(count > 1)
    result[many] += gammaln(balls[many] + count[many, None]) - gammaln(balls[many] + 1)
    return np.asarray(result)


class Groups:
    """One tie's groups over a fixed set of guesses. A slot is one value in one group.

    Each group has a few candidate truths, and a last column that stands for any other value.
    """

    def __init__(self, tie: Tie, cases: Cases, guesses: Guesses, is_leaf: bool) -> None:
        self.tie, self.is_leaf = tie, is_leaf
        self._cases, self._owner = cases, guesses.owner
        self.keys = tie.keys(guesses.values)
        self.group, first = numbered(self.keys)
        self.size = len(first)
        self.scope, self.rule = tie.scope(guesses.values[first])
        self.seen, self.claimed = cases.seen[guesses.owner, tie.right], guesses.values[:, tie.right]
        pinned = np.flatnonzero(self.scope >= 0)
        groups, values = np.r_[self.group, self.group, pinned], np.r_[self.seen, self.claimed, self.scope[pinned]]
        slots, example = numbered(groups << 32 | values)
        self.slot, self.claimed_slot = slots[: len(guesses)], slots[len(guesses) : 2 * len(guesses)]
        self.slot_group, self.slot_value = groups[example], values[example]
        self._stake, once = numbered(guesses.owner << 32 | self.group)
        inside = sums(self.slot[once], cases.weight[guesses.owner[once]], len(example))
        self._elsewhere = np.maximum(tie.words[tie.right].count(self.slot_value) - inside, 0)
        self._choose_candidates(guesses.chance, slots[2 * len(guesses) :])
        self.voice, speaker = numbered(self.slot << 32 | cases.source[guesses.owner])
        self.voice_slot, self.voice_source = self.slot[speaker], cases.source[guesses.owner[speaker]]
        self._read_marks()

    def _choose_candidates(self, chance: Array, pinned_slots: Array) -> None:
        verified = self._cases.verified[self._owner, self.tie.right]
        standing = sums(
            self.slot, chance * self._cases.weight[self._owner] + 1e9 * verified * (chance > 0.05), len(self.slot_group)
        )
        eligible = self.scope[self.slot_group] == VARIABLE
        eligible[pinned_slots] = True
        eligible = np.flatnonzero(eligible)
        width = min(CANDIDATES, np.bincount(self.slot_group[eligible], minlength=1).max())
        top = leaders(self.slot_group[eligible], standing[eligible], self.size, width)
        self.candidate_slot = np.column_stack([np.where(top >= 0, eligible[top], -1), np.full(self.size, -1)])
        self.candidates = np.where(self.candidate_slot >= 0, self.slot_value[self.candidate_slot], -1)
        meant = self.candidates[self.slot_group]
        self._is_truth = meant == self.slot_value[:, None]
        slot, place = np.nonzero((meant >= 0) & ~self._is_truth)
        self._slips = np.zeros(meant.shape)
        self._slips[slot, place] = self.tie.words[self.tie.right].slip(self.slot_value[slot], meant[slot, place])

    def _read_marks(self) -> None:
        """`_marks[i]` is what the answers on guess `_marked[i]`'s row say for each candidate of its group."""
        case, _, code, strength = self._cases.marks[self._cases.marks[:, 1] == self.tie.right].T
        starts = np.searchsorted(self._owner, case)
        lengths = np.searchsorted(self._owner, case, side="right") - starts
        guesses = spans(starts, lengths)
        hits = self.candidates[self.group[guesses]] == np.repeat(code, lengths)[:, None]
        self._marked, numbers = np.unique(guesses, return_inverse=True)
        self._marks = row_sums(numbers, hits * np.repeat(strength, lengths)[:, None], len(self._marked))

    def count(self, chance: Array, noise: Noise, urn: Urn) -> None:
        """Count the votes; `scores` then holds each candidate's log-odds on the table's evidence alone."""
        self._urn, self._chance = urn, chance
        mass = chance * self._cases.weight[self._owner]
        self.votes = sums(self.slot, mass, len(self.slot_group))
        self.voices = sums(self.voice, mass, len(self.voice_slot))
        self._total = sums(self.slot_group, self.votes, self.size)
        words = noise.words
        drawn = (1 - urn.new_value) * self._elsewhere / len(words.codes) + urn.new_value * words.novelty(
            self.slot_value
        )
        self._prior = np.where(self.slot_value == BLANK, urn.blank, drawn) + TINY
        self._prior *= np.where(padded_take(words.invalid, self.slot_value, False), _ILL_FORMED, 1)
        errors = noise.stray(self.slot_value, self._elsewhere)[:, None] + noise.slips * self._slips
        self._balls = np.where(self._is_truth, urn.accuracy, urn.scatter * errors)
        self._draws = _log_draws(self.votes, self._balls)
        prior = np.where(self.candidates >= 0, np.log(self._prior)[self.candidate_slot], -np.inf)
        prior[:, -1] = 0
        self.scores = urn.temper * (prior + row_sums(self.slot_group, self._draws, self.size))
        self.scores[self.scope >= 0, -1] = -np.inf
        self.testimony = row_sums(self.group[self._marked], self._marks * chance[self._marked, None], self.size)

    def judge(self, leanings: Array, trust: Array) -> Verdicts:
        """Weigh each guess against its group without its own row.

        `leanings` adds log-odds to each candidate, and `trust` is the share of that due to each source's vote.
        """
        own = sums(self._stake, self._chance, 0)[self._stake]
        # Where a person has spoken, who else said what no longer counts.
        unanswered = self.testimony.max(axis=1) < 1
        scores = (self.scores + self.testimony + leanings * unanswered[:, None])[self.group]
        balls, rest = self._balls[self.slot], np.maximum(self.votes[self.slot] - own, 0)
        scores += self._urn.temper * (_log_draws(rest, balls) - self._draws[self.slot])
        scores[self._marked] -= self._marks * own[self._marked, None]
        voices = self.voices[self.voice]
        own_voice = np.log2((1 + voices) / (1 + np.maximum(voices - own, 0))) * trust[self.voice_source[self.voice]]
        self._own_leaning = self._is_truth[self.slot] * (own_voice * unanswered[self.group])[:, None]
        beliefs = softmax(scores - self._own_leaning)
        others = np.maximum(self._total[self.group] - own, 0)
        scope = self.scope[self.group]
        occupied = np.where(scope == VARIABLE, np.minimum(others, 1), scope != OUTSIDE)
        slot = self.slot if self.is_leaf else self.claimed_slot
        agrees, prior = self._is_truth[slot], self._prior[slot]
        # The value is true for the group: as a candidate, as "any other value", or as an exception to the rule.
        self._unlisted = (beliefs[:, -1] * ~agrees.any(axis=1) + EXCEPTION_RATE) * prior
        support = across(beliefs * agrees) + self._unlisted
        if not self.is_leaf:
            return Verdicts(support + (1 - occupied), occupied, beliefs)
        repeats = witnesses(rest)
        self._likelihood = (repeats[:, None] + balls) / (others + self._urn.accuracy + self._urn.scatter)[:, None]
        observed = across(beliefs * self._likelihood) + self._unlisted
        observed = np.where(self._cases.verified[self._owner, self.tie.right], support, observed)
        return Verdicts(np.where(scope == OUTSIDE, prior, observed), occupied, beliefs)

    def leaf_truths(self, beliefs: Array) -> tuple[Array, Array]:
        """After `judge`, for each guess: the chance of each candidate, and that the cell is right regardless."""
        joint = beliefs * self._likelihood * np.exp(self._own_leaning)
        joint[self._marked] *= np.exp(np.minimum(self._marks, 0))
        total = across(joint) + self._unlisted
        outside = self.scope[self.group] == OUTSIDE
        return joint / total[:, None] * ~outside[:, None], np.where(outside, 1, self._unlisted / total)

    def fit_urn(self) -> Urn:
        """Match the urn to how large the groups' minorities are, and how many values they are split over."""
        present = np.minimum(self.votes, 1) * (self.scope[self.slot_group] != OUTSIDE)
        best = self.candidate_slot[
            np.arange(self.size), np.where(self.candidates >= 0, self.scores, -np.inf).argmax(axis=1)
        ]
        live = (best >= 0) & (self._total > 0.5)
        best = best[live]
        wrong = (self._total[live] - self.votes[best]).clip(0)
        kinds = (sums(self.slot_group, present, self.size)[live] - present[best]).clip(0)
        compared = self._total[live][(self._total[live] > 1.5) | (self.scope[live] >= 0)].sum()
        rate = np.clip((wrong.sum() + 0.5) / (compared + 10), 0.005, 0.6)
        options = np.geomspace(0.3, 5, 12)[:, None]
        several = wrong > 1.5
        expected = (options * (digamma(options + np.r_[wrong[several], 4]) - digamma(options))).sum(axis=1)
        scatter = float(options[np.abs(expected - kinds[several].sum() - 2.5).argmin(), 0])
        truths = self.slot_value[best]
        unique = np.bincount(truths)[truths] == 1
        all_blank = (truths == BLANK) & (wrong < 0.5)
        return Urn(
            accuracy=float(scatter * (1 - rate) / rate),
            scatter=scatter,
            temper=float(1 / (1 + 12 * rate**3)),
            new_value=float(np.clip((unique.sum() + 1) / (len(best) + 2), 0.02, 0.95)),
            blank=float((all_blank.sum() + 0.01) / (len(best) + 1)),
        )
