"""What gdr needs of an engine. Its SQL is the part that DuckDB and Spark share, and never holds a cell's text."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from itertools import count, islice
from typing import Any

import pyarrow as pa

from ..progress import watching

Record = tuple[Any, ...]
Fields = Mapping[str, type]
"""Column names, each with `int` or `str`."""
Step = Callable[[Iterator[Record]], Iterable[Record]]
"""Python that the engine runs where the rows are. It may be run again if a worker is lost."""

BATCH_ROWS = 50_000


def cell_names(columns: Iterable[int]) -> list[str]:
    """An engine knows a column by its place, so no name needs quoting. A row's number, from 1, is `n`."""
    return [f"c{column}" for column in columns]


def cell_fields(columns: Iterable[int]) -> dict[str, type]:
    return dict.fromkeys(cell_names(columns), str)


def joined(first: str, second: str, names: Iterable[str]) -> str:
    return " AND ".join(f"{first}.{name} = {second}.{name}" for name in names) or "TRUE"


def union(selects: Iterable[str]) -> str:
    return " UNION ALL ".join(f"({each})" for each in selects)


def schema_of(fields: Fields) -> Any:
    return pa.schema([(name, pa.int64() if kind is int else pa.string()) for name, kind in fields.items()])


def records_in(batches: Iterable[Any]) -> Iterator[Record]:
    for batch in batches:
        for start in range(0, len(batch), BATCH_ROWS):
            yield from zip(*(each.to_pylist() for each in batch.slice(start, BATCH_ROWS).columns), strict=True)


def batches_of(records: Iterable[Record], fields: Fields) -> Iterator[Any]:
    rest, schema = iter(records), schema_of(fields)
    while some := list(islice(rest, BATCH_ROWS)):
        yield pa.record_batch(list(map(list, zip(*some, strict=True))), schema=schema)


class Engine(ABC):
    """Methods that make a table return its name. Tables last until the engine is closed."""

    def __init__(self) -> None:
        self._numbers = count()

    def _new_name(self) -> str:
        return f"gdr_{next(self._numbers)}"

    @abstractmethod
    def put(self, records: Iterable[Record], fields: Fields) -> str:
        """A table of records that fit in memory."""

    @abstractmethod
    def generate(self, pieces: int, read: Callable[[int], Iterable[Any]], fields: Fields, rows: int = 0) -> str:
        """A table of the Arrow batches that `read` gives for each piece. `rows` is a guess, for showing progress."""

    @abstractmethod
    def keep(self, select: str) -> str: ...

    @abstractmethod
    def fetch(self, select: str) -> list[Record]:
        """Only for results of a bounded size."""

    @abstractmethod
    def through(
        self,
        select: str,
        step: Step,
        fields: Fields,
        together: Sequence[str] | None = None,
        order: Sequence[str] = (),
        parts: int | None = None,
    ) -> str:
        """Rows that agree on the columns in `together` reach one call of `step` in a run, sorted by `order`.

        `parts` is how many calls the work is worth, where the rows' size does not show it.
        """

    @abstractmethod
    def hashed(self, cells: Sequence[str]) -> str:
        """The SQL for a 64-bit hash of at least one cell."""

    @abstractmethod
    def share_done(self) -> float:
        """Of the scan that is running."""

    @abstractmethod
    def explain(self, error: Exception) -> Exception:
        """An InputError if the user can mend the cause; otherwise the error itself."""

    @abstractmethod
    def close(self) -> None: ...

    def value(self, select: str) -> Any:
        return self.fetch(select)[0][0]

    def doing(self, label: str) -> AbstractContextManager[None]:
        return watching(label, self.share_done)
