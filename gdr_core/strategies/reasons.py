"""Why a cell is in question, in words that need no knowledge of dependencies."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ..candidates.base import Nature
from ..consistency.basis import Basis
from ..learner.assessment import Assessment
from ..learner.evidence.labels import is_item_rule
from ..learner.evidence.model import EvidenceModel
from ..rules.base import Rule, listed
from ..rules.bucket import Bucket
from ..rules.violations import ViolationIndex
from ..tables.table import Cell, Row, Table, with_value
from .questions import Reason

MAX_REASONS = 3
MAX_VALUES = 4
MAX_ROWS = 3
_QUOTED_LENGTH = 60
_BY_NATURE = {
    Nature.RARE_SPELLING: "{old} looks like a slip for {new}.",
    Nature.NAME: "{old} and {new} look like two ways to write one name.",
    Nature.LONE_KEY: "The rest of this row agrees with the rows that have {new}.",
    Nature.LOOK_ALIKE: "The rest of this row fits the rows that have {new} better.",
    Nature.EXTENSION: "One of this team's own sources suggests it.",
    Nature.REWRITE: "Another cell with this value was corrected in this way.",
}
_UNSUGGESTED = {
    Nature.ODD_SHAPE: "Few values in this column are written like this one.",
    Nature.NAME: "Other names in this column have been corrected.",
}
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
        rows = tuple((other + 1, masked(index.table, index.table.rows[other], hidden)) for other in others)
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


def why_asked(model: EvidenceModel, now: Assessment, doubt: int, cell: Cell, is_sweep: bool = False) -> str:
    """What the default strategy has against a cell. Empty where a broken rule says it best."""
    doubts, words = now.doubts, model.words[cell.column]
    nature, value = Nature(doubts.nature[doubt]), int(now.value[doubt])
    if own := model.why(cell, nature, value):
        return f"As in row {cell.row + 1}: {own[0].lower()}{own[1:]}" if is_sweep and nature != Nature.VOTE else own
    if nature == Nature.NAME and is_sweep and value >= 0:
        return "They look like one name."
    if nature == Nature.REWRITE and doubts.bundle[doubt] >= 0:
        return model.bundle(cell.column, doubts.bundle[doubt]).why
    if doubts.rule[doubt] >= 0 and (labeling := model.columns.labeling):
        rule = now.rules[doubts.rule[doubt]]
        if is_item_rule(rule, labeling):
            return "The people who labelled it disagree."
        if rule.guessed and rule.key_columns:
            return f"The same {listed(term.name for term in rule.left)} has another label elsewhere."
    if doubts.rule[doubt] >= 0 or value < 0:
        return "" if doubts.rule[doubt] >= 0 else _UNSUGGESTED.get(nature, "")

    def counted(code: int) -> str:
        text, rows = words.values[code], int(words.count(np.array([code]))[0])
        cut = text if len(text) <= _QUOTED_LENGTH else text[:_QUOTED_LENGTH] + "…"
        return f"“{cut}”" + f" ({rows:,} row{'s' * (rows != 1)})" * bool(rows)

    return _BY_NATURE.get(nature, "").format(old=counted(doubts.seen[doubt]), new=counted(value))


def plain_reason(reasons: Sequence[Reason], basis: Basis) -> str:
    """The line for a question that came with none."""
    if "audit" in basis:
        return "It was drawn at random, to see how many errors are left."
    return reasons[0].rule if reasons else "A person's check of this cell is wanted."
