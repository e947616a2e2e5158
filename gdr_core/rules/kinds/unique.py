"""Keys: `id is unique`, or of several columns, `invoice, line is unique`."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...tables.coded import Codes, Column
from ...tables.table import Row
from ..base import Peers, Rule, SqlRows, Suspicion, Trial, conditioned, listed, sides_written
from ..bucket import Bucket, Moves
from ..cursor import Cursor
from ..scans import Scan, firsts, grouped
from ..terms import Term, Test

UNIQUE = re.compile(r"(?:is|are)\s+unique\b", re.IGNORECASE)


@dataclass(frozen=True)
class Unique(Test):
    pass


class UniqueRule(Rule):
    """Its column is also its last left-hand term, so a bucket holds the rows that share a value."""

    compares_rows = True

    @staticmethod
    def read(line: Cursor, term: Term) -> Term | None:
        return replace(term, test=Unique("is unique")) if line.take_match(UNIQUE) else None

    @staticmethod
    def takes(left: tuple[Term, ...], term: Term) -> bool:
        return isinstance(term.test, Unique)

    @classmethod
    def made(cls, left: tuple[Term, ...], right: tuple[Term, ...]) -> list[tuple[tuple[Term, ...], tuple[Term, ...]]]:
        return [((*left, replace(term, test=None)), (term,)) for term in right]

    def written(self) -> str:
        conditions, key = ([t for t in self.left[:-1] if (t.value is None) == is_key] for is_key in (False, True))
        return sides_written(conditions, [*key, *self.right])

    def counts(self, bucket: Bucket, moves: Moves) -> tuple[int, int]:
        size = bucket.size + sum(moves.values())
        return int(size == 1), size * (size - 1)

    def is_broken(self, bucket: Bucket, position: int, row: Row) -> bool:
        return bucket.size > 1

    def is_broken_by(self, bucket: Bucket, values: Row) -> bool:
        return bucket.size > 1

    def scan(self, columns: Mapping[int, Column], rows: Codes) -> Scan:
        groups = grouped([columns[term.column] for term in self.left], rows)
        others = np.bincount(groups)[groups] - 1
        return Scan(rows[others > 0], rows[rows[firsts(groups)] != rows], rows[others > 0], int(others.sum()))

    def affected_rows(self, bucket: Bucket, moves: Moves) -> Iterable[int]:
        return bucket.members() if (bucket.size - sum(moves.values()) > 1) != (bucket.size > 1) else ()

    def related_rows(self, bucket: Bucket, row: Row) -> Iterable[int]:
        return bucket.members()

    def likely_culprits(self, bucket: Bucket) -> Iterable[int]:
        return sorted(bucket.members())[1:]

    def suspicion(self, bucket: Bucket, row: Row, is_checked: Callable[[int], bool]) -> Suspicion:
        """One of the rows may keep the value. Nothing says what the others should hold."""
        return Suspicion({self.right[0].column: 1 - 1 / bucket.size})

    def as_sql(self, rows: SqlRows) -> Any:
        return rows.repeated([term.column for term in self.left])

    def trial(self, bucket: Bucket, position: int, answered: dict[int, Row], is_placed: Callable[[int], bool]) -> Trial:
        against = sorted(answered)[1:]
        return Trial(int(bool(against) or bucket.size == 1), against, int(bool(against)))

    def sentence(self, position: int) -> str:
        shared = listed(term.name for term in self.left if term.value is None)
        conditions = [term for term in self.left if term.value is not None]
        return conditioned(conditions, f"{'no' if conditions else 'No'} two rows may have the same {shared}")

    def peers(self, bucket: Bucket, position: int, row: Row, own_value: str | None) -> Peers:
        return Peers("", [])
