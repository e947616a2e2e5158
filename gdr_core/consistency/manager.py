"""The consistency manager (paper, appendix A.5).

A row's cells are a function of the row as loaded and the rulings on it: people's on single cells first, then
their sweeps, then what constant rules force, then the learner's. The order of answers therefore never matters, and
taking a ruling back takes back whatever it forced.

Invariant (i), that the dirty rows are exactly the violating ones, is kept by the violation index. Invariant
(ii), that no update rests on a changed value, is kept by telling every listener what to revisit.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from ..rules.base import Rule, RulePart, normal_form
from ..rules.families import families_of
from ..rules.violations import Touch, ViolationIndex
from ..tables.table import Cell, Row, Table, pick
from .decisions import NO_RULING, Origin, Ruling, Settled


class Revision(NamedTuple):
    """A row whose cells, frozen flags or prevented values changed."""

    row: int
    before: Row
    after: Row
    touches: list[Touch]
    by_learner: Sequence[int]
    """The columns in which the learner's ruling is new."""


class ConsistencyManager:
    def __init__(self, original: Table, rules: list[Rule]) -> None:
        self.original = original
        self.rules = rules
        self.table = original.copy()
        self.human: dict[Cell, Ruling] = {}
        self.swept: dict[Cell, Ruling] = {}
        self.learner: dict[Cell, Ruling] = {}
        self.settled: dict[Cell, Settled] = {}
        self.verified: set[Cell] = set()
        """The cells that a person settled, directly, by a sweep or through a rule."""
        self.forced: dict[Cell, Settled] = {}
        """Those of them that a rule settled."""
        self.listeners: list[Callable[[Revision], None]] = []
        self.suspended: frozenset[RulePart] = frozenset()
        given = (rule for rule in normal_form(rules) if not rule.guessed)
        self._forcing = families_of(rule for rule in given if rule.required_value(0) is not None)
        self._forcible = {family.right[0] for family in self._forcing}
        self._ruled: dict[int, set[int]] = {}
        """For each row, the columns that have ever had a ruling. No others need a look, however wide the table."""

    @cached_property
    def index(self) -> ViolationIndex:
        """Made on first use, since one scan after many rulings is quicker than following each."""
        return ViolationIndex(self.table, self.rules)

    def prevented(self, cell: Cell) -> frozenset[str]:
        by_people = self.human.get(cell) or self.swept.get(cell, NO_RULING)
        return by_people.prevented | self.learner.get(cell, NO_RULING).prevented

    def changes(self) -> Iterator[tuple[Cell, Settled]]:
        for cell, settled in self.settled.items():
            if settled.value != self.original[cell]:
                yield cell, settled

    def rule_on(self, cell: Cell, ruling: Ruling, origin: Origin) -> None:
        """Replace what people, or the learner, hold about a cell. NO_RULING takes it back."""
        self.rule_on_all([(cell, ruling)], origin)

    def rule_on_all(self, new: Iterable[tuple[Cell, Ruling]], origin: Origin) -> None:
        rulings = {Origin.HUMAN: self.human, Origin.SWEEP: self.swept, Origin.LEARNER: self.learner}[origin]
        rows: dict[int, list[int]] = defaultdict(list)
        for cell, ruling in new:
            if rulings.get(cell, NO_RULING) != ruling:
                rows[cell.row].append(cell.column)
                self._ruled.setdefault(cell.row, set()).add(cell.column)
                if ruling == NO_RULING:
                    del rulings[cell]
                else:
                    rulings[cell] = ruling
        for row, columns in rows.items():
            self._revise(row, columns if origin == Origin.LEARNER else ())

    def suspend(self, parts: frozenset[RulePart]) -> None:
        """Stop these rules, and only these, from forcing updates."""
        if parts != self.suspended:
            self.suspended = parts
            for row in sorted({cell.row for cell in self.settled}):
                self._revise(row)

    def _revise(self, number: int, by_learner: Sequence[int] = ()) -> None:
        cells = [Cell(number, column) for column in sorted(self._ruled[number] | self._forcible)]
        row = list(self.original.rows[number])
        settled: dict[int, Settled] = {}
        for origin, rulings in ((Origin.HUMAN, self.human), (Origin.SWEEP, self.swept), (Origin.LEARNER, self.learner)):
            for cell in cells if rulings else ():
                value, _, by, _ = rulings.get(cell, NO_RULING)
                if value is not None and cell.column not in settled and value not in self.prevented(cell):
                    row[cell.column] = value
                    settled[cell.column] = Settled(value, origin, by)
            # What follows from the learner's guess is still the learner's guess.
            if origin != Origin.HUMAN and self._forcing:
                self._force(number, row, settled, Origin.RULE if origin == Origin.SWEEP else origin)
        for cell in cells:
            self.verified.discard(cell)
            self.forced.pop(cell, None)
            if cell.column in settled:
                self.settled[cell] = settled[cell.column]
                if settled[cell.column].origin != Origin.LEARNER:
                    self.verified.add(cell)
                if settled[cell.column].origin == Origin.RULE:
                    self.forced[cell] = settled[cell.column]
            else:
                self.settled.pop(cell, None)
        before, after = self.table.rows[number], tuple(row)
        touches = self.index.write(number, after) if after != before and "index" in vars(self) else []
        self.table.rows[number] = after
        for listener in self.listeners:
            listener(Revision(number, before, after, touches, by_learner))

    def _force(self, number: int, row: list[str], settled: dict[int, Settled], origin: Origin) -> None:
        """Step 3(a)i: a constant rule whose left-hand cells are all frozen sets its right-hand cell.

        A swept cell does not count as frozen here, since nobody may have seen its row.
        """
        while True:
            frozen = {column for column, each in settled.items() if each.origin != Origin.SWEEP}
            demands: dict[int, dict[str, Rule]] = defaultdict(dict)
            for family in self._forcing:
                if family.right[0] not in settled and frozen.issuperset(family.left):
                    for rule in family.covering(pick(row, family.left)):
                        if (rule.id, family.right[0]) not in self.suspended:
                            demands[family.right[0]].setdefault(rule.required_value(0) or "", rule)
            forced = {
                column: Settled(value, origin, str(rule))
                for column, wanted in demands.items()
                for value, rule in wanted.items()
                if len(wanted) == 1 and value not in self.prevented(Cell(number, column))
            }
            if not forced:
                return
            settled.update(forced)
            for column, decision in forced.items():
                row[column] = decision.value
