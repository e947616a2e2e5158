"""Ranges, and comparisons with a constant: `latitude between -90 and 90`, `age >= 0`, `state != "XX"`."""

import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any, NamedTuple, cast

from ...errors import InputError
from ...tables.table import Row
from ...values.mistakes import Guess, respelled, unslipped
from ...values.notation import DATES, ISO, PLAIN, Notation, comparable
from ..base import Peers
from ..bucket import Bucket
from ..cursor import Cursor
from ..terms import Term, Test, quoted
from .cell import CellRule


class Operator(NamedTuple):
    holds: Callable[[Any, Any], bool]
    of_amounts: str
    of_dates: str

    def in_words(self, notation: Notation | None) -> str:
        return self.of_dates if notation and notation.noun == "date" else self.of_amounts

    def relates(self, first: Any, second: Any) -> bool:
        """What cannot be read is neither more nor less than anything, but it does differ."""
        if first is None or second is None:
            return self.holds is operator.ne
        return self.holds(*comparable(first, second))


OPERATORS = {
    ">=": Operator(operator.ge, "be at least", "be on or after"),
    "<=": Operator(operator.le, "be at most", "be on or before"),
    "!=": Operator(operator.ne, "differ from", "differ from"),
    ">": Operator(operator.gt, "be more than", "be after"),
    "<": Operator(operator.lt, "be less than", "be before"),
}
_SPELLINGS = {"≥": ">=", "≤": "<=", "≠": "!=", "<>": "!="}
_OPERATOR = re.compile("|".join([*_SPELLINGS, *OPERATORS]))
_LOCAL_SPELLING = re.compile(r"[-+]?\d[\d.]*(?:[,/]\d[\d.]*)+")


def read_operator(line: Cursor) -> str | None:
    if not (match := _OPERATOR.match(line.rest)):
        return None
    line.take(match[0])
    line.form = 'A comparison looks like: shipped >= ordered, or age >= 0, or state != "XX".'
    return _SPELLINGS.get(match[0], match[0])


@dataclass(frozen=True)
class Range(Test):
    """Each bound is an operator, a value and how it was written. Without a `notation`, text is compared as text."""

    bounds: tuple[tuple[str, Any, str], ...]
    notation: Notation | None

    def admits(self, value: str) -> bool:
        amount = self.notation.read(value) if self.notation else value
        return value == "" or all(OPERATORS[symbol].relates(amount, bound) for symbol, bound, _ in self.bounds)

    def guesses(self, value: str) -> Iterator[Guess]:
        if self.notation:
            yield from unslipped(value, self.notation)
            yield from respelled(value, self.notation)


def _bound(line: Cursor, column: int, symbol: str) -> tuple[tuple[str, Any, str], Notation | None]:
    start, is_quoted = line.rest, line.is_quoted
    if local := _LOCAL_SPELLING.match(start):
        raise InputError(f"{local[0]} cannot be read. In a rule, write 1234.5 or 2025-12-31, however the column does.")
    line.take("+")
    text, known = line.word("a number or a date"), line.surroundings.notations.get(column)
    # A quoted number is one only where order is asked for. In `zip != "00501"` it is text.
    if PLAIN.read(text) is not None and not (is_quoted and symbol == "!="):
        notation = line.surroundings.notation(column, "number", True) or PLAIN
        return (symbol, PLAIN.read(text), text), notation
    if any(each.read(text) for each in (*DATES[:-1], *[known] * bool(known and known.noun == "date")) if each):
        notation = line.surroundings.notation(column, "date", True) or ISO
        if (day := ISO.read(text) or notation.read(text)) or line.surroundings.keys is None:
            return (symbol, day, quoted(text)), notation
        problem = f'"{text}" is not written as the dates of this column are. Write it like 2025-12-31.'
    elif is_quoted and not (symbol != "!=" and re.fullmatch(r"\d[\d\W]*", text)):
        return (symbol, text, start.removesuffix(line.rest).strip()), None
    else:
        problem = f'"{text}" is no number, date or column. Write like 1234.5 or 2025-12-31, and put text in quotes.'
        problem += "".join(f' Did you mean "{each}"?' for each in get_close_matches(text, line.columns, 1))
    line.rest = start
    raise InputError(problem)


class RangeRule(CellRule):
    @staticmethod
    def read(line: Cursor, term: Term) -> Term | None:
        if symbol := read_operator(line):
            bound, notation = _bound(line, term.column, symbol)
            return replace(term, test=Range(f"{symbol} {bound[2]}", (bound,), notation))
        if not line.take_word("between"):
            return None
        line.form = "A range looks like: latitude between -90 and 90."
        low, notation = _bound(line, term.column, ">=")
        line.expect("and")
        high, other = _bound(line, term.column, "<=")
        if type(notation) is not type(other):
            raise InputError(f"the two ends are not of one kind. {line.form}")
        if low[1] is not None and high[1] is not None and OPERATORS[">"].relates(low[1], high[1]):
            raise InputError(f"nothing lies between {low[2]} and {high[2]}. Write: between {high[2]} and {low[2]}.")
        return replace(term, test=Range(f"between {low[2]} and {high[2]}", (low, high), notation))

    @staticmethod
    def takes(left: tuple[Term, ...], term: Term) -> bool:
        return isinstance(term.test, Range)

    def demand(self) -> str:
        test = cast(Range, self.right[0].test)
        symbol, _, written = test.bounds[0]
        return f"be {test.text}" if len(test.bounds) > 1 else f"{OPERATORS[symbol].in_words(test.notation)} {written}"

    def peers(self, bucket: Bucket, position: int, row: Row, own_value: str | None) -> Peers:
        return Peers("", [])
