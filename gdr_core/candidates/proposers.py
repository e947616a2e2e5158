"""Which proposers serve a column."""

from collections.abc import Sequence

from ..rules.base import Rule
from .adapter import ColumnAdapter
from .base import Proposer
from .extensions import Extensions
from .names.clusters import Names
from .odd_shapes import OddShapes
from .rewrites import Rewrites
from .spellings import RareSpellings


def proposers_for(
    column: int, rules: Sequence[Rule], distinct: Sequence[int], extensions: Extensions
) -> list[Proposer]:
    """`rules` are in normal form, and `distinct` counts each column's values."""
    proposers: list[Proposer] = []
    # A rare key is judged by its dependency, which sees whether the rest of the row agrees.
    if not any(column in rule.key_columns for rule in rules):
        proposers.append(RareSpellings(extensions.similarity))
    proposers += [Rewrites(), OddShapes()]
    given = [rule for rule in rules if not rule.guessed and column in rule.columns]
    # Where each key has a value of its own, the variants of a value are those in its group.
    keys = [rule.key_columns for rule in given if rule.key_columns and rule.right[0].column == column]
    is_dictated = any(rule.right[0].column == column and rule.required_value(0) is not None for rule in given)
    if not is_dictated and all(2 * distinct[column] <= max(distinct[each] for each in key) for key in keys):
        proposers.append(Names(has_rule=any(rule.right[0].column == column for rule in given)))
    return [*proposers, *map(ColumnAdapter, extensions.sources)]
