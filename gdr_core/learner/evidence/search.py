"""Proposing guesses: one more changed cell for each row that disagrees with its groups or stands alone."""

from collections.abc import Iterator

import numpy as np

from ...values.arrays import Array, Lookup, hashed, leaders, numbered, sums
from ...values.vocabulary import BLANK
from .cases import Cases, Guesses
from .layout import OUTSIDE, VARIABLE, Component, Tie

# So many of the commonest values among similar rows are tried for a cell.
OPTIONS = 3
# A key in at most so many rows may be a slip although it breaks no rule.
RARE = 3
# A row's key is doubted if less than the first share of its group agrees with it, and its value below the second.
KEY_DOUBTED, _VALUE_DOUBTED = 0.7, 0.95
# A row that only a rule spells out counts for less than one in the table.
_STATED_WEIGHT = 0.5
# A change that no violation calls for must be this much better, in log-odds, to be believed.
UNPROMPTED = -1.5
# A shape is odd below this share of the column's cells.
ODD_SHAPE = 0.02


class _Association:
    """The commonest values of one column among rows that agree on some others."""

    def __init__(self, rows: Array, weight: Array, context: list[int], column: int, has_shares: bool) -> None:
        """`rows` hold the context's cells, and then the column's."""
        self._context, self._column = context, column
        keys = hashed(*rows[:, :-1].T)
        group, first = numbered(keys)
        pair_keys = hashed(keys, rows[:, -1])
        pair, example = numbered(pair_keys)
        self._groups, counts, values = Lookup(keys[first]), sums(pair, weight, 0), rows[example, -1]
        if has_shares:
            self._pairs, self._sizes, self._counts = Lookup(pair_keys[example]), sums(group, weight, 0), counts
        top = leaders(group[example], counts * (values != BLANK), len(first), OPTIONS + 1)
        self._top = np.where((top >= 0) & (values[top] != BLANK), values[top], -1)

    def options(self, rows: Array) -> Array:
        return self._groups.values(hashed(*rows[:, self._context].T), self._top, -1)

    def share(self, rows: Array) -> Array:
        """How much of each row's group holds the row's value; 1 where there is no such group."""
        keys = hashed(*rows[:, self._context].T)
        agreeing = self._pairs.values(hashed(keys, rows[:, self._column]), self._counts, 0)
        size = self._groups.values(keys, self._sizes, 0)
        return np.divide(agreeing, size, out=np.ones(len(size)), where=size > 0)


class Search:
    def __init__(self, component: Component, cases: Cases) -> None:
        self._component = component
        self._rows, self._weight = cases.seen, cases.weight
        self._associations: dict[tuple[int, ...], _Association] = {}

    def _association(self, context: list[int], column: int, tie: Tie | None = None) -> _Association:
        key = (column, *context)
        if key not in self._associations:
            stated = self._stated_rows(tie) if tie else self._rows[:0]
            rows = np.concatenate([each[:, [*context, column]] for each in (self._rows, stated)])
            weight = np.r_[self._weight, np.full(len(stated), _STATED_WEIGHT)]
            is_a_tie = any((each.left, each.right) == (context, column) for each in self._component.ties)
            self._associations[key] = _Association(rows, weight, context, column, has_shares=is_a_tie)
        return self._associations[key]

    def _stated_rows(self, tie: Tie) -> Array:
        """The rows that fully constant rules spell out: possible even where the table has none."""
        rules = [rule for rule in tie.family.rules if all(term.value is not None for term in rule.left + rule.right)]
        rows = np.zeros((len(rules), self._rows.shape[1]), dtype=self._rows.dtype)
        for row, rule in zip(rows, rules, strict=True):
            for term in rule.left + rule.right:
                column = self._component.columns.index(term.column)
                row[column] = self._component.words[column].intern(term.value or "")
        return rows

    def _contexts(self, column: int, ties: list[Tie]) -> Iterator[_Association]:
        for tie in ties:
            yield self._association(sorted({*tie.left, tie.right} - {column}), column, tie)
        others = [other for other in self._component.linked if other != column]
        if others:
            yield self._association(others, column)

    def expand(self, parents: Guesses, cases: Cases, unprompted: bool) -> list[Guesses]:
        found = []
        doubted: dict[int, Array] = {column: np.zeros(len(parents), dtype=bool) for column in self._component.linked}
        for tie in self._component.ties:
            scope, _ = tie.scope(parents.values)
            peers = self._association(tie.left, tie.right)
            share = np.where(scope == VARIABLE, peers.share(parents.values), scope == parents.values[:, tie.right])
            share[scope == OUTSIDE] = 1
            for column in tie.left:
                doubted[column] |= share < KEY_DOUBTED
            if tie.right in doubted:
                chosen = np.flatnonzero(share < _VALUE_DOUBTED)
                options = np.where(scope[chosen, None] == VARIABLE, peers.options(parents.values[chosen]), -1)
                found.append(parents.take(chosen).varied(tie.right, np.column_stack([options, scope[chosen]])))
        for column, doubt in doubted.items():
            found += self._left_hand_guesses(parents.take(np.flatnonzero(doubt)), column, prompted=True)
            if unprompted:
                codes = parents.values[:, column]
                alone = ~doubt & ((self._component.words[column].count(codes) <= RARE) | (codes == BLANK))
                found += self._left_hand_guesses(parents.take(np.flatnonzero(alone)), column, prompted=False)
        return [each.take(np.flatnonzero(_respects_answers(each, cases))) for each in found]

    def _left_hand_guesses(self, parents: Guesses, column: int, prompted: bool) -> list[Guesses]:
        ties = [tie for tie in self._component.ties if column in tie.left]
        if not ties or not len(parents) or self._component.columns[column] in self._component.fixed:
            return []
        words, codes = self._component.words[column], parents.values[:, column]
        related = [association.options(parents.values) for association in self._contexts(column, ties)]
        options = np.column_stack([*related, words.neighbours(codes)])
        options.sort(axis=1)
        options[:, 1:][options[:, 1:] == options[:, :-1]] = -1
        if not prompted:
            parent, place = np.nonzero((options >= 0) & (codes != BLANK)[:, None])
            meant = options[parent, place]
            is_slip = words.slip(codes[parent], meant) > 0
            is_odd = words.shapes(codes[parent]) != words.shapes(meant)
            is_odd &= words.shape_share(codes[parent]) < ODD_SHAPE
            unlike = ~(is_slip | is_odd) | (words.count(meant) < words.count(codes[parent]))
            options[parent[unlike], place[unlike]] = -1
        return [parents.varied(column, options, 0.0 if prompted else UNPROMPTED)]


def _respects_answers(guesses: Guesses, cases: Cases) -> Array:
    return np.asarray(~(cases.verified[guesses.owner] & (guesses.values != cases.seen[guesses.owner])).any(axis=1))
