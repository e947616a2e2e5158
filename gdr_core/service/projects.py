"""A workspace whose table is a labeling project. The backend fetches the project, and sends what is decided here."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from ..consistency.decisions import Verdict
from ..errors import InputError
from ..reporting.confusions import label_figures
from ..reporting.consensus import Verdicts, verdicts_of, write_consensus
from ..reporting.export import write_changes
from ..rules.labeling import allowed_values, rules_of
from ..rules.loading import LoadedRules, rules_for
from ..rules.syntax import parse_rules
from ..settings import Settings
from ..store.sync import Synced, sync
from ..strategies.questions import Answer
from ..tables.files import refuse_overwrite
from ..tables.formats.base import ReadOptions
from ..tables.loading import PROJECT, Input
from ..tables.projects.config import Json
from ..tables.projects.project import ANNOTATOR, KEY, Project
from ..tables.projects.results import closest_annotation, relabelled
from ..tables.projects.snapshot import Snapshot
from .admin import AdminSession

GROUND_TRUTH = "ground truth"


class Correction(NamedTuple):
    """A task as it was read, and the whole result that it should have; or why it cannot have it."""

    task: Json
    result: list[Json]
    summary: str
    problem: str = ""


def _input(project: Project) -> Input:
    options, table = ReadOptions(key=[KEY]), project.table()
    return Input(table, PROJECT, project.snapshot.url, options, options, project.snapshot.to_bytes(), project.notices())


def _correction(verdicts: Verdicts) -> Correction | None:
    """None unless a decided label differs from someone's, and no ground truth of the project's own says so already."""
    decided = verdicts.labels(only_decided=True)
    wrong = {}
    for item, label in decided.items():
        own = verdicts.own_votes(item)
        is_stated = item.truth(verdicts.task) == label and any(vote.annotation["is_truth"] for vote in own)
        if not is_stated and (others := {vote.label for vote in own} - {label}):
            wrong[item] = sorted(others)
    if not wrong:
        return None
    summary = "; ".join(f"{item.control.name}: {', '.join(labels)} → {decided[item]}" for item, labels in wrong.items())
    try:
        return Correction(
            verdicts.task, relabelled(closest_annotation(verdicts.task, verdicts.labels()), decided), summary
        )
    except ValueError as error:
        return Correction(verdicts.task, [], summary, str(error))


class ProjectSession(AdminSession):
    """It also opens the workspace of any other table."""

    _project: tuple[object, Project] | None = None

    @classmethod
    def from_project(cls, directory: Path | None, snapshot: Snapshot, rules: Path | None, settings: Settings) -> Self:
        """The user's `rules` are added to those that follow from the project."""
        project = Project(snapshot)
        loaded = _input(project)
        if strangers := set(settings.hidden) - {ANNOTATOR, *project.field_columns.values()}:
            raise InputError(
                f'only "{ANNOTATOR}" and the tasks\' data can be hidden, and "{min(strangers)}" is neither.'
            )
        if settings.strategy != "default":
            raise InputError("a project is checked with the default strategy only. Leave out --strategy.")
        own = rules_for(rules, loaded) if rules else LoadedRules("", [], [])
        text = f"{rules_of(project)}\n{own.text}"
        found = own._replace(text=text, rules=parse_rules(text, project.columns))
        session = cls._made(directory, loaded, found, settings)
        session._take_ground_truth()
        return session

    @property
    def is_project(self) -> bool:
        return self._workspace.get("source")["format"] == PROJECT

    def snapshot(self) -> Snapshot:
        return Snapshot.from_bytes(self._workspace.input(self._store.refresh().original).content)

    @property
    def project(self) -> Project:
        with self._workspace.transaction(write=False):
            version = self._store.refresh().generation, self._workspace.get("readings")
            if self._project is None or self._project[0] != version:
                self._project = version, Project(self.snapshot())
        return self._project[1]

    def follow(self, snapshot: Snapshot) -> Synced:
        """Take in a newer reading of the project."""
        before, project = self.project, Project(snapshot)
        synced = sync(self._store, _input(project))
        self._workspace.set("readings", (self._workspace.get("readings") or 0) + 1)
        self.notices = [each for each in project.notices() if each not in before.notices()]
        text = self.rules_text
        for old, new in zip(before.controls, project.controls, strict=True):
            if outdated := allowed_values(column := project.label_columns[new.name], old):
                text = text.replace(outdated, allowed_values(column, new))
        if text != self.rules_text:
            with self._store.writing() as state:
                self._store.log("rules", {"text": text, "path": state.rules_path})
        self._take_ground_truth()
        return synced

    def _take_ground_truth(self) -> None:
        """It is the answer for every vote on its item."""
        answers, state = [], self._store.refresh()
        for (column, _), item in self.project.items.items():
            for vote, truth in ((vote, truth) for vote in item.votes if (truth := item.truth(vote.task))):
                answer = Answer(row=vote.row + 1, column=column, verdict=Verdict.REPLACE, value=truth)
                is_right = state.original[state.original.locate(answer.row, column)] == answer.value
                answers.append(replace(answer, verdict=Verdict.RETAIN) if is_right else answer)
        if answers:
            self.record(answers, GROUND_TRUTH, key=GROUND_TRUTH, final=True)
        elif GROUND_TRUTH in state.annotations:
            self.undo(GROUND_TRUTH)

    def _verdicts(self) -> list[Verdicts]:
        self._store.learn_all()
        with self._workspace.transaction(write=False):
            return verdicts_of(self._store.refresh(), self.project)

    def corrections(self) -> dict[int, Correction]:
        return {each.task["id"]: each for each in map(_correction, self._verdicts()) if each}

    def export_consensus(self, path: Path, changes: Path | None = None) -> int:
        """Returns the number of tasks."""
        refuse_overwrite(path, *self._own_files())
        if changes is not None:
            refuse_overwrite(changes, path, *self._own_files())
            write_changes(self.changes(), changes)
        self._store.learn_all()
        with self._workspace.transaction(write=False):
            return write_consensus(self._store.refresh(), self.project, path)

    def _figures(self) -> dict[str, Any]:
        if not self.is_project:
            return super()._figures()
        own = {"name": self.project.snapshot.title, "labels": label_figures(self.project, self._verdicts())}
        return super()._figures() | own
