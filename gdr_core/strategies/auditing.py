"""Questions about cells drawn at random, which end every repair."""

import random
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import islice

from ..consistency.basis import AuditBasis
from ..consistency.manager import ConsistencyManager
from ..learner.audit import AUDIT_SIZE, AuditAnswers
from ..tables.table import Cell
from .base import Proposal, Request

# An audited cell has nothing against it, and is pre-filled as right with this chance.
_PROBABLY_RIGHT = 0.9


def _shuffled(rows: int, columns: Sequence[int], seed: str) -> Iterator[Cell]:
    """Every cell once, in random order, without listing them all."""
    dice, swapped = random.Random(seed), dict[int, int]()
    for last in reversed(range(rows * len(columns))):
        place = dice.randint(0, last)
        drawn, swapped[place] = swapped.get(place, place), swapped.get(last, last)
        yield Cell(drawn // len(columns), columns[drawn % len(columns)])


def audit_questions(
    manager: ConsistencyManager,
    answers: AuditAnswers,
    columns: Sequence[int],
    request: Request,
    seed: int,
    belief: Callable[[Cell], tuple[str, float] | None],
) -> Iterator[Proposal]:
    """First a sample of the whole table. Then more from each column in which that keeps finding errors."""
    out = sum("audit" in basis for basis in request.busy.values())
    is_sample = len(answers.sample) < AUDIT_SIZE
    wanted = AUDIT_SIZE - len(answers.sample) - out if is_sample else len(manager.table.rows)
    pool = columns if is_sample else answers.columns_worth_reading()
    population, changed = answers.cells, sum(1 for _ in manager.changes())
    taken: tuple[Collection[Cell], ...] = manager.human, request.busy, request.avoid
    # The order is the same every time, so that a page which is withdrawn or skipped does not bias the sample.
    cells = _shuffled(len(manager.table.rows), pool, f"{seed} {pool}")
    free = (cell for cell in cells if manager.original.can_be_wrong(cell) and not any(cell in each for each in taken))
    for cell in islice(free, max(0, wanted)):
        current, value, believed = manager.original[cell], manager.table[cell], belief(cell)
        basis = AuditBasis(
            whole_table=is_sample,
            value=value,
            proposed=believed[0] if believed else None,
            population=population,
            changed=changed,
        )
        shares = (0.0, 1 - _PROBABLY_RIGHT, _PROBABLY_RIGHT)
        if value != current:
            shares = shares[2], shares[0], shares[1]
        yield Proposal(cell, current, value if value != current else None, shares, (), {"audit": basis})
