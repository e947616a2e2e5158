"""Every cell that the model doubts, over the whole table."""

from collections.abc import Mapping
from threading import Lock
from typing import NamedTuple

import numpy as np

from ...cache import Cache
from ...candidates.base import Nature
from ...candidates.checks import Checker
from ...candidates.extensions import Extensions
from ...candidates.predictions import Predictions
from ...candidates.proposers import proposers_for
from ...candidates.rows.columns import Columns
from ...candidates.swaps import SwapFinder
from ...consistency.decisions import Ruling
from ...consistency.lessons import Lessons
from ...limits import is_huge
from ...progress import track
from ...rules.base import Rule, RulePart, normal_form
from ...tables.table import Cell, Table
from ...values.vocabulary import BLANK, Vocabulary
from .answers import Answers, Said
from .beliefs import CALM, Beliefs
from .dependencies import DependencyModel
from .labels import is_item_rule, with_other_rules
from .layout import components
from .snapshot import Doubted, Doubts, Snapshot
from .surprises import Surprises
from .values import Offers, ValueModel
from .votes import VoteModel

# A smaller doubt than this about a cell is dropped.
_NEGLIGIBLE = 5e-4


class _Grounds(NamedTuple):
    """All that one column's doubts follow from. Most answers leave those of most columns as they were."""

    by_rules: Beliefs | None
    offers: Offers | None
    said: Said
    in_order: Said
    settled: list[int]

    def is_like(self, other: "_Grounds") -> bool:
        own, theirs = (each.by_rules and each.by_rules.opinions for each in (self, other))
        is_same_order = list(self.in_order) == list(other.in_order)
        return own is theirs and self.offers is other.offers and self[2:] == other[2:] and is_same_order


class EvidenceModel:
    def __init__(
        self,
        table: Table,
        rules: list[Rule],
        extensions: Extensions,
        unasked: set[int],
        hidden_names: set[str],
        cache: Cache,
    ) -> None:
        """It has no doubts about the `unasked` columns, and never names the hidden ones."""
        self._unasked, self.hidden_names = unasked, hidden_names
        self.table, self._rules, self._extensions = table, normal_form(rules), extensions
        columns = track(range(len(table.columns)), "Reading columns")
        self.words = [Vocabulary(table.column(column), extensions.similarity) for column in columns]
        for column in table.labeling.closed if table.labeling else ():
            self.words[column].is_closed = True
        self.columns = Columns(table.columns, self.words, set(map(table.column_index, hidden_names)), table.labeling)
        self._cache = self._fits = cache
        self._busy = Lock()
        self._retired: frozenset[RulePart] | None = None
        self._models: list[DependencyModel] = []
        self._item_models: list[DependencyModel] = []
        self._values: dict[int, ValueModel] = {}
        self._votes: dict[int, VoteModel] = {}
        self._surprises: dict[int, Surprises] = {}
        self._latest: dict[int, tuple[_Grounds, tuple[Doubts, Doubted]]] = {}

    def _fit(self, retired: frozenset[RulePart]) -> None:
        rules = [rule for rule in self._rules if (rule.id, rule.right[0].column) not in retired]
        dependencies, labeling = [rule for rule in rules if rule.is_dependency], self.table.labeling
        dependent = {column for rule in rules if rule.left for column in rule.columns}
        self._fits = self._cache.of(str(sorted(retired)))
        swaps, checker = SwapFinder(self.columns), Checker(self.table, rules)
        fixed = self._unasked if labeling else set()
        for column in (column for column in range(len(self.words)) if column not in fixed):
            proposers = proposers_for(column, rules, swaps, checker, self._extensions)
            formats = [rule for rule in rules if any(term.column == column for term in rule.value_tests)]
            self._values[column] = ValueModel(
                self.table, column, self.words[column], formats, proposers, column in dependent
            )
        self._votes, self._latest = {}, {}
        self._item_models = self._fit_dependencies(
            [rule for rule in dependencies if is_item_rule(rule, labeling)], fixed
        )
        others = [rule for rule in dependencies if not is_item_rule(rule, labeling)]
        self._models = self._fit_dependencies(others, fixed)
        self._source_columns = {c: model.source_column for model in self._models for c in model.component.columns}
        # Other rows of a group say more about a cell than the rest of its own row does. Most labels may have none.
        grouped = (
            set(self._votes) if labeling else {rule.right[0].column for rule in dependencies if rule.compares_rows}
        )
        self._fit_rows([column for column in self._values if column not in grouped | self._unasked])
        self._retired = retired

    def _fit_dependencies(self, rules: list[Rule], fixed: set[int]) -> list[DependencyModel]:
        """Those whose rows are votes get a model of votes instead."""
        parts = components(rules, self.words, fixed)
        if votes := {model.column: model for part in parts for model in VoteModel.of(self.columns, part)}:
            parts = components([rule for rule in rules if rule.right[0].column not in votes], self.words, fixed)
        self._votes |= votes
        # A project's label can be in two components, which would share a file.
        cache = Cache() if self.table.labeling else self._fits
        return [DependencyModel(each, self.words, cache) for each in track(parts, "Weighing the evidence")]

    def _by_rules(
        self, rulings: Mapping[Cell, Ruling], in_order: Mapping[int, Mapping[int, Ruling]]
    ) -> dict[int, Beliefs]:
        found, by_items = (
            {column: beliefs for model in models for column, beliefs in model.beliefs(rulings).items()}
            for models in (self._models, self._item_models)
        )
        by_items |= {column: model.beliefs(in_order[column]) for column, model in self._votes.items()}
        labeling, guessed = self.table.labeling, [rule.id for rule in self._rules if rule.guessed]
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
            if (labeling := self.table.labeling) and (predicted := labeling.predicted_for(column)) is not None:
                self._values[column].add(Predictions(predicted))

    def snapshot(self, lessons: Lessons) -> Snapshot:
        """One that has been stored needs nothing fitted. It may be called from another thread."""
        if lessons.name and (stored := self._cache.read("doubts", lessons.name)):
            return Snapshot.from_arrays(stored, self.words)
        with self._busy:
            # Later ones follow answers only locally, unless the table is huge, and a rebuild could differ from them.
            is_exact = self._retired is None or is_huge(self.columns.size, len(self.words))
            snapshot = self._snapshot(lessons)
        if lessons.name and is_exact:
            self._cache.write("doubts", lessons.name, snapshot.to_arrays(self.words))
        return snapshot

    def _snapshot(self, lessons: Lessons) -> Snapshot:
        guesses = {rule.id for rule in self._rules if rule.guessed} if lessons.suspended else set()
        if (retired := frozenset(part for part in lessons.suspended if part[0] in guesses)) != self._retired:
            self._fit(retired)
        answers = Answers(self.table, self.words, self._surprises, lessons)
        by_rules, told, fair = self._by_rules(answers.rulings, answers.in_order), answers.told(), answers.fair()
        parts = [_doubts(0, Beliefs.calm(self.words[0]), [])]
        for column in (column for column in self._values if column not in self._unasked):
            offers = self._values[column].offers(told[column])
            grounds = _Grounds(
                by_rules.get(column), offers, answers.said[column], fair.get(column, {}), answers.settled[column]
            )
            if grounds.by_rules or offers or column in self._surprises:
                if column not in self._latest or not self._latest[column][0].is_like(grounds):
                    self._latest[column] = grounds, self._column_doubts(column, grounds)
                parts.append(self._latest[column][1])
        return Snapshot.of(parts, {c: list(each.bundles) for c, each in self._values.items()}, self._source_columns)

    def _column_doubts(self, column: int, grounds: _Grounds) -> tuple[Doubts, Doubted]:
        (by_rules, offers, said, in_order, settled), words = grounds, self.words[column]
        beliefs = by_rules or Beliefs.calm(words)
        answered = np.array(sorted(said), dtype=np.int64)
        # What is said of one row is not said of its value's other cells.
        answered = answered[beliefs.case_of_row[answered] == CALM]
        beliefs = beliefs.opened(offers.rows_in_doubt(words.codes)) if offers else beliefs
        beliefs = beliefs.with_own_cases(answered) if len(answered) else beliefs
        beliefs = offers.revise(beliefs) if offers else beliefs
        if surprises := self._surprises.get(column):
            surprises.learn(in_order)
            beliefs = surprises.revise(beliefs)
        self._strike_rejected(column, beliefs, said)
        # In a labeling, an empty cell is one that its row is not about.
        unused = np.flatnonzero(words.codes == BLANK).tolist() if self.table.labeling else []
        return _doubts(column, beliefs, settled + unused)

    def why(self, cell: Cell, nature: int, value: int) -> str:
        """What speaks for a suggestion, if the part of the model that made it is at hand and can say."""
        if not self._busy.acquire(blocking=False):
            return ""
        try:
            return "" if self._retired is None else self._why(cell, nature, value)
        finally:
            self._busy.release()

    def _why(self, cell: Cell, nature: int, value: int) -> str:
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


def _doubts(column: int, beliefs: Beliefs, settled: list[int]) -> tuple[Doubts, Doubted]:
    """A cell that people have settled is in none."""
    is_doubted = np.r_[beliefs.opinions.keep < 1 - _NEGLIGIBLE, False][beliefs.case_of_row]
    is_doubted[settled] = False
    rows = np.flatnonzero(is_doubted)
    cases, example, doubt = np.unique(beliefs.case_of_row[rows], return_index=True, return_inverse=True)
    source = np.full(len(cases), -1) if beliefs.sources is None else beliefs.sources[rows[example]].astype(np.int64)
    doubts = Doubts(
        column=np.full(len(cases), column),
        weight=np.bincount(doubt).astype(np.float64),
        source=source,
        source_rate=beliefs.noise.rates[source],
        column_rate=np.full(len(cases), beliefs.noise.rate),
        **vars(beliefs.opinions.take(cases)),
    )
    return doubts, Doubted(np.full(len(rows), column), rows, doubt)
