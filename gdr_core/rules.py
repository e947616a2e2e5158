"""Conditional functional dependencies (paper, section 1.2 and appendix A.1)."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

from .table import Row

BARE_WORD = re.compile(r"(?:[\w.]|-(?!>))+")

RulePart = tuple[int, int]
"""A rule's id and one of its right-hand columns."""


def quote(text: str) -> str:
    """Spell a name or a value as a rules file would."""
    return text if BARE_WORD.fullmatch(text) else '"' + text.replace('"', '""') + '"'


@dataclass(frozen=True)
class Term:
    """A column and its pattern: a constant, or None for the paper's wildcard."""

    column: int
    name: str
    value: str | None = None

    def __str__(self) -> str:
        return quote(self.name) + ("" if self.value is None else f"={quote(self.value)}")


@dataclass(frozen=True)
class Rule:
    """A dependency whose right-hand terms are all constant or all variable.

    It may have several right-hand terms, because Eq. 6 counts such a rule as one.
    """

    id: int
    line: int
    left: tuple[Term, ...]
    right: tuple[Term, ...]
    weight: float | None = None

    @property
    def is_constant(self) -> bool:
        return self.right[0].value is not None

    def normal_form(self) -> list["Rule"]:
        """One rule per right-hand column, each keeping this rule's id."""
        return [replace(self, right=(term,)) for term in self.right]

    def __str__(self) -> str:
        return f"{', '.join(map(str, self.left))} -> {', '.join(map(str, self.right))}"


class Family:
    """Rules over the same columns. Finding those that cover a row does not depend on how many there are."""

    def __init__(self, left: tuple[int, ...], right: tuple[int, ...]) -> None:
        self.left = left
        self.right = right
        self.columns = frozenset(left + right)
        self.rules: list[Rule] = []
        self._by_condition: dict[tuple[int, ...], dict[Row, list[Rule]]] = defaultdict(lambda: defaultdict(list))

    def add(self, rule: Rule) -> None:
        conditions = sorted((self.left.index(term.column), term.value) for term in rule.left if term.value is not None)
        positions = tuple(position for position, _ in conditions)
        self._by_condition[positions][tuple(value for _, value in conditions)].append(rule)
        self.rules.append(rule)

    def covering(self, key: Row) -> list[Rule]:
        """The rules whose context holds rows with these left-hand values."""
        if not all(key):
            return []
        found: list[Rule] = []
        for positions, rules in self._by_condition.items():
            found += rules.get(tuple([key[position] for position in positions]), ())
        return found


def families_of(rules: Iterable[Rule]) -> list[Family]:
    families: dict[tuple[tuple[int, ...], tuple[int, ...]], Family] = {}
    for rule in rules:
        shape = tuple(sorted(term.column for term in rule.left)), tuple(term.column for term in rule.right)
        if shape not in families:
            families[shape] = Family(*shape)
        families[shape].add(rule)
    return list(families.values())


def normal_form(rules: Iterable[Rule]) -> list[Rule]:
    return [part for rule in rules for part in rule.normal_form()]
