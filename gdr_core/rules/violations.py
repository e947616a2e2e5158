"""The incremental violation index (paper, definition 1).

Rows that share a rule's left-hand values sit in one bucket. Counts of violating pairs follow from the
bucket's value counts, so no pair is ever listed and a write costs only the buckets it leaves and enters.

The first violations come from a scan of the coded columns, and a bucket is filled only when it is needed.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..progress import track
from ..tables.coded import Codes
from ..tables.table import Row, Table, pick
from .base import Rule
from .bucket import Bucket, Watcher
from .families import Family, families_of
from .scans import Scan, grouped, parted
from .terms import Term

BucketId = tuple[Family, Row]

# Shared, since there can be a bucket for every row.
_NO_WATCHERS: Mapping[int, Watcher] = {}
# Each scan reads the whole table, so a family of more rules than this fills its buckets instead.
_MOST_SCANS = 20
# Fewer rows than this are sorted into a bucket quicker one by one than as arrays.
_FEW_ROWS = 50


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
        self._columns = {column: table.column(column) for family in self.families for column in family.columns}
        self._buckets: dict[Family, dict[Row, RuleBucket]] = {family: {} for family in self.families}
        self._is_whole: set[Family] = set()
        self._breaks = {family: np.zeros(len(table.rows), dtype=bool) for family in self.families}
        self._suspects = np.zeros(len(table.rows), dtype=bool)
        self._touched: set[BucketId] = set()
        self.tallies = [Tally() for _ in rules]
        self.culprits: dict[int, Codes] = {}
        """For each rule, as the table was given."""
        for family in track(self.families, "Finding violations"):
            for rule, covered, scan in self._scans(family):
                self.tallies[rule.id] = Tally(covered, covered - len(scan.violating), scan.violations)
                self._breaks[family][scan.violating] = self._suspects[scan.suspects] = True
                self.culprits[rule.id] = scan.culprits

    def _covered(self, terms: Iterable[Term]) -> Codes:
        is_covered = np.ones(len(self.table.rows), dtype=bool)
        for term in terms:
            column = self._columns[term.column]
            is_covered &= column.codes != 0
            if term.value is not None:
                is_covered &= column.codes == column.code_of.get(term.value, -1)
        return np.flatnonzero(is_covered)

    def _scans(self, family: Family) -> list[tuple[Rule, int, Scan]]:
        """For each of its rules, the number of rows that it covers and what a scan finds among them."""
        found = []
        for rule in family.rules if len(family.rules) <= _MOST_SCANS else ():
            if (scan := rule.scan(self._columns, rows := self._covered(rule.bucket_terms))) is None:
                break
            found.append((rule, len(rows), scan))
        if len(found) == len(family.rules):
            return found
        covering = defaultdict(list)
        for bucket in self.all_buckets(family):
            for rule in bucket.rules:
                covering[rule.id].append(bucket)
        return [(rule, *_scan_of(rule, covering[rule.id])) for rule in family.rules]

    def all_buckets(self, family: Family) -> list[RuleBucket]:
        if family not in self._is_whole:
            rows, left = np.arange(len(self.table.rows)), [self._columns[column] for column in family.left]
            for members in parted(rows, grouped(left, rows)):
                key = self._cells(members[0], family.left)
                if key not in self._buckets[family] and (rules := family.covering(key)):
                    self._fill(family, key, rules, members)
            self._is_whole.add(family)
        return [bucket for bucket in self._buckets[family].values() if bucket.size]

    def _cells(self, row: int, columns: Iterable[int]) -> Row:
        """As the table was given."""
        return tuple([(column := self._columns[each]).values[column.codes[row]] for each in columns])

    def _fill(self, family: Family, key: Row, rules: list[Rule], members: Codes | list[int]) -> RuleBucket:
        bucket = self._buckets[family][key] = RuleBucket(rules, family, key)
        if len(members) < _FEW_ROWS:
            parts = [[int(row)] for row in members]
        else:
            rows = np.asarray(members)
            parts = parted(rows, grouped([self._columns[column] for column in family.right], rows))
        for part in parts:
            bucket.add(part, self._cells(part[0], family.right))
        return bucket

    def _rows_with(self, family: Family, key: Row) -> Codes | list[int]:
        columns = [self._columns[column] for column in family.left]
        codes = [column.code_of.get(value, -1) for column, value in zip(columns, key, strict=True)]
        if -1 in codes or family in self._is_whole:
            return []
        pairs = sorted(zip(columns, codes, strict=True), key=lambda each: each[0].counts[each[1]])
        rows = pairs[0][0].rows_with(pairs[0][1]) if pairs else np.arange(len(self.table.rows))
        for column, code in pairs[1:]:
            rows = rows[column.codes[rows] == code]
        return rows

    def _bucket(self, family: Family, key: Row) -> RuleBucket | None:
        """A write fills the buckets that it touches first, so any other is as the table was given."""
        bucket = self._buckets[family].get(key)
        if bucket is None and (rules := family.covering(key)):
            bucket = self._fill(family, key, rules, self._rows_with(family, key))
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
            if (bucket := self._bucket(family, pick(row, family.left))) and bucket.size:
                yield family, bucket

    def members(self, bucket_id: BucketId) -> Iterable[int]:
        bucket = self._bucket(*bucket_id)
        return bucket.members() if bucket else ()

    def is_dirty(self, number: int) -> bool:
        return any(breaks[number] for breaks in self._breaks.values())

    def dirty_rows(self) -> Codes:
        return np.flatnonzero(np.any(list(self._breaks.values()), axis=0))

    def suspects(self) -> list[int]:
        """The dirty rows, less most of those that their group's majority agrees with."""
        for family, key in self._touched:
            bucket = self._buckets[family][key]
            has_majority = all(rule.key_columns for rule in bucket.rules)
            for rows in bucket.rows.values():
                if not has_majority or 2 * len(rows) <= bucket.size:
                    self._suspects[list(rows)] = True
        self._touched.clear()
        return [row for row in np.flatnonzero(self._suspects).tolist() if self.is_dirty(row)]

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
            bucket = self._bucket(family, key) or RuleBucket([], family, key)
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
        for (family, key), moves in self._moves(before, after).items():
            bucket = self._bucket(family, key)
            if bucket is None:
                self._breaks[family][number] &= 1 not in moves.values()
                continue
            values_changed = bool(family.left) and any(
                bucket.count(values) == (step < 0) for values, step in moves.items()
            )
            self._count(bucket, -1)
            for values, step in moves.items():
                if step > 0:
                    bucket.add([number], values)
                else:
                    bucket.remove(number, values)
            self._count(bucket, 1)
            affected = {row for rule in bucket.rules for row in rule.affected_rows(bucket, moves)}
            for row in affected | ({number} if 1 in moves.values() else set()):
                values = pick(self.table.rows[row], family.right)
                self._breaks[family][row] = any(rule.is_broken_by(bucket, values) for rule in bucket.rules)
            self._touched.add((family, key))
            touches.append(Touch((family, key), values_changed, affected))
        return touches


def _scan_of(rule: Rule, buckets: list[RuleBucket]) -> tuple[int, Scan]:
    violating, culprits = (
        np.array([row for bucket in buckets for row in find(bucket)], dtype=np.int64)
        for find in (rule.violating_rows, rule.likely_culprits)
    )
    violations = sum(rule.counts(bucket, {})[1] for bucket in buckets)
    return sum(bucket.size for bucket in buckets), Scan(violating, culprits, violating, violations)
