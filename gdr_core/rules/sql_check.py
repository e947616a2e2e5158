"""Counting violations inside the database. Only counts come back, and distinct values that SQL cannot test."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from ..tables.database import DatabaseTable
from ..tables.table import Row
from .base import Rule
from .check import Check, RuleCheck
from .terms import Term

# SQLite allows 500 parts in one union.
_UNION_PARTS = 200
_ENOUGH_VALUES = 100_000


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

    def cell(self, column: int) -> Any:
        return self.rows.c[f"c{column}"]

    def _constants(self, rows: Sequence[tuple[Any, ...]]) -> Any:
        self._tables += 1
        columns = [
            sa.column(f"v{place}", sa.Integer if isinstance(value, int) else sa.Text)
            for place, value in enumerate(rows[0])
        ]
        return sa.values(*columns, literal_binds=True).data(list(rows)).cte(f"constants{self._tables}")

    def _select(self, rule: Any, broken: Any) -> Any:
        return sa.select(
            rule.label("rule"),
            self.rows.c.n,
            sa.case((broken, sa.literal_column("1")), else_=sa.literal_column("0")).label("broken"),
        )

    def select(self, rule_id: int, broken: Any) -> Any:
        return self._select(sa.literal_column(str(rule_id)), broken)

    def select_matching(self, rules: Sequence[Rule], broken: Callable[[Any, dict[int, Any]], Any]) -> Any:
        """The rules' constants are joined to the table at once, however many rules there are."""
        first = rules[0]
        fixed = [term.column for term in first.left + first.right if term.value is not None]
        table = self._constants(
            [(rule.id, *(t.value for t in rule.left + rule.right if t.value is not None)) for rule in rules]
        )
        wanted = dict(zip(fixed, list(table.c)[1:], strict=True))
        left = [term.column for term in first.bucket_terms]
        covered = sa.and_(*(self.cell(c) == wanted[c] if c in wanted else self.cell(c) != "" for c in left))
        return self._select(table.c.v0, broken(table.c.v0, wanted)).select_from(self.rows.join(table, covered))

    def failing(self, term: Term) -> Any:
        """Databases differ in their regular expressions and in how they read dates, so the values are tested here."""
        return self.among([term.column], lambda values: (each for each in values if not term.admits(each[0])))

    def among(self, columns: Sequence[int], chosen: Callable[[Iterable[Row]], Iterable[Row]]) -> Any:
        texts = [self._database.text(self._database.columns[column]) for column in columns]
        distinct = sa.select(*texts).select_from(self._database.table).distinct().execution_options(yield_per=10_000)
        if not (found := list(chosen(map(tuple, self._database.connection.execute(distinct))))):
            return sa.false()
        return sa.tuple_(*map(self.cell, columns)).in_(sa.select(*self._constants(found).c))

    def selects(self, rules: list[Rule]) -> Iterator[Any]:
        shapes = defaultdict(list)
        for rule in rules:
            shapes[type(rule), rule.sql_shape].append(rule)
        return (kind.as_sql(alike, self) for (kind, _), alike in shapes.items())


def distinct_in_database(database: DatabaseTable, column: int) -> list[str]:
    """Enough of a column's values to tell how it is written."""
    values = sa.select(database.text(database.columns[column])).select_from(database.table).distinct()
    return list(database.connection.scalars(values.limit(_ENOUGH_VALUES)))


def check_in_database(database: DatabaseTable, rules: list[Rule]) -> Check:
    query = _Query(database, rules)
    parts = list(query.selects(rules))
    unions = [
        sa.select(sa.union_all(*parts[at : at + _UNION_PARTS]).subquery()) for at in range(0, len(parts), _UNION_PARTS)
    ]
    hits = sa.union_all(*unions).subquery()
    first_broken = sa.func.min(sa.case((hits.c.broken == 1, hits.c.n)))
    by_rule = sa.select(hits.c.rule, sa.func.count(), sa.func.sum(hits.c.broken), first_broken).group_by(hits.c.rule)
    counts = {rule: figures for rule, *figures in database.connection.execute(by_rule)}
    checks = []
    for rule in rules:
        covered, violating, example = counts.get(rule.id, (0, 0, None))
        examples = [] if example is None else [example]
        checks.append(
            RuleCheck(
                rule=str(rule),
                line=rule.line,
                rows_covered=covered,
                violating_rows=int(violating),
                example_rows=examples,
            )
        )
    return Check(
        rows=database.connection.scalar(sa.select(sa.func.count()).select_from(database.table)) or 0,
        dirty_rows=database.connection.scalar(sa.select(sa.func.count(hits.c.n.distinct())).where(hits.c.broken == 1))
        or 0,
        rules=checks,
    )
