"""Our picture of one project's tasks, and the reading of their annotations into the workspace.

Webhooks get lost, repeated and reordered. They only hurry along what `reconcile` would find anyway.
"""

import logging
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from gdr_core import Group, Page

from .lanes import RepairLane
from .project import Project
from .tasks import MODEL_VERSION, Json, page_key

# Label Studio holds a task for the person who opened it for a day; until then they may still submit it.
KEEP_WITHDRAWN = timedelta(hours=25)
# Label Studio applies the list of fields to the annotations inside a task too.
_DETAIL = "id,meta,overlap,is_labeled,predictions,annotations,result,completed_by,was_cancelled,lead_time"

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Posted:
    """One of our tasks."""

    id: int
    page: Page
    score: float | None
    prediction: int | None = None
    overlap: int = 1
    closed: bool = False
    voters: set[int] = field(default_factory=set)
    skipped: bool = False
    picked: bool = False
    """Offered because someone chose to work on its group."""
    passed_over: float | None = None
    """Since when later tasks have been answered while this one has not."""
    spare: int = 0
    """Extra overlap, so that someone else can take a task that is held by an abandoned tab."""


class _Summary(NamedTuple):
    """What a listing tells of a task. If none of it has changed, the task need not be read."""

    key: str | None
    updated_at: str
    total_annotations: int
    cancelled_annotations: int
    total_predictions: int
    is_labeled: bool
    overlap: int

    @classmethod
    def of(cls, task: Json) -> "_Summary":
        return cls(page_key(task), *(task[name] for name in cls._fields[1:]))

    def has_expired(self) -> bool:
        untouched = self.overlap == 0 and not self.total_annotations
        return untouched and datetime.now(UTC) - datetime.fromisoformat(self.updated_at) > KEEP_WITHDRAWN


class Mirror:
    def __init__(self, project: Project, lane: RepairLane) -> None:
        self.project, self.lane = project, lane
        self.tasks: dict[int, Posted] = {}
        self.just_answered: list[Posted] = []
        self.picked_groups: list[Group] = []
        self._summaries: dict[int, _Summary] = {}
        self._ids: set[int] = set()
        """Of all the project's tasks, ours or not."""
        self._read_until: str | None = None
        self._emails: dict[int, str] = {}

    def _email(self, user: int) -> str:
        if user not in self._emails:
            self._emails = {user: f"user {user}"} | self.project.studio.emails()
        return self._emails[user].casefold()

    def _posted(self, task: Mapping[str, Any]) -> Posted | None:
        key = page_key(task)
        known = self.tasks.get(task["id"])
        if known and known.page.key == key:
            return known
        self.tasks.pop(task["id"], None)
        if key and (page := self.lane.session.page(key)):
            self.tasks[task["id"]] = Posted(task["id"], page, None)
        return self.tasks.get(task["id"])

    def hear(self, task: Mapping[str, Any], annotation: Mapping[str, Any]) -> None:
        """Take an annotation from a webhook. One that is known already may since have been edited or deleted."""
        if posted := self._posted(task):
            self._summaries.pop(posted.id, None)
            if _key(posted, annotation) not in self.lane.session.annotations:
                self._take(posted, annotation)
                self.just_answered.append(posted)

    def _take(self, posted: Posted, annotation: Mapping[str, Any]) -> bool:
        """Returns whether the annotation holds answers. A skip carries the pre-fill as its result, but is none."""
        if annotation.get("was_cancelled"):
            posted.skipped = True
            return False
        if "result" not in annotation:
            return True  # An annotation that we were not shown must not pass for one that was emptied.
        author = annotation.get("completed_by")
        user = author.get("id") if isinstance(author, Mapping) else author
        if not isinstance(user, int):
            user = 0
        posted.voters.add(user)
        posted.closed = posted.closed or len(posted.voters) >= posted.overlap
        answers, annotator = self.lane.screens.answers(posted.page, annotation.get("result")), self._email(user)
        if not answers or not self.lane.accepts(annotator):
            return bool(answers)
        seconds = annotation.get("lead_time")
        seconds = float(seconds) if isinstance(seconds, int | float) and 0 <= seconds < 1e7 else None
        key, session = _key(posted, annotation), self.lane.session
        earlier = session.annotations.get(key)
        if earlier is None or earlier.answers != answers:
            session.record(answers, annotator, key=key, seconds=seconds, final=self.lane.is_final)
            verb = "edited" if earlier else "gave"
            if annotator in session.inattentive:
                log.warning("project %s: %s accepted a wrong pre-fill, and is not trusted", self.project.id, annotator)
            log.info(
                "project %s, task %s: %s %s %s answer(s)", self.project.id, posted.id, annotator, verb, len(answers)
            )
        return True

    def reconcile(self) -> None:
        """Read every task that has changed. A deleted task's answers stay; a deleted annotation's do not."""
        studio, (latest, listed, ids) = self.project.studio, self._look()
        summaries = {task["id"]: _Summary.of(task) for task in listed if page_key(task)}
        # Label Studio reuses ids, so a task that is not ours can take the place of one that was.
        self._forget((self.tasks.keys() | self._summaries.keys()) - ids | {t["id"] for t in listed} - summaries.keys())
        changed = [number for number, summary in summaries.items() if self._summaries.get(number) != summary]
        recorded = defaultdict(set)
        for key, annotation in self.lane.session.annotations.items() if changed else ():
            if not annotation.retracted:
                recorded[key.rpartition(":")[0]].add(key)
        found = studio.tasks(self.project.id, _DETAIL, changed)
        # Later answers overrule earlier ones, so they are taken in the order given.
        for task in sorted(found, key=lambda task: max((each["id"] for each in task["annotations"]), default=0)):
            if posted := self._posted(task):
                for key in sorted(recorded[f"{posted.page.key}:{posted.id}"] - self._read(posted, task)):
                    self.lane.session.undo(key)
                    log.info("project %s, task %s: an annotation was deleted and is undone", self.project.id, posted.id)
        self._summaries |= summaries
        self._ids, self._read_until = ids, latest
        expired = [number for number, each in self._summaries.items() if each.has_expired()]
        studio.delete_unanswered(self.project.id, expired)

    def _look(self) -> tuple[str | None, list[Json], set[int]]:
        """The time of the latest change, the tasks that may have changed, and the ids of all.

        Open tasks are always looked at, since a prediction can be deleted without its task changing.
        """
        studio, project, fields = self.project.studio, self.project.id, ",".join(["id", "meta", *_Summary._fields[1:]])
        latest, total = studio.latest_change(project)
        listed = studio.changed_tasks(project, fields, self._read_until)
        watched = {each.id for each in self.tasks.values() if not each.closed or each.id not in self._summaries}
        listed += studio.tasks(project, fields, sorted(watched - {task["id"] for task in listed}))
        ids = self._ids - watched | {task["id"] for task in listed}
        if len(ids) != total:
            known, ids = ids, {task["id"] for task in studio.tasks(project, "id")}
            listed += studio.tasks(project, fields, sorted(ids - known))
        return latest, listed, ids

    def _forget(self, gone: set[int]) -> None:
        """Without a task nobody can answer its page. Its answers are in the log."""
        keys = {self.tasks.pop(number).page.key for number in gone & self.tasks.keys()}
        for number in gone:
            self._summaries.pop(number, None)
        if keys:
            self.lane.session.forget_pages(keys - {each.page.key for each in self.tasks.values()})

    def _read(self, posted: Posted, task: Json) -> set[str]:
        posted.voters, posted.skipped, posted.overlap = set(), False, task["overlap"]
        ours = [each for each in task["predictions"] if each.get("model_version") == MODEL_VERSION]
        posted.prediction, posted.score = (ours[0]["id"], ours[0]["score"]) if ours else (None, None)
        annotations = sorted(task["annotations"], key=lambda each: each["id"])
        keys = {_key(posted, annotation) for annotation in annotations if self._take(posted, annotation)}
        posted.closed = bool(task["is_labeled"]) or len(posted.voters) >= posted.overlap
        return keys


def _key(posted: Posted, annotation: Mapping[str, Any]) -> str:
    return f"{posted.page.key}:{posted.id}:{annotation['id']}"
