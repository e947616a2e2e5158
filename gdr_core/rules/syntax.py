"""Reading a rules file. docs/rules.md gives the format."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import re2

from ..errors import InputError, unknown_name
from ..limits import MAX_RULE_LENGTH, MAX_RULES_LENGTH
from ..tables.table import match_column
from .base import GUESS_MARK, Rule, normal_form
from .kinds import by_kind
from .terms import BARE_WORD, ESCAPES, Term, compile_format

_QUOTED = re.compile(r'(e?)"((?:[^"]|"")*)"')
# What word processors and chat programs make of quotes and arrows. A closing mark is one that ends the term.
_TYPESET = re.compile(r"""(?:[“”„«»](.*?)[“”«»"]|['‘’‚](.*?)['‘’])(?=\s*(?:$|[,#@~=→⟶⇒➔\uf0e0]|[-–—]+>|from\b))""")
_ARROW = re.compile(r"(?:--?|[–—=])>|[→⟶⇒➔\uf0e0]")
_FROM = re.compile(r"from(?=\s)")
# Rules copied from a chat or a README come between two of these.
_FENCE = "```"
_FORMAT = re.compile(r"/((?:[^\\]|\\.)*?)/(?=\s*(?:$|#|@\s*[\d.]+\s*(?:$|#)))")
_EXAMPLE = 'A rule looks like: ZIP -> City, or ZIP=46360 -> City="Michigan City".'


class _Line:
    """A cursor over one line."""

    def __init__(self, text: str, columns: Sequence[str]) -> None:
        self.rest = text.strip()
        self.columns = columns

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

    def unexpected(self, expected: str) -> InputError:
        if self.ended:
            return InputError(f"expected {expected}, but the line ends. {_EXAMPLE}")
        return InputError(
            f"expected {expected}, but found '{self.rest[:30]}'. "
            f"Put double quotes around a name or value that holds spaces or symbols. {_EXAMPLE}"
        )

    def word(self, expected: str) -> str:
        if match := _QUOTED.match(self.rest):
            word = match[2].replace('""', '"')
            if match[1]:
                word = re.sub(r"\\(.)", lambda escape: ESCAPES.get(escape[1], escape[0]), word)
        elif match := _TYPESET.match(self.rest):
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
        name = self.word("a column name")
        column = match_column(name, self.columns)
        if column is None:
            spaced = next((each for each in self.columns if f"{name} {self.rest}".startswith(each + " ")), None)
            if spaced:
                raise InputError(f'a column name with spaces needs double quotes. Write "{spaced}".')
            raise InputError(unknown_name("column", name, self.columns))
        has_value = not _ARROW.match(self.rest) and self.take("=")
        return Term(column, self.columns[column], self.word("a value after '='") if has_value else None)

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

    def terms(self) -> tuple[Term, ...]:
        terms = [self.term()]
        while self.take(","):
            terms.append(self.term())
        return tuple(terms)

    def weight(self) -> float:
        text = self.word("a weight after '@'")
        try:
            weight = float(text)
        except ValueError:
            weight = math.nan
        if not 0 < weight < math.inf:
            raise InputError(f"the weight '{text}' is not a positive number. Write it like @ 2.5.")
        return weight


def _sides(line: _Line) -> tuple[tuple[Term, ...], tuple[Term, ...], float | None]:
    if len(line.rest) > MAX_RULE_LENGTH:
        raise InputError(f"the line has more than {MAX_RULE_LENGTH:,} characters. Write one rule on each line.")
    left = line.terms()
    if len(left) == 1 and left[0].value is None and line.take("~"):
        right: tuple[Term, ...] = (replace(left[0], pattern=line.pattern()),)
        left = ()
    elif line.take_match(_ARROW):
        right = line.terms()
    else:
        raise line.unexpected("',', '->' or '~'")
    weight = line.weight() if line.take("@") else None
    if not line.ended:
        raise line.unexpected("',', '@' or the end of the line")
    names = [term.name for term in left + right]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f'the column "{name}" appears twice. Name each column once in a rule.')
    for term in left:
        if term.value == "":
            raise InputError(f"{term} never applies: a row with an empty left-hand cell is outside a rule. Remove it.")
    return left, right, weight


def split_reference(text: str, columns: Sequence[str]) -> tuple[str, str] | None:
    """The rule and the file of a line such as `Zip -> City from "zips.csv"`; None for any other line."""
    line = _Line(text, columns)
    if "from" not in text or line.ended:
        return None
    try:
        line.terms()
        if not (line.take_match(_ARROW) and line.terms()):
            return None
        if line.take("@"):
            line.weight()
        rule = text.strip().removesuffix(line.rest)
        name = line.word("a file name") if line.take_match(_FROM) else ""
    except InputError:
        return None  # Parsing the line as a rule will name the mistake.
    return (rule, name) if name and line.ended else None


def _check_contradictions(rules: list[Rule], file_name: str) -> None:
    """Refuse two constant rules when every row that the narrower covers must break one of them."""
    demands: dict[tuple[int, frozenset[Term]], list[Rule]] = defaultdict(list)
    constant = [rule for rule in normal_form(rules) if rule.required_value(0) is not None and not rule.guessed]
    for rule in constant:
        demands[rule.right[0].column, frozenset(rule.left)].append(rule)
    sizes = sorted({len(rule.left) for rule in constant})
    for rule in constant:
        # A row that meets a constant also meets the wildcard on that column.
        implied = {*rule.left, *(Term(term.column, term.name) for term in rule.left)}
        # Longer left-hand sides are compared whole: their subsets are too many to list.
        wider = [frozenset(part) for size in sizes if size <= 4 for part in combinations(implied, size)]
        for left in (frozenset(rule.left), *wider):
            for other in demands.get((rule.right[0].column, left), ())[:2]:
                if other.right != rule.right:
                    first, second = sorted((rule, other), key=lambda each: each.line)
                    raise InputError(
                        f"{file_name}, lines {first.line} and {second.line} contradict each other: "
                        f"'{first}' and '{second}' cannot both hold for one row. Remove or narrow one of them."
                    )


def split_lines(text: str) -> list[str]:
    return re.split(r"\r\n|\r|\n", text)


def parse_rules(text: str, columns: Sequence[str], file_name: str = "rules") -> list[Rule]:
    if len(text) > MAX_RULES_LENGTH:
        raise InputError(f"{file_name} has more than {MAX_RULES_LENGTH:,} characters. Check that it is the rules file.")
    rules: list[Rule] = []
    seen: set[tuple[frozenset[Term], frozenset[Term]]] = set()
    lines = split_lines(text)
    for number, content in enumerate(lines, 1):
        line = _Line(content, columns)
        if line.ended:
            continue
        try:
            left, right, weight = _sides(line)
        except InputError as error:
            raise InputError(f"{file_name}, line {number}: {error}") from None
        guessed = number > 1 and lines[number - 2].strip().startswith(GUESS_MARK)
        for kind, terms in by_kind(right):
            if (frozenset(left), frozenset(terms)) not in seen:
                seen.add((frozenset(left), frozenset(terms)))
                rules.append(kind(len(rules), number, left, terms, weight, guessed))
    _check_contradictions(rules, file_name)
    return rules
