"""The terms that rules are made of, and how a rules file spells them."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import re2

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


@lru_cache(maxsize=200_000)
def _matches(pattern: str, text: str) -> bool:
    return compile_format(pattern).fullmatch(text) is not None


def quote(text: str) -> str:
    """Spell a name or a value as a rules file would."""
    if "\n" in text or "\r" in text:
        return 'e"' + text.translate(_ESCAPED).replace('"', '""') + '"'
    return text if BARE_WORD.fullmatch(text) else '"' + text.replace('"', '""') + '"'


@dataclass(frozen=True)
class Term:
    """A column and its pattern: a constant, or None for the paper's wildcard. Or a column and its format."""

    column: int
    name: str
    value: str | None = None
    pattern: str | None = None

    def admits(self, text: str) -> bool:
        """Whether a cell meets this constant or format."""
        return text == self.value if self.pattern is None else _matches(self.pattern, text)

    def __str__(self) -> str:
        if self.pattern is not None:
            return f"{quote(self.name)} ~ /{self.pattern}/"
        return quote(self.name) + ("" if self.value is None else f"={quote(self.value)}")
