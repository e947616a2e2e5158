"""Constant rules, found level by level over sets of rows held as the bits of an integer."""

from collections.abc import Iterator

import numpy as np

from .sample import MIN_SUPPORT, Finding, Sample

MAX_CONDITIONS = 3
MAX_RULES = 20
_MAX_ITEMS, _MAX_SETS = 150, 5000
_MIN_ROWS = 30
_EXCEPTIONS = 0.01

_Item = tuple[int, int]


def _bits(sample: Sample, item: _Item) -> int:
    return int.from_bytes(np.packbits(sample.codes[item[0]] == item[1], bitorder="little").tobytes(), "little")


def _tolerance(sample: Sample, column: int) -> float:
    """A true rule is broken as often as its column is wrong. Very rare values show about half of those errors."""
    counts = np.bincount(sample.codes[column])
    rare = counts[counts <= max(1, sample.size / 2000)].sum() / sample.size
    return float(_EXCEPTIONS + min(0.06, 2.5 * rare))


def _holding(sample: Sample, decided: set[int]) -> Iterator[tuple[tuple[_Item, ...], _Item, int, int]]:
    """Minimal rules, as (conditions, consequence, the rows covered, the rows that break it)."""
    items = [(column, code) for column in range(len(sample.names)) for code in sample.frequent(column)][:_MAX_ITEMS]
    bits = {item: _bits(sample, item) for item in items}
    # Almost anything implies a value that almost every row has.
    allowed = {
        item: min(_tolerance(sample, item[0]), (1 - rows.bit_count() / sample.size) / 5)
        for item, rows in bits.items()
        if item[0] not in decided and rows.bit_count() < 0.9 * sample.size
    }
    least = max(_MIN_ROWS, MIN_SUPPORT * sample.size)
    level: list[tuple[tuple[_Item, ...], int]] = [((), (1 << sample.size) - 1)]
    known: dict[_Item, list[set[_Item]]] = {item: [] for item in allowed}
    for _ in range(MAX_CONDITIONS):
        level = [
            ((*conditions, item), both)
            for conditions, rows in level
            for item in items
            if (not conditions or item[0] > conditions[-1][0]) and (both := rows & bits[item]).bit_count() >= least
        ][:_MAX_SETS]
        for conditions, rows in level:
            count, columns = rows.bit_count(), {column for column, _ in conditions}
            for item, share in allowed.items():
                holds = item[0] not in columns and count - (rows & bits[item]).bit_count() <= share * count
                if holds and not any(wider <= set(conditions) for wider in known[item]):
                    known[item].append(set(conditions))
                    yield conditions, item, rows, rows & ~bits[item]


def constant_rules(sample: Sample, decided: set[int]) -> list[Finding]:
    """The widest rules first; a rule is left out if those already chosen speak for half of its rows."""
    findings = []
    covered: dict[_Item, int] = {}
    for conditions, item, rows, broken in sorted(_holding(sample, decided), key=lambda each: -each[2].bit_count()):
        count = rows.bit_count()
        if (rows & covered.get(item, 0)).bit_count() < count / 2:
            covered[item] = covered.get(item, 0) | rows
            rule = f"{', '.join(sample.term(*condition) for condition in conditions)} -> {sample.term(*item)}"
            example = sample.example((broken & -broken).bit_length() - 1, item[0]) if broken else None
            findings.append(
                Finding(rule, count / sample.size, {sample.term(item[0]): 1 - broken.bit_count() / count}, example)
            )
    return findings[:MAX_RULES]
