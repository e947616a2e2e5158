"""Groups that are split evenly between two values.

Where a column is also a key, equal rows vouch for each other, and the iteration settles on one side, or on both, with a
certainty that the table does not give. Such a group is put back in doubt until someone answers.
"""

import numpy as np

from ...values.arrays import Array, leaders, sums
from .cases import Cases
from .counts import Counts
from .layout import VARIABLE
from .opinions import Opinions

# The smaller side has at least so many rows, and this share of the larger one's.
_LEAST_ROWS, _EVEN = 2, 0.6


def reopen_even_splits(opinions: Opinions, counts: Counts, cases: Cases, as_seen: Array, stays: Array) -> None:
    """`as_seen` is each case's unchanged guess, and `stays` whether its likeliest guess leaves it in its group."""
    groups = counts.groups
    slot, group = groups.slot[as_seen], groups.group[as_seen]
    is_missing = groups.tie.words[groups.tie.right].is_missing(groups.slot_value)
    rows = (sums(slot, cases.weight * stays, len(is_missing)) + groups.fixed_votes) * ~is_missing
    first, second = leaders(groups.slot_group, rows, groups.size, 2)[group].T
    is_even = (
        (second >= 0)
        & (rows[second] >= np.maximum(_LEAST_ROWS, _EVEN * rows[first]))
        & ((slot == first) | (slot == second))
    )
    is_open = (groups.scope[group] == VARIABLE) & (counts.testimony.max(axis=1)[group] < 1)
    split = np.flatnonzero(is_even & is_open & stays)
    rival = np.where(slot == first, second, first)[split]
    opinions.keep[split] = rows[slot[split]] / (rows[slot[split]] + rows[rival])
    opinions.values[split], opinions.chances[split] = -1, 0
    opinions.values[split, 0], opinions.chances[split, 0] = groups.slot_value[rival], 1 - opinions.keep[split]
