"""Violations that people have confirmed, and the rules that they keep contradicting."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from ..rules.base import Rule, RulePart
from ..rules.violations import RuleBucket
from ..tables.table import Cell
from .decisions import Feedback, Verdict
from .manager import ConsistencyManager
from .sweeps import witnesses

# A rule is suspect once this many separate contradictions make up this share of the answers that tested it.
SUSPECT_COUNT, SUSPECT_SHARE = 3, 0.5
_SUSPECT_GUESS = 2
_ALL_BUT_PROVED, _OVERTURNED_SHARE = 0.1, 0.7


class RuleException(NamedTuple):
    """A cell that a person settled, and that breaks a rule all the same."""

    cell: Cell
    rule: Rule


class Contradictions(NamedTuple):
    exceptions: list[RuleException]
    suspects: dict[RulePart, tuple[int, int]]
    """For each suspect rule: its contradictions, and the answers that tested it."""
    refuted: frozenset[RulePart]
    """The suspects that were only guesses, or that answers contradict without counting on unchecked rows."""


def contradictions(
    manager: ConsistencyManager, feedback: Sequence[Feedback], in_doubt: Callable[[Cell], bool]
) -> Contradictions:
    """A row with a left-hand cell `in_doubt` may not belong in its group, and so contradicts nothing."""
    answered: dict[tuple[RuleBucket, int], list[Cell]] = defaultdict(list)
    for cell, ruling in (witnesses(manager.swept, feedback, manager.original) | manager.human).items():
        if ruling.value is not None:
            for family, bucket in manager.index.buckets_of(manager.table.rows[cell.row], deciding=cell.column):
                if not any(in_doubt(Cell(cell.row, column)) for column in family.left if column != cell.column):
                    answered[bucket, family.right.index(cell.column)].append(cell)
    audited = {item.cell for item in feedback if "audit" in item.basis}
    exceptions: list[RuleException] = []
    tested: Counter[RulePart] = Counter()
    contradicted: Counter[RulePart] = Counter()
    conclusive: Counter[RulePart] = Counter()
    for (bucket, position), cells in answered.items():
        column, rows = cells[0].column, {cell.row: manager.table.rows[cell.row] for cell in cells}
        # A bucket can also hold cells that a rule only compares.
        for rule in (rule for rule in bucket.rules if position < len(rule.right)):
            trial = rule.trial(bucket, position, rows, partial(_is_placed, manager, rule))
            exceptions += [RuleException(Cell(row, column), rule) for row in trial.against]
            # A cell drawn at random nearly always meets a rule, however wrong the rule's repairs are.
            tested[rule.id, column] += trial.contradictions if audited.issuperset(cells) else trial.checks
            contradicted[rule.id, column] += trial.contradictions
            conclusive[rule.id, column] += trial.contradictions * trial.conclusive

    refuted = _too_often(manager, conclusive, tested)
    for part, (kept, asked) in _overturned(manager, feedback).items():
        if kept >= _OVERTURNED_SHARE * asked and kept > contradicted[part]:
            contradicted[part], tested[part] = kept, asked
    suspects = _too_often(manager, contradicted, tested)
    return Contradictions(
        sorted(exceptions, key=lambda each: (each.cell, each.rule.id)),
        {part: (contradicted[part], tested[part]) for part in suspects},
        frozenset(refuted | {part for part in suspects if manager.rules[part[0]].guessed}),
    )


def _is_placed(manager: ConsistencyManager, rule: Rule, row: int) -> bool:
    return all(Cell(row, term.column) in manager.verified for term in rule.left)


def _too_often(manager: ConsistencyManager, counts: Counter[RulePart], tested: Counter[RulePart]) -> set[RulePart]:
    least = {part: _SUSPECT_GUESS if manager.rules[part[0]].guessed else SUSPECT_COUNT for part in counts}
    return {part for part, count in counts.items() if count >= max(least[part], SUSPECT_SHARE * tested[part])}


def _overturned(manager: ConsistencyManager, feedback: Sequence[Feedback]) -> dict[RulePart, tuple[int, int]]:
    """For each rule: how often people kept a cell that it all but proved wrong, and how often they were asked."""
    verdicts = defaultdict(list)
    for item in feedback:
        if (batch := item.basis.get("batch")) and batch["keep"] < _ALL_BUT_PROVED:
            verdicts[batch["rule"], item.cell.column].append(item.verdict == Verdict.RETAIN and not item.unites)
    return {
        (rule.id, term.column): (sum(kept), len(kept))
        for rule in (manager.rules if verdicts else ())
        for term in rule.right
        if (kept := verdicts.get((rule.text, term.column)))
    }
