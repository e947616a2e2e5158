"""The committee of the default strategy (paper, section 4.2): a random forest that learns where the evidence errs.

A forest trained only on a few hard answers would overrule what the whole table shows. So each tree starts from the
evidence's chances, and corrects them by how the answers in its leaf differed from what the evidence expected of them.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from ..candidates.base import Nature
from ..candidates.rows.columns import Columns
from ..consistency.decisions import Feedback, Verdict
from ..consistency.sweeps import is_declined
from ..values.arrays import Array, across, row_sums, softmax
from ..values.vocabulary import Vocabulary
from .committee import TREES, VERDICTS
from .evidence.snapshot import Doubts

FEATURES = (
    "chance_of_suggestion",
    "chance_of_keeping",
    "column",
    "nature",
    "source_error_rate",
    "rows_with_old_value",
    "rows_with_new_value",
    "identical_rows",
)
MIN_EXAMPLES = 10
MAX_EXAMPLES = 1000
# A cell's value is a feature once so many examples have it. The commonest so many are used.
_VALUE_EXAMPLES, _MOST_VALUES = 4, 40
_MOST_NUMBERS, _LARGEST = 10, 1e30
_LEAF_EXAMPLES = 4
_FEATURE_SHARE = 0.5
# Each leaf starts with so many answers of each verdict that were just as expected.
_LEAF_PRIOR = 1.0
# The forest's possible shares of the vote and their prior: most often the evidence has left nothing to learn.
_SHARES, _PRIOR = np.array([0, 0.25, 0.5, 0.75, 1]), np.array([0.9, 0.025, 0.025, 0.025, 0.025])
# People are asked the hard cases, and being right about those proves nothing about the easy ones. So the say is earned
# for each nature of update apart, and for each band of the evidence's confidence.
_BANDS = (0.52, 0.9)
# A smaller say is not worth the time that voting on every doubt takes.
_LEAST_SAY = 0.2
# No verdict counts as less likely than this, or one slip by a person would decide the say.
_SLIP = 0.02
_SUREST = 1e-6
# It is fitted to as many examples as have so many significant bits: anew when they have grown by about a tenth.
_FIT_BITS = 4


class Updates(NamedTuple):
    """What the forest is asked about: for each update the evidence's `features`, its chances, and where it is."""

    features: Array
    evidence: Array
    rows: Array
    columns: Array
    values: Array


def features(doubts: Doubts, chosen: Array, words: Sequence[Vocabulary]) -> Array:
    counts = np.zeros((len(chosen), 2))
    for column in np.unique(doubts.column[chosen]):
        mine = doubts.column[chosen] == column
        codes = np.column_stack([doubts.seen[chosen[mine]], np.maximum(doubts.values[chosen[mine], 0], 0)])
        counts[mine] = words[column].count(codes)
    odds = [logit(np.clip(chance[chosen], _SUREST, 1 - _SUREST)) for chance in (doubts.chances[:, 0], doubts.keep)]
    plain = [each[chosen] for each in (doubts.column, doubts.nature, doubts.source_rate)]
    return np.column_stack([*odds, *plain, counts, doubts.weight[chosen]]).round(3)


def _label(item: Feedback) -> int:
    return VERDICTS.index(Verdict.REJECT if item.verdict == Verdict.REPLACE else item.verdict)


def _fields(natures: Array, chances: Array) -> Array:
    return np.asarray(natures * (len(_BANDS) + 1) + np.searchsorted(_BANDS, chances))


def earned_say(evidence: Array, forest: Array) -> float:
    """The forest's expected share of the vote, given the chance that each gave to answers before they came."""
    fit = np.log(_SLIP + np.outer(1 - _SHARES, evidence) + np.outer(_SHARES, forest)).sum(axis=1)
    say = float(softmax((fit + np.log(_PRIOR))[None])[0] @ _SHARES)
    return say if say > _LEAST_SAY else 0.0


class _Trees:
    def __init__(self, table: Columns, examples: Updates, labels: Array, seed: int) -> None:
        # Importing scikit-learn takes a second, which commands that train nothing should not pay.
        from sklearn import config_context
        from sklearn.ensemble import RandomForestRegressor

        self._table = table
        held = Counter(
            (column, code) for column in table.others() for code in table.words[column].codes[examples.rows].tolist()
        )
        self._held = _common(held)
        self._suggested = _common(Counter(zip(examples.columns.tolist(), examples.values.tolist(), strict=True)))
        self._numbers = list(filter(None, map(table.numbers, table.others())))[:_MOST_NUMBERS]
        inputs, said = self._inputs(examples), np.eye(len(VERDICTS))[labels]
        forest = RandomForestRegressor(
            TREES, min_samples_leaf=_LEAF_EXAMPLES, max_features=_FEATURE_SHARE, random_state=seed
        )
        with config_context(assume_finite=True, skip_parameter_validation=True):
            self._trees = [each.tree_ for each in forest.fit(inputs, said - examples.evidence).estimators_]
        self._factors = []
        for tree in self._trees:
            seen, expected = (row_sums(tree.apply(inputs), each, tree.node_count) for each in (said, examples.evidence))
            self._factors.append((seen + _LEAF_PRIOR) / (expected + _LEAF_PRIOR))

    def _inputs(self, updates: Updates) -> Array:
        row = [self._table.words[column].codes[updates.rows] == code for column, code in self._held]
        numbers = [np.nan_to_num(each.values[updates.rows]).clip(-_LARGEST, _LARGEST) for each in self._numbers]
        suggested = [(updates.columns == column) & (updates.values == code) for column, code in self._suggested]
        return np.ascontiguousarray(np.array([*updates.features.T, *row, *numbers, *suggested], dtype=np.float32).T)

    def votes(self, updates: Updates) -> Array:
        inputs, votes = self._inputs(updates), np.zeros(updates.evidence.shape)
        for tree, factors in zip(self._trees, self._factors, strict=True):
            own = updates.evidence * factors[tree.apply(inputs)]
            votes += own / across(own)[:, None]
        return votes / TREES


def _common(counts: Counter[tuple[int, int]]) -> list[tuple[int, int]]:
    return [key for key, count in counts.most_common(_MOST_VALUES) if count >= _VALUE_EXAMPLES]


class Forest:
    def __init__(self, table: Columns, seed: int) -> None:
        self._table, self._seed = table, seed
        self._examples: list[Feedback] = []
        self._trees: _Trees | None = None
        self._says = np.zeros(0)

    def learn(self, feedback: Sequence[Feedback]) -> None:
        usable = [each for each in feedback if len(each.basis.get("features", ())) == len(FEATURES)]
        # A declined sweep does not say which of its cells is the exception.
        usable = [each for each in usable if not is_declined(each)]
        tested = [each for each in usable[-MAX_EXAMPLES:] if "forest" in each.basis]
        record = np.array(
            [[each.basis["evidence"][_label(each)], each.basis["forest"][_label(each)]] for each in tested]
        )
        natures = np.array([each.basis["features"][FEATURES.index("nature")] for each in tested], dtype=np.int64)
        fields = _fields(natures, np.array([each.basis["evidence"][0] for each in tested]))
        self._says = np.zeros(len(Nature) * (len(_BANDS) + 1))
        for field in np.unique(fields).tolist():
            self._says[field] = earned_say(*record[fields == field].T)
        examples = usable[: len(usable) - len(usable) % 2 ** max(0, len(usable).bit_length() - _FIT_BITS)]
        if examples[-MAX_EXAMPLES:] != self._examples:
            self._examples, self._trees = examples[-MAX_EXAMPLES:], None

    def say(self, natures: Array, chances: Array) -> Array:
        """Its share of the vote on updates of these natures, which the evidence gives these chances."""
        return self._says[_fields(natures, chances)]

    def votes(self, updates: Updates) -> Array | None:
        """The chances of confirm, reject and retain; None until there are answers enough."""
        if len(examples := self._examples) < MIN_EXAMPLES:
            return None
        if self._trees is None:
            words = self._table.words
            asked = Updates(
                np.array([each.basis["features"] for each in examples]),
                np.array([each.basis["evidence"] for each in examples]),
                np.array([each.cell.row for each in examples]),
                np.array([each.cell.column for each in examples]),
                np.array([-1 if e.suggested is None else words[e.cell.column].intern(e.suggested) for e in examples]),
            )
            self._trees = _Trees(self._table, asked, np.array(list(map(_label, examples))), self._seed)
        return self._trees.votes(updates)
