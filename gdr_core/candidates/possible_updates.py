"""Candidate updates by Algorithm 1 (paper, appendix A.4)."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cache, partial
from typing import NamedTuple

from ..consistency.manager import ConsistencyManager, Revision
from ..progress import track
from ..rules.base import Rule, normal_form
from ..rules.terms import Term
from ..tables.table import Cell, Row, pick
from ..values.similarity import closest, similarity

# Scenario 3 ends in the column's whole domain. Without a limit, rejections would walk through all of it.
DOMAIN_NEIGHBOURS = 3

Shape = tuple[tuple[int, ...], int]
"""The columns of X + A - {B}, and B."""


class Update(NamedTuple):
    """The paper's r = <t, B, v, s>, with the runners-up."""

    cell: Cell
    value: str
    score: float
    alternatives: tuple[str, ...]


def _shape(rule: Rule, position: int, column: int) -> Shape:
    columns = {term.column for term in (*rule.left, rule.right[position])}
    return tuple(sorted(columns - {column})), column


class PossibleUpdates:
    """The best update for each changeable cell of each dirty row, regenerated only where a revision reaches."""

    def __init__(self, manager: ConsistencyManager, hidden: Collection[int] = ()) -> None:
        self._manager, self._hidden = manager, hidden
        self._updates: dict[Cell, Update] = {}
        self._revisit = set(manager.index.dirty_rows().tolist())
        self._columns = sorted({column for rule in manager.rules for column in rule.columns})
        self._rule_values: dict[tuple[int, int, str | None], set[str]] = defaultdict(set)
        self._patterns: dict[Shape, dict[Row, dict[str, set[int]]]] = {}
        for rule in (rule for rule in normal_form(manager.rules) if rule.is_dependency):
            for term in rule.left:
                self._patterns[_shape(rule, 0, term.column)] = {}
                if term.value is not None:
                    self._rule_values[term.column, rule.right[0].column, rule.required_value(0)].add(term.value)
        for number, row in enumerate(manager.table.rows):
            for (context, column), patterns in self._patterns.items():
                patterns.setdefault(pick(row, context), {}).setdefault(row[column], set()).add(number)
        self._domains = {
            column: sorted({row[column] for row in manager.original.rows} - {""}) for column in self._columns
        }
        self._matching: dict[Term, list[str]] = {}
        self._neighbours = cache(self._nearest_in_domain)
        manager.listeners.append(self._on_revision)

    def _on_revision(self, revision: Revision) -> None:
        self._revisit.add(revision.row)
        for bucket, values_changed, affected in revision.touches:
            self._revisit |= affected
            if values_changed:
                self._revisit.update(self._manager.index.members(bucket))
        for (context, column), patterns in self._patterns.items():
            old_key, new_key = pick(revision.before, context), pick(revision.after, context)
            old, new = revision.before[column], revision.after[column]
            if (old_key, old) == (new_key, new):
                continue
            left, entered = patterns[old_key], patterns.setdefault(new_key, {})
            left[old].remove(revision.row)
            if not left[old]:
                del left[old]
                self._revisit.update(*left.values())
            if new not in entered:
                self._revisit.update(*entered.values())
            entered.setdefault(new, set()).add(revision.row)

    def refresh(self) -> dict[Cell, Update]:
        """Steps 4 and 5 of appendix A.5: drop the updates of revisited rows and look for new ones."""
        if not self._revisit:
            return self._updates
        rows, self._revisit = sorted(self._revisit), set()
        by_content: dict[Row, dict[int, list[str]]] = {}
        for number in track(rows, "Suggesting updates") if len(rows) > 5000 else rows:
            row = self._manager.table.rows[number]
            content = pick(row, self._columns)
            if content not in by_content:
                by_content[content] = self._ranked_values(row) if self._manager.index.is_dirty(number) else {}
            for column in self._columns:
                self._refresh(Cell(number, column), row[column], by_content[content].get(column, []))
        return self._updates

    def _refresh(self, cell: Cell, current: str, ranked: list[str]) -> None:
        if ranked and cell.column not in self._hidden and cell not in self._manager.settled:
            prevented = self._manager.prevented(cell)
            if allowed := [value for value in ranked if value not in prevented]:
                self._updates[cell] = Update(cell, allowed[0], similarity(current, allowed[0]), tuple(allowed[1:3]))
                return
        self._updates.pop(cell, None)

    def _ranked_values(self, row: Row) -> dict[int, list[str]]:
        """For each column of a broken rule, its candidate values, best first."""
        found: dict[int, set[str]] = defaultdict(set)
        left_columns = set()
        for rule, position, bucket in self._manager.index.broken(row):
            right = rule.right[position]
            found[right.column].update(rule.satisfying_values(bucket, position, row, partial(self._well_formed, row)))
            for term in rule.left if rule.is_dependency else ():
                left_columns.add(term.column)
                found[term.column].update(self._left_hand_values(row, rule, position, term.column))
        ranked = {}
        for column, values in found.items():
            values.discard(row[column])
            ranked[column] = closest(row[column], sorted(values), len(values))
            if column in left_columns:
                ranked[column] += [value for value in self._neighbours(column, row[column]) if value not in values]
        return ranked

    def _left_hand_values(self, row: Row, rule: Rule, position: int, column: int) -> Iterable[str]:
        """Scenario 3: values from rules that agree with the row, and from rows that match it but for this column."""
        right = rule.right[position].column
        shape = _shape(rule, position, column)
        yield from self._rule_values.get((column, right, row[right]), ())
        yield from filter(None, self._patterns[shape][pick(row, shape[0])])

    def _well_formed(self, row: Row, term: Term) -> list[str]:
        if term not in self._matching:
            self._matching[term] = list(filter(term.admits, self._domains[term.column]))
        return closest(row[term.column], self._matching[term], DOMAIN_NEIGHBOURS)

    def _nearest_in_domain(self, column: int, value: str) -> list[str]:
        nearest = closest(value, self._domains[column], DOMAIN_NEIGHBOURS + 1)
        return [other for other in nearest if other != value][:DOMAIN_NEIGHBOURS]
