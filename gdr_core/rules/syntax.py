"""Reading a rules file. docs/rules.md gives the format."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from difflib import get_close_matches
from itertools import combinations

from ..errors import InputError
from ..limits import MAX_RULE_LENGTH, MAX_RULES_LENGTH
from .base import GUESS_MARK, Rule, normal_form
from .cursor import ARROW, FROM, Cursor, Surroundings
from .kinds import KINDS, by_kind
from .kinds.matching import MatchingRule
from .kinds.typed import read_notation
from .kinds.unique import UNIQUE, UniqueRule
from .terms import Term, quote

KEYS_MARK = "# Keys, as read from "
_WRITTEN = re.compile(r"is\s+written(?:\s+like)?\b", re.IGNORECASE)
# Spares the many thousand lines of a reference table a second reading.
_MAY_TEST = re.compile(r"\b(is|in|between)\b|[<≤≥≠!]|[^-]>", re.IGNORECASE)
_NOT_NULL = re.compile(r"(is\s+)?not[\s_]+(null|empty|blank)\b", re.IGNORECASE)
_FORMS = {
    "between": "{} between -90 and 90",
    "in": '{} in ("open", "closed")',
    "like": "{} like 0.9, zip -> phone",
    "is": "{} is date, or is number, is integer, is required, is unique",
}
_CONDITIONS = "a condition can only say that a column has a value, as in: country=Germany -> zip is required."

Sides = tuple[tuple[Term, ...], tuple[Term, ...], float | None]


def _tested(line: Cursor, term: Term) -> Term:
    """The term with its test, if one follows."""
    found = (kind.read(line, term) for kind in KINDS) if term.value is None else ()
    return next(filter(None, found), term)


def _terms(line: Cursor, is_left: bool) -> tuple[Term, ...]:
    terms: list[Term] = []
    while not terms or line.take(","):
        term = line.term()
        read = MatchingRule.read_likeness if is_left else _tested
        terms.append(read(line, term) if term.value is None else term)
    return tuple(terms)


def _slip(line: Cursor, term: Term, expected: str) -> InputError:
    """Name the form that was probably meant."""
    if _NOT_NULL.match(line.rest):
        return InputError(f"cannot read '{line.rest[:30]}'. Write it like: {quote(term.name)} is required.")
    word = (line.rest.split() or [""])[0].lower()
    if meant := get_close_matches(word, _FORMS, 1, 0.7):
        return InputError(
            f"cannot read '{line.rest[:30]}'. Write it like: {_FORMS[meant[0]].format(quote(term.name))}."
        )
    return line.unexpected(expected)


def _alone(line: Cursor, terms: tuple[Term, ...]) -> tuple[tuple[Term, ...], tuple[Term, ...]]:
    """The sides of a line that has no arrow. Several columns can be unique together."""
    *others, last = terms
    if (others and not UNIQUE.match(line.rest)) or last.test or (tested := _tested(line, last)) is last:
        if others and last.test is None and _tested(Cursor(line.rest, Surroundings(line.columns)), last) is not last:
            raise InputError(
                f"a test is for one column. Give each its own line, or write a condition: {others[0]} -> {last} ..."
            )
        raise _slip(line, last, "',', '->' or a test such as '~'")
    if ARROW.match(line.rest):
        raise InputError(_CONDITIONS)
    return tuple(others), (tested,)


def _sides(line: Cursor) -> Sides | None:
    """None for a line that only says how a column is written."""
    if len(line.rest) > MAX_RULE_LENGTH:
        raise InputError(f"the line has more than {MAX_RULE_LENGTH:,} characters. Write one rule on each line.")
    left = _terms(line, is_left=True)
    if len(left) == 1 and line.take_match(_WRITTEN):
        read_notation(line, left[0].column)
        if not line.ended:
            raise line.unexpected("the end of the line")
        return None
    left, right = (left, _terms(line, is_left=False)) if line.take_match(ARROW) else _alone(line, left)
    weight = line.weight() if line.take("@") else None
    if not line.ended:
        raise _slip(line, right[-1], "',', '@' or the end of the line")
    # Columns are unique together under a condition too.
    if UniqueRule.takes(left, right[-1]) and all(term.value is None and term.test is None for term in right[:-1]):
        left, right = left + right[:-1], right[-1:]
    # One column can have several tests.
    names = [term.name for term in (*left, *(term for term in right if term.test is None))]
    names += {term.name for term in right if term.test}
    for name in names:
        if names.count(name) > 1:
            raise InputError(f'the column "{name}" appears twice. Name each column once in a rule.')
    for term in left:
        if term.value == "":
            raise InputError(f"{term} never applies: a row with an empty left-hand cell is outside a rule. Remove it.")
    if any(term.test for term in left) and any(term.test or term.value is not None for term in right):
        raise InputError("a matching rule names only columns on its right, as in: name like 0.9, zip -> phone.")
    return left, right, weight


def split_reference(text: str, columns: Sequence[str]) -> tuple[str, str] | None:
    """The rule and the file of a line such as `Zip -> City from "zips.csv"`; None for any other line."""
    line = Cursor(text, Surroundings(columns))
    if "from" not in text or line.ended:
        return None
    try:
        _terms(line, is_left=True)
        if not (line.take_match(ARROW) and _terms(line, is_left=True)):
            return None
        if line.take("@"):
            line.weight()
        rule = text.strip().removesuffix(line.rest)
        name = line.word("a file name", ends_term=True) if line.take_match(FROM) else ""
    except InputError:
        return None  # Parsing the line as a rule will name the mistake.
    return (rule, name) if name and line.ended else None


def survey(text: str, columns: Sequence[str]) -> Surroundings:
    """What a file's lines say and want to know. Mistakes are left for `parse_rules` to name."""
    found = Surroundings(columns)
    for content in split_lines(text):
        if _MAY_TEST.search(content) and not (line := Cursor(content, found)).ended:
            with suppress(InputError):
                _sides(line)
    return found


def keys_line(file: str, key: str, values: Sequence[str]) -> str:
    """A comment that holds another table's keys, so that the rules need that table no longer."""
    return KEYS_MARK + json.dumps([file, key, values])


def stored_keys(text: str) -> dict[tuple[str, str], list[str]]:
    found = {}
    for line in (line for line in split_lines(text) if line.startswith(KEYS_MARK)):
        with suppress(ValueError, TypeError):
            file, key, values = json.loads(line.removeprefix(KEYS_MARK))
            found[file, key] = list(map(str, values))
    return found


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
    lines, surroundings = split_lines(text), Surroundings(columns, survey(text, columns).stated, stored_keys(text))
    for number, content in enumerate(lines, 1):
        line = Cursor(content, surroundings)
        try:
            if line.ended or (sides := _sides(line)) is None:
                continue
            made = list(by_kind(*sides[:2]))
        except InputError as error:
            raise InputError(f"{file_name}, line {number}: {error}\n{line.place()}") from None
        guessed = number > 1 and lines[number - 2].strip().startswith(GUESS_MARK)
        for kind, left, right in made:
            if (frozenset(left), frozenset(right)) not in seen:
                seen.add((frozenset(left), frozenset(right)))
                rules.append(kind(len(rules), number, left, right, sides[2], guessed))
    _check_contradictions(rules, file_name)
    return rules
