"""Why a cell is in question, in words that need no knowledge of dependencies."""

from collections import Counter
from collections.abc import Collection, Iterable
from itertools import islice

from ..rules.base import Rule
from ..rules.violations import Bucket, ViolationIndex
from ..tables.table import Cell, Row, with_value
from .questions import Reason

MAX_REASONS = 3
MAX_VALUES = 4
_SCANNED = 2000
_HIDDEN = Reason(rule="A rule about a hidden column is broken.", peers="", column="", values=())


def _listed(phrases: Iterable[str]) -> str:
    *others, last = phrases
    return f"{', '.join(others)} and {last}" if others else last


def in_words(rule: Rule, position: int) -> str:
    return ("Guessed from the table: " if rule.guessed else "") + _sentence(rule, position)


def _sentence(rule: Rule, position: int) -> str:
    """The rule as a sentence about one of its right-hand columns."""
    right = rule.right[position]
    if rule.is_format:
        return f"{right.name} must have the format /{right.pattern}/."
    conditions = [f"{term.name} is “{term.value}”" for term in rule.left if term.value is not None]
    shared = [term.name for term in rule.left if term.value is None]
    if right.value is not None:
        conditions += [f"{name} is filled in" for name in shared]
        return f"When {_listed(conditions)}, {right.name} must be {f'“{right.value}”' if right.value else 'empty'}."
    rows = f"rows with the same {_listed(shared)}" if shared else "all rows"
    if conditions:
        return f"When {_listed(conditions)}, {rows} must have the same {right.name}."
    return f"R{rows[1:]} must have the same {right.name}."


def _format_reason(rule: Rule, bucket: Bucket) -> Reason:
    term = rule.right[0]
    examples = ((values[0], len(rows)) for values, rows in islice(bucket.rows.items(), _SCANNED) if rule.admits(values))
    return Reason(
        rule=in_words(rule, 0),
        peers="Values that have it",
        column=term.name,
        values=tuple(Counter(dict(examples)).most_common(MAX_VALUES)),
    )


def _reason(rule: Rule, position: int, bucket: Bucket, row: Row, own_value: str | None) -> Reason:
    if rule.is_format:
        return _format_reason(rule, bucket)
    counts = Counter(bucket.column_counts(position))
    if own_value is not None:
        counts[own_value] -= 1
    values = sorted((+counts).items(), key=lambda item: (-item[1], item[0]))
    right = rule.right[position].name
    return Reason(
        rule=in_words(rule, position),
        peers=f"{right} in other rows with " + _listed(f"{term.name} “{row[term.column]}”" for term in rule.left),
        column=right,
        values=tuple(values[:MAX_VALUES]),
        other_rows=sum(count for _, count in values[MAX_VALUES:]),
    )


def reasons_for(
    index: ViolationIndex, cell: Cell, current: str, suggested: str | None, hidden: Collection[str] = ()
) -> tuple[Reason, ...]:
    """The rules that the row breaks through this cell; for a left-hand cell, also the rows that it would join."""
    stored = index.table.rows[cell.row]
    stored_buckets = [bucket for _, bucket in index.buckets_of(stored)]

    def reason(rule: Rule, position: int, bucket: Bucket, row: Row) -> Reason:
        if any(term.name in hidden for term in (*rule.left, rule.right[position])):
            return _HIDDEN
        own_value = stored[rule.right[position].column] if bucket in stored_buckets else None
        return _reason(rule, position, bucket, row, own_value)

    before, after = with_value(stored, cell.column, current), with_value(stored, cell.column, suggested or "")
    direct, through_left = [], []
    for rule, position, bucket in index.broken(before):
        if rule.right[position].column == cell.column:
            direct.append(reason(rule, position, bucket, before))
        elif any(term.column == cell.column for term in rule.left):
            through_left.append(reason(rule, position, bucket, before))
    joined = [
        reason(bucket.rules[0], 0, bucket, after)
        for family, bucket in index.buckets_of(after)
        if cell.column in family.left
    ]
    broken = direct[:2] or through_left[:2]
    return tuple(dict.fromkeys(broken + [each for each in joined if each.values][:1]))[:MAX_REASONS]
