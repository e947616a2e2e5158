"""The default strategy: evidence decides what is likely, and people are asked where they prevent most mistakes."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..candidates.extensions import Extensions
from ..consistency.basis import Basis
from ..consistency.decisions import Feedback, Ruling
from ..consistency.manager import ConsistencyManager
from ..learner.assessment import Assessment
from ..learner.committee import entropy
from ..learner.evidence.model import EvidenceModel
from ..learner.spot_checks import SpotChecks
from ..settings import Settings
from ..tables.table import Cell
from ..values.arrays import Array, hashed, numbered, sums
from .agenda import WORTH_ASKING, Agenda
from .base import HANDED_OVER, PAGE_SIZE, Draft, GroupKey, Outlook, Proposal, Request, Strategy
from .delegation import KINDS, UNCERTAIN, LearnerRulings, earned_kinds, kinds_of
from .leftovers import is_given_up, leftovers
from .questions import Group

SPOT_CHECK_EVERY = 5
# A page grows only by questions worth this share of the best question elsewhere.
_PAGE_MATE = 0.8
_ENOUGH_TO_ADVISE = 5
_PLAUSIBLE = 1e-4

_Pick = tuple[int, Cell]


class Guided(Strategy):
    revises_itself = True

    def __init__(self, manager: ConsistencyManager, settings: Settings, extensions: Extensions) -> None:
        super().__init__(manager, settings)
        self._model = EvidenceModel(manager.original, manager.rules, extensions, self.hidden)
        self._rulings = LearnerRulings(manager, self._model.words)
        self._feedback: Sequence[Feedback] = ()
        self._applied_at: tuple[Assessment, int, Array] | None = None

    def learn(self, feedback: Sequence[Feedback]) -> None:
        self._feedback = feedback
        for derived in ("_now", "_checks"):
            self.__dict__.pop(derived, None)

    @cached_property
    def _now(self) -> Assessment:
        manager = self.manager
        snapshot = self._model.snapshot(manager.human, manager.verified, manager.suspended)
        return Assessment(self._model, snapshot, manager.rules, self._feedback, self.settings.seed, manager.suspended)

    @cached_property
    def _checks(self) -> SpotChecks:
        return SpotChecks(self._feedback, self.settings.precision)

    @property
    def _delegates(self) -> bool:
        return self.settings.delegate == "earned"

    def _applied(self) -> Array:
        if self._applied_at is None or self._applied_at[:2] != (self._now, self._rulings.version):
            self._applied_at = self._now, self._rulings.version, self._rulings.applied(self._now)
        return self._applied_at[2]

    def _unapplied(self) -> Array:
        return np.asarray((self._now.doubts.weight - self._applied()) * self._now.likely)

    def _earned(self) -> Array:
        return np.isin(kinds_of(self._now), earned_kinds(self._checks) if self._delegates else []) & self._now.likely

    def _waiting(self) -> Array:
        return np.asarray((self._unapplied() > 0) & ~self._earned())

    def _in_group(self, group: GroupKey | None) -> Array:
        now = self._now
        if group is None:
            return np.ones(len(now.doubts), dtype=bool)
        column, value = group
        return np.asarray(
            (now.doubts.column == column)
            & (now.value == (-1 if value is None else self._model.words[column].intern(value)))
        )

    def _text(self, doubt: int, code: int) -> str | None:
        return self._model.words[self._now.doubts.column[doubt]].values[code] if code >= 0 else None

    def _describe(self, members: Array) -> Group:
        """A group is worth what its best question is: after that answer, the ranking is made afresh."""
        now = self._now
        weight = now.doubts.weight[members]
        return Group(
            column=self.manager.table.columns[now.doubts.column[members[0]]],
            value=self._text(members[0], now.value[members[0]]),
            size=int(weight.sum()),
            benefit=float(now.gain[members].max()),
            confidence=float(np.average(now.confidence[members], weights=weight)),
            uncertainty=float(np.average(now.uncertainty[members], weights=weight)),
        )

    def _open(self) -> Array:
        return np.asarray((self._unapplied() > 0) | (self._now.gain >= WORTH_ASKING))

    def groups(self) -> list[Group]:
        now, members = self._now, np.flatnonzero(self._open())
        numbers, _ = numbered(hashed(now.doubts.column[members], now.value[members]))
        parts = np.split(members[np.argsort(numbers, kind="stable")], np.cumsum(np.bincount(numbers))[:-1])
        return sorted((self._describe(part) for part in parts if len(part)), key=lambda g: (-g.benefit, -g.size))

    def drafts(self, request: Request) -> list[Draft]:
        def may_ask(cell: Cell) -> bool:
            return cell not in request.avoid and not is_given_up(self.manager, cell)

        agenda = Agenda(self._now, self._waiting(), self._in_group(request.group), may_ask)
        for cell in request.busy:
            agenda.reserve(cell)
        asked = len(self._feedback) + len(request.busy)
        checked = self._checks.count + sum("spot_check" in basis for basis in request.busy.values())
        drafts: list[Draft] = []
        while len(drafts) < request.pages:
            random = np.random.default_rng([self.settings.seed, asked])
            check_due = (checked + 1) * SPOT_CHECK_EVERY <= asked + 1
            draft = self._next_draft(agenda, random if request.group is None and self._delegates else None, check_due)
            if draft is None:
                return drafts or self._leftover_drafts(request)
            drafts.append(draft)
            asked += len(draft.proposals)
            if "spot_check" in (basis := draft.proposals[0].basis):
                checked += 1
                draft.proposals[0] = draft.proposals[0]._replace(basis={**basis, "due": asked - 1})
        return drafts

    def _scores(self, agenda: Agenda) -> Array:
        """What each question is worth; where nothing is delegated, that includes the repair itself."""
        gains = agenda.gains()
        worth = gains * (gains >= WORTH_ASKING)
        return worth if self._delegates else np.asarray(worth + agenda.waiting * self._now.confidence)

    def _next_draft(self, agenda: Agenda, random: np.random.Generator | None, check_due: bool) -> Draft | None:
        """In order: a spot check that is due, the most informative question, checks that could earn a
        delegation, and then pages that confirm what is left."""
        now = self._now
        informative = agenda.best(self._scores(agenda))
        if random is not None:
            pool = now.doubts.weight * (now.likely if informative and check_due else self._could_be_earned())
            if (check_due or not informative) and (check := agenda.at_random(pool, random)):
                agenda.reserve(check[1])
                return self._draft([check], {"spot_check": KINDS[kinds_of(now)[check[0]]]})
        first = informative or agenda.best(agenda.waiting * now.confidence)
        if first is None:
            return None
        picks = [first]
        same_group = self._in_group((first[1].column, self._text(first[0], now.value[first[0]])))
        while True:
            agenda.reserve(picks[-1][1])
            scores = self._scores(agenda) if informative else agenda.waiting * now.confidence
            bar = _PAGE_MATE * scores.max() if informative and self._delegates else 0
            mate = agenda.best(scores * same_group * (scores >= bar)) if len(picks) < PAGE_SIZE else None
            if mate is None:
                return self._draft(picks)
            picks.append(mate)

    def _could_be_earned(self) -> Array:
        kinds = kinds_of(self._now)
        waiting = sums(kinds, self._unapplied(), len(KINDS))
        hopeful = np.array([self._checks.is_worth_checking(name, waiting[kind]) for kind, name in enumerate(KINDS)])
        hopeful[UNCERTAIN] = False
        return np.asarray(hopeful[kinds] & self._now.likely)

    def _draft(self, picks: list[_Pick], notes: Basis | None = None) -> Draft:
        now, proposals = self._now, []
        for doubt, cell in picks:
            options = zip(now.doubts.values[doubt, 1:], now.doubts.chances[doubt, 1:], strict=True)
            others = [self._text(doubt, code) or "" for code, chance in options if chance >= _PLAUSIBLE]
            value = self._text(doubt, now.value[doubt])
            shares = tuple(now.shares[doubt].tolist())
            proposals.append(
                Proposal(
                    cell, self.manager.original[cell], value, shares, tuple(others), now.basis(doubt) | (notes or {})
                )
            )
        members = self._in_group((picks[0][1].column, proposals[0].value)) & self._open()
        members[[doubt for doubt, _ in picks]] = True
        return Draft(self._describe(np.flatnonzero(members)), proposals)

    def _leftover_drafts(self, request: Request) -> list[Draft]:
        # Answers still out, and updates not yet applied, may clear these violations.
        if request.busy or (self._unapplied() * self._earned()).any():
            return []
        pages: dict[GroupKey, list[Proposal]] = {}
        for row in sorted(self.manager.index.dirty):
            for proposal in leftovers(self.manager, row):
                key = proposal.cell.column, proposal.value
                has_room = len(pages[key]) < PAGE_SIZE if key in pages else len(pages) < request.pages
                if (
                    has_room
                    and key[0] not in self.hidden
                    and request.group in (None, key)
                    and proposal.cell not in request.avoid
                ):
                    pages.setdefault(key, []).append(proposal)
                    break
        columns = self.manager.table.columns
        return [
            Draft(
                Group(
                    column=columns[column],
                    value=value,
                    size=len(proposals),
                    benefit=0.0,
                    confidence=proposals[0].shares[0],
                    uncertainty=float(entropy(proposals[0].shares)),
                ),
                proposals,
            )
            for (column, value), proposals in pages.items()
        ]

    def priority(self, cell: Cell, value: str | None, basis: Basis) -> tuple[float, float] | None:
        if "leftover" in basis:
            return (
                (0, 0)
                if any((each.cell, each.value) == (cell, value) for each in leftovers(self.manager, cell.row))
                else None
            )
        now = self._now
        doubt = now.snapshot.doubt_of(cell)
        if doubt < 0 or self._text(doubt, now.value[doubt]) != value:
            return None
        gain, waiting = float(now.gain[doubt]), now.likely[doubt] and self.manager.table[cell] != value
        if "spot_check" in basis and now.likely[doubt] and (waiting or now.gain.max() >= WORTH_ASKING):
            # It keeps its turn: were it outranked for good, the sample would not be random.
            return float("inf") if len(self._feedback) >= basis["due"] else gain, 0
        if waiting and not self._delegates:
            gain += float(now.confidence[doubt])
        return (gain, float(now.uncertainty[doubt])) if waiting or gain >= WORTH_ASKING / 2 else None

    def belief(self, cell: Cell) -> tuple[str, float] | None:
        now, doubt = self._now, self._now.snapshot.doubt_of(cell)
        value = self._text(doubt, now.value[doubt]) if doubt >= 0 else None
        return None if value is None else (value, float(now.confidence[doubt]))

    def doubts(self, cell: Cell) -> bool:
        doubt = self._now.snapshot.doubt_of(cell)
        return doubt >= 0 and cell not in self.manager.settled and bool(self._now.doubts.keep[doubt] < 0.8)

    def outlook(self) -> Outlook:
        now, applied, kinds = self._now, self._applied(), kinds_of(self._now)
        cells = sums(kinds, applied, len(KINDS))
        right = sums(kinds, applied * now.confidence, len(KINDS))
        used = [kind for kind in range(len(KINDS)) if cells[kind]]
        mix = {KINDS[kind]: cells[kind] for kind in used}, {KINDS[kind]: right[kind] / cells[kind] for kind in used}
        return Outlook(
            open_updates=int(self._unapplied().sum()),
            wrong_cells=float(applied @ (1 - now.confidence) + (now.doubts.weight - applied) @ (1 - now.shares[:, 2])),
            next_answer_gain=float(now.gain.max(initial=0)),
            machine_precision=self._checks.precision(*mix) if used else None,
            is_safe_to_hand_over=self._checks.count >= _ENOUGH_TO_ADVISE
            and bool(self._unapplied() @ (now.confidence - self.settings.precision) >= 0),
            delegated_kinds=tuple(KINDS[kind] for kind in earned_kinds(self._checks) if self._delegates),
        )

    def earned(self) -> Iterator[tuple[Cell, Ruling]]:
        now = self._now
        yield from self._rulings.take_back(now, self._checks)
        for kind in earned_kinds(self._checks):
            yield from self._rulings.apply(now, now.likely & (kinds_of(now) == kind), f"spot checks of {KINDS[kind]}")

    def hand_over(self, group: GroupKey | None) -> Iterator[tuple[Cell, Ruling]]:
        yield from self._rulings.take_back(self._now, self._checks)
        yield from self._rulings.apply(self._now, self._now.likely & self._in_group(group), HANDED_OVER)
