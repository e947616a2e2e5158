"""Repairs for the rules that are no dependencies: ranges, lists, types, comparisons, keys and matching rules."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..consistency.decisions import Ruling
from ..rules.base import Repair, Rule, Suspicion
from ..rules.terms import Term
from ..rules.violations import RuleBucket, ViolationIndex
from ..tables.table import Cell, Row, Table, with_value
from ..values.notation import PLAIN
from .base import Bundle, Candidate, Context, Nature, Proposer
from .programs import GENERAL_PROGRAMS, MOVES, Program, programs_for
from .records import UNTRIED, UNVOUCHED, VOUCHED, confidence

# The chance that a row which breaks a rule has an error: under a given rule, and a guessed one.
_GIVEN, _GUESSED = 0.97, 0.6
# A repair is believed from the start only if its cell is this surely at fault: then it can damage nothing.
_AT_FAULT = 0.9
# Of several numbers that pass, one that is ten times further from the column's usual size is this much less likely.
_PER_POWER = 0.1
# The most rows that are looked at to tell one group of related rows from another.
_MOST_RELATED = 100
_MOST_PROGRAMS = 10
# A number within this factor of the allowed ones is near them.
_NEAR = 2
_TINY = 1e-12


Records = dict[tuple[object, ...], list[bool]]
"""How a rewrite has fared, by its rule, its name and its columns."""


def _plausibility(values: Iterable[str]) -> Callable[[str], float]:
    """How much a number is like these in sign and size. Anything else is as plausible as can be."""
    numbers = np.array([float(number) for number in map(PLAIN.read, values) if number])
    numbers = numbers[np.isfinite(numbers) & (numbers != 0)]
    usual, negative = (np.median(np.log10(abs(numbers))), (numbers < 0).mean()) if len(numbers) else (0, 0)

    def plausibility(text: str) -> float:
        if not len(numbers) or not (number := PLAIN.read(text)):
            return 1.0
        signed = max(_PER_POWER**2, negative if number < 0 else 1 - negative)
        return float(signed * _PER_POWER ** min(abs(float(abs(number).log10()) - usual), 100))

    return plausibility


def _nearness(values: Iterable[str]) -> Callable[[str], bool]:
    """Whether a number is only just outside these. It may be right, and a lost decimal point would put it far off."""
    numbers = [number for number in map(PLAIN.read, values) if number is not None]
    low, high = min(numbers, default=0), max(numbers, default=0)

    def is_near(text: str) -> bool:
        number = PLAIN.read(text)
        return number is not None and (high < number < _NEAR * high or _NEAR * low < number < low)

    return is_near


def _shared_out(repairs: Sequence[Repair], weight: Callable[[Repair], float]) -> list[Repair]:
    """Rewrites exclude each other, and share their support by weight. Other repairs have done that already."""
    total = math.fsum(weight(each) for each in repairs if each.how)
    return [each._replace(support=weight(each) / total) if each.how else each for each in repairs]


class ValueRepairs(Proposer):
    """For values that fail a test wherever they stand."""

    nature = Nature.FORMAT

    def __init__(self, tests: Sequence[Term]) -> None:
        self._tests = tests
        self._found: list[Candidate] | None = None

    def propose(self, context: Context) -> list[Candidate]:
        if self._found is None:
            self._found = list(self._repairs(context))
        return self._found

    def _repairs(self, context: Context) -> Iterator[Candidate]:
        column = context.view
        invalid = [value for value in column.counts if not column.is_valid(value)]
        valid = list(filter(column.is_valid, column.counts)) if invalid else []
        plausibility, is_near = _plausibility(valid), _nearness(valid)
        for old in invalid:
            guesses = {each.value: each for term in self._tests if not term.admits(old) for each in term.mended(old)}
            repairs = [Repair({0: new}, how, share) for new, how, share in guesses.values() if column.is_valid(new)]
            for values, how, support in _shared_out(repairs, lambda each: plausibility(each.values[0])):
                bundle = Bundle(True, how, "cells that break a rule, and would not then") if how else None
                belief = UNTRIED if how and is_near(old) else VOUCHED
                yield Candidate(old, values[0], belief * support, bundle=bundle)


class Case(NamedTuple):
    """A row that breaks a rule. Rows of one `circle` are judged together."""

    rule: Rule
    row: int
    suspicion: Suspicion
    circle: int


class Checker:
    """The violations in the table as loaded, and what is left of them given people's answers."""

    def __init__(self, table: Table, rules: Sequence[Rule]) -> None:
        self.original, self.rules = table, [rule for rule in rules if not rule.is_dependency and not rule.value_tests]
        self._given: dict[Cell, str] = {}
        self._later: dict[int, list[Case]] = {}

    @cached_property
    def _index(self) -> ViolationIndex:
        return ViolationIndex(self.original.copy(), [replace(rule, id=place) for place, rule in enumerate(self.rules)])

    def _cases_in(self, row: int, cells: Row) -> Iterator[Case]:
        return (self._case(rule, bucket, row, cells) for rule, _, bucket in self._index.broken(cells))

    def _case(self, rule: Rule, bucket: RuleBucket, row: int, cells: Row) -> Case:
        column = rule.right[0].column
        suspicion = rule.suspicion(bucket, cells, lambda other: Cell(other, column) in self._given)
        related = rule.related_rows(bucket, cells)
        return Case(self.rules[rule.id], row, suspicion, min(islice(related, _MOST_RELATED), default=-1))

    @cached_property
    def first(self) -> list[Case]:
        """Before any answer."""
        assert not self._given
        rows = self._index.dirty_rows().tolist()
        return [case for row in rows for case in self._cases_in(row, self.original.rows[row])]

    def left(self, answers: Mapping[Cell, Ruling], rules: Sequence[Rule]) -> Iterator[Case]:
        """Those that people have not mended, judged afresh wherever an answer bears on them."""
        first, rows = self.first, self._index.table.rows
        given = {cell: ruling.value for cell, ruling in answers.items() if ruling.value is not None}
        changed = {cell for cell, _ in given.items() ^ self._given.items()}
        stale, self._given = self._around(changed), given
        for cell in changed:
            self._index.write(cell.row, with_value(rows[cell.row], cell.column, given.get(cell, self.original[cell])))
        self._later |= {row: list(self._cases_in(row, rows[row])) for row in stale | self._around(changed)}
        for case in (case for case in first if case.rule in rules):
            yield from (each for each in self._later.get(case.row, [case]) if each.rule is case.rule)

    def _around(self, cells: Iterable[Cell]) -> set[int]:
        """These cells' rows, and those that a rule relates to them now."""
        rows = {cell.row: self._index.table.rows[cell.row] for cell in cells}
        buckets = ((bucket, row) for row in rows.values() for _, bucket in self._index.buckets_of(row))
        return {
            *rows,
            *(other for bucket, row in buckets for rule in bucket.rules for other in rule.related_rows(bucket, row)),
        }


class RowChecks(Proposer):
    """For cells that fail a test only in their row."""

    nature = Nature.CHECK
    weighs_answers = True

    def __init__(self, checker: Checker, column: int) -> None:
        self._checker, self._column = checker, column
        self._rules = [rule for rule in checker.rules if column in rule.columns]
        self._read = {column for rule in self._rules for column in rule.columns}
        self._rewrites: dict[tuple[Program, str], str | None] = {}

    def reads(self, cell: Cell, ruling: Ruling) -> bool:
        return cell.column in self._read

    @cached_property
    def _first(self) -> list[Case]:
        return [
            case for case in self._checker.first if case.rule in self._rules and self._column in case.suspicion.blame
        ]

    @cached_property
    def _plausibility(self) -> dict[int, Callable[[str], float]]:
        return {column: _plausibility(self._checker.original.column(column).distinct()) for column in self._read}

    def _repairs(self, case: Case, programs: Sequence[Program]) -> list[Repair]:
        """The rule's own, and the rewrites that would pass its test."""
        term, repairs = case.rule.right[0], list(case.suspicion.repairs)
        old = self._checker.original.rows[case.row][term.column]
        for program in programs if not repairs and not term.admits(old) and term.test else ():
            if (program, old) not in self._rewrites:
                self._rewrites[program, old] = program(old)
            if (
                (new := self._rewrites[program, old])
                and term.admits(new)
                and all(new != each.values[term.column] for each in repairs)
            ):
                repairs.append(Repair({term.column: new}, program.in_words()))
        return repairs

    def propose(self, context: Context) -> Iterator[Candidate]:
        if not self._first:
            return
        rows, column = context.table.rows, self._column
        said: dict[int, dict[int, str | None]] = defaultdict(dict)
        for cell, ruling in context.answers.items():
            said[cell.row][cell.column] = ruling.value
        answered = [case for case in self._first if case.row in said]
        corrections = ((rows[case.row][column], said[case.row].get(column)) for case in answered)
        taught = Counter(
            program for old, new in corrections if new and new != old for program in programs_for(old, new)
        )
        programs = list(
            dict.fromkeys([*(each for each, _ in taught.most_common(_MOST_PROGRAMS)), *MOVES, *GENERAL_PROGRAMS])
        )
        records: Records = defaultdict(list)
        for case in answered:
            for values, how, _ in self._repairs(case, programs):
                judged = [said[case.row][place] == new for place, new in values.items() if place in said[case.row]]
                records[case.rule.id, how, *values] += [all(judged)] * bool(judged)
                # Half of a swap has been confirmed, and the rule may hold again without the other half.
                if all(judged) and judged and column in values and column not in said[case.row]:
                    yield Candidate(rows[case.row][column], values[column], _GIVEN, case.row, rule=case.rule.id)
        for case in self._checker.left(context.answers, self._rules):
            if column in case.suspicion.blame and column not in said.get(case.row, ()):
                yield from self._candidates(case, self._repairs(case, programs), records, said.get(case.row, {}))

    def _candidates(
        self,
        case: Case,
        repairs: list[Repair],
        records: Records,
        said: Mapping[int, object],
    ) -> Iterator[Candidate]:
        rule, column, old = case.rule, self._column, self._checker.original.rows[case.row][self._column]
        blame = case.suspicion.blame
        # What people have checked is not at fault.
        at_fault = (
            blame[column]
            if len(blame) == 1
            else blame[column] / max(blame[column], sum(blame[c] for c in blame if c not in said))
        )

        def belief(repair: Repair) -> float:
            record = records.get((rule.id, repair.how, *repair.values), [])
            first = VOUCHED if any(record) or at_fault >= _AT_FAULT else UNVOUCHED
            return confidence(sum(record), record.count(False), first) if repair.how else _GIVEN

        def weight(repair: Repair) -> float:
            return (belief(repair) / (1 - belief(repair))) ** 2 * math.prod(
                self._plausibility[c](new) for c, new in repair.values.items()
            ) + _TINY

        offered = 0.0
        for repair in _shared_out([each for each in repairs if said.keys().isdisjoint(each.values)], weight):
            if column in repair.values:
                bundle = Bundle(True, repair.how, f"cells that break the rule {rule}") if repair.how else None
                offered += (chance := belief(repair) * repair.support)
                yield Candidate(old, repair.values[column], chance, case.row, bundle, rule.id, case.circle)
        wrong = at_fault * (_GUESSED if rule.guessed else _GIVEN)
        yield Candidate(
            old, None, max(0, wrong - offered) / max(1 - offered, _TINY), case.row, None, rule.id, case.circle
        )
