"""Rewrites learned from corrections: after `12.0 oz.` became `12`, `16.0 oz.` is probably `16`."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np

from .base import Bundle, Candidate, Context, Nature, Proposer
from .column_source import ColumnView
from .conditions import learn_condition
from .programs import (
    GENERAL_PROGRAMS,
    MEND_ENCODING,
    NUMBER_FIRST,
    NUMBER_LAST,
    TIDY_SPACES,
    Program,
    outline,
    programs_for,
    shape,
    tokens,
)
from .records import UNTRIED, UNVOUCHED, VOUCHED, confidence
from .rows.columns import Columns
from .untidy import untidy_values

# What is left of the confidence for a value that is shaped like none of the examples.
_UNFAMILIAR_SHAPE = 0.8
# An ill-formed value that was corrected the same way twice. Once is not enough: 9x% can be 95% or 98%.
_SAME_VALUE = 0.97
_MAX_PROGRAMS = 40
# What these find is wrong whatever its shape, and even where people changed more than that.
_MENDING = (MEND_ENCODING, TIDY_SPACES)
# Rows in which a rewrite with a condition is less likely than this are not asked about.
_LEAST_CHANCE = 0.05
# Conventions for order differ from place to place, so a miss leaves this much of the chance that one holds elsewhere.
_ORDERS, _ELSEWHERE = (NUMBER_FIRST, NUMBER_LAST), 0.1
_IN_SOME_ROWS = "People made this change in some rows and not in others, and it seems to depend on {}."
_UNPROMPTED = {
    TIDY_SPACES: "It has stray or invisible spaces.",
    MEND_ENCODING: "It has letters that look garbled by a wrong encoding.",
    NUMBER_FIRST: "Other rows have the number first.",
    NUMBER_LAST: "Other rows have the number last.",
}


def _has_leading_zero(text: str) -> bool:
    return len(text) > 1 and text.isdigit() and text[0] == "0"


def _words(text: str) -> list[str]:
    return sorted(filter(str.isalpha, tokens(text)))


def _is_a_convention(program: Program, old: str, new: str) -> bool:
    """Whether a well-formed value was written in another style, as opposed to being mistyped or the wrong one.

    After `400` became `40`, or `Female` became `Male`, nothing follows for other cells.
    """
    if program.name == "replace":
        return program.arguments[0] != old
    if program.name == "rearrange" and _words(old) != _words(new):
        return False  # Words that are added or dropped belong to this one value.
    return program.name == "pad" or program in _MENDING or shape(old) != shape(new)


class Rewrites(Proposer):
    """For one column."""

    nature = Nature.REWRITE
    weighs_answers = True

    def __init__(self, columns: Columns, column: int) -> None:
        self._columns, self._column, self._words = columns, column, columns.words[column]
        self._rewritten = cache(self._rewrite_all)
        self._shapes: dict[str, list[str]] = defaultdict(list)
        self._is_prepared = False

    def _prepare(self, column: ColumnView) -> None:
        self._invalid = [self._words.values[code] for code in np.flatnonzero(self._words.invalid).tolist()]
        self._invalid = [value for value in self._invalid if value in column.counts]
        self._untidy = untidy_values(column.counts)
        self._is_zero_padded = any(_has_leading_zero(value) and column.is_valid(value) for value in column.counts)
        self._is_prepared = True

    def propose(self, context: Context) -> Iterable[Candidate]:
        column = context.view
        if not self._is_prepared:
            self._prepare(column)
        lessons = _lessons(context)
        taught: dict[Program, list[str]] = defaultdict(list)
        for old, new in lessons.items():
            for program in programs_for(old, new):
                if not column.is_valid(old) or _is_a_convention(program, old, new):
                    taught[program].append(old)
        best = sorted(taught, key=lambda program: -len(taught[program]))[:_MAX_PROGRAMS]
        offers: dict[str, dict[str, float]] = defaultdict(dict)
        bundles: dict[tuple[str, str], Bundle] = {}
        explained: set[str] = set()
        for program in dict.fromkeys([*best, *self._untidy, *(GENERAL_PROGRAMS if self._invalid else ())]):
            examples = taught.get(program, [])
            # A narrower program would apply the same lesson without its condition.
            if examples and explained.issuperset(examples):
                continue
            if (examples or program in _ORDERS) and (by_row := self._with_condition(program, context)) is not None:
                explained.update(examples)
                yield from by_row
                continue
            bundle = Bundle(True, program.in_words(), why=_why(program, examples), program=json.dumps(program))
            for old, new, chance in self._apply(program, examples, lessons, context):
                offers[old][new] = max(chance, offers[old].get(new, 0))
                bundles.setdefault((old, new), bundle)
        for old, new in lessons.items():
            if old and not column.is_valid(old):
                offers[old] = {new: _SAME_VALUE if column.corrected_cells[old] > 1 else VOUCHED}
        for old, options in offers.items():
            # Rival rewrites share what the best of them would have alone.
            odds = {new: (chance / (1 - chance)) ** 2 for new, chance in options.items() if chance}
            for new, share in odds.items():
                yield Candidate(
                    old, new, max(options.values()) * share / sum(odds.values()), bundle=bundles.get((old, new))
                )

    def _rewrite_all(self, program: Program) -> list[str | None]:
        return [program(value) for value in self._words.values[: self._words.codes.max() + 1]]

    def _with_condition(self, program: Program, context: Context) -> list[Candidate] | None:
        """Candidates row by row, once people have both made this change and kept a well-formed value from it."""
        values, codes, holds = self._words.values, self._words.codes, {}
        for cell, ruling in context.answers.items():
            is_usable = cell.column == self._column and context.view.is_valid(old := values[codes[cell.row]])
            if is_usable and (new := program(old)) is not None and ruling.value in (old, new):
                holds[cell.row] = ruling.value == new
        if program in _MENDING or all(holds.values()) or not (any(holds.values()) or program in _ORDERS):
            return None
        rewritten = self._rewritten(program)
        rows = np.flatnonzero(np.array([new is not None for new in rewritten])[codes])
        condition = learn_condition(self._columns, self._column, rows, holds)
        if condition is None or not (condition.is_convincing or program in _ORDERS):
            return None
        name, deciding = self._columns.names[condition.column], self._columns.words[condition.column]

        @cache
        def bundle(code: int) -> Bundle:
            where = f"is “{deciding.values[code]}”" if code else "is empty"
            why = _IN_SOME_ROWS.format(name) if any(holds.values()) else _UNPROMPTED[program]
            return Bundle(True, program.in_words(), f"rows where {name} {where}", why)

        # The condition is only as good as the rewrite itself.
        belief = confidence(sum(holds.values()), 0, UNVOUCHED) if any(holds.values()) else _ELSEWHERE ** len(holds)
        likely = condition.chances >= _LEAST_CHANCE
        rows, chances = rows[likely], condition.chances[likely] * belief
        found = zip(*(each.tolist() for each in (rows, codes[rows], deciding.codes[rows], chances)), strict=True)
        return [Candidate(values[old], rewritten[old], chance, row, bundle(code)) for row, old, code, chance in found]

    def _like(self, column: ColumnView, shapes: set[str]) -> list[str]:
        if shapes and not self._shapes:
            for value in column.counts:
                self._shapes[shape(value)].append(value)
        return [value for each in sorted(shapes) for value in self._shapes.get(each, ())]

    def _apply(
        self, program: Program, examples: list[str], lessons: dict[str, str], context: Context
    ) -> Iterator[tuple[str, str, float]]:
        column, shapes, untidy = context.view, set(map(shape, examples)), dict.fromkeys(self._untidy.get(program, ()))

        def in_scope(value: str) -> bool:
            return not column.is_valid(value) or value in untidy or shape(value) in shapes

        kept = {value: value for value in column.kept}
        hits = sum(column.corrected_cells[old] for old in examples)
        tests = kept if program in _MENDING else lessons | kept
        misses = sum(program(old) not in (None, new) for old, new in tests.items() if in_scope(old))
        misses += sum(each.is_declined and all(program(value) for value in each.values) for each in context.sweeps)
        alike = set() if program in _MENDING else {shape(old) for old in examples if column.is_valid(old)}
        outlines = set(map(outline, examples))
        is_zero_padded = self._is_zero_padded or any(_has_leading_zero(lessons[old]) for old in examples)
        for old in dict.fromkeys([*self._invalid, *self._like(column, alike), *untidy]):
            new = program(old)
            if new is None or not column.is_valid(new) or (_has_leading_zero(new) and not is_zero_padded):
                continue
            # Text in a wrong encoding can end in what looks like a space.
            if program == TIDY_SPACES and MEND_ENCODING(old):
                continue
            first = UNVOUCHED if column.is_valid(old) else VOUCHED if examples else UNTRIED
            is_familiar = not examples or old in untidy or outline(old) in outlines
            yield old, new, confidence(hits, misses, first) * (1 if is_familiar else _UNFAMILIAR_SHAPE)


def _why(program: Program, examples: list[str]) -> str:
    if examples and program not in _MENDING:
        return "People have made the same change in this column."
    return _UNPROMPTED.get(program, "It would then be written like the rest of its column.")


def _lessons(context: Context) -> dict[str, str]:
    """The corrections that may hold for other cells."""
    column = context.view
    mixed = {value for each in context.sweeps if each.is_declined and len(each.values) == 1 for value in each.values}
    # Under a dependency, a well-formed value is wrong for its row, not wrong everywhere.
    return {
        old: new
        for old, new in column.corrections.items()
        if not (column.is_dependent and column.is_valid(old)) and old not in mixed
    }
