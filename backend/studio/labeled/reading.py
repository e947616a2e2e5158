"""Reading a labeling project: all of it once, and afterwards only what has changed."""

import json
import time
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from gdr_core import InputError
from gdr_core.service import QueueSession, Snapshot, Synced, slimmed, track

from ..client import SLACK, Studio, StudioError
from ..tasks import Json

# Label Studio builds a whole export before it sends a byte.
_EXPORT_SECONDS = 3600
# Label Studio applies the list of fields to the annotations and predictions inside a task too.
_DETAIL = "id,data,annotations,predictions,result,completed_by,was_cancelled,ground_truth,import_id,model_version"
_READ_UNTIL = "read_until"


class Reader:
    def __init__(self, studio: Studio, number: int) -> None:
        self._studio, self._number = studio, number
        try:
            self._project = studio.get(f"/api/projects/{number}/", "read the project")
        except StudioError as error:
            if error.status != 404:
                raise
            raise InputError(
                f"{studio.url} has no project {number} that this token can see. "
                "The number is in the project's address, after /projects/."
            ) from None

    @classmethod
    def of(cls, studio: Studio, snapshot: Snapshot) -> "Reader":
        reader = cls(studio, snapshot.id)
        if reader._project["created_at"] != snapshot.created:
            raise InputError(
                f"project {snapshot.id} at {studio.url} is not the one that this workspace was made from, "
                f"{snapshot.url}. Check LABEL_STUDIO_URL."
            )
        return reader

    def latest_change(self) -> tuple[str | None, int]:
        return self._studio.latest_change(self._number)

    def tasks(self, ids: Sequence[int]) -> list[Json]:
        """As the server has them. Those that have been deleted are missing."""
        return self._studio.tasks(self._number, _DETAIL, ids)

    def _ids(self, since: str | None = None) -> set[int]:
        return {task["id"] for task in self._studio.changed_tasks(self._number, "id", since)}

    def _describe(self, snapshot: Snapshot, tasks: list[Json], remaining: set[int] | None = None) -> None:
        snapshot.title, snapshot.config = self._project["title"], self._project["label_config"] or ""
        snapshot.update((slimmed(task, self._project.get("model_version") or "") for task in tasks), remaining)
        authors = {str(each["by"]) for task in snapshot.tasks for each in task["annotations"]}
        if authors - snapshot.emails.keys():
            emails = {str(user): email for user, email in self._studio.emails().items()}
            snapshot.emails |= {user: emails.get(user, f"user {user}") for user in authors - snapshot.emails.keys()}

    def whole(self) -> Snapshot:
        """One export is several times faster than listing the tasks, but it has only the ids of predictions."""
        options: Any = {"timeout_in_seconds": _EXPORT_SECONDS}
        with self._studio.calling("export the project"):
            chunks = self._studio.sdk.projects.exports.download_sync(
                self._number,
                export_type="JSON",
                download_all_tasks=True,
                download_resources=False,
                request_options=options,
            )
            tasks = json.loads(b"".join(track(chunks, "Reading the project")))
        if any(task.get("predictions") for task in tasks):
            by_task = defaultdict(list)
            for each in self._studio.get(
                "/api/predictions/", "list predictions", _EXPORT_SECONDS, project=self._number
            ):
                by_task[each["task"]].append(each)
            tasks = [task | {"predictions": by_task[task["id"]]} for task in tasks]
        snapshot = Snapshot(self._number, f"{self._studio.url}/projects/{self._number}", self._project["created_at"])
        self._describe(snapshot, tasks)
        return snapshot

    def update(self, snapshot: Snapshot, since: str | None, total: int) -> None:
        known = {task["id"] for task in snapshot.tasks}
        changed = self._ids(since)
        remaining = self._ids() if len(known | changed) != total else None
        self._describe(snapshot, self.tasks(sorted(changed | (remaining or set()) - known)), remaining)


def make_workspace(studio: Studio, number: int, trusts_truth: bool | None, **arguments: Any) -> QueueSession:
    """`arguments` are those of `from_project`."""
    reader = Reader(studio, number)
    mark = reader.latest_change()[0], time.time(), False
    snapshot = reader.whole()
    snapshot.trusts_truth = not snapshot.is_mostly_truth() if trusts_truth is None else trusts_truth
    session = QueueSession.from_project(snapshot=snapshot, **arguments)
    session.remember(_READ_UNTIL, mark)
    return session


def follow(studio: Studio, session: QueueSession) -> Synced:
    snapshot = session.snapshot()
    reader, before = Reader.of(studio, snapshot), snapshot.to_bytes()
    latest, total = reader.latest_change()
    until, seen_at, is_settled = session.recall(_READ_UNTIL)
    # Tasks that changed just before a reading are read again, but only until one reading has come well after them.
    since = (datetime.fromisoformat(until) + SLACK).isoformat() if is_settled and until else until
    mark = (until, seen_at, time.time() > seen_at + SLACK.seconds) if latest == until else (latest, time.time(), False)
    reader.update(snapshot, since, total)
    synced = session.follow(snapshot) if snapshot.to_bytes() != before else Synced(inserted=0, changed=0, deleted=0)
    session.remember(_READ_UNTIL, mark)
    return synced
