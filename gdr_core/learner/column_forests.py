"""One random forest per column, predicting a person's verdict on an update (paper, section 4.2)."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..candidates.possible_updates import Update
from ..consistency.decisions import Feedback, Verdict
from ..tables.table import Table
from ..values.similarity import similarity
from .committee import VERDICTS, Committee, Floats, Ints

MIN_EXAMPLES = 5
# A value seen less often than this says more about one example than about the next.
MIN_VALUE_SUPPORT = 3

_Example = tuple[int, str, float, int]


class _ColumnModel:
    """The forest M_A over <t[A1], ..., t[An], v, R(t[A], v)>.

    scikit-learn's trees split numbers, not categories, so a value stands as the share of its
    examples that were confirmed: the order in which a tree would best split the categories.
    """

    def __init__(self, codes: Ints, examples: list[_Example], seed: int) -> None:
        self._codes = codes
        rows, values, scores, verdicts = zip(*examples, strict=True)
        self._value_codes = {value: code for code, value in enumerate(dict.fromkeys(values))}
        labels = np.array(verdicts)
        confirmed = labels == VERDICTS.index(Verdict.CONFIRM)
        sizes = [*(codes.max(axis=0) + 1), len(self._value_codes) + 1]
        self._rates = []
        for categories, size in zip(self._categories(rows, values).T, sizes, strict=True):
            seen = np.bincount(categories, minlength=size)
            rate = (np.bincount(categories, confirmed, size) + confirmed.mean()) / (seen + 1)
            self._rates.append(np.where(seen >= MIN_VALUE_SUPPORT, rate, confirmed.mean()))
        self._committee = Committee(self._features(rows, values, scores), labels, seed)

    def _categories(self, rows: Sequence[int], values: Sequence[str]) -> Ints:
        unseen = len(self._value_codes)
        return np.column_stack([self._codes[list(rows)], [self._value_codes.get(value, unseen) for value in values]])

    def _features(self, rows: Sequence[int], values: Sequence[str], scores: Sequence[float]) -> Floats:
        categories = self._categories(rows, values).T
        return np.column_stack([*(rates[codes] for rates, codes in zip(self._rates, categories, strict=True)), scores])

    def shares(self, updates: Sequence[Update]) -> Floats:
        cells, values, scores, _ = zip(*updates, strict=True)
        return self._committee.shares(self._features([cell.row for cell in cells], values, scores))


class Learner:
    def __init__(self, original: Table, seed: int) -> None:
        self._original = original
        self._seed = seed
        self._codes = np.column_stack(
            [pd.factorize(np.array(column, dtype=object))[0] for column in zip(*original.rows, strict=True)]
        )
        self._examples: dict[int, list[_Example]] = {}
        self._models: dict[int, _ColumnModel] = {}

    def train(self, feedback: Sequence[Feedback]) -> list[int]:
        """Take the whole history. Returns the columns whose examples changed; each is refitted when next needed."""
        examples: dict[int, list[_Example]] = defaultdict(list)
        for item in feedback:
            row, column = item.cell
            if item.suggested is not None:
                verdict = Verdict.REJECT if item.verdict == Verdict.REPLACE else item.verdict
                score = similarity(self._original[item.cell], item.suggested)
                examples[column].append((row, item.suggested, score, VERDICTS.index(verdict)))
            if item.verdict == Verdict.REPLACE:
                examples[column].append((row, item.value, 1.0, VERDICTS.index(Verdict.CONFIRM)))
        changed = [
            column for column in {*examples, *self._examples} if examples.get(column) != self._examples.get(column)
        ]
        self._models = {column: model for column, model in self._models.items() if column not in changed}
        self._examples = examples
        return changed

    def has_forest(self, column: int) -> bool:
        return len(self._examples.get(column, ())) >= MIN_EXAMPLES

    def shares(self, column: int, updates: Sequence[Update]) -> Floats:
        """Shares of confirm, reject and retain for one column's updates; from the score until a forest exists."""
        if not self.has_forest(column):
            return shares_from_scores(updates)
        if column not in self._models:
            self._models[column] = _ColumnModel(self._codes, self._examples[column], self._seed)
        return self._models[column].shares(updates)


def shares_from_scores(updates: Sequence[Update]) -> Floats:
    scores = np.array([update.score for update in updates])
    return np.column_stack([scores, np.zeros_like(scores), 1 - scores])
