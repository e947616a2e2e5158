"""Which proposers serve a column."""

from collections.abc import Sequence
from functools import partial

from ..rules.base import Rule
from .adapter import ColumnAdapter
from .base import Proposer
from .checks import Checker, RowChecks, ValueRepairs
from .extensions import Extensions
from .far_numbers import FarNumbers
from .names.clusters import Names
from .odd_shapes import OddShapes
from .rewrites import Rewrites
from .spellings import RareSpellings
from .swaps import SwapFinder, Swaps


def proposers_for(
    column: int, rules: Sequence[Rule], swaps: SwapFinder, checker: Checker, extensions: Extensions
) -> list[Proposer]:
    """`rules` are in normal form."""
    columns, proposers = swaps.columns, list[Proposer]()
    checks = [RowChecks(checker, column)] * any(column in rule.columns for rule in checker.rules)
    if columns.words[column].is_closed:
        return [*checks, *map(ColumnAdapter, extensions.sources)]
    distinct = [words.distinct for words in columns.words]
    tests = [term for rule in rules for term in rule.value_tests]

    def is_valid(place: int, value: str) -> bool:
        return all(term.admits(value) for term in tests if term.column == place)

    # A rare key is judged by its dependency, which sees whether the rest of the row agrees.
    if not any(column in rule.key_columns for rule in rules):
        proposers.append(RareSpellings(extensions.similarity, only_words=columns.is_prose(column)))
    proposers += [Rewrites(columns, column), OddShapes()] + [Swaps(swaps, column, is_valid)] * (not columns.labeling)
    # A number that a dependency ties to other rows is judged by them, and is more often a code than an amount.
    if not any(column in rule.columns for rule in rules if rule.is_dependency):
        proposers += FarNumbers.of(columns, column)
    given = [rule for rule in rules if not rule.guessed and column in rule.columns]
    # Where each key has a value of its own, the variants of a value are those in its group.
    keys = [rule.key_columns for rule in given if rule.key_columns and rule.right[0].column == column]
    is_dictated = any(rule.right[0].column == column and rule.required_value(0) is not None for rule in given)
    if (
        not is_dictated
        and not columns.is_prose(column)
        and all(2 * distinct[column] <= max(distinct[each] for each in key) for key in keys)
    ):
        proposers.append(
            Names(any(rule.right[0].column == column for rule in given), partial(columns.predictors, column))
        )
    if own_tests := [term for term in tests if term.column == column]:
        proposers.append(ValueRepairs(own_tests))
    return [*proposers, *checks, *map(ColumnAdapter, extensions.sources)]
