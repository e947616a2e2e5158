"""Every cell that the model doubts, over the whole table."""

from collections import ChainMap, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...candidates.base import Bundle, Nature, SweptValues
from ...candidates.checks import Checker
from ...candidates.extensions import Extensions
from ...candidates.predictions import Predictions
from ...candidates.proposers import proposers_for
from ...candidates.rows.columns import Columns
from ...candidates.swaps import SwapFinder
from ...consistency.decisions import Feedback, Ruling
from ...consistency.manager import ConsistencyManager
from ...consistency.sweeps import REWRITE, VALUE, is_declined, shown_rulings, witnesses
from ...progress import track
from ...rules.base import Rule, RulePart, normal_form
from ...tables.table import Cell, Table
from ...values.arrays import Array
from ...values.vocabulary import BLANK, Vocabulary
from .beliefs import Beliefs
from .dependencies import DependencyModel
from .labels import is_item_rule, with_other_rules
from .layout import components
from .noise import Noise
from .opinions import Opinions
from .surprises import Surprises
from .values import Told, ValueModel
from .votes import VoteModel

# A smaller doubt than this about a cell is dropped.
_NEGLIGIBLE = 5e-4
_OF_THE_ROW = {Nature.SURPRISE, Nature.GAP, Nature.VOTE, Nature.FAR_NUMBER, Nature.SWAP, Nature.PREDICTED, Nature.CHECK}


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

    def some_rows(self) -> Array:
        """One row of each doubt."""
        rows = np.zeros(len(self.doubts) + 1, dtype=np.int64)
        for case_of_row, doubt_of_case in self._maps.values():
            rows[doubt_of_case[case_of_row]] = np.arange(len(case_of_row))
        return rows[:-1]

    def rows_of(self, doubt: int) -> tuple[int, Array]:
        """A doubt's column and rows."""
        column = int(self.doubts.column[doubt])
        case_of_row, doubt_of_case = self._maps[column]
        return column, np.flatnonzero(case_of_row == np.argmax(doubt_of_case == doubt))


class EvidenceModel:
    def __init__(
        self, table: Table, rules: list[Rule], extensions: Extensions, unasked: set[int], hidden_names: set[str]
    ) -> None:
        """It has no doubts about the `unasked` columns, and never names the hidden ones."""
        self._unasked, self.hidden_names = unasked, hidden_names
        self._table, self._rules, self._extensions = table, normal_form(rules), extensions
        columns = track(range(len(table.columns)), "Reading columns")
        self.words = [Vocabulary(table.column(column), extensions.similarity) for column in columns]
        for column in table.labeling.closed if table.labeling else ():
            self.words[column].is_closed = True
        self.columns = Columns(table.columns, self.words, set(map(table.column_index, hidden_names)), table.labeling)
        self._retired: frozenset[RulePart] | None = None
        self._models: list[DependencyModel] = []
        self._item_models: list[DependencyModel] = []
        self._values: dict[int, ValueModel] = {}
        self._votes: dict[int, VoteModel] = {}
        self._surprises: dict[int, Surprises] = {}

    def _fit(self, retired: frozenset[RulePart]) -> None:
        rules = [rule for rule in self._rules if (rule.id, rule.right[0].column) not in retired]
        dependencies, labeling = [rule for rule in rules if rule.is_dependency], self._table.labeling
        dependent = {column for rule in rules if rule.left for column in rule.columns}
        swaps, checker = SwapFinder(self.columns), Checker(self._table, rules)
        fixed = self._unasked if labeling else set()
        for column in (column for column in range(len(self.words)) if column not in fixed):
            proposers = proposers_for(column, rules, swaps, checker, self._extensions)
            formats = [rule for rule in rules if any(term.column == column for term in rule.value_tests)]
            self._values[column] = ValueModel(
                self._table, column, self.words[column], formats, proposers, column in dependent
            )
        self._votes = {}
        self._item_models = self._fit_dependencies(
            [rule for rule in dependencies if is_item_rule(rule, labeling)], fixed
        )
        others = [rule for rule in dependencies if not is_item_rule(rule, labeling)]
        self._models = self._fit_dependencies(others, fixed)
        self._source_columns = {c: model.source_column for model in self._models for c in model.component.columns}
        # Other rows of a group say more about a cell than the rest of its own row does. Most labels may have none.
        grouped = (
            set(self._votes) if labeling else {c for rule in dependencies if rule.compares_rows for c in rule.columns}
        )
        self._fit_rows([column for column in self._values if column not in grouped | self._unasked])
        self._retired = retired

    def _fit_dependencies(self, rules: list[Rule], fixed: set[int]) -> list[DependencyModel]:
        """Those whose rows are votes get a model of votes instead."""
        parts = components(rules, self.words, fixed)
        if votes := {model.column: model for part in parts for model in VoteModel.of(self.columns, part)}:
            parts = components([rule for rule in rules if rule.right[0].column not in votes], self.words, fixed)
        self._votes |= votes
        return [DependencyModel(component, self.words) for component in track(parts, "Weighing the evidence")]

    def _by_rules(
        self, rulings: Mapping[Cell, Ruling], in_order: Mapping[int, Mapping[int, Ruling]]
    ) -> dict[int, Beliefs]:
        found, by_items = (
            {column: beliefs for model in models for column, beliefs in model.beliefs(rulings).items()}
            for models in (self._models, self._item_models)
        )
        by_items |= {column: model.beliefs(in_order[column]) for column, model in self._votes.items()}
        labeling, guessed = self._table.labeling, [rule.id for rule in self._rules if rule.guessed]
        for column in (
            (column for column in labeling.labels if column in found and column in by_items) if labeling else ()
        ):
            assert labeling is not None
            items, labels = self.words[labeling.key_of(column)].codes, self.words[column].codes
            answered = [row for row, ruling in in_order[column].items() if ruling.value is not None]
            by_items[column] = with_other_rules(by_items[column], found[column], items, labels, answered, guessed)
        return found | by_items

    def _fit_rows(self, columns: list[int]) -> None:
        self._surprises = {
            column: model
            for column in track(columns, "Learning from the rows")
            if (model := self._surprises.get(column) or Surprises.of(self.columns, column))
        }
        for column in set(columns) - self._surprises.keys():
            if (labeling := self._table.labeling) and (predicted := labeling.predicted_for(column)) is not None:
                self._values[column].add(Predictions(predicted))

    def source_of(self, cell: Cell) -> int:
        """The code of the source that a cell came from; -1 where no column says."""
        column = self._source_columns.get(cell.column)
        return -1 if column is None else int(self.words[column].codes[cell.row])

    def bundle(self, column: int, number: int) -> Bundle:
        return self._values[column].bundles[number]

    def snapshot(self, manager: ConsistencyManager, feedback: Sequence[Feedback]) -> Snapshot:
        verified, suspended = manager.verified, manager.suspended
        rulings = witnesses(manager.swept, feedback, manager.original) | manager.human
        guesses = {rule.id for rule in self._rules if rule.guessed} if suspended else set()
        if (retired := frozenset(part for part in suspended if part[0] in guesses)) != self._retired:
            self._fit(retired)
        told = self._told(manager, feedback)
        said: list[dict[int, Ruling]] = [{} for _ in self.words]
        left_out = {cell: ruling for cell, ruling in manager.swept.items() if ruling.prevented}
        for cell, ruling in (left_out | rulings).items():
            said[cell.column][cell.row] = ruling
        settled: list[list[int]] = [[] for _ in self.words]
        for cell in verified:
            settled[cell.column].append(cell.row)
        in_order = _in_order_given(rulings, feedback)
        by_rules = self._by_rules(rulings, in_order)
        parts: list[Doubts] = []
        maps = {}
        for column, values in self._values.items():
            if column in self._unasked:
                continue
            if self._table.labeling:
                settled[column] = sorted(
                    {*settled[column], *np.flatnonzero(self.words[column].codes == BLANK).tolist()}
                )
            beliefs = by_rules.get(column)
            if offers := values.offers(told[column]):
                beliefs = offers.revise(beliefs or self._without_rules(column, said[column]))
            if surprises := self._surprises.get(column):
                surprises.learn(in_order[column])
                beliefs = surprises.revise(beliefs or self._without_rules(column, said[column]))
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

    def _told(self, manager: ConsistencyManager, feedback: Sequence[Feedback]) -> dict[int, Told]:
        """What each column's proposers learn from. A value that is wrong for one row is not wrong everywhere."""
        original = manager.original
        answers = dict(ChainMap(manager.human, *shown_rulings(manager.swept, feedback, original)))
        of_rows = [item for item in feedback if self._is_about_its_row(item)]
        cells = (Cell(row, e.cell.column) for e in of_rows for row in (e.scope.shown if e.scope else [e.cell.row]))
        local = {cell for cell in cells if cell in answers and answers[cell].value != original[cell]}
        sweeps = _swept_values(original, [e for e in feedback if is_declined(e) or not self._is_about_its_row(e)])
        return {column: Told(answers, local, sweeps[column]) for column in self._values}

    def _is_about_its_row(self, item: Feedback) -> bool:
        if "audit" in item.basis and (surprises := self._surprises.get(item.cell.column)):
            return surprises.is_class(self._table[item.cell]) and surprises.is_class(item.value)
        return item.basis.get("nature") in _OF_THE_ROW

    def why(self, cell: Cell, nature: int, value: int) -> str:
        """What speaks for a suggestion, if the part of the model that made it can say."""
        if nature == Nature.VOTE:
            return self._votes[cell.column].why(cell.row)
        if nature in (Nature.SURPRISE, Nature.GAP):
            return self._surprises[cell.column].why(cell.row, value) if value >= 0 else ""
        return self._values[cell.column].why(cell.row, nature)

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


def _in_order_given(rulings: Mapping[Cell, Ruling], feedback: Sequence[Feedback]) -> dict[int, dict[int, Ruling]]:
    """Each column's rulings by row, the oldest first."""
    by_column: dict[int, dict[int, Ruling]] = defaultdict(dict)
    for item in feedback:
        for row in item.scope.shown if item.scope else (item.cell.row,):
            if ruling := rulings.get(Cell(row, item.cell.column)):
                by_column[item.cell.column][row] = ruling
    return by_column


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
