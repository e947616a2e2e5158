"""Comparisons between two cells of a row: `shipped >= ordered`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

from ...errors import InputError
from ...tables.table import Row, match_column
from ...values.mistakes import respelled, unslipped
from ...values.notation import PLAIN, Notation
from ..base import Peers, Repair, SqlRows, Suspicion, conditioned, sides_written
from ..bucket import Bucket, Passing
from ..cursor import Cursor
from ..terms import Term, Test, quote, quoted
from .cell import TestedRule
from .range import OPERATORS, read_operator

# A cell that cannot be read is nearly always the one at fault.
_UNREADABLE = 0.95


@dataclass(frozen=True)
class Comparison(Test):
    """Without `notations`, the two columns are compared as text."""

    symbol: str
    other: Term
    notations: tuple[Notation, Notation] | None

    def holds(self, value: str, other: str) -> bool:
        if not (value and other):
            return True
        pair = (self.notations[0].read(value), self.notations[1].read(other)) if self.notations else (value, other)
        return OPERATORS[self.symbol].relates(*pair)


def _other_column(line: Cursor) -> int | None:
    """A quoted word is a column only if it is spelled exactly so, and a bare number or an e"..." never is one."""
    is_quoted, is_escaped = line.is_quoted, line.rest.startswith(('e"', "+"))
    name = "" if is_escaped else line.word("a column, a number or a quoted constant")
    if is_escaped or is_quoted:
        return line.columns.index(name) if name in line.columns else None
    return None if PLAIN.read(name) is not None else match_column(name, line.columns)


class ComparisonRule(TestedRule):
    """The other column is its last left-hand term, so a bucket's rows are all compared with one value."""

    @staticmethod
    def read(line: Cursor, term: Term) -> Term | None:
        start = line.rest
        if not (symbol := read_operator(line)) or (column := _other_column(line)) is None:
            line.rest = start
            return None
        name = line.columns[column]
        first, second = (line.surroundings.notation(each, None, True) for each in (term.column, column))
        known = first or second
        if first and second and first.noun != second.noun:
            raise InputError(
                f'"{term.name}" holds a {first.noun} and "{name}" a {second.noun}. Compare columns of one kind.'
            )
        written = quote(name) if PLAIN.read(name) is None else quoted(name)
        notations = (first or known, second or known) if known else None
        return replace(term, test=Comparison(f"{symbol} {written}", symbol, Term(column, name), notations))

    @staticmethod
    def takes(left: tuple[Term, ...], term: Term) -> bool:
        return isinstance(term.test, Comparison)

    @classmethod
    def made(cls, left: tuple[Term, ...], right: tuple[Term, ...]) -> list[tuple[tuple[Term, ...], tuple[Term, ...]]]:
        made: list[tuple[tuple[Term, ...], tuple[Term, ...]]] = []
        for term in right:
            assert isinstance(term.test, Comparison)
            if term.test.other.column in [each.column for each in (*left, term)]:
                raise InputError(f'the column "{term.test.other.name}" appears twice. Name each column once in a rule.')
            made.append(((*left, term.test.other), (term,)))
        return made

    @property
    def _test(self) -> Comparison:
        return cast(Comparison, self.right[0].test)

    @property
    def _pair(self) -> tuple[int, int]:
        return self.right[0].column, self._test.other.column

    def written(self) -> str:
        return sides_written(self.left[:-1], self.right)

    def watcher(self, key: Mapping[int, str]) -> Passing:
        holds, other = self._test.holds, key[self._pair[1]]
        return Passing(lambda values: holds(values[0], other))

    def is_broken(self, bucket: Bucket, position: int, row: Row) -> bool:
        return not self._test.holds(*(row[column] for column in self._pair))

    def as_sql(self, rows: SqlRows) -> Any:
        return rows.among(self._pair, lambda pair: not self._test.holds(*pair))

    def suspicion(self, bucket: Bucket, row: Row, is_checked: Callable[[int], bool]) -> Suspicion:
        notations = dict(zip(self._pair, self._test.notations or (), strict=False))
        unreadable = [column for column, each in notations.items() if each.read(row[column]) is None]
        blame = dict.fromkeys(unreadable, _UNREADABLE) or dict.fromkeys(self._pair, 1 / len(self._pair))
        repairs = (each for each in self._repairs(row, notations) if each.values.keys() <= blame.keys())
        mending = (each for each in repairs if self._test.holds(*(each.values.get(c, row[c]) for c in self._pair)))
        # Several notations can read a value alike.
        return Suspicion(blame, list({tuple(each.values.items()): each for each in mending}.values()))

    def _repairs(self, row: Row, notations: Mapping[int, Notation]) -> Iterator[Repair]:
        first, second = self._pair
        yield Repair({first: row[second], second: row[first]}, f"swap {self.right[0].name} and {self._test.other.name}")
        for column, notation in notations.items():
            other_ways = respelled(row[column], notation) if notation.read(row[column]) is None else ()
            for value, how, _ in (*unslipped(row[column], notation), *other_ways):
                yield Repair({column: value}, how)

    def sentence(self, position: int) -> str:
        words = OPERATORS[self._test.symbol].in_words(self._test.notations[0] if self._test.notations else None)
        return conditioned(self.left[:-1], f"{self.right[0].name} must {words} {self._test.other.name}")

    def peers(self, bucket: Bucket, position: int, row: Row, own_value: str | None) -> Peers:
        return Peers("", [])
