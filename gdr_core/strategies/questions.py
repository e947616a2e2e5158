"""What a person is asked and what they answer. Rows are numbered from 1."""

import operator
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, NamedTuple

from ..consistency.basis import Basis
from ..consistency.decisions import Verdict
from ..consistency.reach import Reach
from ..errors import InputError


class SweepPart(NamedTuple):
    """The rows of a sweep that hold `old`, and the value proposed for them, if any."""

    old: str
    new: str | None
    rows: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """Many cells of one column, asked about at once. `parts` has the commonest value first.

    `kind` is "group", "value" or "rewrite". `scope` says in words which cells, and `change` what a rewrite does.
    """

    key: str
    kind: str
    scope: str
    change: str
    parts: tuple[SweepPart, ...]
    shown: tuple[int, ...]
    """The rows drawn at random for the person to look at."""
    reach: Reach | None = None
    """In a working set, the cells outside it that are set too. They count in `size`, and are not among `rows`."""

    @property
    def rows(self) -> list[int]:
        return [row for part in self.parts for row in part.rows]

    @property
    def size(self) -> int:
        return sum(len(part.rows) for part in self.parts) + (self.reach.size if self.reach else 0)

    def count(self, value: str) -> int:
        """How many of its cells hold this now."""
        outside = self.reach.counts().get(value, 0) if self.reach else 0
        return outside + sum(len(part.rows) for part in self.parts if part.old == value)

    @property
    def changes(self) -> int:
        """How many cells accepting it would change."""
        outside = self.reach.changes if self.reach else 0
        return outside + sum(len(part.rows) for part in self.parts if part.new not in (None, part.old))

    @property
    def has_one_target(self) -> bool:
        return len({part.new for part in self.parts}) == 1

    def part_of(self, row: int) -> SweepPart:
        return next(part for part in self.parts if row in part.rows)

    @classmethod
    def from_json(cls, data: Mapping[str, Any] | None) -> "Sweep | None":
        if data is None:
            return None
        parts = tuple(SweepPart(old, new, tuple(rows)) for old, new, rows in data["parts"])
        reach = Reach.from_json(data.get("reach"))
        return cls(**{**data, "parts": parts, "shown": tuple(data["shown"]), "reach": reach})


def to_json(value: Any) -> Any:
    """Like `dataclasses.asdict`, without copying a sweep's many row numbers one by one."""
    if is_dataclass(value):
        return {each.name: to_json(getattr(value, each.name)) for each in fields(value)}
    if type(value) is tuple and value and is_dataclass(value[0]):
        return list(map(to_json, value))
    return value


@dataclass(frozen=True, kw_only=True)
class Answer:
    """One verdict on one cell, or on a `sweep`. `value` is what the person called right, or, for a rejection, wrong."""

    row: int
    column: str
    verdict: Verdict
    value: str
    suggested: str | None = None
    basis: Basis = field(default_factory=Basis, compare=False)
    sweep: Sweep | None = None
    left_out: tuple[int, ...] = ()

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Answer":
        sweep, left_out = Sweep.from_json(data.get("sweep")), tuple(data.get("left_out", ()))
        return cls(**{**data, "verdict": Verdict(data["verdict"]), "sweep": sweep, "left_out": left_out})


@dataclass(frozen=True, kw_only=True)
class Reason:
    """A rule in plain words, and what the other rows it speaks of say, as (value, rows), most common first."""

    rule: str
    peers: str
    column: str
    values: tuple[tuple[str, int], ...]
    other_rows: int = 0
    rows: tuple[tuple[int, tuple[str | None, ...]], ...] = ()
    """Duplicates or matching rows to be seen beside this one, as (row, cells)."""


@dataclass(frozen=True, kw_only=True)
class Question:
    """Should this cell, which holds `current`, become `suggested`? With no suggestion: what should it be?

    `confidence` is the model's chance that it should, and `prefill` its guess at the answer. `basis` records
    what the model knew when it asked; it travels with the answer so that the model can be judged fairly.

    With a `sweep` it is about many cells, of which this is the first shown. `answer` still speaks of this one alone.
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
    sweep: Sweep | None = None
    shown_cells: tuple[tuple[str | None, ...], ...] = ()
    """The cells of each row in `sweep.shown`."""
    why: str = ""
    """One plain line on why it is asked."""

    def answer(self, verdict: Verdict | str, value: str | None = None) -> Answer:
        """The answer with this verdict on the one cell. `value` goes with "replace", and may be empty."""
        verdict = self._checked(verdict, value)
        if value is None:
            value = self.current if verdict == Verdict.RETAIN or self.suggested is None else self.suggested
        elif value in (self.current, self.suggested):
            verdict = Verdict.RETAIN if value == self.current else Verdict.CONFIRM
        return Answer(
            row=self.row, column=self.column, verdict=verdict, value=value, suggested=self.suggested, basis=self.basis
        )

    def answer_sweep(
        self, verdict: Verdict | str, value: str | None = None, *, leave_out: Iterable[int] = ()
    ) -> Answer:
        """The answer for all of the sweep's rows but those left out.

        "confirm" accepts it, "retain" keeps each cell as it is, "replace" gives all one value, and "reject" declines.
        """
        if (sweep := self.sweep) is None:
            raise InputError("this question is about one cell. Use `answer`.")
        rows = set(map(operator.index, leave_out))
        if strangers := rows - set(sweep.rows):
            raise InputError(f"row {min(strangers)} is not in this sweep. Leave out only rows of `sweep.rows`.")
        verdict = self._checked(verdict, value)
        if value is None:
            value = self.answer(verdict).value
        elif all(part.new == value for part in sweep.parts):
            verdict = Verdict.CONFIRM
        elif all(part.old == value for part in sweep.parts):
            verdict = Verdict.RETAIN
        # With every row left out, nothing has been said but that the sweep is wrong.
        verdict = Verdict.REJECT if len(rows) == len(sweep.rows) else verdict
        left_out = () if verdict == Verdict.REJECT else tuple(sorted(rows))
        return replace(self.answer(Verdict.RETAIN), verdict=verdict, value=value, sweep=sweep, left_out=left_out)

    def _checked(self, verdict: Verdict | str, value: str | None) -> Verdict:
        if verdict not in tuple(Verdict):
            raise InputError(f"verdict must be one of {', '.join(Verdict)}; got {verdict!r}.")
        if (verdict == Verdict.REPLACE) != (value is not None):
            raise InputError('give a value with the verdict "replace", and with no other.')
        if verdict == Verdict.CONFIRM and self.suggested is None:
            if "audit" in self.basis:
                return Verdict.RETAIN  # An audit asks whether the cell is right.
            raise InputError('this question suggests nothing to confirm. Answer "retain", "replace" or "reject".')
        return Verdict(verdict)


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
    """A few questions to be answered together. `group` is that of the first. A page never changes once made."""

    key: str
    group: Group
    questions: tuple[Question, ...]
    notice: str = ""
    """Something that annotators must be told."""

    def to_json(self) -> dict[str, Any]:
        return dict(to_json(self))

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Page":
        return cls(**{**data, "group": Group(**data["group"]), "questions": tuple(map(_question, data["questions"]))})


def _reason(data: Mapping[str, Any]) -> Reason:
    rows = tuple((row, tuple(cells)) for row, cells in data.get("rows", ()))
    return Reason(**{**data, "values": tuple(map(tuple, data["values"])), "rows": rows})


def _question(data: Mapping[str, Any]) -> Question:
    reasons = map(_reason, data["reasons"])
    typed = {
        "cells": tuple(data["cells"]),
        "alternatives": tuple(data["alternatives"]),
        "prefill": Verdict(data["prefill"]),
        "reasons": tuple(reasons),
        "votes": tuple(map(tuple, data["votes"])),
        "sweep": Sweep.from_json(data.get("sweep")),
        "shown_cells": tuple(map(tuple, data.get("shown_cells", ()))),
    }
    return Question(**{**data, **typed})
