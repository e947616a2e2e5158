"""What answers to sweeps say about each of their cells."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from ..tables.table import Cell, Table, pick
from .decisions import NO_RULING, Feedback, Ruling, Verdict
from .reach import Reach

GROUP, VALUE, REWRITE = "group", "value", "rewrite"

# Votes are compared by value. These stand for the outcomes of a sweep that no one value describes.
AS_THEY_ARE, AS_PROPOSED = "(as they are)", "(as proposed)"


def value_for(vote: Feedback, row: int, original: Table) -> str | None:
    """What a vote on a sweep puts in one row; None if it declines the sweep or leaves the row out."""
    assert vote.scope is not None
    if vote.verdict == Verdict.REJECT or row in vote.left_out:
        return None
    if vote.verdict == Verdict.RETAIN:
        return original.rows.cell(row, vote.cell.column)
    return vote.scope.proposed[row] if vote.verdict == Verdict.CONFIRM else vote.value


def reach_of(vote: Feedback, original: Table) -> Reach | None:
    """What a vote on a sweep sets outside the working set. A row that is left out keeps those like it out."""
    if not (vote.scope and (reach := vote.scope.reach)) or vote.verdict in (Verdict.REJECT, Verdict.RETAIN):
        return None
    rows = (original.rows[row] for row in vote.left_out)
    doubted = {(pick(row, reach.columns), row[vote.cell.column]) for row in rows}
    patterns = [each for each in reach.patterns if (each.context, each.old) not in doubted]
    if vote.verdict == Verdict.REPLACE:
        return Reach(reach.columns, tuple(each._replace(new=vote.value) for each in patterns))
    proposed = tuple(each for each in patterns if each.new is not None)
    return Reach(reach.columns, proposed, None if doubted else reach.rewrite)


def about_its_first_cell(vote: Feedback, original: Table) -> Feedback:
    """The vote on a sweep as the learner takes it: a verdict on the cell that its basis describes."""
    assert vote.scope is not None
    suggested = vote.basis.get("suggested", vote.scope.proposed[vote.cell.row])
    if (value := value_for(vote, vote.cell.row, original)) is None:
        return replace(vote, verdict=Verdict.REJECT, value=suggested or "", suggested=suggested)
    verdicts = {suggested: Verdict.CONFIRM, original[vote.cell]: Verdict.RETAIN}
    unites = (
        vote.scope.kind == GROUP
        and vote.verdict != Verdict.RETAIN
        and len({original.rows.cell(row, vote.cell.column) for row in vote.scope.shown}) > 1
    )
    return replace(vote, verdict=verdicts.get(value, Verdict.REPLACE), value=value, suggested=suggested, unites=unites)


def is_declined(item: Feedback) -> bool:
    return item.scope is not None and item.verdict == Verdict.REJECT and not item.left_out


class _Decided(NamedTuple):
    precedence: tuple[bool, int]
    vote: Feedback
    by: str


class SweptCells:
    """The ruling on each cell of every sweep that stands. Of two sweeps, a final one wins, and then the later."""

    def __init__(self, original: Table) -> None:
        self._original = original
        self._decided: dict[str, _Decided] = {}
        self._covering: dict[Cell, set[str]] = defaultdict(set)

    def __iter__(self) -> Iterator[Cell]:
        return iter(self._covering)

    def decide(self, key: str, vote: Feedback | None, by: str, event: int) -> list[Cell]:
        """Make this vote the outcome of a sweep; None takes it back. Returns the cells that this can affect."""
        before = self._decided.pop(key, None)
        if vote is not None and vote.verdict != Verdict.REJECT:
            self._decided[key] = _Decided((vote.final, event), vote, by)
        if before == (after := self._decided.get(key)):
            return []
        left, entered = (self._cells(each.vote) if each else [] for each in (before, after))
        for cell in left:
            self._covering[cell].discard(key)
        for cell in entered:
            self._covering[cell].add(key)
        return left + entered

    def reaching(self) -> list[tuple[int, Reach, str]]:
        """The column, the reach and the people of each sweep that goes beyond the working set. A later one wins."""
        ranked = (self._decided[key] for key in sorted(self._decided, key=self._rank))
        return [(vote.cell.column, reach, by) for _, vote, by in ranked if (reach := reach_of(vote, self._original))]

    def _rank(self, key: str) -> tuple[tuple[bool, int], str]:
        return self._decided[key].precedence, key

    def deciding(self, cell: Cell) -> Feedback | None:
        return self._winner(cell).vote if self._covering.get(cell) else None

    def ruling(self, cell: Cell) -> Ruling:
        if not self._covering.get(cell):
            return NO_RULING
        _, vote, by = self._winner(cell)
        value = value_for(replace(vote, left_out=frozenset()), cell.row, self._original)
        if cell.row not in vote.left_out:
            return Ruling(value, by=by)
        # The learner must not do to a row what a person has just kept from it.
        return Ruling(prevented=frozenset({value or ""} - {self._original[cell]}))

    def _cells(self, vote: Feedback) -> list[Cell]:
        return [Cell(row, vote.cell.column) for row in (*settled_rows(vote, self._original), *vote.left_out)]

    def _winner(self, cell: Cell) -> _Decided:
        return self._decided[max(self._covering[cell], key=self._rank)]


def settled_rows(vote: Feedback, original: Table) -> list[int]:
    """The rows that a vote on a sweep settles: those it changes, those shown, and all of a group that gets one value.

    To keep a spelling is not to vouch for thousands of unseen cells, any of which may be wrong for its row.
    """
    assert vote.scope is not None
    vouches = vote.scope.kind == GROUP and vote.verdict != Verdict.RETAIN
    values = ((row, value_for(vote, row, original)) for row in vote.scope.proposed)
    return [
        row
        for row, value in values
        if value is not None
        and (vouches or row in vote.scope.shown or value != original.rows.cell(row, vote.cell.column))
    ]


def shown_rulings(
    swept: Mapping[Cell, Ruling], feedback: Iterable[Feedback], original: Table
) -> list[dict[Cell, Ruling]]:
    """For each sweep, the ruling on one cell of each value that people saw. Only those are evidence."""
    shown = ([Cell(row, item.cell.column) for row in item.scope.shown] for item in feedback if item.scope)
    distinct = (
        {original[cell]: cell for cell in reversed(cells) if swept.get(cell, NO_RULING).value is not None}.values()
        for cells in shown
    )
    return [{cell: swept[cell] for cell in cells} for cells in distinct if cells]


def witnesses(swept: Mapping[Cell, Ruling], feedback: Iterable[Feedback], original: Table) -> dict[Cell, Ruling]:
    """One seen cell for each value that a sweep gave, since one answer is one piece of evidence however far it goes.

    A cell that was right already is preferred: a corrected one no longer tells what its source said.
    """
    found: dict[Cell, Ruling] = {}
    for rulings in shown_rulings(swept, feedback, original):
        corrected_first = sorted(rulings, key=lambda cell: rulings[cell].value == original[cell])
        found |= {cell: rulings[cell] for cell in {rulings[cell].value: cell for cell in corrected_first}.values()}
    return found
