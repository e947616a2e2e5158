"""Why a cell is in question, in words that need no knowledge of dependencies."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice

from ..consistency.basis import Basis
from ..rules.base import Rule
from ..rules.bucket import Bucket
from ..rules.violations import ViolationIndex
from ..tables.table import Cell, Row, Table, with_value
from .questions import Reason

MAX_REASONS = 3
MAX_VALUES = 4
MAX_ROWS = 3
_HIDDEN = Reason(rule="A rule about a hidden column is broken.", peers="", column="", values=())


def _reason(rule: Rule, position: int, bucket: Bucket, row: Row, own_value: str | None) -> Reason:
    peers = rule.peers(bucket, position, row, own_value)
    return Reason(
        rule=("Guessed from the table: " if rule.guessed else "") + rule.sentence(position),
        peers=peers.title,
        column=rule.right[position].name,
        values=tuple(peers.counts[:MAX_VALUES]),
        other_rows=sum(count for _, count in peers.counts[MAX_VALUES:]) if peers.has_rest else 0,
    )


def masked(table: Table, row: Row, hidden: Collection[str]) -> tuple[str | None, ...]:
    return tuple(None if name in hidden else text for name, text in zip(table.columns, row, strict=True))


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
        others = sorted(islice((other for other in rule.related_rows(bucket, row) if other != cell.row), MAX_ROWS))
        table = index.table
        rows = tuple((table.number(other), masked(table, table.rows[other], hidden)) for other in others)
        return replace(_reason(rule, position, bucket, row, own_value), rows=rows)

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
        if cell.column in family.left and bucket.rules[0].is_dependency
    ]
    broken = direct[:2] or through_left[:2]
    return tuple(dict.fromkeys(broken + [each for each in joined if each.values][:1]))[:MAX_REASONS]


def plain_reason(reasons: Sequence[Reason], basis: Basis) -> str:
    """The line for a question that came with none."""
    if "audit" in basis:
        return "It was drawn at random, to see how many errors are left."
    return reasons[0].rule if reasons else "A person's check of this cell is wanted."
