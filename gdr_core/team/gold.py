"""Questions whose answer is known, made to look like any other."""

import random
from collections.abc import Collection

from ..consistency.decisions import Verdict
from ..strategies.base import Proposal
from ..tables.table import Cell, Table
from .ballots import Ballots
from .contest import is_gold

_KNOWN = 0.97


def gold_question(ballots: Ballots, original: Table, busy: Collection[Cell], dice: random.Random) -> Proposal | None:
    """One of the least-asked known cells. Half are pre-filled wrongly, or accepting every pre-fill would pass."""
    known = [
        (len(contest.votes), dice.random(), cell)
        for cell, contest in ballots.contests.items()
        if isinstance(cell, Cell)
        and (outcome := ballots.outcomes[cell]).ruling.value is not None
        and (contest.final or (outcome.certainty >= _KNOWN and not outcome.disputed and not outcome.opinions_wanted))
        and cell not in busy
    ]
    for _, _, cell in sorted(known):
        truth, current = ballots.outcomes[cell].ruling.value, original[cell]
        asked = [vote.suggested for vote in ballots.contests[cell].votes if not is_gold(vote)]
        decoys = (dice.choice(original.rows)[cell.column] for _ in range(50))
        suggested = next((value for value in (truth, *asked, *decoys) if value and value != current), None)
        if suggested is not None:
            sure = round(dice.uniform(0.6, 0.95), 2)
            prefill = dice.choice([Verdict.CONFIRM, Verdict.RETAIN])
            shares = (sure, 0.0, 1 - sure) if prefill == Verdict.CONFIRM else (1 - sure, 0.0, sure)
            return Proposal(cell, current, suggested, shares, (), {"gold": True})
    return None
