"""The cases of a large table that nothing doubts. They vote, but no other values are weighed for them."""

from functools import cached_property

import numpy as np

from ...values.arrays import Array, Lookup, hashed, numbered, sums
from ...values.vocabulary import BLANK
from .cases import Cases, Rest, Votes
from .layout import OUTSIDE, VARIABLE, Component, Tie
from .search import KEY_DOUBTED, ODD_SHAPE, RARE

# Rare keys are suspect only while there are at most so many. Where most keys are rare, that says nothing.
_MOST_LONE = 20_000
# An answer reopens the other cases of its group if there are at most so many. One person does not outweigh more.
_PEERS = 100


class _Tally:
    """One tie's votes in the table as seen. A slot is one value from one source in one group."""

    def __init__(self, tie: Tie, cases: Cases) -> None:
        keys = tie.keys(cases.seen)
        group, first = numbered(keys)
        slot, example = numbered(hashed(group, cases.seen[:, tie.right], cases.source))
        self.slot, self.keys, self.scope = slot.astype(np.int32), keys[first], tie.scope(cases.seen[first])[0]
        self.votes = Votes(
            group[example].astype(np.int32),
            cases.seen[example, tie.right],
            cases.source[example].astype(np.int32),
            sums(slot, cases.weight, 0),
        )

    def dissenting(self) -> Array:
        """For each case, whether too little of its group agrees with it."""
        group, value, _, weight = self.votes
        side, scope = numbered(hashed(group, value))[0], self.scope[group]
        is_few = sums(side, weight, 0)[side] < KEY_DOUBTED * sums(group, weight, 0)[group]
        return np.where(scope == VARIABLE, is_few, (scope != OUTSIDE) & (scope != value))[self.slot]

    def peers(self, keys: Array) -> Array:
        """Some cases of each of these groups."""
        is_wanted = (Lookup(np.unique(keys)).positions(self.keys) >= 0) & (self.scope == VARIABLE)
        is_wanted &= np.bincount(self.votes.group[self.slot]) <= _PEERS
        return np.flatnonzero(is_wanted[self.votes.group][self.slot])


class Backdrop:
    def __init__(self, component: Component, cases: Cases) -> None:
        self.component, self.cases = component, cases
        self.tallies = {tie: _Tally(tie, cases) for tie in component.ties}

    def suspects(self) -> Array:
        """The cases that disagree with a group, have an empty cell in a key, or have a key that stands alone."""
        is_suspect = np.any([tally.dissenting() for tally in self.tallies.values()], axis=0)
        for column in {column for tie in self.component.ties for column in tie.left}:
            words, codes = self.component.words[column], self.cases.seen[:, column]
            counts = words.count(codes)
            rare = np.flatnonzero((counts <= RARE) | (codes == BLANK))
            is_lone = np.array([np.count_nonzero(counts <= n) <= _MOST_LONE for n in range(RARE + 2)])
            is_odd = (codes[rare] == BLANK) | (words.shape_share(codes[rare]) < ODD_SHAPE)
            is_suspect[rare] |= is_odd | is_lone[np.minimum(counts[rare], RARE + 1).astype(int)]
        return np.flatnonzero(is_suspect)

    def peers(self, rows: Array) -> Array:
        """The cases that share a small group with one of these rows."""
        return np.concatenate([tally.peers(tie.keys(rows)) for tie, tally in self.tallies.items()])

    def apart_from(self, chosen: Array) -> Cases:
        """The chosen cases, with all others as their rest."""
        cases = self.cases.take(chosen)
        cases.rest = _Others(self, chosen)
        return cases


class _Others(Rest):
    def __init__(self, backdrop: Backdrop, chosen: Array) -> None:
        self._backdrop, self._chosen, self._weight = backdrop, chosen, backdrop.cases.weight.copy()
        self._weight[chosen] = 0

    def _votes(self, tie: Tie, keys: Array) -> Votes:
        """With each group's place among the keys, or -1."""
        tally, chosen = self._backdrop.tallies[tie], self._chosen
        group, value, source, weight = tally.votes
        left = weight - sums(tally.slot[chosen], self._backdrop.cases.weight[chosen], len(weight))
        return Votes(Lookup(keys).positions(tally.keys)[group], value, source, left)

    def votes(self, tie: Tie, keys: Array) -> Votes:
        votes = self._votes(tie, keys)
        inside = np.flatnonzero((votes.group >= 0) & (votes.weight > 0))
        return Votes(*(each[inside] for each in votes))

    def other_groups(self, tie: Tie, keys: Array) -> tuple[Array, Array]:
        votes, tally = self._votes(tie, keys), self._backdrop.tallies[tie]
        outside = np.flatnonzero((votes.group < 0) & (tally.scope[tally.votes.group] != OUTSIDE))
        group, first = numbered(tally.votes.group[outside])
        return votes.value[outside[first]], sums(group, votes.weight[outside], 0)

    @cached_property
    def by_source(self) -> Array:
        return sums(self._backdrop.cases.source, self._weight, 0)

    @cached_property
    def _combinations(self) -> tuple[Lookup, Array]:
        keys = hashed(*self._backdrop.cases.seen[:, self._backdrop.component.linked].T)
        numbers, first = numbered(keys)
        return Lookup(keys[first]), sums(numbers, self._weight, 0)

    def combinations(self) -> tuple[Lookup, Array]:
        return self._combinations

    def counts(self, column: int) -> Array:
        return sums(self._backdrop.cases.seen[:, column], self._weight, 0)
