"""The paper's automatic baseline: greedy least-cost repair in the manner of BatchRepair (Cong et al., 2007)."""

from collections.abc import Iterator
from dataclasses import replace

from ..consistency.decisions import Ruling
from ..consistency.manager import ConsistencyManager
from ..settings import Settings
from ..tables.table import Cell
from .base import HANDED_OVER, Draft, GroupKey, Request
from .paper import PaperStrategy


class Heuristic(PaperStrategy):
    """Asks nothing. Applies the cheapest update that removes violations, until none does."""

    def __init__(self, manager: ConsistencyManager, settings: Settings) -> None:
        super().__init__(manager, replace(settings, strategy="gdr-no-learning"))

    def drafts(self, request: Request) -> list[Draft]:
        return []

    def hand_over(self, group: GroupKey | None) -> Iterator[tuple[Cell, Ruling]]:
        # Each cell changes at most once, so this ends.
        progressed = True
        while progressed:
            progressed = False
            for proposal in sorted(self._members(group), key=lambda each: (-each.shares[0], each.cell)):
                cell = proposal.cell
                if cell not in self.manager.settled and self._removes_violations(cell, proposal.value or ""):
                    progressed = True
                    yield cell, Ruling(proposal.value, by=HANDED_OVER)

    def _removes_violations(self, cell: Cell, value: str) -> bool:
        return sum(effect.violations for effect in self._benefits.effects(cell, value)) < 0
