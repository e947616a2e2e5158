"""The interface of a rule (paper, section 1.2 and appendix A.1). Each kind implements it in `kinds/`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol, Self

from ..tables.coded import Codes, Column
from ..tables.table import Row
from .bucket import Bucket, Moves, Watcher
from .cursor import Cursor
from .scans import Scan
from .terms import Term

GUESS_MARK = "# guess:"

RulePart = tuple[int, int]
"""A rule's id and one of its right-hand columns."""

Nearest = Callable[[Term], list[str]]
"""The values of a term's column that meet it, and are nearest to the cell in question."""


class Peers(NamedTuple):
    """Other rows' values that help a person to judge a cell, with their counts, and what to call them."""

    title: str
    counts: list[tuple[str, int]]
    has_rest: bool = True
    """Whether those that are not shown are worth counting."""


class Repair(NamedTuple):
    """New values for some of a row's cells, by column. `how` and `support` are as for a `Guess`."""

    values: Mapping[int, str]
    how: str = ""
    support: float = 1.0


class Suspicion(NamedTuple):
    """For a row that breaks a rule: each cell's chance of being at fault, by column, and what might mend it."""

    blame: Mapping[int, float]
    repairs: Sequence[Repair] = ()


class Trial(NamedTuple):
    """What people's answers in one bucket say about a rule."""

    checks: int
    against: list[int]
    """The answered rows that break it."""
    contradictions: int
    conclusive: bool = True
    """False if it takes unchecked rows to see the contradiction."""


Links = Callable[[Sequence[Row]], Iterable[tuple[Row, str]]]
"""From a bucket's different rows: those that break a rule, each with a name that it shares with its partners."""


class SqlRows(Protocol):
    """A table in a database or on an engine, from which a rule builds the condition that a row breaks it."""

    def cell(self, column: int) -> Any: ...

    def constant(self, column: int) -> Any:
        """The one that the rule gives for a column. Rules that differ only in these are checked together."""

    def among(self, columns: Sequence[int], test: Callable[[Row], bool]) -> Any:
        """These cells pass a test in Python, which sees each combination once.

        It is for what SQL dialects disagree on: regular expressions, and how numbers and dates are read.
        """

    def varying(self, keys: Sequence[int], columns: Sequence[int]) -> Any:
        """The rows that share this row's keys do not all agree on these columns."""

    def repeated(self, keys: Sequence[int]) -> Any:
        """Another row has this row's keys."""

    def linked(self, keys: Sequence[int], columns: Sequence[int], links: Links) -> Any:
        """These cells are among those that `links` picks from the rows that share this row's keys."""


@dataclass(frozen=True)
class Rule(ABC):
    """`left` says which rows a rule covers and sorts them into buckets; `right` holds the cells that it judges.

    It may have several right-hand terms, because Eq. 6 counts such a rule as one. A `position` is one of them.
    """

    id: int
    line: int
    left: tuple[Term, ...]
    right: tuple[Term, ...]
    weight: float | None = None
    guessed: bool = False

    compares_rows: ClassVar[bool] = False
    """Whether a write to one row can make another row break the rule."""
    is_dependency: ClassVar[bool] = False
    """Whether it is one of the paper's, which the evidence model weighs together. Others give a `suspicion`."""

    @staticmethod
    def read(line: Cursor, term: Term) -> Term | None:
        """The term with its test, if this kind's follows in the line."""
        return None

    @classmethod
    def made(cls, left: tuple[Term, ...], right: tuple[Term, ...]) -> list[tuple[tuple[Term, ...], tuple[Term, ...]]]:
        """The sides of each rule that a line makes, given the right-hand terms that this kind takes."""
        return [(left, right)]

    @staticmethod
    @abstractmethod
    def takes(left: tuple[Term, ...], term: Term) -> bool:
        """Whether a right-hand term, as parsed, makes a rule of this kind."""

    @property
    def bucket_terms(self) -> tuple[Term, ...]:
        """The left-hand terms whose cells must be equal for rows to share a bucket."""
        return self.left

    @property
    def held_columns(self) -> tuple[int, ...]:
        """The cells that a bucket holds for each row: the right-hand ones first."""
        return tuple(term.column for term in self.right)

    @property
    def columns(self) -> tuple[int, ...]:
        return tuple(term.column for term in self.left + self.right)

    @property
    def constants(self) -> dict[int, str]:
        return {term.column: term.value for term in self.left + self.right if term.value is not None}

    @property
    def value_tests(self) -> tuple[Term, ...]:
        """Terms that a column's every cell must meet, whatever the rest of its row holds."""
        return ()

    @property
    def key_columns(self) -> tuple[int, ...]:
        """The columns whose values say which rows must agree."""
        return ()

    def normal_form(self) -> list[Self]:
        """One rule per right-hand column, each keeping this rule's id."""
        return [replace(self, right=(term,)) for term in self.right]

    def __str__(self) -> str:
        return self.text

    @cached_property
    def text(self) -> str:
        return self.written()

    def written(self) -> str:
        """The rule as a rules file spells it."""
        return sides_written(self.left, self.right)

    def watcher(self, key: Mapping[int, str]) -> Watcher | None:
        """What `counts` needs to be kept for the bucket with these left-hand values, by column."""
        return None

    @abstractmethod
    def counts(self, bucket: Bucket, moves: Moves) -> tuple[int, int]:
        """The bucket's satisfying rows and its vio(D, {rule}) of definition 1, were these moves made."""

    @abstractmethod
    def is_broken(self, bucket: Bucket, position: int, row: Row) -> bool:
        """Whether a row of the bucket breaks the rule through one of its right-hand cells."""

    @abstractmethod
    def is_broken_by(self, bucket: Bucket, values: Row) -> bool:
        """Whether the bucket's rows with these right-hand cells break the rule."""

    def violating_rows(self, bucket: Bucket) -> Iterable[int]:
        return (row for values, rows in bucket.rows.items() if self.is_broken_by(bucket, values) for row in rows)

    def scan(self, columns: Mapping[int, Column], rows: Codes) -> Scan | None:
        """The violations among all the `rows` that it covers, if that is quicker than filling every bucket."""
        return None

    def affected_rows(self, bucket: Bucket, moves: Moves) -> Iterable[int]:
        """The other rows that may have begun or ceased to break the rule, now that these moves have been made."""
        return ()

    def related_rows(self, bucket: Bucket, row: Row) -> Iterable[int]:
        """The rows, this one among them, that a person must see together to judge it."""
        return ()

    def suspicion(self, bucket: Bucket, row: Row, is_checked: Callable[[int], bool]) -> Suspicion:
        """`is_checked` says whether a person has given another row's right-hand cell."""
        return Suspicion({self.right[0].column: 1})

    def likely_culprits(self, bucket: Bucket) -> Iterable[int]:
        """The violating rows that are most likely at fault."""
        return self.violating_rows(bucket)

    @property
    def sql_shape(self) -> Hashable:
        """Rules of one kind and shape are checked in one select."""
        return tuple((term.column, term.value is None) for term in self.left), *(term.column for term in self.right)

    @abstractmethod
    def as_sql(self, rows: SqlRows) -> Any:
        """The condition that a covered row breaks it, or another rule of its `sql_shape`, as SQLAlchemy builds it."""

    def required_value(self, position: int) -> str | None:
        """The one value that every covered row must hold, if there is one."""
        return None

    def satisfying_values(self, bucket: Bucket, position: int, row: Row, nearest: Nearest) -> Iterable[str]:
        """Values that would mend a row's violation through a right-hand cell."""
        column, repairs = self.right[position].column, self.suspicion(bucket, row, lambda _: False).repairs
        return [each.values[column] for each in repairs if each.values.keys() == {column}]

    def expected_value(self, bucket: Bucket, position: int) -> str | None:
        """The value that the rule and the bucket alone would suggest."""
        return self.required_value(position)

    @abstractmethod
    def trial(self, bucket: Bucket, position: int, answered: dict[int, Row], is_placed: Callable[[int], bool]) -> Trial:
        """Test the rule on the rows in which people gave this cell. `is_placed` says whether they checked
        the left-hand cells too.
        """

    @abstractmethod
    def sentence(self, position: int) -> str:
        """The rule in words that need no knowledge of dependencies."""

    def peers(self, bucket: Bucket, position: int, row: Row, own_value: str | None) -> Peers:
        """`own_value` is what the bucket holds for the row itself, if it is in it."""
        counts = bucket.column_counts(position)
        if own_value is not None:
            counts[own_value] -= 1
        shared = listed(f"{term.name} “{row[term.column]}”" for term in self.left)
        ranked = sorted((item for item in counts.items() if item[1] > 0), key=lambda item: (-item[1], item[0]))
        return Peers(f"{self.right[position].name} in other rows with {shared}", ranked)


class RowRule(Rule):
    """A rule that each row meets or breaks by itself."""

    def trial(self, bucket: Bucket, position: int, answered: dict[int, Row], is_placed: Callable[[int], bool]) -> Trial:
        differing = [number for number, row in answered.items() if self.is_broken(bucket, position, row)]
        # Until the left-hand cells are checked too, the fault may lie with them.
        against = list(filter(is_placed, differing))
        return Trial(len(answered) - len(differing) + len(against), against, len(against))


def sides_written(left: Sequence[Term], right: Sequence[Term]) -> str:
    return " -> ".join(", ".join(map(str, side)) for side in (left, right) if side)


def conditioned(conditions: Sequence[Term], demand: str) -> str:
    """A sentence that starts with when the demand holds."""
    constants = [f"{term.name} is “{term.value}”" for term in conditions if term.value is not None]
    phrases = constants + [f"{term.name} is filled in" for term in conditions if term.value is None]
    return f"When {listed(phrases)}, {demand}." if phrases else f"{demand}."


def listed(phrases: Iterable[str], word: str = "and") -> str:
    *others, last = phrases
    return f"{', '.join(others)} {word} {last}" if others else last


def by_sql_shape(rules: Iterable[Rule]) -> list[list[Rule]]:
    shapes: dict[Hashable, list[Rule]] = {}
    for rule in rules:
        shapes.setdefault((type(rule), rule.sql_shape), []).append(rule)
    return list(shapes.values())


def normal_form(rules: Iterable[Rule]) -> list[Rule]:
    return [part for rule in rules for part in rule.normal_form()]
