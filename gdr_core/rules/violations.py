"""The incremental violation index (paper, definition 1).

Rows that share a rule's left-hand values sit in one bucket. Counts of violating pairs follow from the
bucket's value counts, so no pair is ever listed and a write costs only the buckets it leaves and enters.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..progress import track
from ..tables.table import Row, Table, pick
from .base import Family, Rule, families_of

BucketId = tuple[Family, Row]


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
    """A bucket that a write left or entered, and whether its set of right-hand values changed."""

    bucket: BucketId
    values_changed: bool


def _constants(rule: Rule) -> Row:
    return tuple([term.value or "" for term in rule.right])


class Bucket:
    __slots__ = ("passing", "rows", "rules", "size", "squares")

    def __init__(self, rules: list[Rule]) -> None:
        self.rules = rules
        self.rows: dict[Row, set[int]] = {}
        self.size = 0
        self.squares = 0
        self.passing = {rule.id: 0 for rule in rules if rule.is_format}

    def members(self) -> Iterator[int]:
        for rows in self.rows.values():
            yield from rows

    def count(self, values: Row) -> int:
        return len(self.rows.get(values, ()))

    def column_counts(self, position: int) -> dict[str, int]:
        counts: dict[str, int] = defaultdict(int)
        for values, rows in self.rows.items():
            counts[values[position]] += len(rows)
        return counts

    def counts(self, rule: Rule, moves: dict[Row, int] | None = None) -> tuple[int, int]:
        """(satisfying rows, violations) after adding `moves[values]` rows with those values."""
        moves = moves or {}
        size = self.size + sum(moves.values())
        if rule.is_constant:
            wanted = _constants(rule)
            satisfying = self.count(wanted) + moves.get(wanted, 0)
            return satisfying, size - satisfying
        if rule.is_format:
            satisfying = self.passing[rule.id] + sum(step for values, step in moves.items() if rule.admits(values))
            return satisfying, size - satisfying
        squares = self.squares + sum(step * (2 * self.count(values) + step) for values, step in moves.items())
        pairs = size * size - squares
        return (0 if pairs else size), pairs

    def add(self, row: int, values: Row) -> None:
        rows = self.rows.setdefault(values, set())
        self.squares += 2 * len(rows) + 1
        self.size += 1
        rows.add(row)
        if self.passing:
            self._count_passing(values, 1)

    def remove(self, row: int, values: Row) -> None:
        rows = self.rows[values]
        rows.remove(row)
        self.squares -= 2 * len(rows) + 1
        self.size -= 1
        if not rows:
            del self.rows[values]
        if self.passing:
            self._count_passing(values, -1)

    def _count_passing(self, values: Row, step: int) -> None:
        for rule in self.rules:
            self.passing[rule.id] += step * rule.admits(values)

    def violating_rows(self, rule: Rule) -> Iterable[int]:
        if rule.is_variable:
            return self.members() if len(self.rows) > 1 else ()
        return (row for values, rows in self.rows.items() if not rule.admits(values) for row in rows)


class ViolationIndex:
    """Owns the current table: every change goes through `write`."""

    def __init__(self, table: Table, rules: list[Rule]) -> None:
        self.table = table
        self.rules = rules
        self.families = families_of(rules)
        self.buckets: dict[Family, dict[Row, Bucket]] = {family: {} for family in self.families}
        self.tallies = [Tally() for _ in rules]
        self.dirty: set[int] = set()
        for family in track(self.families, "Finding violations"):
            for number, row in enumerate(table.rows):
                if bucket := self._bucket(family, pick(row, family.left)):
                    bucket.add(number, pick(row, family.right))
            for bucket in self.buckets[family].values():
                self._count(bucket, 1)
                for rule in bucket.rules:
                    self.dirty.update(bucket.violating_rows(rule))

    def _bucket(self, family: Family, key: Row) -> Bucket | None:
        bucket = self.buckets[family].get(key)
        if bucket is None and (rules := family.covering(key)):
            bucket = self.buckets[family][key] = Bucket(rules)
        return bucket

    def _count(self, bucket: Bucket, sign: int) -> None:
        for rule in bucket.rules:
            satisfying, violations = bucket.counts(rule)
            tally = self.tallies[rule.id]
            tally.context += sign * bucket.size
            tally.satisfying += sign * satisfying
            tally.violations += sign * violations

    def buckets_of(self, row: Row, deciding: int | None = None) -> Iterator[tuple[Family, Bucket]]:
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
            len(bucket.rows) > 1 if rule.is_variable else not rule.admits(pick(row, family.right))
            for family, bucket in self.buckets_of(row)
            for rule in bucket.rules
        )

    def broken(self, row: Row) -> Iterator[tuple[Rule, int, Bucket]]:
        """The paper's vioRuleList: each broken rule, which of its right-hand terms, and the row's bucket."""
        for _, bucket in self.buckets_of(row):
            for rule in bucket.rules:
                for position, term in enumerate(rule.right):
                    value = row[term.column]
                    others = (values[position] != value for values in bucket.rows)
                    if any(others) if rule.is_variable else not term.admits(value):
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
            bucket = self.buckets[family].get(key) or Bucket(family.covering(key))
            if any(rule.is_variable for rule in bucket.rules):
                depends_on.append((family, key))
            for rule in bucket.rules:
                now, then = bucket.counts(rule), bucket.counts(rule, moves)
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
            was_mixed = len(bucket.rows) > 1
            values_changed = bool(family.left) and any(
                bucket.count(values) == (step < 0) for values, step in moves.items()
            )
            self._count(bucket, -1)
            for values, step in moves.items():
                (bucket.add if step > 0 else bucket.remove)(number, values)
            self._count(bucket, 1)
            if was_mixed != (len(bucket.rows) > 1) and any(rule.is_variable for rule in bucket.rules):
                recheck.update(bucket.members())
            if not bucket.size:
                del self.buckets[family][key]
            touches.append(Touch((family, key), values_changed))
        for row in recheck:
            (self.dirty.add if self.is_dirty(row) else self.dirty.discard)(row)
        return touches
