"""The kinds of rule, one in each file. Outside this folder, nothing asks which kind a rule is."""

from collections.abc import Iterator

from ..base import Rule
from ..terms import Term
from .comparison import ComparisonRule
from .constant import ConstantRule
from .format import FormatRule
from .inclusion import InclusionRule
from .listed import ListRule
from .matching import MatchingRule
from .range import RangeRule
from .required import RequiredRule
from .typed import TypeRule
from .unique import UniqueRule
from .variable import VariableRule

# Each gets to read a term in this order. A comparison is with a column if it can be, and `in (` starts a list.
KINDS: tuple[type[Rule], ...] = (
    ConstantRule,
    FormatRule,
    VariableRule,
    ComparisonRule,
    RangeRule,
    ListRule,
    InclusionRule,
    TypeRule,
    RequiredRule,
    UniqueRule,
    MatchingRule,
)


def by_kind(
    left: tuple[Term, ...], right: tuple[Term, ...]
) -> Iterator[tuple[type[Rule], tuple[Term, ...], tuple[Term, ...]]]:
    """The kind and the sides of each rule that one line makes."""
    for kind in KINDS:
        if terms := tuple(term for term in right if kind.takes(left, term)):
            yield from ((kind, *sides) for sides in kind.made(left, terms))
