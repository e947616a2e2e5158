"""Cells held column by column as integer codes, so that a large table has no object for each cell."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain, count
from operator import itemgetter
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

Row = tuple[str, ...]
Codes = NDArray[Any]

# Rows are made from codes so many at a time.
_CHUNK = 10_000


class Texts(Sequence[str]):
    """UTF-8 texts one after another, which become strings only when they are read."""

    def __init__(self, body: bytes, ends: Codes) -> None:
        """`ends` starts with 0."""
        self.body, self.ends, self._ends = body, ends, ends.data

    def __len__(self) -> int:
        return len(self.ends) - 1

    @overload
    def __getitem__(self, place: int) -> str: ...

    @overload
    def __getitem__(self, place: slice) -> list[str]: ...

    def __getitem__(self, place: int | slice) -> str | list[str]:
        if isinstance(place, slice):
            spans = zip(self.ends[:-1][place].tolist(), self.ends[1:][place].tolist(), strict=True)
            return [self.body[start:end].decode() for start, end in spans]
        return self.body[self._ends[place] : self._ends[place + 1]].decode()

    def __iter__(self) -> Iterator[str]:
        return iter(self._strings)

    @cached_property
    def _strings(self) -> list[str]:
        """Kept, so that all who need every text share them."""
        return self[:]


class Column:
    """Each row's place in `values`, which start with the empty one and hold none twice. It never changes."""

    def __init__(self, codes: Codes, values: Sequence[str]) -> None:
        self.codes, self.values = np.ascontiguousarray(codes, dtype=np.int32), values

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Column":
        code_of = dict(zip(dict.fromkeys(chain([""], cells)), count()))
        return cls(np.fromiter(map(code_of.__getitem__, cells), np.int32, len(cells)), list(code_of))

    def mapped(self, change: Callable[[str], str]) -> "Column":
        if (values := list(map(change, self.values))) == list(self.values):
            return self
        merged = Column.of(values)
        return Column(merged.codes[self.codes], merged.values)

    def with_cells(self, cells: Mapping[int, str]) -> "Column":
        if not cells:
            return self
        codes, new = self.codes.copy(), dict[str, int]()
        for row, value in cells.items():
            known = self.code_of.get(value)
            codes[row] = new.setdefault(value, len(self.values) + len(new)) if known is None else known
        return Column(codes, [*self.values, *new])

    @property
    def is_ascii(self) -> bool:
        return self.values.body.isascii() if isinstance(self.values, Texts) else all(map(str.isascii, self.values))

    def first_longer_than(self, length: int) -> int | None:
        """The row of a cell with more characters."""
        if isinstance(self.values, Texts) and np.diff(self.values.ends).max() <= length:
            return None
        longest = max(self.values, key=len)
        return int(self.rows_with(self.code_of[longest])[0]) if len(longest) > length else None

    @cached_property
    def code_of(self) -> dict[str, int]:
        return dict(zip(self.values, count()))

    @cached_property
    def counts(self) -> Codes:
        return np.bincount(self.codes, minlength=len(self.values))

    def distinct(self) -> list[str]:
        """The values that some row holds."""
        return [value for value, rows in zip(self.values, self.counts.tolist(), strict=True) if rows]

    @cached_property
    def _by_value(self) -> tuple[Codes, Codes]:
        # Sorting numbers is several times quicker than finding their order.
        order = np.sort(self.codes.astype(np.int64) << 32 | np.arange(len(self.codes))).astype(np.int32)
        return order, np.r_[0, np.cumsum(self.counts)]

    def rows_with(self, code: int) -> Codes:
        order, starts = self._by_value
        return order[starts[code] : starts[code + 1]]


class Rows(Sequence[Row]):
    """Rows that can be replaced. They are made from a list or from columns, and give either."""

    def __init__(self, rows: list[Row] | None, columns: Sequence[Column] = ()) -> None:
        self._list = rows
        self._columns = dict(enumerate(columns))
        self._readers = [(each.values, each.codes.data) for each in columns]
        self._written: dict[int, Row] = {}
        """Those that differ from the columns."""

    def __len__(self) -> int:
        return len(self._readers[0][1]) if self._list is None else len(self._list)

    @overload
    def __getitem__(self, number: int) -> Row: ...

    @overload
    def __getitem__(self, number: slice) -> list[Row]: ...

    def __getitem__(self, number: int | slice) -> Row | list[Row]:
        if self._list is not None:
            return self._list[number]
        if isinstance(number, slice):
            cells = (map(values.__getitem__, codes[number]) for values, codes in self._readers)
            rows = zip(range(len(self))[number], zip(*cells, strict=True), strict=True)
            return [self._written.get(each, row) for each, row in rows]
        written = self._written.get(number if number >= 0 else number + len(self))
        return written or tuple([values[codes[number]] for values, codes in self._readers])

    def __iter__(self) -> Iterator[Row]:
        return chain.from_iterable(self[start : start + _CHUNK] for start in range(0, len(self), _CHUNK))

    def __setitem__(self, number: int, row: Row) -> None:
        self._written[number] = row
        if self._list is not None:
            self._list[number] = row

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rows | list) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self))

    def cell(self, number: int, column: int) -> str:
        if self._list is not None:
            return self._list[number][column]
        values, codes = self._readers[column]
        return self._written[number][column] if number in self._written else values[codes[number]]

    def replace_all(self, rows: list[Row]) -> None:
        self._list, self._columns, self._readers, self._written = rows, {}, [], {}

    def copy(self) -> "Rows":
        other = Rows(None if self._list is None else list(self._list))
        other._columns, other._readers, other._written = dict(self._columns), self._readers, dict(self._written)
        return other

    def column(self, place: int) -> Column:
        """As it is now."""
        if place not in self._columns:
            self._columns[place] = Column.of(list(map(itemgetter(place), self)))
        known = self._columns[place]
        values, codes = known.values, known.codes.data
        return known.with_cells({n: row[place] for n, row in self._written.items() if row[place] != values[codes[n]]})
