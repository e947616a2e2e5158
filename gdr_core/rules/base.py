"""Conditional functional dependencies (paper, section 1.2 and appendix A.1)."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import re2

from ..tables.table import Row

GUESS_MARK = "# guess:"
BARE_WORD = re.compile(r"(?:[\w.]|-(?!>))+")

RulePart = tuple[int, int]
"""A rule's id and one of its right-hand columns."""


@lru_cache(maxsize=4096)
def compile_format(pattern: str) -> Any:
    """RE2 matches in time linear in the cell, so no pattern can hang the engine."""
    options = re2.Options()
    options.log_errors, options.dot_nl, options.never_capture = False, True, True
    return re2.compile(pattern, options)


@lru_cache(maxsize=200_000)
def _matches(pattern: str, text: str) -> bool:
    return compile_format(pattern).fullmatch(text) is not None


def quote(text: str) -> str:
    """Spell a name or a value as a rules file would."""
    return text if BARE_WORD.fullmatch(text) else '"' + text.replace('"', '""') + '"'


@dataclass(frozen=True)
class Term:
    """A column and its pattern: a constant, or None for the paper's wildcard. Or a column and its format."""

    column: int
    name: str
    value: str | None = None
    pattern: str | None = None

    def admits(self, text: str) -> bool:
        """Whether a cell meets this constant or format."""
        return text == self.value if self.pattern is None else _matches(self.pattern, text)

    def __str__(self) -> str:
        if self.pattern is not None:
            return f"{quote(self.name)} ~ /{self.pattern}/"
        return quote(self.name) + ("" if self.value is None else f"={quote(self.value)}")


@dataclass(frozen=True)
class Rule:
    """A dependency whose right-hand terms are all constant or all variable; or a format, which has no left side.

    It may have several right-hand terms, because Eq. 6 counts such a rule as one.
    """

    id: int
    line: int
    left: tuple[Term, ...]
    right: tuple[Term, ...]
    weight: float | None = None
    guessed: bool = False

    @property
    def is_constant(self) -> bool:
        return self.right[0].value is not None

    @property
    def is_format(self) -> bool:
        return not self.left

    @property
    def is_variable(self) -> bool:
        """Whether it takes two rows to break the rule."""
        return bool(self.left) and self.right[0].value is None

    def admits(self, values: Row) -> bool:
        """Whether these right-hand cells meet a rule that is not variable."""
        return all(term.admits(value) for term, value in zip(self.right, values, strict=True))

    def normal_form(self) -> list["Rule"]:
        """One rule per right-hand column, each keeping this rule's id."""
        return [replace(self, right=(term,)) for term in self.right]

    def __str__(self) -> str:
        return self.text

    @cached_property
    def text(self) -> str:
        if self.is_format:
            return str(self.right[0])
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
