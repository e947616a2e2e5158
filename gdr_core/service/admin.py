"""What the command line needs beyond the public session. It is not public."""

from pathlib import Path
from typing import Any, NamedTuple

from ..consistency.decisions import NO_RULING
from ..reporting.annotators import AnnotatorRecord, annotator_records
from ..reporting.explain import Explanation, explain_cell
from ..reporting.report import report_figures, report_page
from ..reporting.status import Change, WorkingSet, described, working_set_of
from ..rules.check import Check, check_table
from ..rules.loading import LoadedRules, rules_for
from ..session import Session
from ..store import hand_over
from ..store.sync import Written, apply
from ..strategies.base import HANDED_OVER
from ..strategies.questions import Group
from ..tables.files import refuse_overwrite, write_atomically
from . import oversight


class Preview(NamedTuple):
    changes: list[Change]
    confidences: list[float]
    plan: hand_over.HandOver


class AdminSession(Session):
    def check(self) -> Check:
        """The violations in the table as it is now; in a large one, as it was when the working set was drawn."""
        if self._is_on_engine:
            return self._store.refresh().draws.check
        manager = self._store.refresh().manager
        return check_table(manager.table, manager.rules)

    def use_engine(self, engine: str | None) -> None:
        """For a large table, instead of the one that its workspace knows."""
        self._engine = engine

    def exported(self, path: Path, changes: Path | None) -> tuple[int, list[str]]:
        """As `export`, with the number of cells changed."""
        return self._export(path, changes)

    @property
    def working_set(self) -> WorkingSet | None:
        return working_set_of(self._store.refresh())

    def fit_if_large(self) -> None:
        """The fit is stored, so that no later command waits for it."""
        if self._store.refresh().lags:
            self._store.settle()

    def explain(self, row: int, column: str) -> Explanation:
        return explain_cell(self._store.refresh(), row, column)

    @property
    def rules_text(self) -> str:
        return self._store.refresh().rules_text

    def _rules_in(self, path: Path) -> LoadedRules:
        return rules_for(path, self._workspace.input(self._store.refresh().original))

    def set_rules(self, path: Path) -> list[str]:
        """Replace the rules. Every answer is kept. Returns notices."""
        loaded = self._rules_in(path)
        with self._store.writing() as state:
            self._store.log("rules", {"text": loaded.text, "path": loaded.path})
            self._workspace.add_inputs(loaded.files)
            if state.settings.strategy != "default":
                self._store.release_after(0)
        if self._is_on_engine:
            self.draw()
        self._store.settle()
        return loaded.notices

    def apply(self, dry_run: bool = False) -> list[Written]:
        return apply(self._store, dry_run)

    def preview(self, group: Group | None = None, min_confidence: float = 0) -> Preview:
        self._store.learn_all()
        state = self._store.refresh()
        plan = hand_over.preview(state, self._key(group), min_confidence)
        confidences = [plan.confidences[cell] for cell in sorted(plan.changes)]
        return Preview(described(state.original, plan.changes), confidences, plan)

    def delegate_previewed(self, preview: Preview) -> list[Change]:
        """Make no change but those that were shown."""
        changes = hand_over.apply(self._store, preview.plan)
        return described(self._store.refresh().original, changes)

    def take_back(self) -> int:
        """Undo every `delegate`. Returns the number of cells restored."""
        before = len(self.changes())
        with self._store.deciding() as state:
            self._store.rule(
                [(cell, NO_RULING) for cell, (ruling, _) in state.learner.items() if ruling.by == HANDED_OVER],
                takes_back_all=True,
            )
        return before - len(self.changes())

    def annotators(self) -> list[AnnotatorRecord]:
        return annotator_records(self._store.refresh())

    def latest_annotation(self, annotator: str | None = None) -> str:
        """The key of the last annotation that stands: anyone's, or one person's."""
        return oversight.latest_annotation(self._store.refresh(), annotator)

    def exclude(self, annotator: str, excluded: bool = True) -> None:
        oversight.exclude(self._store, annotator, excluded)

    def audit(self, who: str, sample: int) -> int:
        """Send reviewers a random sample of one annotator's decisions, or the learner's. Returns how many."""
        return oversight.audit(self._store, who, sample)

    def add_gold(self, path: Path) -> int:
        answers = oversight.read_gold(path, self._store.refresh().original)
        self._workspace.add_inputs([str(path.resolve())])
        self.record(answers, "gold", final=True)
        self.configure(gold_rate=self.settings.gold_rate or oversight.GOLD_RATE)
        return len(answers)

    def _figures(self) -> dict[str, Any]:
        loaded = self._workspace.get("source")
        name = loaded["options"]["db_table"] or Path(loaded["location"]).name or "table"
        return report_figures(self._store.refresh(), self._workspace, self.status(), name)

    def report(self, path: Path | None = None) -> dict[str, Any]:
        """The QA figures. With `path`, they are also written there as an HTML page."""
        figures = self._figures()
        if path is not None:
            refuse_overwrite(path, *self._own_files())
            write_atomically(path, report_page(figures).encode(errors="replace"))
        return figures
