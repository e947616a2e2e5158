"""Well-formed values that the rest of the row speaks against, and blanks that it can fill.

A surprise may be an error or a true exception, and the table cannot tell which. Answers can: they teach how often each
value stands for each other one.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...candidates.base import Nature
from ...candidates.rows.categories import CategoryModel, fit_categories
from ...candidates.rows.columns import Columns
from ...consistency.decisions import Ruling
from ...rules.base import listed
from ...values.arrays import Array, across, hashed
from ...values.vocabulary import BLANK
from .beliefs import Beliefs
from .choices import Choices, Feature
from .opinions import LIKELIER, SUGGESTIONS, Opinions

# The chance that a column has such errors, or that its blanks are errors, until someone finds one. It is below a half,
# so nothing is changed before that.
_SUSPICION = 0.4
# Of the labels that no row explains, this share is taken to be right. It bounds how sure a row alone can make us.
_TRUE_EXCEPTIONS = 0.3
# How far answers may move the log-odds, as standard deviations: for the column, for the value seen or suggested, for
# the pair of them, and for each unit of the row's own evidence.
_COLUMN_SPREAD, _VALUE_SPREAD, _PAIR_SPREAD, _EVIDENCE_SPREAD = 1.5, 0.7, 1.0, 0.25
# The same for an annotator, where they are known. Each starts with so many rows at the column's share of strays.
_SOURCE_SPREAD, _SOURCE_PRIOR, _SOURCE_ROUNDS = 0.7, 20, 10
# Beside a project's own predictions, this share of the labels that go against one this clear is suspect.
_CLEAR, _HABITS = 0.75, 0.5
# While the odds are unsure, the cell as it is gets the benefit of so many standard deviations.
_RELUCTANCE = 0.4
# No suggestion is surer than people have found those above the first figure to be, starting from one miss in so many.
_SURE, _CHECKS_A_MISS = 0.75, 8
# Smaller doubts are not worth the time that each takes after every answer.
_LEAST_DOUBT = 0.05
# Only so many of a column's most surprising cells are judged.
_MOST_SUSPECTS = 30_000
# The model is taught again with corrected labels after so many answers, and then each time they have doubled.
_FIRST_RETEACHING = 16
# In a table of more rows, a column is not read through if a sample shows no blanks and next to no strays.
_LARGE, _NEXT_TO_NONE = 200_000, 0.002
# Rows are predicted so many at a time, to bound the memory for rows times classes.
_CHUNK = 50_000
_NEVER, _IMPOSSIBLE = 1e-9, -1e3
_CLUES, _CITED_COLUMNS = 3, 3


class _Predicted(NamedTuple):
    """For each row: the likeliest classes but its own, and the chances of its own, of those, and of all the rest."""

    model: CategoryModel
    rivals: Array
    chances: Array


class _Found(NamedTuple):
    rows: Array
    chances: Array
    """Of each row's own class and rivals."""
    lessons: Array
    blanks_wrong: float


class Surprises:
    """For one column of a few values."""

    def __init__(self, columns: Columns, column: int, classes: Array, labels: Array, model: CategoryModel) -> None:
        self._columns, self._column, self._words = columns, column, columns.words[column]
        self._classes, self._labels = classes, labels
        self._first = self._now = self._predict(model)
        known = np.flatnonzero(labels >= 0)
        self._sources: Array = np.zeros(columns.size, dtype=np.int32)
        if labeling := columns.labeling:
            self._sources, items = (columns.words[each].codes for each in (labeling.source, labeling.key_of(column)))
            # An item with several votes is judged as one, by its rule.
            known = known[np.bincount(items)[items[known]] == 1]
        self._strays = self._strays_by_source()
        self._suspects = np.sort(known[np.argsort(self._first.chances[known, 0], kind="stable")[:_MOST_SUSPECTS]])
        self._taught_by: list[tuple[int, Ruling]] = []
        self._said: list[tuple[int, Ruling]] | None = None
        self._choices: tuple[_Predicted, Array, Choices] | None = None

    @classmethod
    def of(cls, columns: Columns, column: int) -> "Surprises | None":
        if (classes := columns.classes(column)) is None:
            return None
        # With the annotator as a predictor, their habitual mistakes would look right.
        labels, sources = columns.labels(column, classes), [columns.labeling.source] if columns.labeling else []
        model = fit_categories(columns, labels, len(classes), columns.predictors(column, *sources))
        is_clean = model and model.strays < _NEXT_TO_NONE and not (columns.words[column].codes == BLANK).any()
        return (
            cls(columns, column, classes, labels, model) if model and not (is_clean and columns.size > _LARGE) else None
        )

    def _predict(self, model: CategoryModel) -> _Predicted:
        parts = []
        for start in range(0, self._columns.size, _CHUNK):
            rows = np.arange(start, min(start + _CHUNK, self._columns.size))
            exceptions = _TRUE_EXCEPTIONS * model.strays
            chances = (1 - exceptions) * model.chances(rows) + exceptions / len(self._classes)
            is_own = self._labels[rows, None] == np.arange(len(self._classes))
            rivals = np.argsort(-np.where(is_own, -1, chances), axis=1)[:, :SUGGESTIONS]
            named = np.column_stack([across(chances * is_own), np.take_along_axis(chances * ~is_own, rivals, axis=1)])
            parts.append((rivals, np.column_stack([named, 1 - across(named)]).clip(0)))
        return _Predicted(model, *map(np.concatenate, zip(*parts, strict=True)))

    def _strays_by_source(self) -> Array:
        """Each annotator's share of labels that their rows do not explain."""
        known = np.flatnonzero(self._labels >= 0)
        sources, (own, rival) = self._sources[known], self._first.chances[known, :2].T
        # A predicted label has so few values that a habitual mistake is learned as part of the pattern.
        unlikely = (rival > _CLEAR).sum() / max(1, (np.maximum(own, rival) > _CLEAR).sum())
        has_predictions = self._columns.labeling and self._columns.labeling.predicted_for(self._column)
        strays = max(self._first.model.strays, _HABITS * unlikely if has_predictions else 0)
        rates: Array = np.full(self._sources.max() + 1, strays)
        for _ in range(_SOURCE_ROUNDS if len(np.unique(sources)) > 1 else 0):
            stray = rates[sources] / len(self._classes)
            found = np.bincount(sources, stray / (stray + (1 - rates[sources]) * own), len(rates))
            rates = (found + _SOURCE_PRIOR * strays) / (np.bincount(sources, minlength=len(rates)) + _SOURCE_PRIOR)
        return rates

    def _choices_for(self, predicted: _Predicted, answered: Array) -> tuple[Array, Choices]:
        rows = np.union1d(self._suspects, answered)
        if not self._choices or self._choices[0] is not predicted or not np.array_equal(self._choices[1], rows):
            count, seen, chances = len(self._classes), self._labels[rows, None], predicted.chances[rows]
            is_rival = np.arange(chances.shape[1]) > 0
            options = np.column_stack([seen, predicted.rivals[rows], np.full(len(rows), count)])
            evidence = np.log(chances + _NEVER) - np.log(chances[:, :1] + _NEVER)
            is_open = is_rival & (chances > _NEVER)
            sources = self._sources[rows, None]
            strays = self._strays[sources]
            odds = np.where(
                is_open | ~is_rival, evidence + is_rival * np.log(strays / count / (1 - strays)), _IMPOSSIBLE
            )
            features = [
                Feature(0, _COLUMN_SPREAD * is_rival),
                Feature(seen, _VALUE_SPREAD * is_rival),
                Feature(options, _VALUE_SPREAD * is_rival),
                Feature(seen * (count + 1) + options, _PAIR_SPREAD * is_rival),
                Feature(0, _EVIDENCE_SPREAD * evidence * is_open),
                Feature(sources, _SOURCE_SPREAD * is_rival * (len(np.unique(sources)) > 1)),
            ]
            self._choices = predicted, rows, Choices(odds, features, np.ones(len(rows)))
        return self._choices[1:]

    def _judge(self, predicted: _Predicted, said: list[tuple[int, Ruling]]) -> _Found:
        blanks = [ruling.value != "" for row, ruling in said if self._words.codes[row] == BLANK]
        said = [(row, ruling) for row, ruling in said if self._labels[row] >= 0]
        answered = np.array([row for row, _ in said], dtype=np.int64)
        allowed = np.array([self._allowed(predicted, *each) for each in said], dtype=bool)
        allowed = allowed.reshape(len(said), predicted.chances.shape[1])
        rows, choices = self._choices_for(predicted, answered)
        places = np.searchsorted(rows, answered)
        chances, lessons = choices.judge(places, allowed, _RELUCTANCE)
        chances = _capped(chances, places, allowed)
        if allowed[:, 0].all():
            odds = _SUSPICION / (1 - _SUSPICION) * choices.judge(places[:0], allowed[:0]).chances[places, 0].prod()
            chances, lessons = chances * odds / (1 + odds), lessons * odds / (1 + odds)
            chances[:, 0] = 1 - across(chances[:, 1:])
        # A column's blanks are mostly all gaps, or all meant.
        prior = _SUSPICION / (1 + len(blanks))
        return _Found(rows, chances[:, :-1], lessons, (sum(blanks) + prior) / (len(blanks) + prior / _SUSPICION))

    def _allowed(self, predicted: _Predicted, row: int, ruling: Ruling) -> list[bool]:
        options = [self._words.values[code] for code in self._classes[[self._labels[row], *predicted.rivals[row]]]]
        if ruling.value is None:
            return [False, *(value not in ruling.prevented for value in options[1:]), True]
        return [*(value == ruling.value for value in options), ruling.value not in options]

    def _retaught(self, said: list[tuple[int, Ruling]]) -> _Predicted:
        """Wrong labels taught the model their own mistakes. It learns again from those that are now believed."""
        found, labels = self._judge(self._first, said), self._labels.copy()
        options = np.column_stack([labels[found.rows], self._first.rivals[found.rows]])
        labels[found.rows] = options[np.arange(len(options)), found.chances.argmax(axis=1)]
        model = self._first.model.relabelled(labels) if (labels != self._labels).any() else self._first.model
        return self._first if model is self._first.model else self._predict(model)

    def is_class(self, value: str) -> bool:
        return self._words.intern(value) in self._classes

    def learn(self, said: Mapping[int, Ruling]) -> None:
        """Take the column's answers, the oldest first."""
        if (answers := list(said.items())) == self._said:
            return
        settled = answers[: 2 ** (len(answers).bit_length() - 1)] if len(answers) >= _FIRST_RETEACHING else []
        if settled != self._taught_by:
            self._taught_by, self._now = settled, self._retaught(settled) if settled else self._first
        self._said, self._found = answers, self._judge(self._now, answers)

    def revise(self, beliefs: Beliefs) -> Beliefs:
        """Speak where the other evidence has less to say."""
        found = self._found
        doubted = np.flatnonzero(found.chances[:, 0] < 1 - _LEAST_DOUBT)
        # A blank that breaks a rule is known to be wrong, and the row only tells what it should be.
        gaps = np.flatnonzero(self._words.codes == BLANK)
        beliefs = beliefs.opened(np.r_[found.rows[doubted], gaps])
        before = beliefs.opinions
        wrong = np.maximum(1 - before.keep[beliefs.case_of_row[gaps]], found.blanks_wrong)
        rows, is_gap = np.r_[found.rows[doubted], gaps], np.repeat([False, True], [len(doubted), len(gaps)])
        chances = np.r_[found.chances[doubted, 1:], self._now.chances[gaps, 1:-1] * wrong[:, None]]
        keep, lessons = np.r_[found.chances[doubted, 0], 1 - wrong], np.r_[found.lessons[doubted], np.zeros(len(gaps))]
        cases = beliefs.case_of_row[rows]
        taken = np.flatnonzero(chances.max(axis=1) > np.maximum(before.chances[cases, 0], _LEAST_DOUBT))
        if not len(taken):
            return beliefs
        rows, cases = rows[taken], cases[taken]
        opinions = Opinions.ranked(
            before.seen[cases], self._classes[self._now.rivals[rows]], chances[taken], keep[taken]
        )
        opinions.circle, opinions.rule = hashed(rows, np.full(len(rows), ~self._column)), before.rule[cases]
        opinions.nature, opinions.lesson = np.where(is_gap[taken], Nature.GAP, Nature.SURPRISE), lessons[taken]
        revised = beliefs.with_own_cases(rows)
        revised.opinions.put(revised.case_of_row[rows], opinions)
        return revised

    def why(self, row: int, value: int) -> str:
        label, names = int(np.searchsorted(self._classes, value)), self._columns.names
        expert = self._now.model.strongest(row, label)
        cited = [column for column in expert.columns if column not in self._columns.hidden][:_CITED_COLUMNS]
        if cited and (clues := expert.clues(row, label)[:_CLUES]):
            like = f"with {listed([f'“{word}”' for word in clues])} in {names[cited[0]]}"
        else:
            like = f"with this {listed([names[column] for column in cited])}" if cited else "like this one"
        usual = self._now.chances[row, 1:-1] @ (self._now.rivals[row] == label) > LIKELIER
        return (
            f"Rows {like} {'usually' if usual else 'often'} have {names[self._column]} “{self._words.values[value]}”."
        )


def _capped(chances: Array, answered: Array, allowed: Array) -> Array:
    """Answers are mostly about close calls, and odds that fit those overstate the clear ones."""
    sure = chances[answered, 1:] > _SURE
    surest = 1 - ((sure & ~allowed[:, 1:]).sum() + 1) / (sure.sum() + _CHECKS_A_MISS)
    rivals = np.minimum(chances[:, 1:], surest)
    return np.column_stack([1 - across(rivals), rivals])
