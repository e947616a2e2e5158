"""Rewrites that are worth a question before anyone has made them, and the values that call for each."""

import re
from collections.abc import Iterator, Mapping

from .programs import MEND_ENCODING, NUMBER_FIRST, NUMBER_LAST, TIDY_SPACES, Program

# A column has a convention for case if this share of its values follow it, among at least so many.
_CONVENTION, _LEAST_VALUES = 0.9, 20
_CASES = {"upper case": str.isupper, "lower case": str.islower, "title case": str.istitle}
# Both orders of a number and its words are in use if so many values have a twin in the other order.
_LEAST_TWINS = 3
_ACRONYM = 4
_MOST_VALUES = 200_000
_DIGITS = re.compile(r"\d+")


def untidy_values(counts: Mapping[str, int]) -> dict[Program, list[str]]:
    values = list(counts)
    odd = [value for value in values if not (value.isascii() and value.isprintable())]
    found = {
        MEND_ENCODING: odd,
        TIDY_SPACES: [*odd, *(value for value in values if value != value.strip() or "  " in value)],
    }
    if len(values) <= _MOST_VALUES:
        found |= dict(_other_cases(values)) | dict(_other_orders(values))
    found = {program: [value for value in dict.fromkeys(each) if program(value)] for program, each in found.items()}
    return {program: each for program, each in found.items() if each}


def _other_cases(values: list[str]) -> Iterator[tuple[Program, list[str]]]:
    """Values that are all in one case where the column is in another. McNeil and NSW are meant."""
    cased = [value for value in values if value.lower() != value.upper()]
    for name, follows in _CASES.items() if len(cased) >= _LEAST_VALUES else ():
        others = [value for value in cased if not follows(value)]
        if len(others) <= (1 - _CONVENTION) * len(cased):
            plain = (value for value in others if any(test(value) for test in _CASES.values()))
            yield Program(name), [value for value in plain if not value.isupper() or len(value) > _ACRONYM]


def _other_orders(values: list[str]) -> Iterator[tuple[Program, list[str]]]:
    """`9 Mill Lane` and `Mill Lane 4` cannot both be the convention, at least not in the same sort of row."""
    values = [value for value in values if " " in value and _DIGITS.search(value)]
    moved = {move: {value: new for value in values if (new := move(value))} for move in (NUMBER_FIRST, NUMBER_LAST)}
    for own, opposite in ((NUMBER_FIRST, NUMBER_LAST), (NUMBER_LAST, NUMBER_FIRST)) if all(moved.values()) else ():
        outlines = {_DIGITS.sub("9", value) for value in moved[opposite]}
        twins = [value for value, new in moved[own].items() if _DIGITS.sub("9", new) in outlines]
        if len(twins) >= _LEAST_TWINS:
            yield own, twins
