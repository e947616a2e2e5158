"""Labels that differ from what the project's own model predicted."""

from collections.abc import Iterator

from .base import Candidate, Context, Nature, Proposer

# Before any answer, the model is taken to have been right in so many of so many disagreements: less than half.
_RIGHT, _DISAGREEMENTS = 1, 3.5


class Predictions(Proposer):
    """For a label whose rows are too few to weigh the predictions by."""

    nature = Nature.PREDICTED
    weighs_answers = True

    def __init__(self, predicted: int) -> None:
        self._predicted = predicted

    def propose(self, context: Context) -> Iterator[Candidate]:
        pairs = ((cells[context.column], cells[self._predicted]) for cells in context.table.rows)
        differing = {row: pair for row, pair in enumerate(pairs) if pair[1] not in ("", pair[0])}
        hits = [
            ruling.value == differing[cell.row][1]
            for cell, ruling in context.answers.items()
            if cell.column == context.column and cell.row in differing
        ]
        chance = (sum(hits) + _RIGHT) / (len(hits) + _DISAGREEMENTS)
        return (Candidate(old, new, chance, row) for row, (old, new) in differing.items())

    def why(self, row: int) -> str:
        return "The project's own model predicted another label."
