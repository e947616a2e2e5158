"""The default strategy: evidence decides what is likely, and people are asked where they get most cells right."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from ..cache import Cache
from ..candidates.extensions import Extensions
from ..consistency.decisions import Feedback, Ruling
from ..consistency.lessons import Lessons
from ..consistency.manager import ConsistencyManager
from ..learner.assessment import Assessment
from ..learner.audit import AuditAnswers
from ..learner.evidence.model import EvidenceModel
from ..learner.evidence.snapshot import Snapshot
from ..learner.forest import Forest
from ..learner.spot_checks import THRESHOLDS, SpotChecks, band_of
from ..settings import Settings
from ..tables.table import Cell
from ..values.arrays import Array, hashed, numbered, sums
from ..values.vocabulary import BLANK
from .agenda import WORTH_ASKING, Agenda, Ready, Worth
from .auditing import audit_questions
from .base import HANDED_OVER, PAGE_SIZE, Draft, GroupKey, Outlook, Proposal, Request, Strategy, unranked
from .delegation import Delegation, described
from .drafting import READY, Chosen, Drafter, Progress
from .learner_rulings import LearnerRulings
from .leftovers import is_given_up, leftover_pages, leftovers
from .pending import Overtaken, overtaken
from .questions import Group
from .reaching import Reaching
from .scopes import ONE_CELL, Scopes
from .sweeps import SweepMaker

_ENOUGH_TO_ADVISE = 5
_SURE_ENOUGH_OF_KEY = 0.8


class Guided(Strategy):
    revises_itself = checks_attention = True

    def __init__(self, manager: ConsistencyManager, settings: Settings, extensions: Extensions, cache: Cache) -> None:
        super().__init__(manager, settings)
        self._model = EvidenceModel(
            manager.original, manager.rules, extensions, self.hidden, set(settings.hidden), cache
        )
        self._forest = Forest(self._model.columns, settings.seed)
        self._rulings = LearnerRulings(manager, self._model.words)
        whole = manager.original.whole
        self._reaching = Reaching(manager) if whole and whole.rows > len(whole.numbers) else None
        self._visible = [column for column in range(len(manager.table.columns)) if column not in self.hidden]
        # In a labeling, an empty cell is one that its row is not about.
        blanks = (self._model.words[column].codes == BLANK for column in self._visible if manager.original.labeling)
        self._population = len(manager.table.rows) * len(self._visible) - int(sum(each.sum() for each in blanks))
        self._lessons = Lessons.of(manager, ())
        self._pending: Sequence[Feedback] = ()
        self._prepared: tuple[Lessons, Snapshot] | None = None
        self._applied_at: tuple[Assessment, int, Array] | None = None
        self._worths: tuple[object, dict[bool, Worth]] = None, {}

    def learn(self, feedback: Sequence[Feedback]) -> None:
        self.follow(Lessons.of(self.manager, feedback), ())

    def prepare(self, lessons: Lessons) -> None:
        is_in_use = lessons is self._lessons and "_now" in vars(self)
        if not is_in_use and (self._prepared is None or self._prepared[0] is not lessons):
            self._prepared = lessons, self._model.snapshot(lessons)

    def follow(self, lessons: Lessons, pending: Sequence[Feedback]) -> None:
        learned = ("_now", "_checks", "_delegation", "_scopes", "_audited", "_outside") * (lessons is not self._lessons)
        self._lessons, self._pending = lessons, pending
        for derived in ("_overtaken", *learned):
            self.__dict__.pop(derived, None)

    @property
    def _feedback(self) -> Sequence[Feedback]:
        return self._lessons.feedback

    @cached_property
    def _now(self) -> Assessment:
        lessons, prepared = self._lessons, self._prepared
        snapshot = prepared[1] if prepared and prepared[0] is lessons else self._model.snapshot(lessons)
        return Assessment(self._model, snapshot, self.manager.rules, lessons.feedback, self._forest, lessons.suspended)

    @cached_property
    def _overtaken(self) -> Overtaken:
        return overtaken(self._now, self._scopes if self._pending else None, self._pending, self.manager)

    @cached_property
    def _checks(self) -> SpotChecks:
        return SpotChecks(self._feedback, self.settings.precision)

    @cached_property
    def _delegation(self) -> Delegation:
        checks = self._checks if self._delegates else SpotChecks((), self.settings.precision)
        return Delegation(self._now, checks, self.settings.precision)

    @cached_property
    def _scopes(self) -> Scopes:
        return Scopes(self._model, self._now, self._feedback)

    @cached_property
    def _outside(self) -> Array:
        now = self._now
        return (
            self._reaching.outside(now, self._scopes) * now.confidence if self._reaching else np.zeros(len(now.doubts))
        )

    @cached_property
    def _audited(self) -> AuditAnswers:
        return AuditAnswers(self._feedback, self._population)

    @property
    def _delegates(self) -> bool:
        return self.settings.delegate == "earned"

    def _applied(self) -> Array:
        if self._applied_at is None or self._applied_at[:2] != (self._now, self._rulings.version):
            self._applied_at = self._now, self._rulings.version, self._rulings.applied(self._now)
        return self._applied_at[2]

    def _unsettled(self) -> Array:
        return np.asarray(self._now.doubts.weight - self._overtaken.settled)

    def _unapplied(self) -> Array:
        return np.asarray((self._unsettled() - self._applied()).clip(0) * self._now.likely)

    def _waiting(self) -> Array:
        """The doubts whose update will be applied only if a person confirms it, or hands it over."""
        return np.asarray((self._unapplied() > 0) & ~self._delegation.earned)

    def _worth(self, with_sweeps: bool) -> Worth:
        # Until it learns again, it keeps to what questions were worth when it last did.
        if self._worths[0] is not (grounds := self._now if self._lessons.name else self._applied()):
            self._worths = grounds, {}
        if with_sweeps not in (known := self._worths[1]):
            now, plan = self._now, self._delegation.plan(self._unapplied()) if self._delegates else None
            unrepaired = (self._applied() < now.doubts.weight) & ~self._delegation.earned
            ready = Ready(
                worth=unrepaired * (1 - now.shares[:, 2]) * (READY if self._delegates else 1),
                waiting=self._waiting(),
                earnable=plan.chance * plan.pool if plan else np.zeros(len(unrepaired)),
                check_worth=READY * plan.worth if plan else 0,
                plan=plan,
                outside=self._outside,
            )
            known[with_sweeps] = Worth(now, ready, self._scopes if with_sweeps else None)
        return known[with_sweeps]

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

    def _describe(self, members: Array, worths: Array) -> Group:
        """A group is worth what its best question is: after that answer, the ranking is made afresh."""
        now = self._now
        weight = now.doubts.weight[members]
        return Group(
            column=self.manager.table.columns[now.doubts.column[members[0]]],
            value=self._text(members[0], now.value[members[0]]),
            size=int(weight.sum()),
            benefit=float(worths[members].max()),
            confidence=float(np.average(now.confidence[members], weights=weight)),
            uncertainty=float(np.average(now.uncertainty[members], weights=weight)),
        )

    def _open(self) -> Array:
        return np.asarray((self._unapplied() > 0) | (self._now.gain + self._outside >= WORTH_ASKING))

    def groups(self) -> list[Group]:
        now, members = self._now, np.flatnonzero(self._open())
        worths = self._worth(True).scores(now.stakes)
        numbers, _ = numbered(hashed(now.doubts.column[members], now.value[members]))
        parts = np.split(members[np.argsort(numbers, kind="stable")], np.cumsum(np.bincount(numbers))[:-1])
        return sorted(
            (self._describe(part, worths) for part in parts if len(part)), key=lambda g: (-g.benefit, -g.size)
        )

    def drafts(self, request: Request) -> list[Draft]:
        """In order: what the model is in doubt about, violations that nobody has seen, and an audit."""

        def may_ask(cell: Cell) -> bool:
            is_taken = cell in request.avoid or cell in request.busy or cell in self.manager.verified
            return not is_taken and not is_given_up(self.manager, cell)

        now, scopes = self._now, self._scopes if request.sweeps else None
        agenda = Agenda(now, self._worth(request.sweeps), scopes, self._in_group(request.group), may_ask)
        agenda.reserve_all([*request.busy, *(each.cell for each in self._pending)])
        out = [*request.busy.values(), *(each.basis for each in self._pending)]
        checks_out = sum("spot_check" in basis for basis in out)
        progress = Progress(len(self._feedback) + len(out), self._checks.asked + checks_out)
        plan = self._worth(request.sweeps).plan if request.group is None else None
        if (
            plan
            and sum("spot_check" in each.basis for each in self._pending)
            >= self._checks.record(plan.claim).checks_needed
        ):
            plan = None
        checking = plan and (self._delegation, plan)
        sweeps = SweepMaker(self.manager, self._model, now, scopes, self._reaching) if scopes else None
        drafter = Drafter(
            self.manager, self._model, now, agenda, sweeps, checking, self._waiting(), progress, self.settings.seed
        )
        worths = agenda.scores()
        drafts = [self._draft(page, worths) for page in islice(drafter.pages(), request.pages)]
        return drafts if drafts or self._pending else self._last_drafts(request)

    def _draft(self, page: list[Chosen], worths: Array) -> Draft:
        doubt, first = page[0]
        members = self._in_group((first.cell.column, self._text(doubt, self._now.value[doubt]))) & self._open()
        members[doubt] = True
        left = round(self._wrong_left(), 1)
        proposals = [each._replace(basis=each.basis | {"wrong_left": left}) for _, each in page]
        return Draft(self._describe(np.flatnonzero(members), worths), proposals)

    def _last_drafts(self, request: Request) -> list[Draft]:
        # Answers still out, and updates not yet applied, may clear the violations and change what an audit would find.
        if any("audit" not in basis for basis in request.busy.values()) or self._unapplied() @ self._delegation.earned:
            return []
        pages = leftover_pages(self.manager, request, self.hidden)
        if not pages and request.group is None:
            drawn = audit_questions(
                self.manager, self._audited, self._visible, request, self.settings.seed, self.belief
            )
            size = PAGE_SIZE if request.sweeps else 1
            pages = [page for _ in range(request.pages) if (page := list(islice(drawn, size)))]
        return [unranked(self.manager.table.columns, page) for page in pages]

    def priority(self, asked: Proposal) -> tuple[float, float] | None:
        cell, value, basis, manager = asked.cell, asked.value, asked.basis, self.manager
        if "audit" in basis:
            return (-1, 0) if cell not in manager.human and manager.table[cell] == basis["audit"]["value"] else None
        if "leftover" in basis:
            is_left = any((each.cell, each.value) == (cell, value) for each in leftovers(manager, cell.row))
            return (0, 0) if is_left else None
        now, doubt = self._now, self._now.snapshot.doubt_of(cell)
        if doubt < 0 or self._text(doubt, now.value[doubt]) != basis.get("suggested", value):
            return None
        if self._overtaken.doubts[doubt]:
            return None
        if asked.scope and (
            self._scopes.widest[doubt] > basis.get("breadth", ONE_CELL)
            or any(Cell(row, cell.column) in manager.verified for row in asked.scope.proposed)
        ):
            return None
        _, worth = self._worth(True).best(doubt, now.stakes)
        is_waiting = now.likely[doubt] and manager.table[cell] != basis.get("suggested", value)
        if "spot_check" in basis and now.likely[doubt] and (is_waiting or now.gain.max() >= WORTH_ASKING):
            # It keeps its turn: were it outranked for good, the sample would not be random.
            return float("inf") if len(self._feedback) + len(self._pending) >= basis["due"] else worth, 0
        return (worth, float(now.uncertainty[doubt])) if is_waiting or worth >= WORTH_ASKING / 2 else None

    def _doubt_of(self, cell: Cell) -> int:
        return -1 if cell in self.manager.verified else self._now.snapshot.doubt_of(cell)

    def belief(self, cell: Cell) -> tuple[str, float] | None:
        now, doubt = self._now, self._doubt_of(cell)
        value = self._text(doubt, now.value[doubt]) if doubt >= 0 else None
        return None if value is None else (value, float(now.confidence[doubt]))

    def chances(self, cell: Cell) -> dict[str, float]:
        doubt, belief = self._doubt_of(cell), self.belief(cell)
        kept = 1.0 if doubt < 0 else float(self._now.shares[doubt, 2])
        return {self.manager.original[cell]: kept} | dict([belief] if belief else [])

    def doubts(self, cell: Cell) -> bool:
        doubt = self._now.snapshot.doubt_of(cell)
        return (
            doubt >= 0 and cell not in self.manager.settled and bool(self._now.doubts.keep[doubt] < _SURE_ENOUGH_OF_KEY)
        )

    def _wrong_left(self) -> float:
        now, applied = self._now, self._applied()
        return float(applied @ (1 - now.confidence) + (self._unsettled() - applied).clip(0) @ (1 - now.shares[:, 2]))

    def outlook(self) -> Outlook:
        now, applied, manager = self._now, self._applied(), self.manager
        bands = band_of(now.confidence)
        cells, right = (sums(bands, each, len(THRESHOLDS) + 1) for each in (applied, applied * now.confidence))
        used = np.flatnonzero(cells).tolist()
        mix = {band: cells[band] for band in used}, {band: right[band] / cells[band] for band in used}
        unanswered = self._population - sum(cell.column not in self.hidden for cell in manager.human)
        return Outlook(
            open_updates=int(self._unapplied().sum()),
            wrong_cells=self._wrong_left(),
            next_answer_gain=float((now.gain + self._outside * ~self._overtaken.doubts).max(initial=0)),
            machine_precision=self._checks.precision(*mix) if used else None,
            is_safe_to_hand_over=self._checks.count >= _ENOUGH_TO_ADVISE
            and bool(self._unapplied() @ (now.confidence - self.settings.precision) >= 0),
            delegated_kinds=tuple(self._delegation.kinds()),
            audit=self._audited.audit(unanswered, sum(1 for _ in manager.changes())),
        )

    def earned(self) -> Iterator[tuple[Cell, Ruling]]:
        now, delegation = self._now, self._delegation
        yield from self._rulings.revise(now, delegation.kept())
        for claim in delegation.claims:
            yield from self._rulings.apply(now, delegation.under(claim) & ~self._overtaken.doubts, described(claim))

    def hand_over(self, group: GroupKey | None) -> Iterator[tuple[Cell, Ruling]]:
        yield from self._rulings.revise(self._now, self._delegation.kept())
        yield from self._rulings.apply(self._now, self._now.likely & self._in_group(group), HANDED_OVER)
