"""Types, lists, and required and unique columns, where nearly every row bears them out."""

from collections.abc import Iterator

import numpy as np

from ...tables.table import Table
from ...values.arrays import Array
from ...values.notation import PLAIN, detect
from ...values.vocabulary import BLANK, Vocabulary
from ..terms import quoted
from .sample import Finding, Sample

# With fewer filled cells, any column can look regular.
_LEAST_CELLS = 100
# The share of cells that must agree. It is higher where exceptions are so often right.
_OF_A_TYPE, _IN_A_LIST, _FILLED, _DISTINCT = 0.95, 0.97, 0.99, 0.99
# A list has at most so many values, each in at least this share of the cells.
_LISTED, _COMMON = 12, 0.02
# So many values are enough to pass over a column.
_GLANCE = 50


def check_rules(sample: Sample, table: Table) -> list[Finding]:
    findings = []
    for column, words in enumerate(sample.words):
        if np.count_nonzero(words.codes) >= _LEAST_CELLS:
            for test, broken in (*_type_or_list(words), *_required(words), *_unique(words, table, column)):
                example = sample.example(int(broken.argmax()), column) if broken.any() else None
                findings.append(
                    Finding(
                        f"{sample.term(column)} {test}", 1.0, {sample.names[column]: 1 - float(broken.mean())}, example
                    )
                )
    return findings


def _type_or_list(words: Vocabulary) -> Iterator[tuple[str, Array]]:
    filled, codes = words.codes != BLANK, np.arange(len(words.values))
    common = codes[(words.count(codes) >= _COMMON * filled.sum()) & (codes != BLANK)]
    if 1 < len(common) <= _LISTED and words.count(common).sum() >= _IN_A_LIST * filled.sum():
        rare = np.setdiff1d(codes[1:], common)
        # A repeated value that looks like none of the list is more likely a rare member of it than an error.
        if all(np.any(words.slip(np.full(len(common), code), common) > 0) for code in rare[words.count(rare) > 1]):
            values = sorted(words.values[code] for code in common)
            yield f"in ({', '.join(map(quoted, values))})", filled & ~np.isin(words.codes, common)
            return
    if detect(words.values[: _GLANCE + 1]).share < _OF_A_TYPE / 2:
        return
    notation, _, rival = detect(words.values)
    broken = filled & np.array([notation.read(value) is None for value in words.values])[words.codes]
    # Codes such as 00501 are digits, but no numbers.
    is_code = notation.noun == "number" and any(value[:1] == "0" and value[1:2].isdigit() for value in words.values)
    if broken.sum() <= (1 - _OF_A_TYPE) * filled.sum() and not rival and not is_code:
        yield f"is {notation.noun}" + f" {quoted(notation.example)}" * (notation != PLAIN), broken


def _required(words: Vocabulary) -> Iterator[tuple[str, Array]]:
    if (words.codes != BLANK).mean() >= _FILLED:
        yield "is required", words.codes == BLANK


def _unique(words: Vocabulary, table: Table, column: int) -> Iterator[tuple[str, Array]]:
    """Measurements and sentences also seldom repeat, but only by chance. Keys have one shape, or are whole numbers."""
    filled = words.codes[words.codes != BLANK]
    if words.distinct < _DISTINCT * len(filled):
        return
    whole = table.column(column)
    values = whole.values[1:]
    is_key = all(map(str.isalnum, values[:_GLANCE])) or np.median(words.shape_share(filled)) >= _OF_A_TYPE
    is_measured = any("." in value and PLAIN.read(value) is not None for value in values[:_GLANCE])
    if is_key and not is_measured and len(values) >= _DISTINCT * np.count_nonzero(whole.codes):
        yield "is unique", (words.count(words.codes) > 1) & (words.codes != BLANK)
