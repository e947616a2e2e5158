"""An annotation in the log, and the votes that it casts."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..consistency.basis import Basis
from ..consistency.decisions import Feedback, Scope, Verdict
from ..consistency.sweeps import AS_PROPOSED, AS_THEY_ARE
from ..strategies.questions import Answer, Sweep
from ..tables.table import Cell

Locate = Callable[[int, str, Basis], Cell | None]
"""Where the cell of a question or an answer is now; None if it has changed in the input since."""


@dataclass
class Annotation:
    """One person's answers to one page, or one correction by the owner."""

    key: str
    annotator: str
    answers: list[Answer]
    final: bool
    seconds: float | None
    event: int
    time: float
    generation: int
    votes: list[Feedback] = field(default_factory=list)
    """Its answers as they bear on the table now. Attention checks, and cells that are gone, have none."""
    retracted: bool = False

    def located_votes(self, locate: Locate) -> list[Feedback]:
        answers = (answer for answer in self.answers if "attention" not in answer.basis)
        return [vote for answer in answers if (vote := self._vote(answer, locate))]

    def _vote(self, answer: Answer, locate: Locate) -> Feedback | None:
        # An answer that came from no question names its row as it was numbered when the answer was given.
        basis = Basis(generation=self.generation) | answer.basis
        cell = locate(answer.row, answer.column, basis)
        value, suggested, scope, left_out = answer.value, answer.suggested, None, frozenset[int]()
        if sweep := answer.sweep:
            cells = located(sweep, answer.column, basis, locate)
            if not cells:
                return None
            if cell is None:
                # The rest of the basis was about the cell that has gone.
                cell, basis = min(cells.values()), Basis(prefill=basis.get("prefill", ""))
            scope = scope_of(sweep, cells)
            left_out = frozenset(cells[row].row for row in answer.left_out if row in cells)
            suggested = suggested if sweep.has_one_target else AS_PROPOSED
            if answer.verdict != Verdict.REPLACE:
                value = AS_THEY_ARE if answer.verdict == Verdict.RETAIN or suggested is None else suggested
        if cell is None:
            return None
        return Feedback(
            cell, answer.verdict, value, self.annotator, suggested, basis, self.final, self.key, scope, left_out
        )


def located(sweep: Sweep, column: str, basis: Basis, locate: Locate) -> dict[int, Cell]:
    """Where each of a sweep's cells is now, by its row number then."""
    return {row: cell for row in sweep.rows if (cell := locate(row, column, basis))}


def scope_of(sweep: Sweep, cells: dict[int, Cell]) -> Scope:
    proposed = {cells[row].row: part.new for part in sweep.parts for row in part.rows if row in cells}
    shown = tuple(cells[row].row for row in sweep.shown if row in cells)
    return Scope(sweep.key, sweep.kind, sweep.scope, sweep.change, proposed, shown, sweep.reach)
