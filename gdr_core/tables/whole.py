"""What a working set knows of the large table that its rows were drawn from."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Whole:
    rows: int
    numbers: Sequence[int]
    """Of the set's rows in the whole table, counted from 1 and rising."""
    at_random: Sequence[int]
    """The numbers of those that are an even sample of the table."""
    outside: Mapping[tuple[int, ...], Mapping[int, int]]
    """For some columns, and the number of a row that stands for its cells in them: how many rows outside have those."""

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Whole":
        outside = {tuple(columns): dict(zip(rows, counts, strict=True)) for columns, rows, counts in data["outside"]}
        return cls(data["rows"], data["numbers"], data["at_random"], outside)

    def to_json(self) -> dict[str, Any]:
        outside = [[columns, list(counts), list(counts.values())] for columns, counts in self.outside.items()]
        return vars(self) | {"outside": outside}


def place_of(number: int, numbers: Sequence[int]) -> int | None:
    place = bisect_left(numbers, number)
    return place if place < len(numbers) and numbers[place] == number else None
