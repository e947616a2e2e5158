"""Reading one line of a rules file, piece by piece."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import re2

from ..errors import InputError, unknown_name
from ..tables.table import match_column
from ..values.notation import Notation
from .terms import BARE_WORD, ESCAPES, Term, compile_format

_QUOTED = re.compile(r'(e?)"((?:[^"]|"")*)"')
# What word processors and chat programs make of quotes and arrows. A closing mark is one that ends the term.
_TYPESET = re.compile(r"""(?:[“”„«»](.*?)[“”«»"]|['‘’‚](.*?)['‘’])(?=\s*(?:$|[,#@~=→⟶⇒➔\uf0e0]|[-–—]+>|from\b))""")
ARROW = re.compile(r"(?:--?|[–—=])>|[→⟶⇒➔\uf0e0]")
FROM = re.compile(r"from(?=\s)")
# Rules copied from a chat or a README come between two of these.
_FENCE = "```"
_FORMAT = re.compile(r"/((?:[^\\]|\\.)*?)/(?=\s*(?:$|#|@\s*[\d.]+\s*(?:$|#)))")
_ANY_TYPESET = re.compile(r"""[“”„«»](.*?)[“”«»"]|['‘’‚](.*?)['‘’](?!\w)""")
_SHOWN = 70
_EXAMPLE = 'A rule looks like: ZIP -> City, or ZIP=46360 -> City="Michigan City".'


@dataclass
class Surroundings:
    """What a line needs to know of the table and of the rest of its file."""

    columns: Sequence[str]
    notations: Mapping[int, Notation] = field(default_factory=dict)
    keys: Mapping[tuple[str, str], Sequence[str]] | None = None
    """The values of each file's column that a rule refers to; None while they are still being looked for."""
    wanted_keys: list[tuple[str, str]] = field(default_factory=list)
    wanted_notations: list[tuple[int, str | None, bool]] = field(default_factory=list)
    """Columns that were read with no notation known: as a number, a date or either, and whether their order matters."""
    stated: dict[int, Notation] = field(default_factory=dict)
    """The notations that the lines name."""

    def notation(self, column: int, noun: str | None, is_ordered: bool) -> Notation | None:
        if (known := self.notations.get(column)) is None:
            self.wanted_notations.append((column, noun, is_ordered))
        elif noun not in (None, known.noun):
            raise InputError(
                f'"{self.columns[column]}" holds a {known.noun} in one rule and a {noun} in another. Choose one.'
            )
        return known


class Cursor:
    """A cursor over one line."""

    def __init__(self, text: str, surroundings: Surroundings) -> None:
        self.rest = self._text = text.strip()
        self.surroundings, self.columns = surroundings, surroundings.columns
        self.form = _EXAMPLE
        """A right form of the rule that is being read."""

    def place(self) -> str:
        """The line, and under it a mark where reading stopped."""
        done = len(self._text) - len(self.rest)
        start = max(0, done - _SHOWN)
        return f"  {self._text[start : done + _SHOWN]}\n  {' ' * (done - start)}^"

    @property
    def ended(self) -> bool:
        return not self.rest or self.rest.startswith(("#", _FENCE))

    def take(self, symbol: str) -> bool:
        if not self.rest.startswith(symbol):
            return False
        self.rest = self.rest[len(symbol) :].lstrip()
        return True

    def take_match(self, pattern: re.Pattern[str]) -> bool:
        match = pattern.match(self.rest)
        return match is not None and self.take(match[0])

    def take_word(self, word: str) -> bool:
        """A keyword, in any case."""
        return self.take_match(re.compile(rf"{word}(?![\w.])", re.IGNORECASE))

    def expect(self, word: str) -> None:
        if not (self.take_word(word) if word.isalpha() else self.take(word)):
            raise self.unexpected(f"'{word}'")

    @property
    def is_quoted(self) -> bool:
        return bool(_QUOTED.match(self.rest) or _ANY_TYPESET.match(self.rest))

    def unexpected(self, expected: str) -> InputError:
        if self.ended:
            return InputError(f"expected {expected}, but the line ends. {self.form}")
        return InputError(
            f"expected {expected}, but found '{self.rest[:30]}'. "
            f"Put double quotes around a name or value that holds spaces or symbols. {self.form}"
        )

    def word(self, expected: str, ends_term: bool = False) -> str:
        """Typeset quotes cannot be doubled, so a word that `ends_term` runs to the first that could end one."""
        if match := _QUOTED.match(self.rest):
            word = match[2].replace('""', '"')
            if match[1]:
                word = re.sub(r"\\(.)", lambda escape: ESCAPES.get(escape[1], escape[0]), word)
        elif match := (ends_term and _TYPESET.match(self.rest)) or _ANY_TYPESET.match(self.rest):
            word = match[1] or match[2] or ""
        elif match := BARE_WORD.match(self.rest):
            word = match[0]
        elif self.rest.startswith('"'):
            raise InputError(f"the quote at '{self.rest[:30]}' is never closed. Add the closing double quote.")
        else:
            raise self.unexpected(expected)
        self.take(match[0])
        return word

    def term(self) -> Term:
        start, name = self.rest, self.word("a column name", ends_term=True)
        if (column := match_column(name, self.columns)) is None:
            self.rest = start
            column = match_column(name := self.word("a column name"), self.columns)
        if column is None:
            spaced = next((each for each in self.columns if f"{name} {self.rest}".startswith(each + " ")), None)
            self.rest = start
            if spaced:
                raise InputError(f'a column name with spaces needs double quotes. Write "{spaced}".')
            raise InputError(unknown_name("column", name, self.columns))
        has_value = not ARROW.match(self.rest) and self.take("=")
        return Term(column, self.columns[column], self.word("a value after '='", True) if has_value else None)

    def pattern(self) -> str:
        match = _FORMAT.match(self.rest)
        if match is None:
            raise InputError(r"a format stands between slashes, as in ZIP ~ /\d{5}/.")
        try:
            compile_format(match[1])
        except re2.error as error:
            raise InputError(
                f"the format /{match[1][:60]}/ cannot be used: {error.args[0].decode(errors='replace')[:100]}. Formats "
                "are RE2 patterns, which have no look-ahead, no back-references and no counts above 1000."
            ) from None
        self.take(match[0])
        return match[1]

    def weight(self) -> float:
        text = self.word("a weight after '@'")
        try:
            weight = float(text)
        except ValueError:
            weight = math.nan
        if not 0 < weight < math.inf:
            raise InputError(f"the weight '{text}' is not a positive number. Write it like @ 2.5.")
        return weight
