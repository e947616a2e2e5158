"""Three ways to tell a row's class from its other cells. Each gives log-odds for every class, up to a constant."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import Any, Self

import numpy as np
from scipy import sparse

from ...values.arrays import Array
from .columns import FOLDS, LONGEST_TEXT, WORD, Columns
from .trees import OutOfBagForest

# Each value starts with so many rows that are spread like the whole column.
_LOOKUP_PRIOR = 1.0
# A few trees can miss a class altogether, so it keeps this much of its share in the whole column.
_FOREST_FLOOR = 0.02
# Added to each word's weight in each class. Results hardly moved between 0.05 and 0.5.
_WORD_PRIOR = 0.2
# The forest is said to rest on the columns with at least this share of the most important one's importance.
_NOTABLE = 0.25


class Expert(ABC):
    columns: list[int]
    """Those that it reads, the most telling first."""

    @abstractmethod
    def scores(self, rows: Array) -> Array: ...

    def relabelled(self, labels: Array) -> Self:
        """The same, taught by better labels, if that is quick."""
        return self

    def clues(self, row: int, label: int) -> list[str]:
        """The words of a row that speak most for a class."""
        return []


class Lookup(Expert):
    """The classes of the other rows with the same value. Trees do badly on thousands of unordered values."""

    def __init__(self, column: int, codes: Array, labels: Array, shares: Array) -> None:
        self.columns, self._codes, self._labels, self._shares = [column], codes, labels, shares
        known = np.flatnonzero(labels >= 0)
        shape = codes.max() + 1, len(shares)
        self._counts = sparse.csr_array((np.ones(len(known)), (codes[known], labels[known])), shape=shape)

    def scores(self, rows: Array) -> Array:
        counts = self._counts[self._codes[rows]].toarray() - (self._labels[rows, None] == np.arange(len(self._shares)))
        return np.asarray(np.log(counts / self._shares + _LOOKUP_PRIOR))


class Forest(Expert):
    """For numbers, dates and columns with few values, and how they combine."""

    def __init__(self, features: Sequence[tuple[list[int], Array]], rows: Array, labels: Array, shares: Array) -> None:
        """Each feature comes with the columns that it is made from."""
        self._forest, self._shares = OutOfBagForest([each for _, each in features], rows, labels[rows]), shares
        weights = self._forest.importances
        notable = [place for place in np.argsort(-weights).tolist() if weights[place] >= _NOTABLE * weights.max()]
        self.columns = list(dict.fromkeys(column for place in notable for column in features[place][0]))

    def scores(self, rows: Array) -> Array:
        votes = np.zeros((len(rows), len(self._shares)))
        votes[:, self._forest.classes] = self._forest.predict(rows)
        return np.asarray(np.log(votes / self._shares + _FOREST_FLOOR))


class Words(Expert):
    """Naive Bayes on TF-IDF, a model for each fold. On news it beat a forest and logistic regression, far faster."""

    def __init__(self, columns: Columns, column: int, rows: Array, labels: Array, classes: int) -> None:
        """Raises ValueError if no word occurs twice."""
        from sklearn.feature_extraction.text import TfidfVectorizer

        self.columns, self._words, self._folds = [column], columns.words[column], columns.folds
        self._rows, self._classes = rows, classes
        self._reader = TfidfVectorizer(token_pattern=WORD.pattern, sublinear_tf=True, min_df=2, dtype=np.float32)
        self._taught = self._reader.fit_transform(self._texts(rows))
        self._models = self._fit(labels)
        # Shared with relabelled copies, which are asked about the same rows.
        self._read: dict[bytes, sparse.csr_matrix] = {rows.tobytes(): self._taught}

    def _texts(self, rows: Array) -> list[str]:
        return [self._words.values[code][:LONGEST_TEXT] for code in self._words.codes[rows].tolist()]

    def _fit(self, labels: Array) -> list[Any]:
        from sklearn import config_context
        from sklearn.naive_bayes import MultinomialNB

        with config_context(assume_finite=True, skip_parameter_validation=True):
            return [
                MultinomialNB(alpha=_WORD_PRIOR, fit_prior=False).partial_fit(
                    self._taught, labels[self._rows], np.arange(self._classes), self._folds[self._rows] != fold
                )
                for fold in range(FOLDS)
            ]

    def relabelled(self, labels: Array) -> Self:
        other = copy(self)
        other._models = self._fit(labels)
        return other

    def scores(self, rows: Array) -> Array:
        if rows.tobytes() not in self._read:
            self._read[rows.tobytes()] = self._reader.transform(self._texts(rows))
        texts, scores = self._read[rows.tobytes()], np.zeros((len(rows), self._classes))
        for fold, model in enumerate(self._models):
            inside = np.flatnonzero(self._folds[rows] == fold)
            scores[inside] = texts[inside] @ model.feature_log_prob_.T
        return scores

    def clues(self, row: int, label: int) -> list[str]:
        (text,), logs = self._texts(np.array([row])), self._models[self._folds[row]].feature_log_prob_
        places = {word: self._reader.vocabulary_.get(word) for word in WORD.findall(text.lower())}
        pulls = {word: logs[label, at] - logs[:, at].mean() for word, at in places.items() if at is not None}
        return sorted((word for word in pulls if pulls[word] > 0), key=lambda word: -pulls[word])
