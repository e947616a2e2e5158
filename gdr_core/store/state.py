"""The state that follows from a workspace's log. Opening, undo and audit all go through `apply`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from ..cache import Cache
from ..candidates.extensions import Extensions
from ..candidates.reached import reached
from ..consistency.basis import Basis
from ..consistency.contradictions import Contradictions, contradictions
from ..consistency.decisions import NO_RULING, Feedback, Origin, Ruling, Subject, Verdict
from ..consistency.lessons import Lessons
from ..consistency.manager import ConsistencyManager
from ..consistency.sweeps import SweptCells, about_its_first_cell, reach_of
from ..limits import is_huge, is_large
from ..rules.base import RulePart
from ..rules.syntax import parse_rules
from ..settings import Settings
from ..strategies import make_strategy
from ..strategies.base import Strategy
from ..strategies.questions import Answer
from ..tables.table import Cell, Table
from ..tables.whole import place_of
from ..team.attention import Attention
from ..team.ballots import Ballots, Outcome
from .annotations import Annotation
from .draws import Draws
from .learning import LONG_HISTORY, Checkpoint, Learning
from .row_history import CellMap, RowHistory
from .workspace import Event

# Settings that a strategy reads once, when it is made.
_BUILT_IN = ("strategy", "seed", "hidden")
_SWEEP_CERTAINTY = 0.95


def ruling_to_json(cell: Cell, ruling: Ruling) -> list[Any]:
    lapsed = [] if ruling.lapsed is None else [ruling.lapsed]
    return [cell.row + 1, cell.column, ruling.value, sorted(ruling.prevented), ruling.by, *lapsed]


class State:
    def __init__(self, original: Table, extensions: Extensions, cache: Cache | None = None) -> None:
        self._cache, self._subject = cache or Cache(), ""
        self.extensions = extensions
        self.original = original
        self.settings = Settings()
        self.rules_text = ""
        self.rules_path: str | None = None
        self.annotations: dict[str, Annotation] = {}
        self.excluded: set[str] = set()
        self.team = 1
        self.audits: CellMap[int] = CellMap()
        self.ballots = Ballots(original)
        self.swept = SweptCells(original)
        self.attention = Attention()
        self.learning = Learning()
        self.last_seen: dict[str, float] = {}
        """When each annotator last answered."""
        self.learner: CellMap[tuple[Ruling, int]] = CellMap()
        """The learner's rulings, each with the event that made it."""
        self.applied: CellMap[str] = CellMap()
        """Cells whose input now holds a repair of ours."""
        self.draws = Draws()
        self.last_event = self.last_write_back = 0
        self._history = RowHistory()
        self._suspended: list[tuple[str, int]] = []
        self._unseen_rulings: set[Cell] = set()
        self._manager: ConsistencyManager | None = None
        self._strategy: Strategy | None = None
        self._feedback: list[Feedback] | None = None
        self._last_time = 0.0
        self._has_learned = self._proofs_hold = False

    def apply(self, events: Sequence[Event]) -> None:
        """Take these events in, and bring the votes, the table and the strategy up to date with them."""
        if until := next((event.body["until"] for event in reversed(events) if event.kind == "learned"), None):
            self._take_in([event for event in events if event.id <= until])
            if self.learning.checkpoint is None or self.learning.checkpoint.until < until:
                self.learning.adopt(self.checkpoint())
            self.learning.logged, self._has_learned = self.learning.checkpoint_until, False
        self._take_in([event for event in events if event.id > (until or 0)])
        if self._strategy and not self._has_learned:
            self._teach(self._strategy)

    def _take_in(self, events: Iterable[Event]) -> None:
        for event in events:
            self.last_event, self._last_time = event.id, event.time
            # Implied updates are logged for the audit trail only: the manager derives them.
            if event.kind not in ("implied", "learned"):
                getattr(self, f"_on_{event.kind}")(event)
        resolved = self.ballots.resolve()
        swept = [cell for subject in resolved if isinstance(subject, str) for cell in self._decide_sweep(subject)]
        if self._manager:
            self._pass_on(self._manager, resolved, swept, self._unseen_rulings)
        for subject in resolved if self._proofs_hold else dict.fromkeys([*self.learning.standing, *resolved]):
            self.learning.update(subject, self._standing(subject))
            self._feedback, self._has_learned = None, False
        self._unseen_rulings, self._proofs_hold = set(), True

    @property
    def feedback(self) -> list[Feedback]:
        """Every answer that stands, as the learner takes it, in the order of their first votes."""
        if self._feedback is None:
            self._feedback = [item for each in self.ballots.in_order() for item in self.learning.standing.get(each, ())]
        return self._feedback

    @property
    def _is_large(self) -> bool:
        return is_large(len(self.original.rows), len(self.original.columns))

    @property
    def lags(self) -> bool:
        """Whether the model learns in batches."""
        return self.settings.strategy == "default" and (self._is_large or len(self.learning.standing) > LONG_HISTORY)

    @property
    def is_learning_due(self) -> bool:
        is_in_question = bool(self.learner) and self.learning.has_missed
        return is_in_question or self.learning.is_due(is_huge(len(self.original.rows), len(self.original.columns)))

    def checkpoint(self) -> Checkpoint:
        """Of all that stands now."""
        lessons = Lessons.of(self.manager, self.feedback, f"{self.last_event} {self._last_time}")
        return Checkpoint(self.last_event, lessons, dict(self.learning.standing))

    def adopt(self, checkpoint: Checkpoint) -> None:
        self.learning.adopt(checkpoint)
        self._teach(self.strategy)

    def _teach(self, strategy: Strategy) -> None:
        self._has_learned = True
        if not self.lags:
            self.learning.adopt(None)
            strategy.learn(self.feedback)
            return
        if (checkpoint := self.learning.checkpoint) is None:
            self.learning.adopt(checkpoint := self.checkpoint())
        strategy.follow(checkpoint.lessons, self.learning.pending)

    def _decide_sweep(self, key: str) -> list[Cell]:
        outcome = self.ballots.outcomes.get(key)
        if outcome is None or outcome.ruling.value is None:
            return self.swept.decide(key, None, "", 0)
        vote = self._standing_vote(outcome, max(outcome.agreeing, key=lambda each: each.verdict != Verdict.REJECT))
        vote = replace(vote, final=any(each.final for each in outcome.agreeing))
        if vote.scope and vote.basis.get("generation") != self.generation and (reach := reach_of(vote, self.original)):
            # Rows that a later working set brings in are swept as they would be outside it.
            proposed = reached(reach, self.original, vote.cell.column) | dict(vote.scope.proposed)
            vote = replace(vote, scope=vote.scope._replace(proposed=proposed))
        return self.swept.decide(key, vote, outcome.ruling.by, self.annotations[vote.annotation].event)

    def _pass_on(
        self, manager: ConsistencyManager, answered: Iterable[Subject], swept: Iterable[Cell], decided: Iterable[Cell]
    ) -> None:
        outcomes, cells = self.ballots.outcomes, (each for each in answered if isinstance(each, Cell))
        manager.rule_on_all(((cell, outcomes.get(cell, Outcome()).ruling) for cell in cells), Origin.HUMAN)
        manager.rule_on_all(((cell, self.swept.ruling(cell)) for cell in swept), Origin.SWEEP)
        by_learner = ((cell, self.learner.get(cell, (NO_RULING,))[0]) for cell in sorted(decided))
        manager.rule_on_all(by_learner, Origin.LEARNER)

    def _on_settings(self, event: Event) -> None:
        before, self.settings = self.settings, Settings(**event.body)
        self.ballots.set_policy(self.settings.votes)
        if self.settings.delegate == "never":
            self.draws.past = {}
        self._has_learned = False
        self.learning.adopt(None)
        if any(getattr(before, name) != getattr(self.settings, name) for name in _BUILT_IN):
            self._start_afresh()
        elif self._strategy:
            self._strategy.settings = self.settings

    def _on_rules(self, event: Event) -> None:
        self.rules_text, self.rules_path = event.body["text"], event.body["path"]
        self._start_afresh()

    def _on_suspension(self, event: Event) -> None:
        self._suspended = [(rule, column) for rule, column in event.body["rules"]]
        self._has_learned = False
        self.learning.adopt(None)
        if self._manager:
            self._manager.suspend(self._suspended_parts(self._manager))

    def _on_annotation(self, event: Event) -> None:
        body = event.body
        answers = [Answer.from_json(answer) for answer in body["answers"]]
        annotation = Annotation(
            body["key"],
            body["annotator"],
            answers,
            body["final"],
            body["seconds"],
            event.id,
            event.time,
            self.generation,
        )
        annotation.votes = annotation.located_votes(self.locate)
        self.annotations.pop(annotation.key, None)
        self.annotations[annotation.key] = annotation
        if not annotation.final:
            self.last_seen[annotation.annotator] = annotation.time
        self._take(annotation)

    def _on_retraction(self, event: Event) -> None:
        annotation = self.annotations[event.body["key"]]
        annotation.retracted = True
        self._take(annotation)

    def _on_exclusion(self, event: Event) -> None:
        name = event.body["annotator"]
        (self.excluded.add if event.body["excluded"] else self.excluded.discard)(name)
        for annotation in self.annotations.values():
            if annotation.annotator == name:
                self._take(annotation)

    def _on_team(self, event: Event) -> None:
        self.team = event.body["size"]
        self.ballots.set_team(self.team)

    def _on_audit(self, event: Event) -> None:
        self.audits.update((Cell(row - 1, column), event.id) for row, column in event.body["cells"])

    def _on_learner(self, event: Event) -> None:
        if event.body.get("takes_back_all"):
            self.learner.forget_waiting()
            self.draws.take_back_hand_overs()
        for row, column, value, prevented, by, *lapsed in event.body["rulings"]:
            cell, ruling = Cell(row - 1, column), Ruling(value, frozenset(prevented), by, *lapsed)
            if ruling == NO_RULING:
                self.learner.pop(cell, None)
            else:
                self.learner[cell] = ruling, event.id
            self._unseen_rulings.add(cell)

    def _on_sync(self, event: Event) -> None:
        self._history.add(event.body, self.original.rows)
        for cells in (self.learner, self.audits, self.applied):
            cells.move(self._history)
        # A row that comes back as it was loaded holds no repair of ours.
        self.applied.forget_waiting()
        self.ballots.move(lambda cell: self.follow(cell, self.generation - 1))
        self.swept, self.learning.standing, self._feedback = SweptCells(self.original), {}, None
        for annotation in self.annotations.values():
            kept = [vote for vote in annotation.votes if self.follow(vote.cell, self.generation - 1)]
            had_sweep, annotation.votes = (
                any(vote.scope for vote in annotation.votes),
                annotation.located_votes(self.locate),
            )
            if had_sweep or len(annotation.votes) != len(kept):
                self._cast(annotation)
        self._start_afresh()

    def _on_drawn(self, event: Event) -> None:
        self.original.whole = self.draws.add(event.body)
        if "moves" in event.body:
            self._on_sync(event)
            self.learner.forget_waiting()

    def _on_applied(self, event: Event) -> None:
        self.applied.update((Cell(row - 1, column), value) for row, column, value in event.body["cells"])
        self.last_write_back = event.id

    @property
    def generation(self) -> int:
        """How many syncs and draws have changed the table."""
        return self._history.generation

    def follow(self, cell: Cell, generation: int) -> Cell | None:
        """Where a cell that was named after so many syncs is now."""
        return self._history.follow(cell, generation)

    def locate(self, row: int, column: str, basis: Basis) -> Cell | None:
        """The cell of a question or an answer; None if it has changed in the input since it was asked about."""
        generation = basis.get("generation", self.generation)
        if generation == self.generation:
            return self.original.locate(row, column)
        place = place_of(row, self.draws.numbers[generation]) if self.draws.numbers else row - 1
        return None if place is None else self.follow(Cell(place, self.original.column_index(column)), generation)

    def is_hidden(self, cell: Cell) -> bool:
        return self.original.columns[cell.column] in self.settings.hidden

    def in_input(self, cell: Cell) -> str:
        return self.applied.get(cell, self.original[cell])

    def edits(self) -> dict[Cell, str]:
        """What the input should hold, where it does not."""
        table = self.manager.table
        cells = {cell for cell, _ in self.manager.changes()} | self.applied.keys()
        return {cell: table[cell] for cell in cells if table[cell] != self.in_input(cell)}

    def contradictions(self) -> Contradictions:
        return contradictions(self.manager, self.feedback, self.strategy.doubts)

    def stands(self, annotation: Annotation) -> bool:
        return not annotation.retracted and annotation.annotator not in self.excluded

    def _take(self, annotation: Annotation) -> None:
        """An annotation has arrived, or has begun or ceased to stand."""
        answers = annotation.answers if self.stands(annotation) else ()
        before = self.attention.passed()
        others = self.attention.record(annotation.key, annotation.annotator, answers) - {annotation.key}
        self._proofs_hold &= not others and before == self.attention.passed()
        for key in sorted(others):
            if any(vote.scope for vote in self.annotations[key].votes):
                self._cast(self.annotations[key])
        self._cast(annotation)

    def counts(self, vote: Feedback) -> bool:
        """A sweep that may have been accepted unread sets nothing: it would be a hand-over under a person's name."""
        return not (vote.scope and self.attention.may_be_unread(vote))

    def _cast(self, annotation: Annotation) -> None:
        self.ballots.cast(
            annotation.key, list(filter(self.counts, annotation.votes)) if self.stands(annotation) else ()
        )

    def _standing_vote(self, outcome: Outcome, vote: Feedback) -> Feedback:
        """A row stays out of a sweep if anyone who agrees with the outcome left it out.

        A sweep that people disagree on is too large to settle by a narrow vote, and counts as declined.
        """
        if outcome.disputed and outcome.certainty < _SWEEP_CERTAINTY:
            return replace(vote, verdict=Verdict.REJECT, left_out=frozenset(), is_proof=False, is_unread=True)
        left_out = frozenset[int]().union(*(each.left_out for each in outcome.agreeing))
        return vote if left_out == vote.left_out else replace(vote, left_out=left_out)

    def _standing(self, subject: Subject) -> tuple[Feedback, ...]:
        outcome = self.ballots.outcomes.get(subject, Outcome())
        votes = (
            about_its_first_cell(self._standing_vote(outcome, vote), self.original) if vote.scope else vote
            for vote in outcome.winners
        )
        if any(map(self.attention.is_proof, outcome.agreeing)):
            return tuple(votes)
        is_unread = all(map(self.attention.may_be_unread, outcome.agreeing))
        return tuple(replace(vote, is_proof=False, is_unread=is_unread) for vote in votes)

    def _start_afresh(self) -> None:
        self._manager = self._strategy = None
        self._subject = f"{self.last_event} {self._last_time}"
        self.learning.adopt(None)

    def _suspended_parts(self, manager: ConsistencyManager) -> frozenset[RulePart]:
        ids = {str(rule): rule.id for rule in manager.rules} if self._suspended else {}
        return frozenset((ids[rule], column) for rule, column in self._suspended if rule in ids)

    @property
    def manager(self) -> ConsistencyManager:
        """The table and its violations. Built on first use; from then on `apply` keeps it current."""
        if self._manager is None:
            manager = ConsistencyManager(self.original, parse_rules(self.rules_text, self.original.columns))
            manager.suspend(self._suspended_parts(manager))
            self._pass_on(manager, self.ballots.outcomes, self.swept, self.learner)
            self._manager = manager
        return self._manager

    @property
    def strategy(self) -> Strategy:
        """Built on first use, because exporting or replaying needs no model."""
        if self._strategy is None:
            # What a user's own code proposes may change without the workspace knowing.
            is_kept = self._is_large and not (self.extensions.sources or self.extensions.similarity)
            cache = self._cache.of(self._subject) if is_kept else Cache()
            self._teach(strategy := make_strategy(self.manager, self.settings, self.extensions, cache))
            self._strategy = strategy
        return self._strategy
