"""Cell text prepared for reading: differences marked, and nothing invisible."""

import unicodedata
from collections.abc import Container
from itertools import groupby

from rapidfuzz.distance import Indel

Pieces = list[tuple[str, str]]
"""Runs of text, each with its CSS classes."""

_SYMBOLS = {"\t": "⇥", "\n": "↵", "\r": "␍"}
# Marking the few letters that two unrelated values share would only hide that they are unrelated.
_ALIKE = 0.5


def _visible(text: str, position: int, marked: bool) -> str:
    character = text[position]
    if character == " ":
        between_words = 0 < position < len(text) - 1 and " " not in (text[position - 1], text[position + 1])
        return " " if between_words and not marked else "␣"
    if unicodedata.category(character) in ("Cc", "Cf", "Cs", "Zs", "Zl", "Zp"):
        return _SYMBOLS.get(character, f"⟨U+{ord(character):04X}⟩")
    return character


def pieces(text: str, marked: Container[int] = (), style: str = "") -> Pieces:
    if not text:
        return [("(empty)", "gdr-blank")]
    characters = []
    for position, character in enumerate(text):
        is_edge = position in marked and not (position - 1 in marked and position + 1 in marked)
        shown = _visible(text, position, is_edge)
        characters.append((shown, style if position in marked else "gdr-unseen" if shown != character else ""))
    return [("".join(shown for shown, _ in run), name) for name, run in groupby(characters, key=lambda each: each[1])]


def difference(old: str, new: str) -> tuple[Pieces, Pieces]:
    removed, added = set(range(len(old))), set(range(len(new)))
    if Indel.normalized_similarity(old, new) >= _ALIKE:
        for block in Indel.opcodes(old, new).as_matching_blocks():
            removed -= set(range(block.a, block.a + block.size))
            added -= set(range(block.b, block.b + block.size))
    return pieces(old, removed, "gdr-removed"), pieces(new, added, "gdr-added")


def percent(chance: float) -> str:
    """Never 0% or 100%: a model is not that sure."""
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"


def visible(text: str) -> str:
    """Plain text, with a sign for each character that would not show."""
    return "".join(shown for shown, _ in pieces(text))
