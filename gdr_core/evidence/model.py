"""Every cell that the model doubts, over the whole table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..decisions import Ruling
from ..progress import track
from ..rules import Rule
from ..table import Cell, Table
from .arrays import Array
from .dependencies import Beliefs, DependencyModel
from .layout import components
from .vocabulary import BLANK, Vocabulary

_NEGLIGIBLE = 5e-4


class Nature(IntEnum):
    """What sort of change a suggestion is."""

    OTHER_VALUE = 0
    SPELLING = 1
    BLANK = 2
    LONE_KEY = 3


@dataclass
class Doubts:
    """One entry for each case and column whose cells may be wrong; it stands for `weight` cells.

    `values` and `chances` hold the suggestions, best first, and `keep` the chance that the cells are right.
    """

    column: Array
    weight: Array
    seen: Array
    values: Array
    chances: Array
    keep: Array
    circle: Array
    rule: Array
    nature: Array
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

    def by_row(self, column: int, values: Array, otherwise: int) -> Array:
        """Spread one value per doubt over the rows of a column."""
        case_of_row, doubt_of_case = self._maps[column]
        return np.asarray(np.r_[values, otherwise][doubt_of_case][case_of_row])

    def cells_of(self, doubt: int) -> Iterator[Cell]:
        column = int(self.doubts.column[doubt])
        case_of_row, doubt_of_case = self._maps[column]
        rows = np.flatnonzero(case_of_row == np.argmax(doubt_of_case == doubt))
        return (Cell(int(row), column) for row in rows)


class EvidenceModel:
    def __init__(self, table: Table, rules: list[Rule]) -> None:
        columns = track(range(len(table.columns)), "Reading columns")
        self.words = [Vocabulary([row[column] for row in table.rows]) for column in columns]
        parts = track(components(rules, self.words), "Weighing the evidence")
        self._models = [DependencyModel(component, self.words) for component in parts]
        self._source_columns = {c: model.source_column for model in self._models for c in model.component.columns}

    def source_of(self, cell: Cell) -> int:
        """The code of the source that a cell came from; -1 where no column says."""
        column = self._source_columns.get(cell.column)
        return -1 if column is None else int(self.words[column].codes[cell.row])

    def snapshot(self, rulings: Mapping[Cell, Ruling], verified: set[Cell]) -> Snapshot:
        parts: list[Doubts] = []
        maps = {}
        for model in self._models:
            beliefs = model.beliefs(rulings)
            for position, column in enumerate(model.component.columns):
                doubted = (beliefs.opinions[position].keep < 1 - _NEGLIGIBLE) & (beliefs.weight > 0)
                doubted[beliefs.case_of_row[[cell.row for cell in verified if cell.column == column]]] = False
                maps[column] = beliefs.case_of_row, np.where(doubted, np.cumsum(doubted) - 1 + sum(map(len, parts)), -1)
                parts.append(self._doubts(model, beliefs, position, np.flatnonzero(doubted)))
        return Snapshot(parts, maps)

    def _doubts(self, model: DependencyModel, beliefs: Beliefs, position: int, cases: Array) -> Doubts:
        column = model.component.columns[position]
        opinions, source, noise = beliefs.opinions[position].take(cases), beliefs.source[cases], model.noise(position)
        alike = self.words[column].slip(opinions.seen, np.maximum(opinions.values[:, 0], BLANK)) > 0
        nature = np.select(
            [opinions.rule < 0, opinions.seen == BLANK, alike], [Nature.LONE_KEY, Nature.BLANK, Nature.SPELLING]
        )
        return Doubts(
            column=np.full(len(cases), column),
            weight=beliefs.weight[cases],
            nature=nature,
            source=source if model.source_column is not None else np.full(len(cases), -1),
            source_rate=noise.rates[source],
            column_rate=np.full(len(cases), noise.rate),
            **vars(opinions),
        )
