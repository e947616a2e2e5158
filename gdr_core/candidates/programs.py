"""Small text rewrites, and the ones that could explain a correction."""

import json
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

_TOKEN = re.compile(r"\d+|[^\W\d_]+|.", re.DOTALL)
_NUMBER = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]{1,30})?")
_LONGEST = 200
# Zero-width spaces, the soft hyphen and the byte order mark. Joiners are not here: they shape Persian and emoji.
_INVISIBLE = dict.fromkeys([0x200B, 0x2060, 0x00AD, 0xFEFF])
_NUMBERED = r"(\d[\w/-]*)"
_WORDS_ONLY = r"([^\W\d][^\d,]*)"


def tokens(text: str) -> list[str]:
    return _TOKEN.findall(text)


def shape(text: str) -> str:
    """The text with each run of digits as 9, and each word as A, a or Aa."""

    def kind(token: str) -> str:
        if token.isalpha():
            return "A" if token.isupper() else "a" if token.islower() else "Aa"
        return "9" if token.isdigit() else token

    return "".join(map(kind, tokens(text)))


def outline(text: str) -> str:
    """The shape, and the number of digits: what is right for 1.252 need not be for 1.56."""
    return f"{shape(text)} {sum(map(str.isdigit, text))}"


def _number(text: str) -> str | None:
    found = _NUMBER.findall(text)
    return found[0] if len(found) == 1 else None


def _plain_number(text: str) -> str | None:
    """Without trailing zeros, or the noise that binary floats leave in the last digits."""
    number = _number(text)
    return number and format(Decimal(format(Decimal(number), ".12g") if "." in number else number).normalize(), "f")


def _tidy_spaces(text: str) -> str:
    """Line breaks within the text are meant."""
    parts = re.split(r"(\r?\n)", text.translate(_INVISIBLE).strip())
    return "".join(part if place % 2 else " ".join(part.split()) for place, part in enumerate(parts))


def _mend_encoding(text: str) -> str:
    if text.isascii():
        return text
    from ftfy import fix_encoding

    # The commonest garble is that of a no-break space.
    return text if (mended := fix_encoding(text)) == text else _tidy_spaces(mended)


def _exchange(pattern: str) -> Callable[[str], str | None]:
    parts = re.compile(pattern)
    return lambda text: f"{match[2]} {match[1]}" if (match := parts.fullmatch(text)) else None


# These mend text of any length.
_MENDING = {"tidy spaces": _tidy_spaces, "mend encoding": _mend_encoding}
# These are too bold to try on every value that breaks a format.
_MOVES = {
    "number last": _exchange(f"{_NUMBERED} {_WORDS_ONLY}"),
    "number first": _exchange(f"{_WORDS_ONLY} {_NUMBERED}"),
    "turn at the comma": _exchange("([^,]+), ([^,]+)"),
}
_GENERAL: dict[str, Callable[[str], str | None]] = {
    **_MENDING,
    "upper case": str.upper,
    "lower case": str.lower,
    "title case": str.title,
    "the number": _number,
    "the plain number": _plain_number,
    "the digits": lambda text: "".join(filter(str.isdigit, text)) or None,
}
_WORDS = {
    "tidy spaces": "remove stray spaces",
    "mend encoding": "mend letters that were read in the wrong encoding",
    "number last": "move the number to the end",
    "number first": "move the number to the front",
    "turn at the comma": "put what follows the comma first",
    "upper case": "write in capitals",
    "lower case": "write in lower case",
    "title case": "capitalise each word",
}


class Program(NamedTuple):
    name: str
    arguments: tuple[str | int, ...] = ()

    def __call__(self, text: str) -> str | None:
        """The rewritten text; None where the program does not apply."""
        if len(text) > _LONGEST and self.name not in _MENDING:
            return None
        result = (_GENERAL.get(self.name) or _MOVES.get(self.name) or self._learned)(text)
        return None if result == text else result

    @classmethod
    def from_json(cls, text: str) -> "Program":
        name, arguments = json.loads(text)
        return cls(name, tuple(arguments))

    @property
    def only_mends(self) -> bool:
        """What it finds is wrong whatever its shape."""
        return self.name in _MENDING

    def in_words(self) -> str:
        match self.name, self.arguments:
            case "trim", (start, end):
                ends = [f"“{text}” from the {side}" for text, side in ((start, "start"), (end, "end")) if text]
                return "remove " + " and ".join(ends)
            case "pad", (width,):
                return f"pad with zeros to {width} digits"
            case "replace", (old, new):
                return f"replace “{old}” with “{new}”" if new else f"remove “{old}”"
            case "rearrange", (wanted, *_):
                return f"rearrange values shaped like “{wanted}”"
        return _WORDS.get(self.name) or f"keep only {self.name}"

    def _learned(self, text: str) -> str | None:
        match self.name, self.arguments:
            case "trim", (str(start), str(end)) if text.startswith(start) and text.endswith(end):
                return text[len(start) : len(text) - len(end)] or None
            case "pad", (int(width),) if text.isdigit():
                return text.zfill(width)
            case "replace", (str(old), str(new)):
                edges = (r"(?<!\w)" if old[0].isalnum() else "", r"(?!\w)" if old[-1].isalnum() else "")
                return re.sub(re.escape(old).join(edges), lambda _: new, text)
            case "rearrange", (str(wanted), *parts) if shape(text) == wanted:
                pieces = tokens(text)
                return "".join(pieces[part] if isinstance(part, int) else part for part in parts)
        return None


TIDY_SPACES, MEND_ENCODING = map(Program, _MENDING)
NUMBER_LAST, NUMBER_FIRST = Program("number last"), Program("number first")
MOVES = [Program(name) for name in _MOVES]
GENERAL_PROGRAMS = [Program(name) for name in _GENERAL]


def _arrangements(old: list[str], new: list[str]) -> list[tuple[str | int, ...]]:
    """`new` as positions in `old`, and literal text. Equal tokens, as in 03/03/2020, leave several ways."""
    ways: list[tuple[str | int, ...]] = [()]
    for token in new:
        places: list[str | int] = [place for place, other in enumerate(old) if other == token and token.isalnum()]
        if token.isdigit() and not places:
            return []
        ways = [(*way, part) for way in ways for part in [place for place in places if place not in way] or [token]][:4]
    return [way for way in ways if any(isinstance(part, int) for part in way)]


def _conjectures(old: str, new: str) -> Iterator[Program]:
    yield from GENERAL_PROGRAMS
    yield from MOVES
    yield Program("pad", (len(new),))
    if new and new in old:
        start, _, end = old.partition(new)
        yield Program("trim", (start, end))
    before, after = tokens(old), tokens(new)
    for edit in Levenshtein.opcodes(before, after):
        removed = "".join(before[edit.src_start : edit.src_end])
        if edit.tag != "equal" and removed and not removed.isdigit():
            yield Program("replace", (removed, "".join(after[edit.dest_start : edit.dest_end])))
    for way in _arrangements(before, after):
        yield Program("rearrange", (shape(old), *way))


def programs_for(old: str, new: str) -> list[Program]:
    """If the correction only mends the text, nothing bolder is made of it, such as removing all spaces."""
    for conjectures in ((MEND_ENCODING, TIDY_SPACES), _conjectures(old, new) if len(old) <= _LONGEST else ()):
        if found := [program for program in dict.fromkeys(conjectures) if program(old) == new]:
            return found
    return []
