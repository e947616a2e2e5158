"""Filling the default strategy's pages with spot checks and the questions worth most."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..consistency.basis import Basis
from ..consistency.manager import ConsistencyManager
from ..learner.assessment import Assessment
from ..learner.evidence.model import EvidenceModel
from ..values.arrays import Array
from .agenda import WORTH_ASKING, Agenda, Pick
from .base import PAGE_SIZE, Proposal
from .delegation import Delegation, Plan
from .scopes import ONE_CELL
from .sweeps import SweepMaker
from .why import why_asked

# What a repair is worth when the learner would make it at a hand-over, beside one that it would get wrong.
READY = 0.3
# However many cells spot checks would unlock, they take at most this share of the answers while there is more to learn.
_MOST_CHECKS = 0.45
# A page keeps to one column unless a question elsewhere is worth this many times more.
_RELATED = 1.5
# Without sweeps a page is of one group, and grows only by questions worth this share of the best one elsewhere.
_PAGE_MATE = 0.8
_PLAUSIBLE = 1e-4


class Progress(NamedTuple):
    """Questions answered or waiting for an answer, and the spot checks among them."""

    asked: int
    checks: int


class Chosen(NamedTuple):
    doubt: int
    proposal: Proposal


class Drafter:
    """Makes one request's pages."""

    def __init__(
        self,
        manager: ConsistencyManager,
        model: EvidenceModel,
        now: Assessment,
        agenda: Agenda,
        sweeps: SweepMaker | None,
        checking: tuple[Delegation, Plan] | None,
        waiting: Array,
        progress: Progress,
        seed: int,
    ) -> None:
        self._manager, self._model, self._now, self._agenda, self._sweeps = manager, model, now, agenda, sweeps
        self._checking, self._waiting, self._seed = checking, waiting, seed
        self._asked, self._checks = progress

    def pages(self) -> Iterator[list[Chosen]]:
        while first := self._next(None):
            page = [first]
            while len(page) < PAGE_SIZE and (mate := self._next(first)):
                page.append(mate)
            yield page

    def _next(self, first: Chosen | None) -> Chosen | None:
        agenda, now = self._agenda, self._now
        random = np.random.default_rng([self._seed, self._asked])
        scores, leftover = agenda.scores(), self._waiting * now.confidence
        if first is None:
            best = agenda.best(scores, random)
        elif self._sweeps:
            best = agenda.best(scores / np.where(now.doubts.column == first.proposal.cell.column, 1, _RELATED), random)
        else:
            if "spot_check" in first.proposal.basis:
                return None
            same = (now.doubts.column == first.proposal.cell.column) & (now.value == now.value[first.doubt])
            scores = np.where(scores > 0, scores, READY * leftover)
            best = agenda.best(scores * same * (scores >= _PAGE_MATE * scores.max()), random)
            return best and self._chosen(best, {}, random)
        if check := self._spot_check(best, random):
            return check
        best = best or (None if first else agenda.best(leftover, random))
        return best and self._chosen(best, {}, random)

    def _spot_check(self, rival: Pick | None, random: np.random.Generator) -> Chosen | None:
        if self._checking is None:
            return None
        delegation, plan = self._checking
        cells = self._now.doubts.weight * plan.pool
        if rival is not None:
            has_turn = self._checks + 1 <= _MOST_CHECKS * (self._asked + 1)
            is_idle = self._now.gain.max() < WORTH_ASKING
            if not (has_turn or is_idle) or READY * plan.worth < rival.worth:
                return None
        if (drawn := self._agenda.at_random(cells, random)) is None:
            return None
        self._checks += 1
        notes = Basis(
            spot_check=delegation.kind_of(drawn.doubt),
            pool=plan.claim.threshold,
            all_kinds=plan.claim.kind is None,
            confidence=float(self._now.confidence[drawn.doubt]),
            due=self._asked,
        )
        return self._chosen(drawn, notes, random)

    def _chosen(self, pick: Pick, notes: Basis, random: np.random.Generator) -> Chosen:
        agenda, proposal = self._agenda, None
        if self._sweeps and (breadth := agenda.breadth(pick.doubt)) != ONE_CELL:
            proposal = self._sweeps.proposal(pick.doubt, pick.cell, breadth, agenda.is_free, random)
        proposal = proposal or self._about_one_cell(pick)
        agenda.reserve(pick.cell, proposal.scope.proposed if proposal.scope else ())
        self._asked += 1
        return Chosen(pick.doubt, proposal._replace(basis=proposal.basis | notes))

    def _about_one_cell(self, pick: Pick) -> Proposal:
        now, (doubt, cell, _) = self._now, pick
        values = self._model.words[cell.column].values
        options = zip(now.doubts.values[doubt, 1:], now.doubts.chances[doubt, 1:], strict=True)
        others = tuple(values[code] for code, chance in options if chance >= _PLAUSIBLE)
        value = values[now.value[doubt]] if now.value[doubt] >= 0 else None
        shares = tuple(now.shares[doubt].tolist())
        basis, why = now.basis(doubt, cell.row), why_asked(self._model, now, doubt, cell)
        return Proposal(cell, self._manager.original[cell], value, shares, others, basis, why=why)
