"""Every cell in doubt given one set of answers, as plain arrays that need no model to be read."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...candidates.base import Bundle
from ...tables.table import Cell
from ...values.arrays import Array
from ...values.vocabulary import Vocabulary
from .opinions import Opinions

NO_DOUBT = -1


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


class Doubted(NamedTuple):
    """The cells in doubt, in order of column and row."""

    column: Array
    row: Array
    doubt: Array


@dataclass
class Snapshot:
    doubts: Doubts
    cells: Doubted
    bundles: Mapping[int, Sequence[Bundle]]
    """For each column, those that its doubts number."""
    source_columns: Mapping[int, int | None]
    """For each column, the one that says where its cells came from."""

    @classmethod
    def of(
        cls,
        parts: Sequence[tuple[Doubts, Doubted]],
        bundles: Mapping[int, Sequence[Bundle]],
        source_columns: Mapping[int, int | None],
    ) -> "Snapshot":
        """From each column's doubts, which are numbered from 0."""
        starts = np.cumsum([0, *(len(doubts) for doubts, _ in parts)])
        moved = (cells._replace(doubt=cells.doubt + start) for (_, cells), start in zip(parts, starts, strict=False))
        cells = Doubted(*map(np.concatenate, zip(*moved, strict=True)))
        return cls(Doubts.joined([doubts for doubts, _ in parts]), cells, bundles, source_columns)

    @cached_property
    def _keys(self) -> Array:
        return np.r_[self.cells.column << 32 | self.cells.row, np.iinfo(np.int64).max]

    def doubt_of(self, cell: Cell) -> int:
        place = self._keys.searchsorted(key := cell.column << 32 | cell.row)
        return int(self.cells.doubt[place]) if self._keys[place] == key else NO_DOUBT

    def places_of(self, columns: Array | int, rows: Array) -> Array:
        """Each cell's among `cells`, or -1."""
        places = self._keys.searchsorted(keys := np.asarray(columns, dtype=np.int64) << 32 | rows)
        return np.where(self._keys[places] == keys, places, -1)

    def doubts_of(self, columns: Array | int, rows: Array) -> Array:
        places, found = self.places_of(columns, rows), np.full(len(rows), NO_DOUBT)
        found[places >= 0] = self.cells.doubt[places[places >= 0]]
        return found

    def rows_of(self, chosen: Array) -> Array:
        """The rows of the doubts in a mask."""
        return self.cells.row[chosen[self.cells.doubt]]

    def cells_of(self, doubt: int) -> tuple[int, Array]:
        """A doubt's column and rows."""
        return int(self.doubts.column[doubt]), self.cells.row[self.cells.doubt == doubt]

    def some_rows(self) -> Array:
        """One row of each doubt."""
        rows = np.zeros(len(self.doubts), dtype=np.int64)
        rows[self.cells.doubt] = self.cells.row
        return rows

    def to_arrays(self, words: Sequence[Vocabulary]) -> dict[str, Array]:
        """A value that the table does not hold has its code only in this process, so it is spelled out."""
        described = [each.added() for each in words], list(self.bundles.items()), list(self.source_columns.items())
        cells = {f"cell_{name}": each for name, each in self.cells._asdict().items()}
        return vars(self.doubts) | cells | {"described": np.frombuffer(json.dumps(described).encode(), np.uint8)}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], words: Sequence[Vocabulary]) -> "Snapshot":
        added, bundles, source_columns = json.loads(arrays.pop("described").tobytes())
        cells = Doubted(*(arrays.pop(f"cell_{name}") for name in Doubted._fields))
        doubts = Doubts(**arrays)
        for column, (own, values) in enumerate(zip(words, added, strict=True)):
            codes = np.array([own.intern(value) for value in values], dtype=np.int64)
            for held in (doubts.seen, *doubts.values.T):
                is_added = (doubts.column == column) & (held >= own.size)
                held[is_added] = codes[held[is_added] - own.size]
        return cls(doubts, cells, {c: [Bundle(*each) for each in own] for c, own in bundles}, dict(source_columns))
