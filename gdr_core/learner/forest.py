"""A random forest over the evidence, which gets a say only as far as it has predicted answers it had not seen."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import logit

from ..consistency.decisions import Feedback, Verdict
from ..values.arrays import Array, softmax
from ..values.vocabulary import Vocabulary
from .committee import VERDICTS, Committee
from .evidence.model import Doubts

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
# The forest's possible shares of the vote and their prior. Below a half, it cannot overturn firm evidence:
# it is trained on the hardest cases, and has never seen the easy ones.
_SHARES, _PRIOR = np.array([0, 0.2, 0.45]), np.array([0.95, 0.04, 0.01])


def features(doubts: Doubts, chosen: Array, words: Sequence[Vocabulary]) -> Array:
    counts = np.zeros((len(chosen), 2))
    for column in np.unique(doubts.column[chosen]):
        mine = doubts.column[chosen] == column
        codes = np.column_stack([doubts.seen[chosen[mine]], np.maximum(doubts.values[chosen[mine], 0], 0)])
        counts[mine] = words[column].count(codes)
    odds = [logit(np.clip(chance[chosen], 1e-6, 1 - 1e-6)) for chance in (doubts.chances[:, 0], doubts.keep)]
    plain = [each[chosen] for each in (doubts.column, doubts.nature, doubts.source_rate)]
    return np.column_stack([*odds, *plain, counts, doubts.weight[chosen]]).round(3)


def _label(item: Feedback) -> int:
    return VERDICTS.index(Verdict.REJECT if item.verdict == Verdict.REPLACE else item.verdict)


class Forest:
    def __init__(self, feedback: Sequence[Feedback], seed: int) -> None:
        self._examples = [item for item in feedback if len(item.basis.get("features", ())) == len(FEATURES)]
        # The oldest are dropped a hundred at a time, so that most answers only add to the list.
        self._examples = self._examples[max(0, len(self._examples) - MAX_EXAMPLES) // 100 * 100 :]
        self._seed = seed
        self.say = self._earned_say()

    def _earned_say(self) -> float:
        """The expected share, given how well each share would have predicted the answers when they were asked."""
        record = [
            (item.basis["evidence"][_label(item)], item.basis["forest"][_label(item)])
            for item in self._examples
            if "forest" in item.basis
        ]
        if len(record) < MIN_EXAMPLES:
            return 0.0
        evidence, forest = np.array(record).T
        fit = np.log(0.02 + np.outer(1 - _SHARES, evidence) + np.outer(_SHARES, forest)).sum(axis=1)
        say = float(softmax((fit + np.log(_PRIOR))[None])[0] @ _SHARES)
        return say if say > 0.05 else 0.0

    def shares(self, rows: Array) -> Array | None:
        if len(self._examples) < MIN_EXAMPLES:
            return None
        # Until it has a say the forest only builds its record, for which it need not be the very latest.
        count = len(self._examples)
        examples = self._examples if self.say else self._examples[: count - count % 2 ** (count.bit_length() - 3)]
        inputs = tuple(tuple(item.basis["features"]) for item in examples)
        return _fitted(inputs, tuple(map(_label, examples)), self._seed).shares(rows)


@lru_cache(maxsize=8)
def _fitted(inputs: tuple[tuple[float, ...], ...], labels: tuple[int, ...], seed: int) -> Committee:
    return Committee(np.array(inputs), np.array(labels), seed, leaf_size=2)
