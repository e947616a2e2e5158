"""The incremental violation index (paper, definition 1).

Rows that share a rule's left-hand values sit in one bucket. Counts of violating pairs follow from the
bucket's value counts, so no pair is ever listed and a write costs only the buckets it leaves and enters.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..progress import track
from ..tables.table import Row, Table, pick
from .base import Rule
from .bucket import Bucket, Watcher
from .families import Family, families_of

BucketId = tuple[Family, Row]

# Shared, since there can be a bucket for every row.
_NO_WATCHERS: Mapping[int, Watcher] = {}


@dataclass
class Tally:
    """One rule's counts: rows in its context, those that satisfy it, and vio(D, {rule})."""

    context: int = 0
    satisfying: int = 0
    violations: int = 0


class Effect(NamedTuple):
    """What a change would add to one rule's tally."""

    rule: int
    satisfying: int
    violations: int


class Touch(NamedTuple):
    """A bucket that a write left or entered, whether its right-hand values changed, and the rows affected."""

    bucket: BucketId
    values_changed: bool
    affected: set[int]


class RuleBucket(Bucket):
    """A bucket, and the rules that cover its rows."""

    __slots__ = ("rules",)

    def __init__(self, rules: list[Rule], family: Family, key: Row) -> None:
        watched = [rule for rule in rules if not rule.is_dependency]
        cells = dict(zip(family.left, key, strict=True)) if watched else {}
        super().__init__({rule.id: each for rule in watched if (each := rule.watcher(cells))} or _NO_WATCHERS)
        self.rules = rules

    @property
    def compares_rows(self) -> bool:
        return any(rule.compares_rows for rule in self.rules)


class ViolationIndex:
    """Owns the current table: every change goes through `write`."""

    def __init__(self, table: Table, rules: list[Rule]) -> None:
        self.table = table
        self.rules = rules
        self.families = families_of(rules)
        self.buckets: dict[Family, dict[Row, RuleBucket]] = {family: {} for family in self.families}
        self.tallies = [Tally() for _ in rules]
        self.dirty: set[int] = set()
        for family in track(self.families, "Finding violations"):
            for number, row in enumerate(table.rows):
                if bucket := self._bucket(family, pick(row, family.left)):
                    bucket.add(number, pick(row, family.right))
            for bucket in self.buckets[family].values():
                self._count(bucket, 1)
                for rule in bucket.rules:
                    self.dirty.update(rule.violating_rows(bucket))

    def _bucket(self, family: Family, key: Row) -> RuleBucket | None:
        bucket = self.buckets[family].get(key)
        if bucket is None and (rules := family.covering(key)):
            bucket = self.buckets[family][key] = RuleBucket(rules, family, key)
        return bucket

    def _count(self, bucket: RuleBucket, sign: int) -> None:
        for rule in bucket.rules:
            satisfying, violations = rule.counts(bucket, {})
            tally = self.tallies[rule.id]
            tally.context += sign * bucket.size
            tally.satisfying += sign * satisfying
            tally.violations += sign * violations

    def buckets_of(self, row: Row, deciding: int | None = None) -> Iterator[tuple[Family, RuleBucket]]:
        """The buckets that a row with these cells belongs to: all, or those of rules that decide one column."""
        for family in self.families:
            if deciding is not None and deciding not in family.right:
                continue
            if bucket := self.buckets[family].get(pick(row, family.left)):
                yield family, bucket

    def members(self, bucket_id: BucketId) -> Iterable[int]:
        bucket = self.buckets[bucket_id[0]].get(bucket_id[1])
        return bucket.members() if bucket else ()

    def is_dirty(self, number: int) -> bool:
        row = self.table.rows[number]
        return any(
            rule.is_broken_by(bucket, pick(row, family.right))
            for family, bucket in self.buckets_of(row)
            for rule in bucket.rules
        )

    def broken(self, row: Row) -> Iterator[tuple[Rule, int, RuleBucket]]:
        """The paper's vioRuleList: each broken rule, which of its right-hand terms, and the row's bucket."""
        for _, bucket in self.buckets_of(row):
            for rule in bucket.rules:
                for position in range(len(rule.right)):
                    if rule.is_broken(bucket, position, row):
                        yield rule, position, bucket

    def _moves(self, before: Row, after: Row) -> dict[BucketId, dict[Row, int]]:
        moves: dict[BucketId, dict[Row, int]] = defaultdict(dict)
        changed = [column for column, value in enumerate(after) if value != before[column]]
        for family in self.families:
            if not family.columns.isdisjoint(changed):
                moves[family, pick(before, family.left)][pick(before, family.right)] = -1
                moves[family, pick(after, family.left)][pick(after, family.right)] = 1
        return moves

    def effects(self, before: Row, after: Row) -> tuple[list[Effect], list[BucketId]]:
        """What rewriting a row would do to each rule, and the buckets on which that answer depends."""
        totals: dict[int, tuple[int, int]] = {}
        depends_on = []
        for (family, key), moves in self._moves(before, after).items():
            bucket = self.buckets[family].get(key) or RuleBucket(family.covering(key), family, key)
            if bucket.compares_rows:
                depends_on.append((family, key))
            for rule in bucket.rules:
                now, then = rule.counts(bucket, {}), rule.counts(bucket, moves)
                satisfying, violations = totals.get(rule.id, (0, 0))
                totals[rule.id] = satisfying + then[0] - now[0], violations + then[1] - now[1]
        return [Effect(rule, *total) for rule, total in totals.items()], depends_on

    def write(self, number: int, after: Row) -> list[Touch]:
        before = self.table.rows[number]
        self.table.rows[number] = after
        touches = []
        recheck = {number}
        for (family, key), moves in self._moves(before, after).items():
            bucket = self._bucket(family, key)
            if bucket is None:
                continue
            values_changed = bool(family.left) and any(
                bucket.count(values) == (step < 0) for values, step in moves.items()
            )
            self._count(bucket, -1)
            for values, step in moves.items():
                (bucket.add if step > 0 else bucket.remove)(number, values)
            self._count(bucket, 1)
            affected = {row for rule in bucket.rules for row in rule.affected_rows(bucket, moves)}
            recheck |= affected
            if not bucket.size:
                del self.buckets[family][key]
            touches.append(Touch((family, key), values_changed, affected))
        for row in recheck:
            (self.dirty.add if self.is_dirty(row) else self.dirty.discard)(row)
        return touches
