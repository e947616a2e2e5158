"""Counting violations inside the database. Only counts come back, and distinct values that SQL cannot test."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from ..tables.database import DatabaseTable
from ..tables.table import Row
from .base import Links, Rule, by_sql_shape
from .check import Check, counted
from .lookups import ENOUGH_VALUES

# SQLite allows 500 parts in one union.
_UNION_PARTS = 200


class _Query:
    """Builds selects of (rule, row, broken), one row for each row that a rule covers."""

    def __init__(self, database: DatabaseTable, rules: list[Rule]) -> None:
        self._database = database
        used = sorted({column for rule in rules for column in rule.columns})
        order = [database.table.c[name] for name in database.key] or None
        texts = (database.text(database.columns[column]).label(f"c{column}") for column in used)
        self.rows = (
            sa.select(sa.func.row_number().over(order_by=order).label("n"), *texts)
            .select_from(database.table)
            .cte("numbered")
        )
        self._tables = 0
        self._rule: Any = None
        self._wanted: dict[int, Any] = {}

    def cell(self, column: int) -> Any:
        return self.rows.c[f"c{column}"]

    def _constants(self, rows: Sequence[tuple[Any, ...]]) -> Any:
        self._tables += 1
        columns = [
            sa.column(f"v{place}", sa.Integer if isinstance(value, int) else sa.Text)
            for place, value in enumerate(rows[0])
        ]
        return sa.values(*columns, literal_binds=True).data(list(rows)).cte(f"constants{self._tables}")

    def constant(self, column: int) -> Any:
        return self._wanted[column]

    def select(self, rules: Sequence[Rule]) -> Any:
        """For rules of one shape. Their constants are joined to the table at once, however many rules there are."""
        table = self._constants([(rule.id, *rule.constants.values()) for rule in rules])
        self._rule, self._wanted = table.c.v0, dict(zip(rules[0].constants, list(table.c)[1:], strict=True))
        left = [term.column for term in rules[0].bucket_terms]
        covered = (self.cell(c) == self._wanted[c] if c in self._wanted else self.cell(c) != "" for c in left)
        broken = sa.case((rules[0].as_sql(self), sa.literal_column("1")), else_=sa.literal_column("0"))
        found = sa.select(self._rule.label("rule"), self.rows.c.n, broken.label("broken"))
        return found.select_from(self.rows.join(table, sa.and_(sa.true(), *covered)))

    def _over(self, aggregate: Any, keys: Sequence[int]) -> Any:
        return aggregate.over(partition_by=[self._rule, *map(self.cell, keys)])

    def varying(self, keys: Sequence[int], columns: Sequence[int]) -> Any:
        cells = map(self.cell, columns)
        return sa.or_(*(self._over(sa.func.min(c), keys) != self._over(sa.func.max(c), keys) for c in cells))

    def repeated(self, keys: Sequence[int]) -> Any:
        return self._over(sa.func.count(), keys) > 1

    def _distinct(self, columns: Sequence[int]) -> Iterator[Row]:
        texts = [self._database.text(self._database.columns[column]) for column in columns]
        distinct = sa.select(*texts).select_from(self._database.table).distinct().execution_options(yield_per=10_000)
        return map(tuple, self._database.connection.execute(distinct))

    def _one_of(self, columns: Sequence[int], found: Sequence[Row]) -> Any:
        return sa.tuple_(*map(self.cell, columns)).in_(sa.select(*self._constants(found).c)) if found else sa.false()

    def among(self, columns: Sequence[int], test: Callable[[Row], bool]) -> Any:
        return self._one_of(columns, list(filter(test, self._distinct(columns))))

    def linked(self, keys: Sequence[int], columns: Sequence[int], links: Links) -> Any:
        buckets = defaultdict(list)
        for row in self._distinct([*keys, *columns]):
            buckets[row[: len(keys)]].append(row[len(keys) :])
        found = [key + values for key, bucket in buckets.items() for values, _ in links(bucket)]
        return self._one_of([*keys, *columns], found)


def distinct_in_database(database: DatabaseTable, column: int) -> list[str]:
    """Enough of a column's values to tell how it is written."""
    values = sa.select(database.text(database.columns[column])).select_from(database.table).distinct()
    return list(database.connection.scalars(values.limit(ENOUGH_VALUES)))


def check_in_database(database: DatabaseTable, rules: list[Rule]) -> Check:
    query = _Query(database, rules)
    parts = list(map(query.select, by_sql_shape(rules)))
    unions = [
        sa.select(sa.union_all(*parts[at : at + _UNION_PARTS]).subquery()) for at in range(0, len(parts), _UNION_PARTS)
    ]
    hits = sa.union_all(*unions).subquery()
    first_broken = sa.func.min(sa.case((hits.c.broken == 1, hits.c.n)))
    by_rule = sa.select(hits.c.rule, sa.func.count(), sa.func.sum(hits.c.broken), first_broken).group_by(hits.c.rule)
    counts = {rule: figures for rule, *figures in database.connection.execute(by_rule)}
    rows = database.connection.scalar(sa.select(sa.func.count()).select_from(database.table))
    dirty = database.connection.scalar(sa.select(sa.func.count(hits.c.n.distinct())).where(hits.c.broken == 1))
    return counted(rules, counts, rows or 0, dirty or 0)
