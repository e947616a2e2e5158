"""Which rules a table breaks."""

from dataclasses import dataclass

from ..tables.table import Table
from .base import Rule
from .violations import ViolationIndex

EXAMPLES = 5


@dataclass(frozen=True, kw_only=True)
class RuleCheck:
    rule: str
    line: int
    rows_covered: int
    violating_rows: int
    example_rows: list[int]
    """Every row of a group that disagrees violates its rule; these are from the minority."""


@dataclass(frozen=True, kw_only=True)
class Check:
    rows: int
    dirty_rows: int
    rules: list[RuleCheck]


def check_table(table: Table, rules: list[Rule]) -> Check:
    return check_index(ViolationIndex(table, rules))


def check_index(index: ViolationIndex) -> Check:
    violating: list[list[int]] = [[] for _ in index.rules]
    culprits: list[list[int]] = [[] for _ in index.rules]
    for buckets in index.buckets.values():
        for bucket in buckets.values():
            for rule in bucket.rules:
                violating[rule.id] += rule.violating_rows(bucket)
                culprits[rule.id] += rule.likely_culprits(bucket)
    return Check(
        rows=len(index.table.rows),
        dirty_rows=len(index.dirty),
        rules=[
            RuleCheck(
                rule=str(rule),
                line=rule.line,
                rows_covered=tally.context,
                violating_rows=len(rows),
                example_rows=[row + 1 for row in sorted(culprits[rule.id])[:EXAMPLES]],
            )
            for rule, tally, rows in zip(index.rules, index.tallies, violating, strict=True)
        ],
    )
