"""Pairs of values that may be one name, and on what grounds."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from enum import Enum
from itertools import combinations

from rapidfuzz.distance import OSA, LCSseq

from ...tables.table import Table

# A word of any script, with the sign of C++ or of the grade A-; a number with its sign; or a sign of its own.
_WORD = re.compile(
    r"\b[a-z]-(?!\S)|[a-z\x80-\U0010ffff]+[+#]*|(?:(?<![\w.])-?\.?)?[0-9]+(?:[.,][0-9]+)*|[<>=%$]",
)
_ACCENTS = re.compile("[\u0300-\u036f]")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
# Words that people put in and leave out freely. A name in another language merely gets a weaker link.
_SMALL_WORDS = frozenset(
    ["a", "an", "and", "at", "de", "der", "des", "du", "for", "in", "la", "le", "of", "on", "the", "und", "van", "von"]
)
_LEGAL_FORMS = frozenset(
    [
        "ab",
        "ag",
        "bv",
        "co",
        "company",
        "corp",
        "corporation",
        "gmbh",
        "inc",
        "limited",
        "llc",
        "llp",
        "ltd",
        "plc",
        "pty",
        "sa",
        "srl",
    ]
)
# Shorter words are one slip away from too many others, as Iran is from Iraq.
_SHORTEST_MISSPELLED, _TWO_SLIPS_FROM = 5, 9
_LONGEST_ACRONYM = 8
# A name is compared with at most so many others that share its initials or a word, the commonest first.
_COMPARED = 40
# A word in more names than this, such as "University", is not a short form of any of them.
_MOST_LONG_FORMS = 30
_TIE_ROWS, _MOST_TIED, _TIE_SHARE, _TIE_AGREEMENT = 50_000, 8, 0.5, 0.3


class Link(Enum):
    """Each has the chance that such a pair is one name, before any answer about the column."""

    SAME_WORDS = "same words", 0.9
    ACCENTS = "accents", 0.75
    SLIP = "slip", 0.7
    ABBREVIATION = "abbreviation", 0.75
    ACRONYM = "acronym", 0.7
    EXTRA_WORDS = "extra words", 0.3
    NONE = "only tied by another column", 0.08

    @property
    def prior(self) -> float:
        return self.value[1]


def words_of(value: str) -> list[str]:
    text = value.replace("&", " and ").casefold()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.replace("\N{MINUS SIGN}", "-"))
        text = "".join(" " if not c.isascii() and unicodedata.category(c)[0] in "CPZ" else c for c in text)
    return _WORD.findall(text)


def _is_number(word: str) -> bool:
    return word[-1].isdigit()


def fingerprint(value: str) -> str:
    """Equal for values that differ only in case, spacing and punctuation. Numbers, signs and symbols stay apart."""
    return "".join(f"<{word}>" if _is_number(word) else word for word in words_of(value))


def _unaccented(name: str) -> str:
    return _ACCENTS.sub("", unicodedata.normalize("NFD", name))


def _main_words(value: str) -> tuple[str, ...]:
    words = words_of(value)
    # A last word such as the A of Vitamin A is not an article.
    kept = [w for n, w in enumerate(words, 1) if w not in _LEGAL_FORMS and (w not in _SMALL_WORDS or n == len(words))]
    return tuple(kept or words)


def _acronyms(value: str) -> set[str]:
    ways = [_main_words(value), tuple(words_of(value)), _main_words(_HUMP.sub(" ", value))]
    # Some acronyms keep "of" and drop "the".
    ways.append(tuple(word for word in ways[1] if word not in ("the", "and")))
    return {"".join(word[0] for word in words) for words in ways if 2 <= len(words) <= _LONGEST_ACRONYM}


def _word_link(a: str, b: str) -> Link | None:
    short, long = sorted((a, b), key=len)
    if _is_number(short) or _is_number(long):
        return None
    # In many scripts one character is a syllable or a word, and no slip.
    if not _unaccented(a + b).isascii():
        return None
    if len(long) >= _SHORTEST_MISSPELLED and OSA.distance(a, b) <= 1 + (len(short) >= _TWO_SLIPS_FROM):
        return Link.SLIP
    is_contraction = len(short) <= min(4, len(long) - 2) and LCSseq.similarity(short, long) == len(short)
    return Link.ABBREVIATION if long.startswith(short) or (is_contraction and short[-1] == long[-1]) else None


def _aligned(a: tuple[str, ...], b: tuple[str, ...]) -> Link | None:
    """The link between two names with the same initials, word by word."""
    links = [_word_link(x, y) for x, y in zip(a, b, strict=True) if x != y]
    if None in links:
        return None
    if Link.ABBREVIATION not in links:
        return Link.SLIP if links else Link.SAME_WORDS
    # One short word is the start of too many others.
    return Link.ABBREVIATION if len(a) > 1 else None


class NameIndex:
    """Finds a name's links without comparing every pair. Names are added commonest first."""

    def __init__(self) -> None:
        self.links: dict[str, dict[str, Link]] = defaultdict(dict)
        self._words: dict[str, tuple[str, ...]] = {}
        self._by: dict[tuple[str, object], list[str]] = defaultdict(list)

    def __contains__(self, name: str) -> bool:
        return name in self._words

    def add(self, name: str, spelling: str) -> None:
        """`name` is a fingerprint, and `spelling` one way to write it."""
        words = self._words[name] = _main_words(spelling)
        initials, acronyms = "".join(word[0] for word in words), _acronyms(spelling)
        for other, link in self._found(name, words, initials, acronyms):
            if other != name and other not in self.links[name]:
                self.links[name][other] = self.links[other][name] = link
        keys = [("set", frozenset(words)), ("initials", initials), ("name", name), ("first", words[0])]
        keys.append(("unaccented", _unaccented(name)))
        for key in (*keys, *(("acronym", each) for each in acronyms), *(("word", word) for word in set(words))):
            self._by[key].append(name)

    def _with(self, kind: str, key: object) -> list[str]:
        return self._by.get((kind, key), [])[:_COMPARED]

    def _found(
        self, name: str, words: tuple[str, ...], initials: str, acronyms: set[str]
    ) -> Iterator[tuple[str, Link]]:
        """Strongest first."""
        yield from ((other, Link.ACCENTS) for other in self._with("unaccented", _unaccented(name)))
        yield from ((other, Link.SAME_WORDS) for other in self._with("set", frozenset(words)))
        alike = self._with("initials", initials)
        if len(words) == 1:
            # Single words are linked only by a slip, and most are quickly seen to be too far apart for one.
            alike = [other for other in alike if OSA.distance(words[0], self._words[other][0], score_cutoff=2) <= 2]
        for other in alike:
            if link := _aligned(words, self._words[other]):
                yield other, link
        spelled_out = self._with("acronym", name)
        shortened = [other for acronym in sorted(acronyms) for other in self._with("name", acronym)]
        yield from ((other, Link.ACRONYM) for other in spelled_out + shortened)
        rarest = min(words, key=lambda word: len(self._by.get(("word", word), ())))
        related = self._with("word", rarest) + [other for word in words for other in self._with("first", word)]
        for other in dict.fromkeys(related):
            short, long = sorted((set(words), set(self._words[other])), key=len)
            if short < long and not any(_is_number(word) for word in long - short):
                yield other, Link.EXTRA_WORDS

    def is_short_for_too_many(self, name: str, other: str) -> bool:
        short = min(name, other, key=lambda each: len(self._words[each]))
        return len(self.links[short]) > _MOST_LONG_FORMS

    def is_shortened(self, name: str, others: Iterable[str]) -> bool:
        links = self.links.get(name, {})
        return any(links.get(other) in (Link.ABBREVIATION, Link.ACRONYM) and len(name) < len(other) for other in others)


def tied_pairs(table: Table, column: int, others: list[int], name_of: dict[str, str]) -> set[frozenset[str]]:
    """Names that keep the same company in a finer column, as two names of a publisher share their journals."""
    own, tied = table.column(column), set[frozenset[str]]()
    codes = own.codes[:_TIE_ROWS].tolist()
    distinct = len(set(codes))
    for other in map(table.column, others):
        theirs = other.codes[:_TIE_ROWS].tolist()
        if not distinct < len(values := set(theirs)) < len(codes):
            continue
        key_of = {code: fingerprint(other.values[code]) for code in values}
        groups: dict[str, Counter[str]] = defaultdict(Counter)
        for code, beside in zip(codes, theirs, strict=True):
            if (key := key_of[beside]) and own.values[code] in name_of:
                groups[key][name_of[own.values[code]]] += 1
        shared = [names for names in groups.values() if names.total() > 1]
        if sum(len(names) == 1 for names in shared) < _TIE_AGREEMENT * len(shared):
            continue
        company = Counter(name for names in shared for name in names)
        together = Counter(
            pair
            for names in shared
            for pair in combinations(sorted(name for name, _ in names.most_common(_MOST_TIED)), 2)
        )
        tied |= {
            frozenset(pair) for pair, n in together.items() if n >= _TIE_SHARE * min(map(company.__getitem__, pair))
        }
    return tied
