"""Batches of updates that could be wrong together, and what answers have said about each batch.

The model weighs every cell on its merits, so it cannot notice that it is mistaken about a whole column, rule,
source or rewrite. Each such batch gets a small chance of being mistaken, which answers raise or lower.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..candidates.base import Nature
from ..values.arrays import Array, Lookup, hashed, numbered, sums

# The prior chance that a batch is mistaken: by column and nature, by column and rule, by column and source, by rewrite.
_PRIORS = np.array([0.03, 0.02, 0.04, 0.03])
BY_NATURE, BY_RULE, BY_SOURCE, BY_CHANGE = range(len(_PRIORS))
# A source that is wrong more often than this is so many times likelier to be an exception to the rule.
_ALWAYS_WRONG, _EXCEPTIONAL = 0.6, 4
# A batch is no surprise if any of so many cells of its column would be wrong anyway.
_A_HANDFUL = 5
# Some batches must be borne out by an answer before they change anything, so they start as more likely mistaken than
# not: those of a guessed rule, and those that rest on nothing but a value being rare, or being a placeholder.
UNPROVEN = 0.6
_ASK_FIRST = (Nature.RARE_SPELLING, Nature.LOOK_ALIKE, Nature.TO_PLACEHOLDER)
# How often people keep the cell in a mistaken batch, and at least how often in a sound one.
_KEPT_IF_MISTAKEN, _KEPT_IF_SOUND = 0.96, 0.06
# A cell that was wrong, but not as suggested, speaks a little for its batch. No run of answers closes the matter.
_IF_OTHERWISE_WRONG, _MOST_EVIDENCE = 0.4, 1e6


class Traits(NamedTuple):
    """What puts updates in the same batch, one entry per update."""

    column: Array
    nature: Array
    rule: Array
    source: Array
    seen: Array
    value: Array
    guessed: Array
    source_rate: Array
    column_rate: Array

    def keys(self) -> list[Array]:
        return [
            hashed(self.column, self.nature),
            hashed(self.column, self.rule),
            hashed(self.column, self.source),
            hashed(self.column, self.seen, self.value),
        ]

    def priors(self) -> Array:
        priors = np.tile(_PRIORS, (len(self.column), 1))
        priors[:, BY_RULE] *= self.rule >= 0
        # A source that always disagrees is more likely an exception to the rule than always wrong...
        priors[:, BY_SOURCE] *= (self.source >= 0) * np.where(self.source_rate > _ALWAYS_WRONG, _EXCEPTIONAL, 1)
        # ...unless errors are so common in the column that no batch of them is a surprise.
        priors *= (1 - self.column_rate[:, None]) ** _A_HANDFUL
        priors[np.isin(self.nature, _ASK_FIRST) & ~self.guessed.astype(bool), BY_NATURE] = UNPROVEN
        # These models weigh the answers themselves. Only their rule can still be mistaken as a whole.
        priors[np.isin(self.nature, (Nature.SURPRISE, Nature.VOTE))] *= np.arange(len(_PRIORS)) == BY_RULE
        priors[self.guessed.astype(bool), BY_RULE] = UNPROVEN
        return priors


class Batches:
    def __init__(self, traits: Traits, keep: Sequence[float], kept: Sequence[Sequence[bool | None]]) -> None:
        """From answered updates: the model's chance of `keep`, and for each batch whether the cell counts as kept.

        None stands for an answer that neither kept the cell nor confirmed the update.
        """
        self._lookups, evidence, members = [], [], []
        for keys in traits.keys():  # noqa: SIM118
            numbers, first = numbered(keys)
            self._lookups.append(Lookup(keys[first]))
            evidence.append([1.0] * len(first))
            members.append(numbers.tolist())
        priors = traits.priors()
        # Each answer depends on those before it, and for four numbers at a time lists are far quicker than arrays.
        for batches, odds, expected, outcomes in zip(
            zip(*members, strict=True),
            (priors / (1 - priors)).tolist(),
            np.clip(keep, _KEPT_IF_SOUND, _KEPT_IF_MISTAKEN).tolist(),
            kept,
            strict=True,
        ):
            sound = [1 / (1 + odds[kind] * evidence[kind][batch]) for kind, batch in enumerate(batches)]
            all_sound = math.prod(sound)
            for known, batch, own, was_kept in zip(evidence, batches, sound, outcomes, strict=True):
                # What another of its batches already explains says less about this one.
                others_sound = all_sound / own
                otherwise = others_sound * expected + (1 - others_sound) * _KEPT_IF_MISTAKEN
                ratio = _KEPT_IF_MISTAKEN / otherwise if was_kept else (1 - _KEPT_IF_MISTAKEN) / (1 - otherwise)
                known[batch] = min(_MOST_EVIDENCE, known[batch] * (_IF_OTHERWISE_WRONG if was_kept is None else ratio))
        self._evidence = list(map(np.array, evidence))

    def judge(self, traits: Traits, cells: Array) -> tuple[Array, Array, Array]:
        """For each update: how far answers have discredited it; its batches' numbers; and what is at stake in each.

        `cells` counts the cells that each update would change. The stake is the number of other cells
        expected to be decided wrongly if nobody looks at the batch again.
        """
        priors = traits.priors()
        grouped = list(map(numbered, keys := traits.keys()))
        evidence = [
            lookup.values(own[first], known, 1)[numbers]
            for lookup, own, (numbers, first), known in zip(self._lookups, keys, grouped, self._evidence, strict=True)
        ]
        odds = priors / (1 - priors) * np.column_stack(evidence)
        mistaken = odds / (1 + odds)
        # The usual doubt is no reason to hold back, but an unproven batch starts out in more than that.
        priors[:, :BY_SOURCE] = np.minimum(priors[:, :BY_SOURCE], _PRIORS[:BY_SOURCE])
        sound = np.minimum(1, (1 - mistaken) / (1 - priors))
        stakes = np.minimum(mistaken, 1 - mistaken) * (cells > 0)[:, None]
        batches = np.column_stack([numbers for numbers, _ in grouped])
        for kind, numbers in enumerate(batches.T):
            # Cells that another batch has discredited are not at stake in this one.
            at_stake = sums(numbers, cells * sound.prod(axis=1) / sound[:, kind], 0)
            stakes[:, kind] *= np.maximum(at_stake[numbers] - 1, 0)
        return 1 - sound.prod(axis=1), batches, stakes
