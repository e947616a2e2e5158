"""Lists: `status in ("open", "closed")`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

from ...values.mistakes import Guess, folded, nearest
from ..base import listed
from ..cursor import Cursor
from ..terms import Term, Test, quoted
from .cell import CellRule

_OPENING = re.compile(r"in\s*[(\[]", re.IGNORECASE)
_NAMED = 8


@dataclass(frozen=True)
class OneOf(Test):
    values: tuple[str, ...] = field(compare=False)

    @cached_property
    def _members(self) -> frozenset[str]:
        return frozenset([*self.values, ""])

    @cached_property
    def _folded(self) -> list[str]:
        return list(map(folded, self.values))

    def admits(self, value: str) -> bool:
        return value in self._members

    def guesses(self, value: str) -> Iterable[Guess]:
        return nearest(value, self.values, self._folded)


class ListRule(CellRule):
    @staticmethod
    def read(line: Cursor, term: Term) -> Term | None:
        if not (opening := _OPENING.match(line.rest)):
            return None
        line.take(opening[0])
        line.form = 'A list looks like: status in ("open", "closed").'
        closing, values = ")" if opening[0].endswith("(") else "]", [line.word("a value")]
        while line.take(",") and not line.rest.startswith(closing):
            values.append(line.word("a value"))
        if not line.take(closing):
            raise line.unexpected(f"',' or '{closing}'")
        values = list(dict.fromkeys(values))
        return replace(term, test=OneOf(f"in ({', '.join(map(quoted, values))})", tuple(values)))

    @staticmethod
    def takes(left: tuple[Term, ...], term: Term) -> bool:
        return type(term.test) is OneOf

    def demand(self) -> str:
        test = cast(OneOf, self.right[0].test)
        if len(test.values) > _NAMED:
            return f"be one of the {len(test.values):,} listed values"
        return "be " + listed((f"“{value}”" for value in test.values), "or")
