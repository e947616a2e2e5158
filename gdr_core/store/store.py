"""A workspace and its state, kept in step even while other processes write to it."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..cache import FOLDER, Cache
from ..candidates.extensions import Extensions
from ..consistency.decisions import NO_RULING, Origin, Ruling, Settled
from ..errors import InputError
from ..tables.table import Cell, Table
from .background import Refit
from .learning import Checkpoint
from .state import State, ruling_to_json
from .workspace import Workspace

# The learner may earn many thousands of updates at once. Applying them in portions keeps answers quick.
PORTION = 500


class Store:
    def __init__(self, workspace: Workspace, extensions: Extensions, table: Table | None = None) -> None:
        """`table` saves reading back the rows of a workspace that has just been made."""
        self._extensions = extensions
        self.workspace = workspace
        self._cache = Cache(workspace.path and workspace.path.parent / FOLDER, workspace.get("id") or "")
        self._state = None if table is None else State(table, extensions, self._cache)
        self.has_backlog = True
        self.learns_meanwhile = False
        """Whether someone calls `learn_meanwhile` regularly, so that no answer need wait for a batch."""
        self._refit: Refit | None = None

    def refresh(self) -> State:
        """Read what has been logged since the last time, by any process."""
        with self.workspace.transaction(write=False):
            if self._state is None:
                self._state = State(self.workspace.table(), self._extensions, self._cache)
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
        # Fitted before the lock is taken: on a large table that is slow.
        if (state := self.refresh()).strategy and state.learning.checkpoint:
            state.strategy.prepare(state.learning.checkpoint.lessons)
        with self.writing() as state:
            forced = dict(state.manager.forced)
            self._log_checkpoint()
            yield state
            if not state.lags:
                self._suspend_refuted_rules()
            self._log_implied(forced)
            # New rules or settings leave it with a checkpoint that nothing has been fitted to.
            is_unfitted = state.lags and state.learning.checkpoint_until != state.learning.logged
            if not (is_unfitted or (state.lags and (state.learning.is_misled or state.learning.has_missed))):
                self.let_learner_work()
        if is_unfitted:
            self._learn(state.learning.checkpoint or state.checkpoint())
        elif state.lags and state.is_learning_due and not self.learns_meanwhile:
            self._learn(state.checkpoint())

    def settle(self) -> None:
        """Draw the consequences of what has been logged."""
        with self.deciding():
            pass

    def _log_implied(self, before: Mapping[Cell, Settled]) -> None:
        manager = self.refresh().manager
        new = ((cell, each) for cell, each in manager.forced.items() if before.get(cell) != each)
        if updates := [[c.row + 1, c.column, e.value, e.by] for c, e in sorted(new) if e.value != manager.original[c]]:
            self.log("implied", {"updates": updates})

    def _log_checkpoint(self) -> None:
        learning = self.refresh().learning
        if learning.checkpoint and learning.checkpoint.until != learning.logged:
            self.log("learned", {"until": learning.checkpoint.until})

    def _learn(self, checkpoint: Checkpoint) -> None:
        """The slow part is done before the lock is taken."""
        strategy = self.refresh().strategy
        strategy.prepare(checkpoint.lessons)
        with self.writing() as state:
            if state.strategy is strategy and checkpoint.until >= state.learning.checkpoint_until:
                forced = dict(state.manager.forced)
                state.adopt(checkpoint)
                self._log_checkpoint()
                self._suspend_refuted_rules()
                self._log_implied(forced)
                self._log_checkpoint()
                self.let_learner_work()

    def learn_all(self) -> bool:
        """Before a decision that must rest on every answer. Returns whether the model was behind."""
        state = self.refresh()
        if not (state.lags and state.strategy and state.learning.is_behind):
            return False
        try:
            self._learn(state.checkpoint())
        except InputError:
            # The workspace may be one that can only be read.
            self.refresh().adopt(self.refresh().checkpoint())
        return True

    def learn_meanwhile(self) -> None:
        """Start a refit in another thread if the model is behind, or take in the result of one."""
        state, refit = self.refresh(), self._refit
        if refit and not refit.is_alive() and not refit.is_adopted:
            refit.is_adopted = True
            if refit.strategy is state.strategy:
                self._learn(refit.checkpoint)
            return
        is_free = refit is None or (refit.is_adopted and (refit.has_rested or state.is_learning_due))
        if is_free and state.lags and state.strategy and state.learning.is_behind:
            self._refit = Refit(state.strategy, state.checkpoint())
            self._refit.start()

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
            self.has_backlog = False
            earned = state.strategy.earned()
            self.rule(self._portion(earned) if state.strategy.revises_itself else earned)

    def _portion(self, rulings: Iterable[tuple[Cell, Ruling]]) -> Iterator[tuple[Cell, Ruling]]:
        """Whatever is taken back is taken back at once."""
        applied = 0
        for cell, ruling in rulings:
            yield cell, ruling
            if (applied := applied + (ruling.value is not None)) == PORTION:
                self.has_backlog = True
                return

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
