"""Violations that people have confirmed, and the rules that they keep contradicting."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import NamedTuple

from .consistency import ConsistencyManager
from .rules import Rule, RulePart
from .table import Cell
from .violations import Bucket

# A rule is suspect once this many separate contradictions make up this share of the answers that tested it.
SUSPECT_COUNT, SUSPECT_SHARE = 3, 0.5
# So many rows, all but unanimous, are not overturned by one answer that differs.
_CROWD, _UNANIMOUS = 10, 0.85


class RuleException(NamedTuple):
    """A cell that a person settled, and that breaks a rule all the same."""

    cell: Cell
    rule: Rule


class Standing(NamedTuple):
    exceptions: list[RuleException]
    suspects: dict[RulePart, tuple[int, int]]
    """For each suspect rule: its contradictions, and the answers that tested it."""
    refuted: frozenset[RulePart]
    """The suspects that people's answers contradict by themselves, without counting on unchecked rows."""


class _Test(NamedTuple):
    checks: int
    against: list[Cell]
    conclusive: bool = True


def standing(manager: ConsistencyManager, in_doubt: Callable[[Cell], bool]) -> Standing:
    """A row with a left-hand cell `in_doubt` may not belong in its group, and so contradicts nothing."""
    answered: dict[tuple[Bucket, int], list[Cell]] = defaultdict(list)
    for cell, ruling in manager.human.items():
        if ruling.value is not None:
            for family, bucket in manager.index.buckets_of(manager.table.rows[cell.row], deciding=cell.column):
                if not any(in_doubt(Cell(cell.row, column)) for column in family.left):
                    answered[bucket, family.right.index(cell.column)].append(cell)
    exceptions: list[RuleException] = []
    tested: Counter[RulePart] = Counter()
    contradicted: Counter[RulePart] = Counter()
    conclusive: Counter[RulePart] = Counter()
    for (bucket, position), cells in answered.items():
        for rule in bucket.rules:
            if rule.is_constant:
                test = _against_constant(manager, rule, position, cells)
            else:
                test = _against_peers(manager, position, bucket, cells)
            exceptions += [RuleException(cell, rule) for cell in test.against]
            part = rule.id, cells[0].column
            # One odd group, however often it is confirmed, does not discredit a variable rule.
            count = len(test.against) if rule.is_constant else bool(test.against)
            tested[part] += test.checks
            contradicted[part] += count
            conclusive[part] += count * test.conclusive

    def too_often(counts: Counter[RulePart]) -> list[RulePart]:
        return [part for part, count in counts.items() if count >= max(SUSPECT_COUNT, SUSPECT_SHARE * tested[part])]

    return Standing(
        sorted(exceptions, key=lambda each: (each.cell, each.rule.id)),
        {part: (contradicted[part], tested[part]) for part in too_often(contradicted)},
        frozenset(too_often(conclusive)),
    )


def _against_constant(manager: ConsistencyManager, rule: Rule, position: int, cells: list[Cell]) -> _Test:
    differing = [cell for cell in cells if manager.table[cell] != rule.right[position].value]
    # Until the left-hand cells are checked too, the fault may lie with them.
    against = [cell for cell in differing if all(Cell(cell.row, term.column) in manager.verified for term in rule.left)]
    return _Test(len(cells) - len(differing) + len(against), against)


def _against_peers(manager: ConsistencyManager, position: int, bucket: Bucket, cells: list[Cell]) -> _Test:
    if len(bucket.rows) == 1:
        return _Test(1, [])
    counts = bucket.column_counts(position)
    given = {manager.table[cell] for cell in cells}
    usual = max(sorted(given if len(given) > 1 else counts), key=counts.__getitem__)
    if len(given) == 1 and (bucket.size < _CROWD or counts[usual] < _UNANIMOUS * bucket.size):
        return _Test(1, [])
    return _Test(1, [cell for cell in cells if manager.table[cell] != usual], conclusive=len(given) > 1)
