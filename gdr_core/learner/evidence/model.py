"""Every cell that the model doubts, over the whole table."""

from collections import ChainMap, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...candidates.base import Bundle, SweptValues
from ...candidates.extensions import Extensions
from ...candidates.proposers import proposers_for
from ...consistency.decisions import Feedback, Ruling
from ...consistency.manager import ConsistencyManager
from ...consistency.sweeps import REWRITE, VALUE, is_declined, shown_rulings, witnesses
from ...progress import track
from ...rules.base import Rule, RulePart, normal_form
from ...tables.table import Cell, Table
from ...values.arrays import Array
from ...values.vocabulary import Vocabulary
from .beliefs import Beliefs
from .dependencies import DependencyModel
from .layout import components
from .noise import Noise
from .opinions import Opinions
from .values import ValueModel

_NEGLIGIBLE = 5e-4


@dataclass
class Doubts(Opinions):
    """The opinion on each case and column whose cells may be wrong; it stands for `weight` cells."""

    column: Array
    weight: Array
    source: Array
    source_rate: Array
    column_rate: Array

    def __len__(self) -> int:
        return len(self.weight)


class Snapshot:
    """The doubts given one set of answers, and the way between them and cells."""

    def __init__(self, parts: list[Doubts], maps: dict[int, tuple[Array, Array]]) -> None:
        self.doubts = Doubts(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))
        self._maps = maps

    @property
    def columns(self) -> list[int]:
        return list(self._maps)

    def doubt_of(self, cell: Cell) -> int:
        """-1 for a cell that is not in doubt."""
        if cell.column not in self._maps:
            return -1
        case_of_row, doubt_of_case = self._maps[cell.column]
        return int(doubt_of_case[case_of_row[cell.row]])

    def doubts_of(self, column: int, rows: Array) -> Array:
        if column not in self._maps:
            return np.full(len(rows), -1)
        case_of_row, doubt_of_case = self._maps[column]
        return doubt_of_case[case_of_row[rows]]

    def by_row(self, column: int, values: Array, otherwise: int) -> Array:
        """Spread one value per doubt over the rows of a column."""
        case_of_row, doubt_of_case = self._maps[column]
        return np.asarray(np.r_[values, otherwise][doubt_of_case][case_of_row])

    def rows_of(self, doubt: int) -> tuple[int, Array]:
        """A doubt's column and rows."""
        column = int(self.doubts.column[doubt])
        case_of_row, doubt_of_case = self._maps[column]
        return column, np.flatnonzero(case_of_row == np.argmax(doubt_of_case == doubt))


class EvidenceModel:
    def __init__(self, table: Table, rules: list[Rule], extensions: Extensions, hidden: set[int]) -> None:
        self._hidden, self.hidden_names = hidden, {table.columns[column] for column in hidden}
        self._table, self._rules, self._extensions = table, normal_form(rules), extensions
        columns = track(range(len(table.columns)), "Reading columns")
        self.words = [Vocabulary([row[column] for row in table.rows], extensions.similarity) for column in columns]
        self._retired: frozenset[RulePart] | None = None
        self._models: list[DependencyModel] = []
        self._values: list[ValueModel] = []

    def _fit(self, retired: frozenset[RulePart]) -> None:
        rules = [rule for rule in self._rules if (rule.id, rule.right[0].column) not in retired]
        distinct = [words.distinct for words in self.words]
        dependencies = [rule for rule in rules if rule.left]
        dependent = {column for rule in dependencies for column in rule.columns}
        self._values = []
        for column, words in enumerate(self.words):
            proposers = proposers_for(column, rules, distinct, self._extensions)
            formats = [rule for rule in rules if any(term.column == column for term in rule.value_tests)]
            self._values.append(ValueModel(self._table, column, words, formats, proposers, column in dependent))
        parts = components(dependencies, self.words)
        self._models = [DependencyModel(component, self.words) for component in track(parts, "Weighing the evidence")]
        self._source_columns = {c: model.source_column for model in self._models for c in model.component.columns}
        self._retired = retired

    def source_of(self, cell: Cell) -> int:
        """The code of the source that a cell came from; -1 where no column says."""
        column = self._source_columns.get(cell.column)
        return -1 if column is None else int(self.words[column].codes[cell.row])

    def bundle(self, column: int, number: int) -> Bundle:
        return self._values[column].bundles[number]

    def snapshot(self, manager: ConsistencyManager, feedback: Sequence[Feedback]) -> Snapshot:
        verified, suspended = manager.verified, manager.suspended
        rulings = witnesses(manager.swept, feedback, manager.original) | manager.human
        seen = dict(ChainMap(manager.human, *shown_rulings(manager.swept, feedback, manager.original)))
        sweeps = _swept_values(manager.original, feedback)
        guesses = {rule.id for rule in self._rules if rule.guessed} if suspended else set()
        if (retired := frozenset(part for part in suspended if part[0] in guesses)) != self._retired:
            self._fit(retired)
        said: list[dict[int, Ruling]] = [{} for _ in self.words]
        left_out = {cell: ruling for cell, ruling in manager.swept.items() if ruling.prevented}
        for cell, ruling in (left_out | rulings).items():
            said[cell.column][cell.row] = ruling
        settled: list[list[int]] = [[] for _ in self.words]
        for cell in verified:
            settled[cell.column].append(cell.row)
        by_rules = {column: beliefs for model in self._models for column, beliefs in model.beliefs(rulings).items()}
        parts: list[Doubts] = []
        maps = {}
        for column, values in enumerate(self._values):
            if column in self._hidden:
                continue
            beliefs = by_rules.get(column)
            if offers := values.offers(seen, sweeps[column]):
                beliefs = offers.revise(beliefs or self._without_rules(column, said[column]))
            if beliefs:
                self._strike_rejected(column, beliefs, said[column])
                # Verified cells leave their cases for a last one that is never in doubt.
                case_of_row, size = beliefs.case_of_row.copy(), len(beliefs.weight)
                beliefs = beliefs._replace(
                    weight=beliefs.weight - np.bincount(case_of_row[settled[column]], minlength=size)
                )
                case_of_row[settled[column]] = size
                doubted = (beliefs.opinions.keep < 1 - _NEGLIGIBLE) & (beliefs.weight > 0)
                numbers = np.where(doubted, np.cumsum(doubted) - 1 + sum(map(len, parts)), -1)
                maps[column] = case_of_row, np.r_[numbers, -1]
                parts.append(_doubts(column, beliefs, np.flatnonzero(doubted)))
        return Snapshot(parts or [_doubts(0, self._without_rules(0, {}), np.zeros(0, dtype=np.int64))], maps)

    def _strike_rejected(self, column: int, beliefs: Beliefs, said: Mapping[int, Ruling]) -> None:
        values = beliefs.opinions.values
        rejected = np.zeros(values.shape, dtype=bool)
        for row, ruling in said.items():
            for value in ruling.prevented:
                rejected[beliefs.case_of_row[row]] |= values[beliefs.case_of_row[row]] == self.words[column].intern(
                    value
                )
        beliefs.opinions.strike(rejected)

    def _without_rules(self, column: int, said: Mapping[int, Ruling]) -> Beliefs:
        """Each value is a case, and so is each answered row; nothing speaks against any."""
        words, rows = self.words[column], np.array(sorted(said), dtype=np.int64)
        seen = np.r_[np.arange(words.codes.max() + 1), words.codes[rows]]
        case_of_row = words.codes.copy()
        case_of_row[rows] = len(seen) - len(rows) + np.arange(len(rows))
        opinions = Opinions.gather(seen, np.arange(len(seen)), seen, np.ones(len(seen)))
        weight = np.r_[words.count(seen[: len(seen) - len(rows)]), np.ones(len(rows))]
        np.subtract.at(weight, words.codes[rows], 1)
        return Beliefs(case_of_row, weight, None, opinions, Noise(words, np.zeros(1), rate=0))


def _swept_values(table: Table, feedback: Sequence[Feedback]) -> dict[int, list[SweptValues]]:
    by_column = defaultdict(list)
    for item in feedback:
        if item.scope and (item.scope.kind == VALUE or (item.scope.kind == REWRITE and is_declined(item))):
            values = frozenset(table.rows[row][item.cell.column] for row in item.scope.shown)
            by_column[item.cell.column].append(SweptValues(values, is_declined(item)))
    return by_column


def _doubts(column: int, beliefs: Beliefs, cases: Array) -> Doubts:
    source = np.full(len(cases), -1) if beliefs.source is None else beliefs.source[cases]
    return Doubts(
        column=np.full(len(cases), column),
        weight=beliefs.weight[cases],
        source=source,
        source_rate=beliefs.noise.rates[source],
        column_rate=np.full(len(cases), beliefs.noise.rate),
        **vars(beliefs.opinions.take(cases)),
    )
