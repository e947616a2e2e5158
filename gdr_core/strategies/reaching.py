"""Which cells outside a working set a sweep may also set.

Nobody sees those rows, and the model has not weighed them. So a sweep reaches only cells that are just like its own:
the same value, and where a rule is the reason, the same left-hand cells. It must hold every such cell of the set.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..candidates.programs import Program, outline
from ..candidates.reached import rewritten
from ..consistency.manager import ConsistencyManager
from ..consistency.reach import Pattern, Reach, Rewrite
from ..learner.assessment import Assessment
from ..rules.base import Rule
from ..tables.table import Cell, Table, pick
from ..values.arrays import Array, hashed, numbered, sums
from .scopes import ONE_CELL, Scopes

# A value that is wrong only for its row must be so in this many rows of the set, and right in none.
ENOUGH_ROWS = 8


def context_of(rule: Rule, column: int) -> tuple[int, ...] | None:
    """The columns that, with a cell's value, say whether the rule doubts it."""
    is_judged = any(term.column == column for term in rule.right) and (rule.is_dependency or not rule.compares_rows)
    return tuple(term.column for term in rule.left) if is_judged else None


def counted_columns(rules: Iterable[Rule], width: int) -> list[tuple[int, ...]]:
    """The combinations that are counted over the whole table. A cell's own column is the last."""
    contexts = ((context_of(rule, term.column), term.column) for rule in rules for term in rule.right)
    found = [(*context, column) for context, column in contexts if context]
    return list(dict.fromkeys([*((column,) for column in range(width)), *found]))


class _Alike(NamedTuple):
    """The set's rows, numbered by their cells in some columns; and each number's rows inside and outside the set."""

    numbers: Array
    inside: Array
    outside: Array


def _alike(table: Table, columns: tuple[int, ...]) -> _Alike:
    assert table.whole is not None
    numbers, first = numbered(hashed(*(table.column(column).codes for column in columns)))
    outside, counts = np.zeros(len(first), dtype=np.int64), table.whole.outside.get(columns, {})
    outside[numbers[np.searchsorted(table.whole.numbers, list(counts))]] = list(counts.values())
    return _Alike(numbers, np.bincount(numbers), outside)


class Reaching:
    def __init__(self, manager: ConsistencyManager) -> None:
        self._manager, self._table = manager, manager.original
        self._alike = cache(partial(_alike, manager.original))

    def _contexts(self, rule: int, column: int, in_group: bool) -> list[tuple[int, ...]]:
        context = context_of(self._manager.rules[rule], column) if rule >= 0 else None
        return [()] * (not in_group) + [context or ()] * bool(context)

    def outside(self, now: Assessment, scopes: Scopes) -> Array:
        """For each doubt, about how many cells outside the set a sweep would set with its own."""
        doubts, cells, found = now.doubts, now.snapshot.cells, np.zeros(len(now.doubts))
        kinds, first = numbered(hashed(doubts.column, doubts.rule, scopes.in_group))
        open_kinds = np.where((scopes.widest < ONE_CELL) & (now.value >= 0), kinds, -1)[cells.doubt]
        columns_of: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for kind, doubt in enumerate(first.tolist()):
            column = int(doubts.column[doubt])
            for context in self._contexts(doubts.rule[doubt], column, scopes.in_group[doubt]):
                columns_of[*context, column].append(kind)
        for columns, own_kinds in columns_of.items():
            alike, own = self._alike(columns), np.isin(open_kinds, own_kinds)
            numbers, doubt = alike.numbers[cells.row[own]], cells.doubt[own]
            changes, _ = numbered(hashed(numbers, now.value[doubt], scopes.numbers[0][doubt]))
            is_enough = (alike.inside[numbers] >= ENOUGH_ROWS) | (scopes.is_of_value[doubt] & (len(columns) == 1))
            is_reached = is_enough & (np.bincount(changes)[changes] == alike.inside[numbers])
            shares = is_reached * alike.outside[numbers] / alike.inside[numbers]
            np.maximum(found, sums(doubt, shares, len(found)), out=found)
        return found

    def reach(
        self, column: int, proposed: Mapping[int, str | None], rule: int, in_group: bool, of_value: bool, program: str
    ) -> Reach | None:
        """Of a sweep with these rows. `program` is its rewrite's, if that has no condition."""
        reaches = [
            Reach(context, self._patterns(context, column, proposed, 1 if of_value and not context else ENOUGH_ROWS))
            for context in self._contexts(rule, column, in_group)
        ]
        if program and reaches and not reaches[0].columns:
            reaches[0] = reaches[0]._replace(rewrite=self._rewrite(column, proposed, program, reaches[0].size))
        best = max(reaches, key=lambda each: each.changes, default=None)
        return best if best and (best.changes or best.rewrite) else None

    def _holds_all(self, rows: Iterable[int], column: int, proposed: Mapping[int, str | None], new: str | None) -> bool:
        """A cell that has its new value already is in no sweep, and does not speak against one."""
        table = self._manager.table
        return all(proposed.get(row, table[Cell(row, column)]) == new for row in rows) and new is not None

    def _patterns(
        self, context: tuple[int, ...], column: int, proposed: Mapping[int, str | None], least: int
    ) -> tuple[Pattern, ...]:
        alike, rows = self._alike((*context, column)), np.fromiter(proposed, np.int64)
        is_wanted = np.zeros(len(alike.inside), dtype=bool)
        is_wanted[alike.numbers[rows]] = True
        is_wanted &= (alike.outside > 0) & (alike.inside >= least)
        members, patterns = defaultdict(list), []
        for row in np.flatnonzero(is_wanted[alike.numbers]).tolist():
            members[alike.numbers[row]].append(row)
        for number, own in members.items():
            new, cells = next(proposed[row] for row in own if row in proposed), self._table.rows[own[0]]
            if self._holds_all(own, column, proposed, new):
                patterns.append(Pattern(pick(cells, context), cells[column], new, int(alike.outside[number])))
        return tuple(patterns)

    def _rewrite(self, column: int, proposed: Mapping[int, str | None], text: str, known: int) -> Rewrite | None:
        """For values with an outline that the set has several of, and whose every cell there the sweep rewrites."""
        program, cells, whole = Program.from_json(text), self._table.column(column), self._table.whole
        assert whole is not None
        held: dict[str, list[bool]] = defaultdict(list)
        for code, old in enumerate(cells.values):
            if (new := program(old)) is not None:
                held[outline(old)].append(self._holds_all(cells.rows_with(code).tolist(), column, proposed, new))
        outlines = tuple(each for each, own in held.items() if all(own) and len(own) >= ENOUGH_ROWS)
        is_for_all = program.only_mends and all(map(all, held.values()))
        if not (outlines or is_for_all):
            return None
        rewrite = Rewrite(text, None if is_for_all else outlines, 0)
        change = rewritten(rewrite)
        rows = np.searchsorted(whole.numbers, whole.at_random).tolist()
        sampled = sum(row in proposed and bool(change(self._table[Cell(row, column)])) for row in rows)
        estimate = sampled / max(1, len(whole.at_random)) * whole.rows
        return rewrite._replace(outside=max(0, round(estimate) - len(proposed) - known))
