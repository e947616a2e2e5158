"""What a question stores about itself. It travels with the answer, so that the model is judged by what it knew then.

It is saved as JSON in pages and in the log, so a key keeps its name and meaning for good.
"""

from typing import TypedDict


class BatchBasis(TypedDict):
    """What put the update in its batches."""

    nature: int
    rule: str | None
    rates: list[float]
    """The error rates of the row's source and of the column."""
    keep: float
    """The evidence's chance that the cell is right as it is."""


class Basis(TypedDict, total=False):
    generation: int
    """How many syncs came before the question; its row number is of that time."""
    prefill: str
    shares: list[float]
    """The chances of confirm, reject and retain that the pre-fill came from..."""
    evidence: list[float]
    """...those by the evidence alone..."""
    forest: list[float]
    """...and the forest's votes."""
    features: list[float]
    cells_at_stake: int
    batch: BatchBasis
    spot_check: str
    """The kind of update that it was drawn at random to check."""
    due: int
    """After how many answers a spot check is to be served."""
    gold: bool
    leftover: bool
