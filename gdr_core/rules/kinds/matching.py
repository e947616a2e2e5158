"""Matching dependencies: `name like 0.9, zip -> phone`. Rows with similar names and equal zips have one phone."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...errors import InputError
from ...tables.table import Row, pick
from ...values.near_duplicates import NearDuplicates, are_alike
from ...values.notation import PLAIN
from ..base import Peers, Repair, Rule, SqlRows, Suspicion, Trial, conditioned, listed
from ..bucket import Bucket, Moves
from ..cursor import Cursor
from ..terms import Term, Test

# Below this, nearly everything is alike.
_LEAST = 0.5
# A row that a person has checked outweighs so many others.
_CHECKED = 20


@dataclass(frozen=True)
class Like(Test):
    least: float


def _key(values: Row) -> Row:
    """Case and spacing count for nothing."""
    return tuple(" ".join(value.casefold().split()) for value in values[1:])


class _Matches:
    """Which of a bucket's rows are alike. A row's values are its right-hand cell, and then those that are compared."""

    def __init__(self, leasts: Sequence[float]) -> None:
        self._leasts = leasts
        self._held: dict[Row, Counter[Row]] = {}
        self._by_first: dict[str, set[Row]] = defaultdict(set)
        self._texts: NearDuplicates | None = None
        self._new: list[str] = []
        self._stale: set[Row] = set()
        self._tallies: dict[Row, tuple[int, int]] = {}
        self._broken = self._pairs = 0

    def move(self, values: Row, step: int) -> None:
        if all(key := _key(values)):
            self._held.setdefault(key, Counter())[values] += step
            self._new += [key[0]] * (key[0] not in self._by_first)
            self._by_first[key[0]].add(key)
            self._stale.add(key)

    def _alike(self, key: Row) -> Iterator[Row]:
        """The keys in the bucket that are like this one, itself too."""
        # Most buckets hold one text, and need no index.
        if self._texts is None and len(self._by_first) > (key[0] in self._by_first):
            self._texts = NearDuplicates(self._leasts[0], self._by_first)
        if self._texts:
            while self._new:
                self._texts.add(self._new.pop())
            self._texts.add(key[0])
        for text in (key[0], *(self._texts.neighbours[key[0]] if self._texts else ())):
            for other in self._by_first.get(text, ()):
                if all(map(are_alike, key[1:], other[1:], self._leasts[1:])):
                    yield other

    def matching(self, values: Row) -> Iterator[tuple[Row, int]]:
        """The values of the rows that match these, with their counts."""
        for other in self._alike(key) if all(key := _key(values)) else ():
            yield from (each for each in self._held[other].items() if each[1])

    def is_broken_by(self, values: Row) -> bool:
        return any(other[0] != values[0] for other, _ in self.matching(values))

    def tally(self) -> tuple[int, int]:
        """The rows that break the rule, and the ordered pairs that do."""
        for key in {other for stale in self._stale for other in self._alike(stale)}:
            near = Counter[str]()
            for other in self._alike(key):
                for values, count in self._held[other].items():
                    near[values[0]] += count
            against = [(count, near.total() - near[values[0]]) for values, count in self._held[key].items()]
            before = self._tallies.get(key, (0, 0))
            now = self._tallies[key] = (
                sum(n for n, others in against if others),
                sum(n * others for n, others in against),
            )
            self._broken, self._pairs = self._broken + now[0] - before[0], self._pairs + now[1] - before[1]
        self._stale.clear()
        return self._broken, self._pairs


class MatchingRule(Rule):
    compares_rows = True

    @staticmethod
    def read_likeness(line: Cursor, term: Term) -> Term:
        """A left-hand term, with its likeness if one follows."""
        if not line.take_word("like"):
            return term
        line.form = "A matching rule looks like: name like 0.9, zip -> phone."
        start, text = line.rest, line.word(f"a likeness from {_LEAST} to 1")
        if not _LEAST <= (PLAIN.read(text) or 0) <= 1:
            line.rest = start
            raise InputError(f"the likeness '{text}' is not a number from {_LEAST} to 1. {line.form}")
        return replace(term, test=Like(f"like {text}", float(text)))

    @staticmethod
    def takes(left: tuple[Term, ...], term: Term) -> bool:
        return term.value is None and term.test is None and any(each.test for each in left)

    @classmethod
    def made(cls, left: tuple[Term, ...], right: tuple[Term, ...]) -> list[tuple[tuple[Term, ...], tuple[Term, ...]]]:
        return [(left, (term,)) for term in right]

    @property
    def bucket_terms(self) -> tuple[Term, ...]:
        return tuple(term for term in self.left if term.test is None)

    @property
    def held_columns(self) -> tuple[int, ...]:
        return self.right[0].column, *(term.column for term in self.left if term.test)

    def watcher(self, key: Mapping[int, str]) -> _Matches:
        return _Matches([term.test.least for term in self.left if isinstance(term.test, Like)])

    def _matching(self, bucket: Bucket, values: Row) -> Iterator[tuple[Row, int]]:
        matches: _Matches = bucket.watchers[self.id]
        return matches.matching(values)

    def counts(self, bucket: Bucket, moves: Moves) -> tuple[int, int]:
        matches: _Matches = bucket.watchers[self.id]
        for values, step in moves.items():
            matches.move(values, step)
        broken, pairs = matches.tally()
        for values, step in moves.items():
            matches.move(values, -step)
        return bucket.size + sum(moves.values()) - broken, pairs

    def is_broken(self, bucket: Bucket, position: int, row: Row) -> bool:
        return self.is_broken_by(bucket, pick(row, self.held_columns))

    def is_broken_by(self, bucket: Bucket, values: Row) -> bool:
        return bool(bucket.watchers[self.id].is_broken_by(values))

    def affected_rows(self, bucket: Bucket, moves: Moves) -> Iterable[int]:
        return {row for values in moves for other, _ in self._matching(bucket, values) for row in bucket.rows[other]}

    def related_rows(self, bucket: Bucket, row: Row) -> Iterable[int]:
        return self.affected_rows(bucket, {pick(row, self.held_columns): 0})

    def suspicion(self, bucket: Bucket, row: Row, is_checked: Callable[[int], bool]) -> Suspicion:
        """The matching rows vote, and an empty cell does not."""
        column, votes = self.right[0].column, Counter[str]()
        for values, count in self._matching(bucket, pick(row, self.held_columns)):
            votes[values[0]] += (count + _CHECKED * any(map(is_checked, bucket.rows[values]))) * bool(values[0])
        # Squared, because rows that agree are far likelier right together than wrong together.
        total = sum(count**2 for count in votes.values()) or 1
        shares = {value: count**2 / total for value, count in votes.most_common() if count}
        repairs = [Repair({column: value}, support=share) for value, share in shares.items() if value != row[column]]
        return Suspicion({column: 1 - shares.get(row[column], 0)}, repairs)

    def satisfying_values(self, bucket: Bucket, position: int, row: Row, nearest: object) -> Iterable[str]:
        return [each.values[self.right[0].column] for each in self.suspicion(bucket, row, lambda _: False).repairs]

    @property
    def sql_shape(self) -> Hashable:
        return self.id

    def as_sql(self, rows: SqlRows) -> Any:
        """SQL has no common measure of likeness, so each bucket's different rows are matched in Python."""
        return rows.linked([term.column for term in self.bucket_terms], self.held_columns, self._links)

    def _links(self, bucket: Sequence[Row]) -> Iterator[tuple[Row, str]]:
        matches = self.watcher({})
        for values in bucket:
            matches.move(values, 1)
        for values in filter(matches.is_broken_by, bucket):
            yield values, repr(min(other for other, _ in matches.matching(values)))

    def trial(self, bucket: Bucket, position: int, answered: dict[int, Row], is_placed: Callable[[int], bool]) -> Trial:
        column, checks, against = self.right[0].column, 0, []
        for number, row in answered.items():
            related = set(self.related_rows(bucket, row))
            differs = any(
                other < number and answered[other][column] != row[column] for other in related & answered.keys()
            )
            checks += differs or (len(related) > 1 and not self.is_broken(bucket, position, row))
            against += [number] * differs
        return Trial(checks, against, len(against))

    def sentence(self, position: int) -> str:
        conditions = [term for term in self.left if term.value is not None]
        shared = listed(f"{'a similar' if t.test else 'the same'} {t.name}" for t in self.left if t.value is None)
        return conditioned(
            conditions, f"{'rows' if conditions else 'Rows'} with {shared} must have the same {self.right[0].name}"
        )

    def peers(self, bucket: Bucket, position: int, row: Row, own_value: str | None) -> Peers:
        return Peers("", [])
