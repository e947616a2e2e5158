"""The value of information of a group of updates (paper, section 4.1)."""

from collections import defaultdict
from collections.abc import Iterable

from ..consistency.manager import ConsistencyManager, Revision
from ..rules.violations import BucketId, Effect
from ..tables.table import Cell, Row, pick, with_value

_Change = tuple[Row, int, str]


class Benefits:
    """Eq. 6, remembering each change's effect on the rules until a bucket that it depends on is touched."""

    def __init__(self, manager: ConsistencyManager) -> None:
        self._index = manager.index
        self._columns = sorted({column for family in manager.index.families for column in family.columns})
        self._effects: dict[_Change, list[Effect]] = {}
        self._dependents: dict[BucketId, set[_Change]] = defaultdict(set)
        manager.listeners.append(self._on_revision)

    def _on_revision(self, revision: Revision) -> None:
        for touch in revision.touches:
            for change in self._dependents.pop(touch.bucket, ()):
                self._effects.pop(change, None)

    def effects(self, cell: Cell, value: str) -> list[Effect]:
        row = self._index.table.rows[cell.row]
        change = pick(row, self._columns), cell.column, value
        if change not in self._effects:
            self._effects[change], buckets = self._index.effects(row, with_value(row, cell.column, value))
            for bucket in buckets:
                self._dependents[bucket].add(change)
        return self._effects[change]

    def weight(self, rule_id: int) -> float:
        """The rule's own weight, or else the share of rows in its context, as in Eq. 3."""
        given = self._index.rules[rule_id].weight
        return self._index.tallies[rule_id].context / len(self._index.table.rows) if given is None else given

    def of_update(self, cell: Cell, value: str) -> float:
        """One update's term of Eq. 6, were it certain."""
        total = 0.0
        for rule, satisfying, violations in self.effects(cell, value):
            if violations:
                # No row may satisfy the rule even after the update.
                total -= self.weight(rule) * violations / max(1, self._index.tallies[rule].satisfying + satisfying)
        return total

    def of_group(self, updates: Iterable[tuple[Cell, str, float]]) -> float:
        """Eq. 6: the expected gain from asking about these (cell, value, probability) updates."""
        return sum(probability * self.of_update(cell, value) for cell, value, probability in updates)
