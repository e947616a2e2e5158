"""Guessing a legacy code page from the words that are not ASCII.

General detectors weigh letter frequencies in prose, and mistake one Latin code page for another on a column of names.
What tells those apart is whether each word could be spelled so in some one language.
"""

import math
import re
import unicodedata
from itertools import islice, pairwise

from charset_normalizer import from_bytes

# Each with the letters beyond ASCII of the languages that use it. The commonest come first, and win ties.
_WESTERN = (
    *("àâæçèéêëîïôœùûüÿ", "äöüßé", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòóù"),
    *("àçèéíïòóúü", "åæøé", "åäöé", "åäöõüšž", "áðéíóúýþæö"),
)
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž", "äöüß")
_LATIN = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "cp1254": ("âçğıîöşûüi\u0307",),
    "cp1257": ("āčēģīķļņšūž", "ąčęėįšųūž", "äõöüšž"),
    "iso8859-2": _CENTRAL,
    "cp1258": ("àáâăèéêíóôơùúưđ\u0300\u0301\u0303\u0309\u0323",),
    "mac-roman": _WESTERN,
    "cp850": _WESTERN,
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "big5"]
# Letters where their own languages hardly put them, which is where another code page's consonants tend to land.
_MISPLACED = re.compile(
    r"[ìù]\w|^[òßğąęůýð]|^è\w{4}|[ae]ò$|[aiu]è$|è[aeiouí]|iæ$|ø[áí]|[^aeiou]ñ|ñ[^aeiouáéíóú]|\wþ|[^bmtv]ý(?!ch|m|$)"
    r"|î[^lmnt]|[âî]$|[aeiouáéíóöúü].*õ(?!e)|õ.*[áéíóú]|û(?![clmnrt])|[jls]ř|ń[aeiou]"
)
# Against a word that is impossible: one with a misplaced letter, and one from another language than most.
_MISPLACED_COST, _MIXED_COST = 0.4, 0.15
# What a rarer code page must win by. Lists of Western names mix languages, and must not pass for Czech.
_HANDICAP = 0.03
# Signs as people type them: beside a number or a unit, or as punctuation. In the middle of a word they are no sign.
_SIGNS = re.compile(
    r"[£¥¢€§¶](?![^\W\d])|(?<![^\W\d]{3})[²³¹°ºª](?![^\W\d]{2})|(?<![^\W\d])[¼½¾±×÷¿¡«„“‘‚©]|µ(?=[a-zA-Z]{0,3}\b)"
    r"|[»”“®™…](?![^\W\d])|[’´·–—•\xa0\xad]"
)
_WORD = re.compile(rb"[0-9A-Za-z\x80-\xff]+")
_FIELD = re.compile(rb"[^,;\t\r\n]+")
_SAMPLE_LINES, _SAMPLE_LINE_LENGTH, _SAMPLE_WORDS = 2000, 2000, 500
# Above this share of impossible words, the text is in another script.
_MOST_FAULTS = 0.34
# The detector refuses to judge a few dozen bytes.
_ENOUGH_BYTES = 400


def _letters(word: str) -> set[str] | None:
    """What a word holds beyond ASCII and well-placed signs. None if no Latin script would spell it so."""
    bare = _SIGNS.sub(" ", word)
    has_case_flip = any(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(bare))
    has_case_flip |= bare[:2].isupper() and not bare[1:2].isascii() and bare[2:].islower()
    if has_case_flip or (len(bare.strip()) > 2 and not re.search("[0-9A-Za-z ]", bare)):
        return None
    return {each for each in bare.lower() if not each.isascii()}


def _faults(content: bytes, words: list[bytes], code_page: str) -> tuple[float, float]:
    """The share of words that no language of the code page could have, and that share with lesser doubts added."""
    try:
        texts = [word.decode(code_page) for word in words]
        content.decode(code_page)
    except UnicodeDecodeError:
        return math.inf, math.inf
    alphabets = [set(each) for each in _LATIN[code_page]]
    fits = [[letters is not None and letters <= each for each in alphabets] for letters in map(_letters, texts)]
    impossible = sum(not any(each) for each in fits)
    # One stray word from another language says nothing.
    beyond_one_language = max(0, len(words) - impossible - max(map(sum, zip(*fits, strict=True))) - 1)
    misplaced = sum(_MISPLACED.search(text.lower()) is not None for text in texts)
    doubts = (impossible + _MIXED_COST * beyond_one_language + _MISPLACED_COST * misplaced) / len(words)
    return impossible / len(words), doubts + _HANDICAP * list(_LATIN).index(code_page) ** 0.5


def _foreign(pattern: re.Pattern[bytes], sample: bytes) -> list[bytes]:
    return [each for each in dict.fromkeys(pattern.findall(sample)) if not each.isascii()][:_SAMPLE_WORDS]


def guess_code_page(content: bytes) -> str | None:
    """For content that is not UTF-8."""
    foreign_lines = (line[:_SAMPLE_LINE_LENGTH] for line in content.splitlines() if not line.isascii())
    sample = b"\n".join(islice(foreign_lines, _SAMPLE_LINES))
    words = _foreign(_WORD, sample)
    if not words:
        return next(iter(_LATIN))
    faults = {code_page: _faults(content, words, code_page) for code_page in _LATIN}
    latin = min(faults, key=lambda code_page: faults[code_page][1])
    if faults[latin][0] <= _MOST_FAULTS:
        return latin
    # Repeated values and ASCII columns would drown the letter frequencies.
    fields = b" ".join(_foreign(_FIELD, sample)) + b" "
    best = from_bytes(fields * (1 + _ENOUGH_BYTES // len(fields)), cp_isolation=_OTHER_SCRIPTS).best()
    if best is not None and not _mixes_scripts(str(best)):
        return "gb18030" if best.encoding == "cp874" and _is_common_chinese(fields) else best.encoding
    return latin if faults[latin][0] < math.inf else None


def _mixes_scripts(text: str) -> bool:
    """Whether most foreign letters sit inside Latin words, as when accents are read as Cyrillic."""
    foreign = sum(not each.isascii() and unicodedata.category(each)[0] == "L" for each in text)
    return 2 * len(re.findall(r"[a-z][^\W\x00-\x7f]|[^\W\x00-\x7f][a-z]", text)) > foreign


def _is_common_chinese(fields: bytes) -> bool:
    """Such text is valid Thai too, but Thai hardly ever comes in pairs of bytes from just these ranges."""
    return re.fullmatch(rb"(?:[\x00-\x7f]|[\xa1-\xa3\xb0-\xd7][\xa1-\xfe])*", fields) is not None
