"""The state that follows from a workspace's log. Opening, undo and audit all go through `apply`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ..candidates.extensions import Extensions
from ..consistency.basis import Basis
from ..consistency.contradictions import Contradictions, contradictions
from ..consistency.decisions import NO_RULING, Feedback, Origin, Ruling
from ..consistency.manager import ConsistencyManager
from ..rules.base import RulePart
from ..rules.syntax import parse_rules
from ..settings import Settings
from ..strategies import make_strategy
from ..strategies.base import Strategy
from ..strategies.questions import Answer
from ..tables.table import Cell, Row, Table
from ..tables.versions import Version
from ..team.ballots import Ballots
from .workspace import Event

# Settings that a strategy reads once, when it is made.
_BUILT_IN = ("strategy", "seed", "hidden")


@dataclass
class Annotation:
    """One person's answers to one page, or one correction by the owner."""

    key: str
    annotator: str
    answers: list[Answer]
    final: bool
    seconds: float | None
    event: int
    time: float
    cells: list[Cell | None]
    """Where each answer's cell is now; None if it has changed in the input since."""
    retracted: bool = False


def ruling_to_json(cell: Cell, ruling: Ruling) -> list[Any]:
    return [cell.row + 1, cell.column, ruling.value, sorted(ruling.prevented), ruling.by]


class State:
    def __init__(self, original: Table, extensions: Extensions) -> None:
        self.extensions = extensions
        self.original = original
        self.settings = Settings()
        self.rules_text = ""
        self.rules_path: str | None = None
        self.annotations: dict[str, Annotation] = {}
        self.excluded: set[str] = set()
        self.team = 1
        self.audits: dict[Cell, int] = {}
        self.ballots = Ballots(original)
        self.learner: dict[Cell, tuple[Ruling, int]] = {}
        """The learner's rulings, each with the event that made it."""
        self.versions: list[Version] = []
        self.applied: dict[Cell, str] = {}
        """Cells whose input now holds a repair of ours."""
        self.last_event = self.last_write_back = 0
        self._departed: dict[Row, list[tuple[Annotation, int, int]]] = {}
        self._suspended: list[tuple[str, int]] = []
        self._unseen_rulings: set[Cell] = set()
        self._manager: ConsistencyManager | None = None
        self._strategy: Strategy | None = None
        self._has_learned = False

    def apply(self, events: Iterable[Event]) -> None:
        """Take these events in, and bring the votes, the table and the strategy up to date with them."""
        for event in events:
            self.last_event = event.id
            # Implied updates are logged for the audit trail only: the manager derives them.
            if event.kind != "implied":
                getattr(self, f"_on_{event.kind}")(event)
        answered = self.ballots.resolve()
        if self._manager:
            self._pass_on(self._manager, answered, self._unseen_rulings)
        if self._strategy and (answered or not self._has_learned):
            self._strategy.learn(self.ballots.feedback())
        self._unseen_rulings, self._has_learned = set(), True

    def _pass_on(self, manager: ConsistencyManager, answered: Iterable[Cell], decided: Iterable[Cell]) -> None:
        outcomes = self.ballots.outcomes
        by_people = ((cell, outcomes[cell].ruling if cell in outcomes else NO_RULING) for cell in answered)
        manager.rule_on_all(by_people, Origin.HUMAN)
        by_learner = ((cell, self.learner.get(cell, (NO_RULING,))[0]) for cell in sorted(decided))
        manager.rule_on_all(by_learner, Origin.LEARNER)

    def _on_settings(self, event: Event) -> None:
        before, self.settings = self.settings, Settings(**event.body)
        self.ballots.set_policy(self.settings.votes)
        self._has_learned = False
        if self._strategy and all(getattr(before, name) == getattr(self.settings, name) for name in _BUILT_IN):
            self._strategy.settings = self.settings
        elif self._strategy:
            self._start_afresh()

    def _on_rules(self, event: Event) -> None:
        self.rules_text, self.rules_path = event.body["text"], event.body["path"]
        self._start_afresh()

    def _on_suspension(self, event: Event) -> None:
        self._suspended = [(rule, column) for rule, column in event.body["rules"]]
        self._has_learned = False
        if self._manager:
            self._manager.suspend(self._suspended_parts(self._manager))

    def _on_annotation(self, event: Event) -> None:
        body = event.body
        answers = [Answer.from_json(answer) for answer in body["answers"]]
        cells = [self.locate(each.row, each.column, each.basis) for each in answers]
        annotation = Annotation(
            body["key"], body["annotator"], answers, body["final"], body["seconds"], event.id, event.time, cells
        )
        self.annotations.pop(annotation.key, None)
        self.annotations[annotation.key] = annotation
        self._cast(annotation)

    def _on_retraction(self, event: Event) -> None:
        annotation = self.annotations[event.body["key"]]
        annotation.retracted = True
        self._cast(annotation)

    def _on_exclusion(self, event: Event) -> None:
        name = event.body["annotator"]
        (self.excluded.add if event.body["excluded"] else self.excluded.discard)(name)
        for annotation in self.annotations.values():
            if annotation.annotator == name:
                self._cast(annotation)

    def _on_team(self, event: Event) -> None:
        self.team = event.body["size"]
        self.ballots.set_team(self.team)

    def _on_audit(self, event: Event) -> None:
        self.audits.update((Cell(row - 1, column), event.id) for row, column in event.body["cells"])

    def _on_learner(self, event: Event) -> None:
        for row, column, value, prevented, by in event.body["rulings"]:
            cell, ruling = Cell(row - 1, column), Ruling(value, frozenset(prevented), by)
            if ruling == NO_RULING:
                self.learner.pop(cell, None)
            else:
                self.learner[cell] = ruling, event.id
            self._unseen_rulings.add(cell)

    def _on_sync(self, event: Event) -> None:
        before = list(self.original.rows)
        version = Version(event.body, self.original.rows)
        self.versions.append(version)
        self.learner = {new: each for old, each in self.learner.items() if (new := version.follow(old))}
        self.audits = {new: each for old, each in self.audits.items() if (new := version.follow(old))}
        self.applied = {new: each for old, each in self.applied.items() if (new := version.follow(old))}
        self.ballots.move(version.follow)
        self._move_answers(version, before, [number for number, _ in event.body["rows"]])
        self._start_afresh()

    def _move_answers(self, version: Version, before: list[Row], arrived: list[int]) -> None:
        """Answers about a row that leaves wait for it to come back as it was: a file may be read while half written."""
        returning = [(number, self._departed.pop(self.original.rows[number], ())) for number in arrived]
        for annotation in self.annotations.values():
            for place, cell in enumerate(annotation.cells):
                annotation.cells[place] = version.follow(cell)
                if cell and annotation.cells[place] is None and not version.is_reverted(cell):
                    self._departed.setdefault(before[cell.row], []).append((annotation, place, cell.column))
        for number, answers in returning:
            for annotation, place, column in answers:
                if self.annotations[annotation.key] is annotation:
                    annotation.cells[place] = Cell(number, column)
                    self._cast(annotation)

    def _on_applied(self, event: Event) -> None:
        self.applied.update((Cell(row - 1, column), value) for row, column, value in event.body["cells"])
        self.last_write_back = event.id

    def follow(self, cell: Cell | None, generation: int) -> Cell | None:
        """Where a cell that was named after so many syncs is now."""
        for version in self.versions[generation:]:
            cell = version.follow(cell)
        return cell

    def locate(self, row: int, column: str, basis: Basis) -> Cell | None:
        """The cell of a question or an answer; None if it has changed in the input since it was asked about."""
        generation = basis.get("generation", len(self.versions))
        if generation == len(self.versions):
            return self.original.locate(row, column)
        return self.follow(Cell(row - 1, self.original.column_index(column)), generation)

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
        return contradictions(self.manager, self.ballots.feedback(), self.strategy.doubts)

    def stands(self, annotation: Annotation) -> bool:
        return not annotation.retracted and annotation.annotator not in self.excluded

    def votes_of(self, annotation: Annotation) -> Sequence[Feedback]:
        return [
            Feedback(cell, each.verdict, each.value, annotation.annotator, each.suggested, each.basis, annotation.final)
            for cell, each in zip(annotation.cells, annotation.answers, strict=True)
            if cell is not None
        ]

    def _cast(self, annotation: Annotation) -> None:
        self.ballots.cast(annotation.key, self.votes_of(annotation) if self.stands(annotation) else ())

    def _start_afresh(self) -> None:
        self._manager = self._strategy = None

    def _suspended_parts(self, manager: ConsistencyManager) -> frozenset[RulePart]:
        ids = {str(rule): rule.id for rule in manager.rules} if self._suspended else {}
        return frozenset((ids[rule], column) for rule, column in self._suspended if rule in ids)

    @property
    def manager(self) -> ConsistencyManager:
        """The table and its violations. Built on first use; from then on `apply` keeps it current."""
        if self._manager is None:
            manager = ConsistencyManager(self.original, parse_rules(self.rules_text, self.original.columns))
            manager.suspend(self._suspended_parts(manager))
            self._pass_on(manager, self.ballots.outcomes, self.learner)
            self._manager = manager
        return self._manager

    @property
    def strategy(self) -> Strategy:
        """Built on first use, because exporting or replaying needs no model."""
        if self._strategy is None:
            strategy = make_strategy(self.manager, self.settings, self.extensions)
            strategy.learn(self.ballots.feedback())
            self._strategy = strategy
        return self._strategy
