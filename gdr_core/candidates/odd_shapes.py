"""Values whose shape stands out in their column, such as 9x% among percentages. No right value is proposed."""

from collections import Counter
from collections.abc import Iterator

from .base import Candidate, Context, Nature, Proposer
from .programs import shape

# A shape is odd below this share of the cells, in a column where all odd ones together stay below the second.
_ODD, _ALL_ODD = 0.02, 0.1
_MOST_VALUES = 50_000
# Rare is not wrong: so many odd values are taken to have been right before any answer.
_PRIOR_KEPT = 2


class OddShapes(Proposer):
    """Doubts them only as far as people have corrected others like them."""

    nature = Nature.ODD_SHAPE
    weighs_answers = True

    def __init__(self) -> None:
        self._odd: list[str] | None = None

    def propose(self, context: Context) -> Iterator[Candidate]:
        column = context.view
        if not column.corrections or len(column.counts) > _MOST_VALUES:
            return
        if self._odd is None:
            shapes, cells = {value: shape(value) for value in column.counts if value}, Counter[str]()
            for value, each in shapes.items():
                cells[each] += column.counts[value]
            odd = [value for value, each in shapes.items() if cells[each] < _ODD * cells.total()]
            self._odd = odd if sum(column.counts[value] for value in odd) < _ALL_ODD * cells.total() else []
        corrected = sum(shape(column.corrections.get(value, value)) != shape(value) for value in self._odd)
        kept = sum(value in column.kept for value in self._odd)
        for value in self._odd if corrected else ():
            yield Candidate(value, None, corrected / (corrected + kept + _PRIOR_KEPT))
