r"""Formats: `Zip ~ /\d{5}/`."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import cast

from ..cursor import Cursor
from ..terms import Term, Test, compile_format
from .cell import CellRule


@lru_cache(maxsize=200_000)
def _matches(pattern: str, text: str) -> bool:
    return compile_format(pattern).fullmatch(text) is not None


@dataclass(frozen=True)
class Format(Test):
    pattern: str

    def admits(self, value: str) -> bool:
        return _matches(self.pattern, value)


class FormatRule(CellRule):
    @staticmethod
    def read(line: Cursor, term: Term) -> Term | None:
        if not line.take("~"):
            return None
        pattern = line.pattern()
        return replace(term, test=Format(f"~ /{pattern}/", pattern))

    @staticmethod
    def takes(left: tuple[Term, ...], term: Term) -> bool:
        return isinstance(term.test, Format)

    def demand(self) -> str:
        test = cast(Format, self.right[0].test)
        return f"have the format /{test.pattern}/"
