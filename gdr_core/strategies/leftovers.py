"""Questions about violations that the evidence model has no doubts about, so that none ends unseen."""

from collections.abc import Collection, Iterator

from ..consistency.manager import ConsistencyManager
from ..tables.table import Cell
from .base import PAGE_SIZE, GroupKey, Proposal, Request

MAX_REJECTIONS = 3


def is_given_up(manager: ConsistencyManager, cell: Cell) -> bool:
    """People have called the cell wrong without saying what is right, and asking again will not help."""
    prevented = manager.prevented(cell)
    return bool(prevented) and (manager.original[cell] in prevented or len(prevented) > MAX_REJECTIONS)


def leftovers(manager: ConsistencyManager, row_number: int) -> Iterator[Proposal]:
    row = manager.table.rows[row_number]
    for rule, position, bucket in manager.index.broken(row):
        if (rule.id, rule.right[position].column) in manager.suspended or rule.guessed:
            continue
        cell, expected = Cell(row_number, rule.right[position].column), rule.expected_value(bucket, position)
        if expected == row[cell.column]:
            continue
        if rule.required_value(position) is None:
            expected = expected or None
        elif cell in manager.verified:
            unchecked = [
                Cell(row_number, t.column) for t in rule.left if Cell(row_number, t.column) not in manager.verified
            ]
            cell, expected = (unchecked or [cell])[0], None
        if cell not in manager.verified and manager.original.can_be_wrong(cell) and not is_given_up(manager, cell):
            current = manager.original[cell]
            suggested = None if expected == current or expected in manager.prevented(cell) else expected
            shares = (0.0, 0.2, 0.8) if suggested is None else (0.4, 0.1, 0.5)
            yield Proposal(cell, current, suggested, shares, (), {"leftover": True})


def leftover_pages(manager: ConsistencyManager, request: Request, hidden: Collection[int]) -> list[list[Proposal]]:
    pages: dict[GroupKey, list[Proposal]] = {}
    for row in manager.index.suspects():
        for proposal in leftovers(manager, row):
            group = proposal.cell.column, proposal.value
            key = (group[0], None) if request.sweeps else group
            has_room = len(pages[key]) < PAGE_SIZE if key in pages else len(pages) < request.pages
            if (
                has_room
                and key[0] not in hidden
                and request.group in (None, group)
                and proposal.cell not in request.avoid
            ):
                pages.setdefault(key, []).append(proposal)
                break
    return list(pages.values())
