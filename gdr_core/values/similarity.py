"""How close two cell values are."""

from collections.abc import Collection

from rapidfuzz import process
from rapidfuzz.distance import Levenshtein


def similarity(old: str, new: str) -> float:
    """Eq. 7: one minus the edit distance over the longer length."""
    return Levenshtein.normalized_similarity(old, new)


def closest(value: str, choices: Collection[str], limit: int) -> list[str]:
    """The `limit` choices most similar to `value`; earlier choices win ties."""
    matches = process.extract(value, choices, scorer=Levenshtein.normalized_similarity, limit=limit)
    return [choice for choice, _, _ in matches]
