"""A project's label, judged both by the votes on its item and by other rules, such as one about equal mentions.

In one component the two would settle on whatever the table says, so each has a model, and the graver doubt is taken.
"""

from collections.abc import Collection, Iterable

import numpy as np

from ...rules.base import Rule
from ...tables.table import Labeling
from ...values.arrays import Array, hashed, numbered
from .beliefs import Beliefs

# Against several people who agree, a guessed rule may raise a question but is never more likely right than not.
_MOST_DOUBT = 0.4


def is_item_rule(rule: Rule, labeling: Labeling | None) -> bool:
    """`rule` is in normal form."""
    column = rule.right[0].column
    if labeling is None or column not in labeling.labels:
        return False
    return len(rule.left) == 1 and rule.key_columns == (labeling.key_of(column),)


def with_other_rules(
    by_item: Beliefs, by_others: Beliefs, items: Array, labels: Array, answered: Iterable[int], guessed: Collection[int]
) -> Beliefs:
    """`items` and `labels` are each row's codes. Once a row has been `answered`, its item alone decides."""
    by_item, by_others = (each.opened(np.arange(len(items))) for each in (by_item, by_others))
    alike = numbered(hashed(items, labels))[0]
    is_shared, is_answered = np.bincount(alike)[alike] > 1, np.isin(items, items[list(answered)])
    case_of_row, first = numbered(hashed(by_item.case_of_row, by_others.case_of_row, is_shared, is_answered))
    own, other = (each.opinions.take(each.case_of_row[first]) for each in (by_item, by_others))
    limit = np.where(is_shared[first] & np.isin(other.rule, list(guessed)), _MOST_DOUBT, 1)
    other.chances *= (limit / np.maximum(1 - other.keep, limit))[:, None]
    other.keep = np.maximum(other.keep, 1 - limit)
    graver = np.flatnonzero((other.keep < own.keep) & ~is_answered[first])
    own.put(graver, other.take(graver))
    return Beliefs(case_of_row, own, by_others.noise)
