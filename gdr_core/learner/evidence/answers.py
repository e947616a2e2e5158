"""People's answers, as each part of the model may learn from them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from ...candidates.base import OF_THE_VALUE, Nature, SweptValues
from ...consistency.decisions import Feedback, Ruling
from ...consistency.lessons import Lessons
from ...consistency.sweeps import REWRITE, VALUE, is_declined, shown_rulings, witnesses
from ...tables.table import Cell, Table
from ...values.vocabulary import Vocabulary
from .surprises import Surprises
from .values import Told

Said = Mapping[int, Ruling]
"""One column's rulings, by row."""

# So many corrections are enough to show that a column has errors of their kind.
_UNMATCHED_CORRECTIONS = 2
_OF_THE_ROW = {Nature.SURPRISE, Nature.GAP, Nature.VOTE, Nature.FAR_NUMBER, Nature.SWAP, Nature.PREDICTED, Nature.CHECK}


class Answers:
    def __init__(
        self, table: Table, words: Sequence[Vocabulary], surprises: Mapping[int, Surprises], lessons: Lessons
    ) -> None:
        self._table, self._words, self._surprises, self._lessons = table, words, surprises, lessons
        self.rulings = witnesses(lessons.swept, lessons.feedback, table) | dict(lessons.human)
        """Those that are evidence."""
        self.in_order = _in_order_given(self.rulings, lessons.feedback)
        self.said: list[dict[int, Ruling]] = [{} for _ in words]
        """The same for each column, and the rows that were left out of a sweep."""
        left_out = {cell: ruling for cell, ruling in lessons.swept.items() if ruling.prevented}
        for cell, ruling in (left_out | self.rulings).items():
            self.said[cell.column][cell.row] = ruling
        self.settled: list[list[int]] = [[] for _ in words]
        for cell in sorted(lessons.verified):
            self.settled[cell.column].append(cell.row)

    def fair(self) -> dict[int, Said]:
        """The answers that say how often a surprise is an error.

        Cells that came up for another reason may have come up because they were wrong, as those of `gdr set` do. Their
        corrections count only as far as others of them were kept.
        """
        drawn = {
            Cell(row, item.cell.column)
            for item in self._lessons.feedback
            if "audit" in item.basis or item.basis.get("nature") in (Nature.SURPRISE, Nature.GAP)
            for row in (item.scope.shown if item.scope else [item.cell.row])
        }
        fair: dict[int, Said] = {}
        for column, surprises in self._surprises.items():
            said = self.in_order[column]
            others = {row: self._table[Cell(row, column)] for row in said if Cell(row, column) not in drawn}
            corrected = [row for row, old in others.items() if surprises.is_class(old) and said[row].value != old]
            kept = sum(said[row].value == old for row, old in others.items())
            surplus = set(corrected[kept + _UNMATCHED_CORRECTIONS :])
            fair[column] = {row: ruling for row, ruling in said.items() if row not in surplus}
        return fair

    def told(self) -> dict[int, Told]:
        """What each column's proposers learn from. A value that is wrong for one row is not wrong everywhere."""
        lessons = self._lessons
        original, feedback, answers = self._table, lessons.feedback, dict[Cell, Ruling]()
        for each in reversed([lessons.human, *shown_rulings(lessons.swept, feedback, original)]):
            answers.update(each)
        of_rows = [item for item in feedback if self._is_about_its_row(item)]
        cells = (Cell(row, e.cell.column) for e in of_rows for row in (e.scope.shown if e.scope else [e.cell.row]))
        local = {cell for cell in cells if cell in answers and answers[cell].value != original[cell]}
        sweeps = _swept_values(self._words, [e for e in feedback if is_declined(e) or not self._is_about_its_row(e)])
        return {column: Told(answers, local, sweeps[column]) for column in range(len(self._words))}

    def _is_about_its_row(self, item: Feedback) -> bool:
        if "audit" in item.basis and (surprises := self._surprises.get(item.cell.column)):
            return surprises.is_class(self._table[item.cell]) and surprises.is_class(item.value)
        return item.basis.get("nature") in _OF_THE_ROW


def _in_order_given(rulings: Mapping[Cell, Ruling], feedback: Sequence[Feedback]) -> dict[int, dict[int, Ruling]]:
    """Each column's rulings by row, the oldest first."""
    by_column: dict[int, dict[int, Ruling]] = defaultdict(dict)
    for item in feedback:
        for row in item.scope.shown if item.scope else (item.cell.row,):
            if ruling := rulings.get(Cell(row, item.cell.column)):
                by_column[item.cell.column][row] = ruling
    return by_column


def _swept_values(words: Sequence[Vocabulary], feedback: Sequence[Feedback]) -> dict[int, list[SweptValues]]:
    by_column: dict[int, list[SweptValues]] = defaultdict(list)
    for item in feedback:
        if item.scope and (item.scope.kind == VALUE or (item.scope.kind == REWRITE and is_declined(item))):
            own = words[item.cell.column]
            codes = np.unique(own.codes[list(item.scope.shown)])
            if not is_declined(item) and item.basis.get("nature") not in OF_THE_VALUE:
                # A few cells that were wrong for their rows say nothing against the many others with their value.
                swept = (own.codes[list(item.scope.proposed)] == codes[:, None]).sum(axis=1)
                codes = codes[2 * swept >= own.count(codes)]
            values = frozenset(own.values[code] for code in codes.tolist())
            by_column[item.cell.column] += [SweptValues(values, is_declined(item))] * bool(values)
    return by_column
