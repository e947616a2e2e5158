"""How the rules tie columns together."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...rules.base import Rule, normal_form
from ...rules.families import Family, families_of
from ...values.arrays import Array, hashed, numbered
from ...values.placeholders import is_placeholder
from ...values.vocabulary import BLANK, Vocabulary

OUTSIDE = -2
VARIABLE = -1


@dataclass(eq=False)
class Tie:
    """The normal-form rules from one set of columns to one column. Columns are positions in the component."""

    family: Family
    left: list[int]
    right: int
    words: list[Vocabulary]
    forward: bool = False
    """Whether the left-hand columns come first in an order that breaks the rules' cycles."""
    _scopes: dict[int, tuple[int, int]] = field(default_factory=dict)

    def keys(self, rows: Array) -> Array:
        return hashed(*rows[:, self.left].T)

    def scope(self, rows: Array) -> tuple[Array, Array]:
        """For each row: OUTSIDE, VARIABLE or the code of the constant it must hold; and the rule that says so."""
        first_rule = self.family.rules[0]
        if len(self.family.rules) == 1 and all(term.value is None for term in first_rule.left + first_rule.right):
            filled = (rows[:, self.left] != BLANK).all(axis=1)
            for column in self.left:
                filled &= ~self.words[column].is_placeholder(rows[:, column])
            return np.where(filled, VARIABLE, OUTSIDE), np.full(len(rows), first_rule.id)
        keys = self.keys(rows)
        numbers, first = numbered(keys)
        distinct = keys[first].tolist()
        for key, position in zip(distinct, first.tolist(), strict=True):
            if key not in self._scopes:
                self._scopes[key] = self._scope_of(rows[position])
        found = np.array([self._scopes[key] for key in distinct], dtype=np.int64).reshape(-1, 2)[numbers]
        return found[:, 0], found[:, 1]

    def _scope_of(self, row: Array) -> tuple[int, int]:
        key = {
            name: self.words[place].values[row[place]] for name, place in zip(self.family.left, self.left, strict=True)
        }
        rules = self.family.covering(tuple(key.values()))
        for rule in rules:
            if (required := rule.required_value(0)) is not None:
                return self.words[self.right].intern(required), rule.id
        # Rows whose key is N/A have nothing in common.
        rules = [
            rule
            for rule in rules
            if not any(term.value is None and is_placeholder(key[term.column]) for term in rule.left)
        ]
        return (VARIABLE, rules[0].id) if rules else (OUTSIDE, -1)


@dataclass
class Component:
    """Columns connected by rules.

    A leaf is a column that one tie decides and that decides nothing: its value is summed out group by
    group. The others are linked, and their values are guessed together, row by row.
    """

    columns: list[int]
    words: list[Vocabulary]
    ties: list[Tie]
    linked: list[int]
    fixed: Collection[int] = ()
    """Those of the table's columns that are known to be right."""


def _component(
    columns: list[int], families: list[Family], words: Sequence[Vocabulary], fixed: Collection[int]
) -> Component:
    own_words = [words[column] for column in columns]
    ties = [
        Tie(family, [columns.index(column) for column in family.left], columns.index(family.right[0]), own_words)
        for family in families
    ]
    # Constants get their codes here, so that those are the same whether or not the model is then fitted.
    for term in (term for family in families for rule in family.rules for term in rule.left + rule.right):
        if term.value is not None:
            words[term.column].intern(term.value)
    deciders = Counter(tie.right for tie in ties)
    linked = sorted({column for tie in ties for column in tie.left} | {c for c, n in deciders.items() if n > 1})
    placed: set[int] = set()
    while len(placed) < len(columns):
        waiting = [column for column in range(len(columns)) if column not in placed]
        ready = [tie.right for tie in ties if tie.right in waiting and placed.issuperset(tie.left)]
        roots = [column for column in waiting if column not in deciders]
        column = (ready or roots or [max(waiting, key=lambda c: sum(c in tie.left for tie in ties))])[0]
        for tie in ties:
            tie.forward |= tie.right == column and placed.issuperset(tie.left)
        placed.add(column)
    return Component(columns, own_words, ties, linked, fixed)


def components(rules: list[Rule], words: Sequence[Vocabulary], fixed: Collection[int] = ()) -> list[Component]:
    families = families_of(normal_form(rules))
    connected: list[frozenset[int]] = []
    for family in families:
        touching = [columns for columns in connected if columns & family.columns]
        connected = [columns for columns in connected if columns not in touching] + [family.columns.union(*touching)]
    return [
        _component(sorted(columns), [family for family in families if family.columns <= columns], words, fixed)
        for columns in sorted(connected, key=min)
    ]
