"""Which rules a table breaks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..tables.table import Table
from .base import Rule
from .loading import reference_lines
from .violations import ViolationIndex

EXAMPLES = 5
_LISTED = 10


@dataclass(frozen=True, kw_only=True)
class RuleCheck:
    rule: str
    line: int
    rows_covered: int
    violating_rows: int
    example_rows: list[int]
    """Every row of a group that disagrees violates its rule; in a loaded table, these are from the minority."""


@dataclass(frozen=True, kw_only=True)
class Check:
    rows: int
    dirty_rows: int
    rules: list[RuleCheck]


def check_table(table: Table, rules: list[Rule]) -> Check:
    index = ViolationIndex(table, rules)
    return Check(
        rows=len(table.rows),
        dirty_rows=len(index.dirty_rows()),
        rules=[
            RuleCheck(
                rule=str(rule),
                line=rule.line,
                rows_covered=tally.context,
                violating_rows=tally.context - tally.satisfying,
                example_rows=[row + 1 for row in sorted(index.culprits[rule.id].tolist())[:EXAMPLES]],
            )
            for rule, tally in zip(rules, index.tallies, strict=True)
        ],
    )


def counted(rules: Sequence[Rule], counts: Mapping[int, Sequence[Any]], rows: int, dirty_rows: int) -> Check:
    """From SQL's figures for each rule: the rows that it covers, those that break it, and the first of those."""
    checks = [
        RuleCheck(
            rule=str(rule),
            line=rule.line,
            rows_covered=int(covered),
            violating_rows=int(violating),
            example_rows=[] if example is None else [example],
        )
        for rule in rules
        for covered, violating, example in [counts.get(rule.id, (0, 0, None))]
    ]
    return Check(rows=rows, dirty_rows=int(dirty_rows), rules=checks)


def unmatched_rules(check: Check, rules_text: str) -> list[str]:
    """A notice for each rule that covers no row. A reference table counts as one rule: many of its keys may not."""
    origins = reference_lines(rules_text)
    used = {origins.get(each.line) for each in check.rules if each.rows_covered}
    notices: dict[int, str] = {}
    for each in check.rules:
        if origin := origins.get(each.line):
            if origin not in used:
                example = each.rule.partition(" -> ")[0]
                advice = f"no key of {origin[1]}, such as {example}, is in the table. Check how both spell their keys."
                notices.setdefault(origin[0], advice)
        elif not each.rows_covered and " -> " not in each.rule:
            notices[each.line] = f"{each.rule}. Its column is empty."
        elif not each.rows_covered:
            notices[each.line] = f"{each.rule}. Check that its left side is spelled as in the table."
    listed = [f"the rule on line {line} matched no row: {notices[line]}" for line in sorted(notices)]
    return listed[:_LISTED] + [f"{len(listed) - _LISTED:,} more rules matched no row."] * (len(listed) > _LISTED)
