"""What a person is asked and what they answer. Rows are numbered from 1."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from ..consistency.basis import Basis
from ..consistency.decisions import Verdict
from ..errors import InputError


@dataclass(frozen=True, kw_only=True)
class Answer:
    """One verdict on one cell. `value` is what the person called right, or, for a rejection, wrong."""

    row: int
    column: str
    verdict: Verdict
    value: str
    suggested: str | None = None
    basis: Basis = field(default_factory=Basis, compare=False)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Answer":
        return cls(**{**data, "verdict": Verdict(data["verdict"])})


@dataclass(frozen=True, kw_only=True)
class Reason:
    """A rule in plain words, and what the other rows it speaks of say, as (value, rows), most common first."""

    rule: str
    peers: str
    column: str
    values: tuple[tuple[str, int], ...]
    other_rows: int = 0


@dataclass(frozen=True, kw_only=True)
class Question:
    """Should this cell, which holds `current`, become `suggested`? With no suggestion: what should it be?

    `confidence` is the model's chance that it should, and `prefill` its guess at the answer. `basis` records
    what the model knew when it asked; it travels with the answer so that the model can be judged fairly.
    """

    row: int
    column: str
    cells: tuple[str | None, ...]
    """The row, in column order; None for a hidden column."""
    current: str
    suggested: str | None
    alternatives: tuple[str, ...]
    prefill: Verdict
    confidence: float
    uncertainty: float
    reasons: tuple[Reason, ...]
    votes: tuple[tuple[str, str, str], ...] = ()
    """For a reviewer: who said what, as (annotator, verdict, value)."""
    basis: Basis = field(default_factory=Basis)

    def answer(self, verdict: Verdict | str, value: str | None = None) -> Answer:
        """The answer with this verdict. `value` goes with "replace", and may be empty."""
        if verdict not in tuple(Verdict):
            raise InputError(f"verdict must be one of {', '.join(Verdict)}; got {verdict!r}.")
        verdict = Verdict(verdict)
        if (verdict == Verdict.REPLACE) != (value is not None):
            raise InputError('give a value with the verdict "replace", and with no other.')
        if verdict == Verdict.CONFIRM and self.suggested is None:
            raise InputError('this question suggests nothing to confirm. Answer "retain", "replace" or "reject".')
        if value is None:
            value = self.current if verdict == Verdict.RETAIN or self.suggested is None else self.suggested
        elif value in (self.current, self.suggested):
            verdict = Verdict.RETAIN if value == self.current else Verdict.CONFIRM
        return Answer(
            row=self.row, column=self.column, verdict=verdict, value=value, suggested=self.suggested, basis=self.basis
        )


@dataclass(frozen=True, kw_only=True)
class Group:
    """The updates that set one column to one value, or, with no value, cells in doubt that have no suggestion."""

    column: str
    value: str | None
    size: int
    benefit: float
    confidence: float
    uncertainty: float


@dataclass(frozen=True, kw_only=True)
class Page:
    """A few questions of one group, to be answered together. A page never changes once made."""

    key: str
    group: Group
    questions: tuple[Question, ...]

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Page":
        return cls(key=data["key"], group=Group(**data["group"]), questions=tuple(map(_question, data["questions"])))


def _question(data: Mapping[str, Any]) -> Question:
    reasons = (Reason(**{**reason, "values": tuple(map(tuple, reason["values"]))}) for reason in data["reasons"])
    typed = {
        "cells": tuple(data["cells"]),
        "alternatives": tuple(data["alternatives"]),
        "prefill": Verdict(data["prefill"]),
        "reasons": tuple(reasons),
        "votes": tuple(map(tuple, data["votes"])),
    }
    return Question(**{**data, **typed})
