"""A random forest in which only the trees that never saw a row vote on it."""

import numpy as np

from ...values.arrays import Array

TREES = 24
# Each tree sees this share of the rows, so that most trees are left to judge any one.
_SEEN_SHARE = 0.5
# A leaf of a few rows would learn their errors by heart.
_LEAF_ROWS = 8
# Trees split on this share of the features, since most tables have only a few.
_FEATURE_SHARE = 0.5
_LARGEST = 1e30


class OutOfBagForest:
    def __init__(self, features: list[Array], rows: Array, targets: Array) -> None:
        """`features` cover the whole table. Integer `targets` are classes, counted from 0, and others are numbers."""
        # Importing scikit-learn takes a second, which tables with nothing to predict should not pay.
        from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

        self._features = np.nan_to_num(np.column_stack(features), nan=-_LARGEST).clip(-_LARGEST, _LARGEST)
        self._features = self._features.astype(np.float32)
        kind = RandomForestClassifier if targets.dtype.kind == "i" else RandomForestRegressor
        forest = kind(
            TREES, min_samples_leaf=_LEAF_ROWS, max_features=_FEATURE_SHARE, max_samples=_SEEN_SHARE, random_state=0
        ).fit(self._features[rows], targets)
        self.importances: Array = forest.feature_importances_
        self.classes: Array = getattr(forest, "classes_", np.zeros(1, dtype=np.int64))
        self._trees = [each.tree_ for each in forest.estimators_]
        self._unseen = np.ones((TREES, len(self._features)), dtype=bool)
        for unseen, drawn in zip(self._unseen, forest.estimators_samples_, strict=True):
            unseen[rows[drawn]] = False

    def predict(self, rows: Array) -> Array:
        """For each row, the share of each of `classes`, or its one number."""
        features, total = self._features[rows], np.zeros((len(rows), len(self.classes)))
        for tree, unseen in zip(self._trees, self._unseen[:, rows], strict=True):
            total += tree.value[:, 0][tree.apply(features)] * unseen[:, None]
        return np.asarray(total / np.maximum(self._unseen[:, rows].sum(axis=0), 1)[:, None])
