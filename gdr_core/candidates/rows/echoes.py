"""How far a row's texts repeat their own rare words, as two listings of one product do."""

import numpy as np

from ...values.arrays import Array
from .columns import LONGEST_TEXT, WORD, Columns


def echoes(columns: Columns, texts: list[int], rows: Array) -> list[Array]:
    """For each of the table's rows, NaN outside `rows`: the repeated words' share of the weight, and the heaviest."""
    from sklearn.feature_extraction.text import CountVectorizer

    cells = (
        [columns.words[c].values[code][:LONGEST_TEXT] for code in columns.words[c].codes[rows].tolist()] for c in texts
    )
    counts = CountVectorizer(token_pattern=WORD.pattern).fit_transform(map(" ".join, zip(*cells, strict=True)))
    present, repeated = (counts > 0).astype(np.float64), (counts > 1).astype(np.float64)
    rarity = np.log1p(len(rows) / np.asarray(present.sum(axis=0)).ravel())
    found = np.full((2, columns.size), np.nan)
    found[0, rows] = (repeated @ rarity) / np.maximum(present @ rarity, rarity.min())
    found[1, rows] = repeated.multiply(rarity).max(axis=1).toarray().ravel()
    return list(found)
