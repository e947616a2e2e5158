"""Finding the rules that cover a row."""

from collections import defaultdict
from collections.abc import Iterable

from ..tables.table import Row
from .base import Rule


class Family:
    """Rules over the same columns. Finding those that cover a row does not depend on how many there are."""

    def __init__(self, left: tuple[int, ...], right: tuple[int, ...]) -> None:
        self.left = left
        self.right = right
        self.columns = frozenset(left + right)
        self.rules: list[Rule] = []
        self._by_condition: dict[tuple[int, ...], dict[Row, list[Rule]]] = defaultdict(lambda: defaultdict(list))

    def add(self, rule: Rule) -> None:
        conditions = sorted(
            (self.left.index(term.column), term.value) for term in rule.bucket_terms if term.value is not None
        )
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
        shape = tuple(sorted(term.column for term in rule.bucket_terms)), rule.held_columns
        if shape not in families:
            families[shape] = Family(*shape)
        families[shape].add(rule)
    return list(families.values())
