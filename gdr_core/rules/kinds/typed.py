"""Types: `born is date`, `price is number "1.234,5"`, `rooms is integer`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import cast

from ...errors import InputError
from ...values.mistakes import Guess, respelled, unslipped
from ...values.notation import ISO, PLAIN, Notation, notation_named
from ..cursor import Cursor
from ..terms import Term, Test, quoted
from .cell import CellRule

_WORDS = re.compile(r"is\s+(?:an?\s+)?(date|number|integer)\b", re.IGNORECASE)
_NOTATIONS = 'Give a pattern like "DD/MM/YYYY", or how the column writes exactly 1234.5, like "1.234,5".'


def read_notation(line: Cursor, column: int) -> Notation:
    """One that a line names. It holds for every rule about the column."""
    start, example = line.rest, line.word("a way to write a date or a number")
    if (notation := notation_named(example)) is None:
        line.rest = start
        raise InputError(f'"{example}" is no way to write a date or a number. {_NOTATIONS}')
    if line.surroundings.stated.setdefault(column, notation) != notation:
        raise InputError(
            f'another line says that it is written like "{line.surroundings.stated[column].example}". Keep one.'
        )
    return notation


@dataclass(frozen=True)
class Type(Test):
    notation: Notation
    is_whole: bool

    def admits(self, value: str) -> bool:
        if (amount := self.notation.read(value)) is None:
            return value == ""
        return not (self.is_whole and isinstance(amount, Decimal) and amount != amount.to_integral_value())

    def guesses(self, value: str) -> Iterator[Guess]:
        if self.notation.noun == "date":
            yield from unslipped(value, self.notation)
        yield from respelled(value, self.notation)


class TypeRule(CellRule):
    @staticmethod
    def read(line: Cursor, term: Term) -> Term | None:
        if not (match := _WORDS.match(line.rest)):
            return None
        line.take(match[0])
        name = match[1].lower()
        noun, text = "date" if name == "date" else "number", f"is {name}"
        if line.is_quoted:
            text += f" {quoted(read_notation(line, term.column).example)}"
        notation = line.surroundings.notation(term.column, noun, False) or (ISO if name == "date" else PLAIN)
        return replace(term, test=Type(text, notation, name == "integer"))

    @staticmethod
    def takes(left: tuple[Term, ...], term: Term) -> bool:
        return isinstance(term.test, Type)

    def demand(self) -> str:
        test = cast(Type, self.right[0].test)
        return (
            "be a whole number" if test.is_whole else f"be a {test.notation.noun}, written like {test.notation.example}"
        )
