"""The kinds of rule, one in each file. Outside this folder, nothing asks which kind a rule is."""

from collections.abc import Iterator

from ..base import Rule
from ..terms import Term
from .constant import ConstantRule
from .format import FormatRule
from .variable import VariableRule

KINDS = (ConstantRule, FormatRule, VariableRule)


def by_kind(right: tuple[Term, ...]) -> Iterator[tuple[type[Rule], tuple[Term, ...]]]:
    """Split one line's right-hand terms among the kinds that take them."""
    for kind in KINDS:
        if terms := tuple(filter(kind.takes, right)):
            yield kind, terms
