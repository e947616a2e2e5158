"""The groups of one dependency, and the values that each could have."""

from functools import cached_property

import numpy as np

from ...values.arrays import Array, leaders, numbered, row_sums, spans, sums
from .cases import Cases, Guesses
from .layout import VARIABLE, Tie

# Only a group's commonest values can be its true one...
CANDIDATES = 8
# ...and any that a person gave to a row with at least this chance of being in the group.
_ABOVE_ALL, _MAY_BELONG = 1e9, 0.05


class Groups:
    """One tie's groups over a fixed set of guesses. A slot is one value in one group.

    Each group has a few candidate truths, and a last column that stands for any other value.
    """

    def __init__(self, tie: Tie, cases: Cases, guesses: Guesses, is_leaf: bool) -> None:
        self.tie, self.is_leaf = tie, is_leaf
        self.cases, self.owner = cases, guesses.owner
        self.keys = tie.keys(guesses.values)
        self.group, first = numbered(self.keys)
        self.size = len(first)
        self.scope, self.rule = tie.scope(guesses.values[first])
        self.seen, self.claimed = cases.seen[guesses.owner, tie.right], guesses.values[:, tie.right]
        pinned = np.flatnonzero(self.scope >= 0)
        rest, count = cases.rest.votes(tie, self.keys[first]), len(guesses)
        groups = np.r_[self.group, self.group, pinned, rest.group]
        values = np.r_[self.seen, self.claimed, self.scope[pinned], rest.value]
        slots, example = numbered(groups << 32 | values)
        self.slot, self.claimed_slot, pinned_slots, rest_slots = np.split(slots, np.cumsum([count, count, len(pinned)]))
        self.slot_group, self.slot_value = groups[example], values[example]
        self.fixed_votes = sums(rest_slots, rest.weight, len(example))
        """Those of rows that are in no case."""
        self.stake, once = numbered(guesses.owner << 32 | self.group)
        inside = sums(self.slot[once], cases.weight[guesses.owner[once]], len(example)) + self.fixed_votes
        self.elsewhere = np.maximum(tie.words[tie.right].count(self.slot_value) - inside, 0)
        self._choose_candidates(guesses.chance, pinned_slots)
        spoken, sources = np.r_[self.slot, rest_slots], np.r_[cases.source[guesses.owner], rest.source]
        voices, speaker = numbered(spoken << 32 | sources)
        self.voice, self.voice_slot, self.voice_source = voices[:count], spoken[speaker], sources[speaker]
        self.fixed_voices = sums(voices[count:], rest.weight, len(speaker))
        self._read_marks()

    @cached_property
    def others(self) -> tuple[Array, Array]:
        """The value and size of each group that no guess is in."""
        return self.cases.rest.other_groups(self.tie, np.unique(self.keys))

    def _choose_candidates(self, chance: Array, pinned_slots: Array) -> None:
        verified = self.cases.verified[self.owner, self.tie.right]
        standing = self.fixed_votes + sums(
            self.slot,
            chance * self.cases.weight[self.owner] + _ABOVE_ALL * verified * (chance > _MAY_BELONG),
            len(self.slot_group),
        )
        eligible = self.scope[self.slot_group] == VARIABLE
        eligible[pinned_slots] = True
        eligible = np.flatnonzero(eligible)
        width = min(CANDIDATES, np.bincount(self.slot_group[eligible], minlength=1).max())
        top = leaders(self.slot_group[eligible], standing[eligible], self.size, width)
        self.candidate_slot = np.column_stack([np.where(top >= 0, eligible[top], -1), np.full(self.size, -1)])
        self.candidates = np.where(self.candidate_slot >= 0, self.slot_value[self.candidate_slot], -1)
        meant = self.candidates[self.slot_group]
        self.is_truth = meant == self.slot_value[:, None]
        slot, place = np.nonzero((meant >= 0) & ~self.is_truth)
        self.slips = np.zeros(meant.shape)
        self.slips[slot, place] = self.tie.words[self.tie.right].slip(self.slot_value[slot], meant[slot, place])

    def _read_marks(self) -> None:
        """`marks[i]` is what the answers on guess `marked[i]`'s row say for each candidate of its group."""
        case, _, code, strength = self.cases.marks[self.cases.marks[:, 1] == self.tie.right].T
        starts = np.searchsorted(self.owner, case)
        lengths = np.searchsorted(self.owner, case, side="right") - starts
        guesses = spans(starts, lengths)
        hits = self.candidates[self.group[guesses]] == np.repeat(code, lengths)[:, None]
        self.marked, numbers = np.unique(guesses, return_inverse=True)
        self.marks = row_sums(numbers, hits * np.repeat(strength, lengths)[:, None], len(self.marked))
