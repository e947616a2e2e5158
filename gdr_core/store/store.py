"""A workspace and its state, kept in step even while other processes write to it."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from typing import Any

from ..candidates.extensions import Extensions
from ..consistency.decisions import NO_RULING, Origin, Ruling
from ..tables.table import Cell, Table
from .state import State, ruling_to_json
from .workspace import Workspace

# The learner may earn many thousands of updates at once. Applying them in portions keeps answers quick.
PORTION = 500


class Store:
    def __init__(self, workspace: Workspace, extensions: Extensions, table: Table | None = None) -> None:
        """`table` saves reading back the rows of a workspace that has just been made."""
        self._extensions = extensions
        self.workspace = workspace
        self._state = None if table is None else State(table, extensions)
        self.has_backlog = True

    def refresh(self) -> State:
        """Read what has been logged since the last time, by any process."""
        with self.workspace.transaction(write=False):
            if self._state is None:
                self._state = State(self.workspace.table(), self._extensions)
            if events := self.workspace.events(after=self._state.last_event):
                self._state.apply(events)
        return self._state

    @contextmanager
    def writing(self) -> Iterator[State]:
        """One transaction. If it fails after logging, the state is read again from what was saved."""
        state = self.refresh()
        logged = state.last_event
        try:
            with self.workspace.transaction():
                yield self.refresh()
        except BaseException:
            if state.last_event != logged:
                self._state = None
            raise

    def log(self, kind: str, body: Mapping[str, Any]) -> None:
        state = self.refresh()
        state.apply([self.workspace.append(kind, body)])

    @contextmanager
    def deciding(self) -> Iterator[State]:
        """A transaction that changes what people hold, followed by all that the change implies."""
        _ = self.refresh().strategy  # Built before the lock is taken: on a large table that is slow.
        with self.writing() as state:
            forced = self._forced()
            yield state
            self._suspend_refuted_rules()
            if implied := sorted(self._forced().items() - forced.items()):
                self.log("implied", {"updates": [[cell.row + 1, cell.column, *update] for cell, update in implied]})
            self.let_learner_work()

    def settle(self) -> None:
        """Draw the consequences of what has been logged."""
        with self.deciding():
            pass

    def _forced(self) -> dict[Cell, tuple[str, str]]:
        manager = self.refresh().manager
        return {
            cell: (new.value, new.by) for cell, new in manager.forced.items() if new.value != manager.original[cell]
        }

    def _suspend_refuted_rules(self) -> None:
        manager = self.refresh().manager
        refuted = self.refresh().contradictions().refuted
        if refuted != manager.suspended:
            self.log("suspension", {"rules": [(str(manager.rules[rule]), column) for rule, column in sorted(refuted)]})

    def let_learner_work(self) -> None:
        state = self.refresh()
        if state.settings.delegate == "never":
            self.rule((cell, NO_RULING) for cell in list(state.learner))
            self.has_backlog = False
        else:
            portion = PORTION if state.strategy.revises_itself else None
            self.has_backlog = self.rule(islice(state.strategy.earned(), portion)) == portion

    def release_after(self, event: int) -> None:
        """An answer is taken back. A learner that does not revise itself gives up all it has decided since."""
        state = self.refresh()
        if not state.strategy.revises_itself:
            self.rule([(cell, NO_RULING) for cell, (_, made) in state.learner.items() if made > event])

    def rule(self, rulings: Iterable[tuple[Cell, Ruling]], takes_back_all: bool = False) -> int:
        """Apply the learner's rulings one by one, since each may depend on the last, and log them together.

        With `takes_back_all`, those about rows that are away from the input do not return with them.
        """
        manager = self.refresh().manager
        made = []
        try:
            for cell, ruling in rulings:
                manager.rule_on(cell, ruling, Origin.LEARNER)
                made.append(ruling_to_json(cell, ruling))
            if made or takes_back_all:
                self.log("learner", {"rulings": made} | ({"takes_back_all": True} if takes_back_all else {}))
        except BaseException:
            self._state = None
            raise
        return len(made)
