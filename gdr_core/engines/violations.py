"""A large table's violations. Each rule gives its condition, and the groups that it speaks of are found by joins."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, islice
from typing import Any

import sqlalchemy as sa

from ..errors import InputError
from ..rules.base import Links, Rule, by_sql_shape
from ..rules.check import Check, counted
from ..tables.table import Row
from .base import Engine, Record, cell_fields, cell_names, joined, union

# A matching rule's bucket is compared in one worker's memory, at about a kilobyte a row.
MOST_MATCHED = 1_000_000
# Rows are counted as bits of words, which is far cheaper than counting distinct numbers.
_WORD_BITS = 5


class _Shape:
    """`select` gives (shape, r, n, broken, circle, side) for each row that one of these rules covers.

    A circle holds the rows that break a rule together, and a side those of them that agree.
    """

    def __init__(self, engine: Engine, table: str, rules: Sequence[Rule]) -> None:
        self._engine, self._table, self._rule = engine, table, (first := rules[0])
        self._joins: list[str] = []
        left = [term.column for term in first.bucket_terms]
        self._circle = self._hashed(left if first.compares_rows else first.columns)
        self._side = self._hashed(first.held_columns if first.compares_rows else ())
        number = str(first.id)
        if first.constants or len(rules) > 1:
            listed = ((rule.id, *rule.constants.values()) for rule in rules)
            constants = engine.put(listed, {"r": int} | cell_fields(first.constants))
            fixed = cell_names(column for column in left if column in first.constants)
            self._joins, number = [f"JOIN {constants} k ON {joined('t', 'k', fixed)}"], "k.r"
        condition = first.as_sql(self).compile(compile_kwargs={"literal_binds": True})
        filled = " AND ".join(f"t.c{column} != ''" for column in left if column not in first.constants) or "TRUE"
        self.select = (
            f"SELECT {first.id} AS shape, {number} AS r, t.n, ({condition}) AS broken, "
            f"{self._circle} AS circle, {self._side} AS side FROM {table} t {' '.join(self._joins)} WHERE {filled}"
        )

    def _hashed(self, columns: Sequence[int]) -> str:
        return self._engine.hashed([f"t.{name}" for name in cell_names(columns)] or ["''"])

    def cell(self, column: int) -> Any:
        return sa.literal_column(f"t.c{column}")

    def constant(self, column: int) -> Any:
        return sa.literal_column(f"k.c{column}")

    def _one_of(self, found: str, columns: Sequence[int]) -> Any:
        """`found` holds each combination once."""
        self._joins.append(f"LEFT JOIN {found} ON {joined('t', found, cell_names(columns))}")
        return sa.literal_column(f"{found}.c{columns[0]}").is_not(None)

    def _distinct(self, columns: Sequence[int]) -> str:
        return f"SELECT DISTINCT {', '.join(cell_names(columns))} FROM {self._table}"

    def among(self, columns: Sequence[int], test: Callable[[Row], bool]) -> Any:
        found = self._engine.through(self._distinct(columns), lambda rows: filter(test, rows), cell_fields(columns))
        return self._one_of(found, columns)

    def _groups(self, keys: Sequence[int], having: str) -> Any:
        names = ", ".join(cell_names(keys))
        return self._one_of(
            self._engine.keep(f"SELECT {names} FROM {self._table} t GROUP BY {names} HAVING {having}"), keys
        )

    def varying(self, keys: Sequence[int], columns: Sequence[int]) -> Any:
        # Unlike texts, hashes have one size, so the groups can be spilled.
        hashes = (self._hashed([column]) for column in columns)
        return self._groups(keys, " OR ".join(f"min({each}) != max({each})" for each in hashes))

    def repeated(self, keys: Sequence[int]) -> Any:
        return self._groups(keys, "count(*) > 1")

    def linked(self, keys: Sequence[int], columns: Sequence[int], links: Links) -> Any:
        rule, size = str(self._rule), len(keys)

        def step(records: Iterator[Record]) -> Iterator[Record]:
            for key, rows in groupby(records, lambda row: row[:size]):
                if len(bucket := [row[size:] for row in islice(rows, MOST_MATCHED + 1)]) > MOST_MATCHED:
                    raise InputError(
                        f"the matching rule {rule} would compare more than {MOST_MATCHED:,} different rows, which "
                        "an engine cannot do. Add a column that must be equal, as in: name like 0.9, zip -> phone."
                    )
                if len(bucket) > 1:
                    yield from ((*key, *values, name) for values, name in links(bucket))

        both = [*keys, *columns]
        filled = " AND ".join(f"c{column} != ''" for column in keys) or "TRUE"
        select, fields = f"{self._distinct(both)} WHERE {filled}", cell_fields(both) | {"partners": str}
        found = self._engine.through(select, step, fields, cell_names(keys), cell_names(columns))
        self._circle = self._engine.hashed([*(f"t.{name}" for name in cell_names(keys)), f"{found}.partners"])
        self._side = self._hashed(())
        return self._one_of(found, both)


class Violations:
    def __init__(self, engine: Engine, table: str, rules: Sequence[Rule]) -> None:
        self._engine, self._rules = engine, rules
        with engine.doing("Finding the groups that break a rule"):
            self._selects = [_Shape(engine, table, alike).select for alike in by_sql_shape(rules)]

    @property
    def shapes(self) -> int:
        return len(self._selects)

    @property
    def broken(self) -> str:
        """The select of (shape, r, n, circle, side) for each row and each rule `r` that it breaks."""
        return f"SELECT shape, r, n, circle, side FROM ({union(self._selects)}) covered WHERE broken"

    def check(self, rows: int) -> Check:
        if not self._rules:
            return Check(rows=rows, dirty_rows=0, rules=[])
        bit = f"CAST(1 AS BIGINT) << CAST(n & {2**_WORD_BITS - 1} AS INT)"
        by_word = (
            f"SELECT r, n >> {_WORD_BITS} AS word, count(*) AS covered, min(CASE WHEN broken THEN n END) AS example, "
            f"bit_or(CASE WHEN broken THEN {bit} ELSE 0 END) AS bits FROM ({select}) covered GROUP BY 1, 2"
            for select in self._selects
        )
        with self._engine.doing("Counting the violations"):
            words = self._engine.keep(union(by_word))
            by_rule = f"SELECT r, sum(covered), sum(bit_count(bits)), min(example) FROM {words} GROUP BY r"
            counts = {rule: figures for rule, *figures in self._engine.fetch(by_rule)}
            merged = f"SELECT bit_or(bits) AS bits FROM {words} GROUP BY word"
            dirty = self._engine.value(f"SELECT sum(bit_count(bits)) FROM ({merged}) merged")
        return counted(self._rules, counts, rows, dirty or 0)
