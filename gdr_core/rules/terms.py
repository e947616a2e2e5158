"""The terms that rules are made of, and how a rules file spells them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import re2

from ..values.mistakes import Guess

BARE_WORD = re.compile(r"(?:[\w.]|-(?!>))+")
ESCAPES = {"n": "\n", "r": "\r", "t": "\t", "\\": "\\"}
"""What follows a backslash inside e"...". Inside plain quotes, a backslash is itself."""
_ESCAPED = {ord(character): "\\" + letter for letter, character in ESCAPES.items()}


@lru_cache(maxsize=4096)
def compile_format(pattern: str) -> Any:
    """RE2 matches in time linear in the cell, so no pattern can hang the engine."""
    options = re2.Options()
    options.log_errors, options.dot_nl, options.never_capture = False, True, True
    return re2.compile(pattern, options)


def quoted(text: str) -> str:
    return f'"{text}"' if BARE_WORD.fullmatch(text) else quote(text)


def quote(text: str) -> str:
    """Spell a name or a value as a rules file would."""
    if "\n" in text or "\r" in text:
        return 'e"' + text.translate(_ESCAPED).replace('"', '""') + '"'
    return text if BARE_WORD.fullmatch(text) else '"' + text.replace('"', '""') + '"'


@dataclass(frozen=True)
class Test:
    """What a term demands beyond a constant. `text` is how a rules file spells it after the column's name."""

    text: str

    def admits(self, value: str) -> bool:
        """Whether a cell can meet it, whatever the rest of the table holds."""
        return True

    def guesses(self, value: str) -> Iterable[Guess]:
        """What a value that fails may have been. They need not all pass."""
        return ()


@dataclass(frozen=True)
class Term:
    """A column and its pattern: a constant, or None for the paper's wildcard. Or a column and a test."""

    column: int
    name: str
    value: str | None = None
    test: Test | None = None

    def admits(self, text: str) -> bool:
        """Whether a cell meets this constant or test."""
        return text == self.value if self.test is None else self.test.admits(text)

    def mended(self, text: str) -> list[Guess]:
        """The guesses that pass the test, each value once."""
        found = self.test.guesses(text) if self.test else ()
        return list({each.value: each for each in reversed(list(found)) if self.admits(each.value)}.values())[::-1]

    def __str__(self) -> str:
        if self.test is not None:
            return f"{quote(self.name)} {self.test.text}"
        return quote(self.name) + ("" if self.value is None else f"={quote(self.value)}")
