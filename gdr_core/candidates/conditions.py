"""When a rewrite is right in some rows and wrong in others: which other column tells them apart."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, expit, logit, logsumexp

from ..values.arrays import Array, softmax
from .rows.columns import Columns

# The share of the deciding column's values that a rewrite holds for is one of these, equally likely.
_SHARES = np.array([0.03, 0.3])
# The share of rows that go against their value all the same.
_EXCEPTIONS = 0.02
# Columns must explain the answers this many times better than chance does.
_CONVINCING = 3


class Condition(NamedTuple):
    """The likeliest deciding column, and each row's chance that the rewrite holds, over all the columns."""

    column: int
    chances: Array
    is_convincing: bool


def learn_condition(columns: Columns, column: int, rows: Array, holds: Mapping[int, bool]) -> Condition | None:
    """From the answered rows in `holds`, to `rows`. None if no other column groups the rows."""
    if not (others := columns.repeating(columns.others(column, *columns.hidden))):
        return None
    answered, held = np.array(list(holds)), np.array(list(holds.values()))
    if_on, if_off = (np.log(np.where(held == state, 1 - _EXCEPTIONS, _EXCEPTIONS)) for state in (True, False))
    fits, chances = [], []
    for other in others:
        codes = columns.words[other].codes
        on, off = (np.bincount(codes[answered], each, codes.max() + 1) for each in (if_on, if_off))
        for share in _SHARES:
            fits.append(np.logaddexp(np.log(share) + on, np.log(1 - share) + off).sum())
            chances.append(expit(logit(share) + on - off)[codes[rows]])
    by_chance = betaln(held.sum() + 1, (~held).sum() + 1)
    is_convincing = logsumexp(fits) - np.log(len(fits)) - by_chance > np.log(_CONVINCING)
    mixed = softmax(np.array([fits]))[0] @ np.array(chances)
    return Condition(others[int(np.argmax(fits)) // len(_SHARES)], mixed * (1 - _EXCEPTIONS), bool(is_convincing))
