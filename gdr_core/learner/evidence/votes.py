"""Tables whose rows are votes: each source gives each item one of a few labels.

A source is not simply more or less accurate. One says "same" too readily, and another mixes up two breeds. Dawid and
Skene's method (1979) estimates each source's confusions and the items' labels together.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...candidates.base import Nature
from ...candidates.rows.categories import fit_categories
from ...candidates.rows.columns import Columns
from ...consistency.decisions import Ruling
from ...values.arrays import Array, hashed, numbered, row_sums, softmax, sums
from .beliefs import Beliefs
from .choices import Choices, Feature
from .counts import EXCEPTION_RATE
from .layout import VARIABLE, Component
from .noise import Noise
from .opinions import ITS_GROUP, Opinions

_MOST_LABELS = 30
# Sources vote once on an item. A column is theirs if it would repeat within items at least so often by chance, and
# repeats at most this share of that.
_CHANCE_REPEATS, _REPEATS = 15, 0.1
# A source must have so many votes on average to be judged by.
_VOTES_A_SOURCE = 5
# With less dissent than this between well-formed labels, errors are slips, which the dependency model knows better.
_LEAST_DISSENT = 0.03
# Where fewer of a project's items than this have a second vote, their content says more than the votes do.
_OVERLAP = 0.3
_ROUNDS = 30
# Each source starts with so many votes, for each true label, that are confused as everybody's are.
_SOURCE_PRIOR = 1.0
# Sources share their mistakes on a hard item, so n votes count as n / (1 + (n - 1) * this).
_SHARED_MISTAKES = 0.2
# A whole crowd can be wrong about an item. That is taken to happen at this share of the rate at which it disagrees.
_ALL_WRONG = 0.7
# How far answers may move the log-odds, as standard deviations: for a label, and as shares of the evidence of all
# votes, of one source's, and of the item's content.
_LABEL_SPREAD, _VOTES_SPREAD, _SOURCE_SPREAD, _CONTENT_SPREAD = 0.25, 0.15, 0.1, 0.3
# Content need not decide an item to tip a split vote.
_LEAST_SKILL = 0.02


class Ballots(NamedTuple):
    """For each row: its item or -1, its source, and its place in `classes` or -1."""

    items: Array
    sources: Array
    labels: Array
    classes: Array


def _repeats(items: Array, sources: Array) -> tuple[float, float]:
    """How many pairs of rows share an item and a source, and how many would if sources were dealt at random."""
    pairs, sizes = np.bincount(numbered(hashed(items, sources))[0]), np.bincount(items)
    same_source = ((np.bincount(sources) / len(sources)) ** 2).sum()
    return float(pairs @ (pairs - 1) / 2), float(sizes @ (sizes - 1) / 2 * same_source)


def _source_column(columns: Columns, candidates: list[int], rows: Array, items: Array) -> int | None:
    for column in sorted(candidates, key=lambda each: columns.words[each].distinct):
        if _VOTES_A_SOURCE * columns.words[column].distinct <= len(rows):
            repeats, by_chance = _repeats(items, columns.words[column].codes[rows])
            if by_chance >= _CHANCE_REPEATS and repeats <= _REPEATS * by_chance:
                return column
    return None


def confusions(ballots: Ballots, truths: Array) -> Array:
    """For each vote and each true label: the log of the chance that its source would then have cast it."""
    count, (items, sources, labels, _) = len(ballots.classes), ballots
    cast = row_sums(sources * count + labels, truths[items], (sources.max() + 1) * count).reshape(-1, count, count)
    pooled = cast.sum(axis=0) + 1
    cast += _SOURCE_PRIOR * pooled / pooled.sum(axis=0)
    return np.asarray(np.log(cast / cast.sum(axis=1, keepdims=True))[sources, labels])


def dawid_skene(ballots: Ballots, truths: Array, content: Array | float = 0.0) -> Array:
    """Each item's chance of each label, starting from `truths`. `content` adds log-odds."""
    for _ in range(_ROUNDS):
        said = row_sums(ballots.items, confusions(ballots, truths), len(truths))
        truths = softmax(said + content + _log_shares(truths))
    return truths


def _log_shares(truths: Array) -> Array:
    return np.asarray(np.log((truths.sum(axis=0) + 1) / (len(truths) + truths.shape[1])))


class VoteModel:
    """Stands in for the dependency from the items' columns to `column`."""

    def __init__(
        self, columns: Columns, column: int, source: int, key: list[int], rules: Array, ballots: Ballots
    ) -> None:
        self.column, self.source_column, self._columns, self._ballots = column, source, columns, ballots
        self._words, count, size = columns.words[column], len(ballots.classes), ballots.items.max() + 1
        rows = np.flatnonzero((ballots.items >= 0) & (ballots.labels >= 0))
        cast = Ballots(ballots.items[rows], ballots.sources[rows], ballots.labels[rows], ballots.classes)
        self._tally = row_sums(cast.items, np.eye(count)[cast.labels], size)
        votes = self._tally.sum(axis=1, keepdims=True)
        predicted = columns.labeling and columns.labeling.predicted_for(column)
        cast = _with_predictions(cast, columns, column, predicted, rows) if predicted else cast
        truths = dawid_skene(cast, (self._tally + 1 / count) / (votes + 1))
        content = self._content(truths, columns.others(column, source, *key, predicted or column))
        truths = dawid_skene(cast, truths, content) if content.any() else truths
        worth = 1 / (1 + _SHARED_MISTAKES * np.maximum(votes - 1, 0))
        each = confusions(cast, truths)
        each = (each - each.mean(axis=1, keepdims=True)) * worth[cast.items]
        said = row_sums(cast.items, each, size) + worth * _log_shares(truths)
        features = [
            Feature(np.arange(count), _LABEL_SPREAD),
            Feature(0, _VOTES_SPREAD * (said + content)),
            Feature(0, _CONTENT_SPREAD * content),
            Feature(
                (cast.sources * count + cast.labels)[:, None],
                _SOURCE_SPREAD * each,
                cast.items[:, None] * count + np.arange(count),
            ),
        ]
        self._choices = Choices(said + content, features, votes[:, 0])
        self._case_of_row, self._first = numbered(hashed(ballots.items, self._words.codes))
        self._surest = 1 - _ALL_WRONG * _dissent(ballots.items[rows], ballots.labels[rows])
        self._rules = rules[self._first]
        self._latest: tuple[Mapping[int, Ruling], Beliefs] | None = None

    @classmethod
    def of(cls, columns: Columns, component: Component) -> list["VoteModel"]:
        """One for each of the component's dependencies whose rows are votes."""
        models = []
        for tie in (tie for tie in component.ties if tie.right not in component.linked):
            column, key = component.columns[tie.right], [component.columns[place] for place in tie.left]
            if (classes := columns.classes(column)) is None or len(classes) > _MOST_LABELS:
                continue
            cells, labels = np.column_stack([each.codes for each in component.words]), columns.labels(column, classes)
            scope, rules = tie.scope(cells)
            rows, items = np.flatnonzero(scope == VARIABLE), np.full(columns.size, -1)
            items[rows] = numbered(tie.keys(cells[rows]))[0]
            if (scope >= 0).any() or not (labels[rows] >= 0).any():
                continue
            if columns.labeling:
                is_item = column in columns.labeling.labels and key == [columns.labeling.key_of(column)]
                is_voted = is_item and (np.bincount(items[rows]) > 1).mean() >= _OVERLAP
                source = columns.labeling.source if is_voted else None
            elif _dissent(items[rows], labels[rows]) >= _LEAST_DISSENT:
                source = _source_column(columns, columns.others(*component.columns), rows, items[rows])
            else:
                source = None
            if source is not None:
                ballots = Ballots(items, columns.words[source].codes.astype(np.int64), labels, classes)
                models.append(cls(columns, column, source, key, rules, ballots))
        return models

    def _content(self, truths: Array, predictors: list[int]) -> Array:
        """The log-odds that each item's other cells give each label."""
        items = self._ballots.items
        rows = np.flatnonzero(items >= 0)
        rows = rows[numbered(items[rows])[1]]
        labels = np.full(len(items), -1)
        labels[rows] = np.where(self._tally.any(axis=1), truths.argmax(axis=1), -1)
        if (model := fit_categories(self._columns, labels, truths.shape[1], predictors, _LEAST_SKILL)) is None:
            return np.zeros(truths.shape)
        odds = np.log((1 - model.strays) * model.chances(rows) + model.strays / truths.shape[1]) - np.log(model.shares)
        return np.asarray(odds - odds.mean(axis=1, keepdims=True))

    def beliefs(self, said: Mapping[int, Ruling]) -> Beliefs:
        if self._latest is None or self._latest[0] != said:
            self._latest = dict(said), self._condition(said)
        return self._latest[1]

    def _condition(self, said: Mapping[int, Ruling]) -> Beliefs:
        (items, _, _, classes), words = self._ballots, self._words
        told: dict[int, set[int]] = {}
        ruled_out: dict[int, set[int]] = {}
        for row, ruling in said.items():
            if (item := int(items[row])) >= 0 and ruling.value is not None:
                told.setdefault(item, set()).add(words.intern(ruling.value))
            elif item >= 0:
                ruled_out.setdefault(item, set()).update(map(words.intern, ruling.prevented), [words.codes[row]])
        answered = np.array(sorted({*told, *ruled_out}), dtype=np.int64)
        allowed = [
            [code in told[item] if item in told else code not in ruled_out[item] for code in classes.tolist()]
            for item in answered.tolist()
        ]
        possible = np.array(allowed, dtype=bool).reshape(-1, len(classes))
        chances, lessons = self._choices.judge(answered, possible)
        excess = np.maximum(chances - self._surest, 0)
        chances += (excess.sum(axis=1, keepdims=True) - excess) / (len(classes) - 1) - excess
        chances[answered] *= possible
        chances[answered] /= np.maximum(chances[answered].sum(axis=1, keepdims=True), EXCEPTION_RATE)
        lessons[answered] = 0
        options = np.tile(classes, (len(chances), 1))
        for item, codes in told.items():
            # A label that nobody voted for can still be the right one.
            if len(codes) == 1:
                options[item], chances[item] = min(codes), np.eye(len(classes))[0]
        # An item without votes has nothing to go by, and a row without an item belongs to no group.
        owner, seen = items[self._first], words.codes[self._first]
        is_judged = (owner >= 0) & ((self._tally.sum(axis=1)[owner] > 0) | np.isin(owner, answered))
        shares, is_own = chances[owner] * (1 - EXCEPTION_RATE) * is_judged[:, None], options[owner] == seen[:, None]
        opinions = Opinions.ranked(seen, options[owner], shares * ~is_own, 1 - (shares * ~is_own).sum(axis=1))
        opinions.circle, opinions.rule = hashed(owner, np.full(len(owner), self.column)), self._rules
        opinions.nature[:], opinions.bundle[:], opinions.lesson = Nature.VOTE, ITS_GROUP, lessons[owner] * is_judged
        return Beliefs(self._case_of_row, opinions, Noise(words, np.zeros(1), rate=0))

    def why(self, row: int) -> str:
        (items, _, _, classes), words = self._ballots, self._words
        tally = self._tally[items[row]]
        votes = ", ".join(
            f"{tally[place]:.0f} for “{words.values[classes[place]]}”" for place in np.argsort(-tally) if tally[place]
        )
        who = "source" if self.source_column in self._columns.hidden else self._columns.names[self.source_column]
        return f"The votes are {votes or 'missing'}, each weighed by the mistakes that its {who} tends to make."


def _with_predictions(cast: Ballots, columns: Columns, column: int, predicted: int, rows: Array) -> Ballots:
    """A model's predictions are the votes of one more source. `rows` are those of `cast`."""
    places = {columns.words[column].values[code]: place for place, code in enumerate(cast.classes.tolist())}
    guesses = columns.words[predicted]
    first = numbered(cast.items)[1]
    labels = np.array([places.get(value, -1) for value in guesses.values])[guesses.codes[rows[first]]]
    items, labels = cast.items[first][labels >= 0], labels[labels >= 0]
    sources = np.full(len(items), cast.sources.max() + 1)
    return Ballots(np.r_[cast.items, items], np.r_[cast.sources, sources], np.r_[cast.labels, labels], cast.classes)


def _dissent(items: Array, labels: Array) -> float:
    """The share of well-formed votes that differ from their item's commonest."""
    items, labels = items[labels >= 0], labels[labels >= 0]
    if not len(items):
        return 0.0
    pairs, first = numbered(hashed(items, labels))
    most = np.zeros(items.max() + 1)
    np.maximum.at(most, items[first], sums(pairs, np.ones(len(pairs)), 0))
    return float(1 - most.sum() / len(items))
