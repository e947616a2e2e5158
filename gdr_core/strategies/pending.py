"""What answers that the model has not learned from yet do to its doubts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..consistency.decisions import Feedback
from ..consistency.manager import ConsistencyManager
from ..learner.assessment import Assessment
from ..tables.table import Cell
from ..values.arrays import Array
from .scopes import WIDE, Scopes


class Overtaken(NamedTuple):
    """For each doubt: whether such an answer bears on it, and how many of its cells have been settled."""

    doubts: Array
    settled: Array


def overtaken(
    now: Assessment, scopes: Scopes | None, pending: Sequence[Feedback], manager: ConsistencyManager
) -> Overtaken:
    is_overtaken, settled = np.zeros(len(now.doubts), dtype=bool), np.zeros(len(now.doubts))
    if scopes is None:
        return Overtaken(is_overtaken, settled)
    cells = {Cell(row, e.cell.column) for e in pending for row in (e.scope.proposed if e.scope else [e.cell.row])}
    rows, columns = np.array(list(cells & manager.verified), dtype=np.int64).reshape(-1, 2).T
    doubts = now.snapshot.doubts_of(columns, rows)
    np.add.at(settled, doubts[doubts >= 0], 1)
    asked = [doubt for each in pending if (doubt := now.snapshot.doubt_of(each.cell)) >= 0]
    for numbers in (now.circle, scopes.numbers[WIDE]):
        is_overtaken |= np.isin(numbers, numbers[asked], kind="table")
    # An answer about one cell of a row may do away with the doubt about another.
    is_overtaken[now.snapshot.cells.doubt[np.isin(now.snapshot.cells.row, [each.cell.row for each in pending])]] = True
    return Overtaken(is_overtaken, settled)
