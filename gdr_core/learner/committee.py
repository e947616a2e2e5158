"""A random forest read as a committee of trees (paper, section 4.2)."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..consistency.decisions import Verdict

VERDICTS = (Verdict.CONFIRM, Verdict.REJECT, Verdict.RETAIN)
TREES = 10

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def entropy(shares: ArrayLike) -> Floats:
    """The uncertainty score: base-3 entropy of the shares of confirm, reject and retain."""
    parts = np.asarray(shares, dtype=np.float64)
    return np.asarray((parts * -np.log(np.where(parts > 0, parts, 1))).sum(axis=-1) / np.log(len(VERDICTS)) + 0.0)


class Committee:
    def __init__(self, features: Floats, labels: Ints, seed: int) -> None:
        """`labels` are positions in VERDICTS."""
        # Importing scikit-learn takes a second, which commands that train nothing should not pay.
        from sklearn import config_context
        from sklearn.ensemble import RandomForestClassifier

        self._forest = RandomForestClassifier(TREES, random_state=seed)
        with config_context(assume_finite=True, skip_parameter_validation=True):
            self._forest.fit(features, labels)

    def shares(self, features: Floats) -> Floats:
        """For each example, the fraction of trees that vote for each verdict."""
        inputs = np.ascontiguousarray(features, dtype=np.float32)
        votes = np.zeros((len(inputs), len(VERDICTS)))
        for tree in self._forest.estimators_:
            choice = tree.predict_proba(inputs, check_input=False).argmax(axis=1)
            votes[np.arange(len(inputs)), self._forest.classes_[choice]] += 1
        return votes / TREES
