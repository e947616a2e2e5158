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


class AuditBasis(TypedDict):
    """A cell drawn at random."""

    whole_table: bool
    """False if it was drawn from a column in which the audit found errors."""
    value: str
    proposed: str | None
    population: int
    changed: int
    """How many of the table's cells had been changed."""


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
    nature: int
    """What sort of change was suggested."""
    cells_at_stake: int
    batch: BatchBasis
    spot_check: str
    """The kind of update that it was drawn at random to check..."""
    pool: float
    """...from among those of at least this confidence..."""
    all_kinds: bool
    """...and of that kind, or of any."""
    confidence: float
    suggested: str | None
    """In a sweep, the model's suggestion for the cell that the rest of the basis describes."""
    breadth: int
    """How often a sweep has been narrowed."""
    wrong_left: float
    """The estimate of wrong cells in the table."""
    audit: AuditBasis
    attention: bool
    """Pre-filled wrongly on purpose."""
    checks_before: int
    """How many attention checks had been answered when this one was made."""
    due: int
    """After how many answers a spot check is to be served."""
    gold: bool
    leftover: bool
