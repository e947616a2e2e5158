"""Writing corrections into a labeling project, each as one ground-truth annotation of our own."""

import uuid
from collections.abc import Iterator
from typing import NamedTuple

from gdr_core.service import OWN_MARK, Correction, QueueSession, Snapshot, digest, is_own, slimmed, track

from ..client import Studio, StudioError
from ..tasks import Json
from .reading import Reader

ADDED, UPDATED, REMOVED, ALREADY, CONFLICT, REFUSED = (
    "added",
    "updated",
    "removed",
    "already there",
    "conflict",
    "refused",
)
# Tasks are read again so many at a time, just before they are written to.
_BATCH = 25
_WRITTEN = "written"


class Outcome(NamedTuple):
    task: int
    change: str
    outcome: str
    reason: str = ""


class _Writer:
    def __init__(self, studio: Studio, session: QueueSession, dry_run: bool) -> None:
        self._studio, self._session, self._dry_run = studio, session, dry_run
        self._snapshot: Snapshot = session.project.snapshot
        self._reader, self._wanted = Reader.of(studio, self._snapshot), session.corrections()
        self._as_read = {task["id"]: task for task in self._snapshot.tasks}
        self._written: dict[str, list[str]] = session.recall(_WRITTEN) or {}
        """For each task, the digests of the results that we may have sent. Any other is someone's edit."""

    def outcomes(self) -> Iterator[Outcome]:
        numbers = sorted({*self._wanted, *map(int, self._written)})
        for start in track(range(0, len(numbers), _BATCH), "Writing corrections"):
            batch = numbers[start : start + _BATCH]
            self._note_intent(batch)
            now = {task["id"]: task for task in self._reader.tasks(batch)}
            yield from filter(None, (self._write(number, now.get(number)) for number in batch))
        self._save()

    def _note_intent(self, batch: list[int]) -> None:
        """Saved before anything is sent, so that whatever a killed run left is recognised as ours."""
        for number in (number for number in batch if number in self._wanted):
            self._written[str(number)] = sorted(
                {*self._written.get(str(number), ()), digest(self._wanted[number].result)}
            )
        self._save()

    def _save(self) -> None:
        if not self._dry_run:
            self._session.remember(_WRITTEN, self._written)

    def _write(self, number: int, task: Json | None) -> Outcome | None:
        wanted = self._wanted.get(number)
        own = next(filter(is_own, task["annotations"]), None) if task else None
        if wanted is None and own is None:
            del self._written[str(number)]
            return None
        change = wanted.summary if wanted else "the correction was taken back"
        if wanted and own and own["result"] == wanted.result and not wanted.problem:
            return Outcome(number, change, ALREADY)
        if conflict := self._conflict(number, task, own):
            return Outcome(number, change, CONFLICT, conflict)
        if wanted and wanted.problem:
            return Outcome(number, change, REFUSED, wanted.problem)
        try:
            if not self._dry_run:
                self._send(number, wanted, own)
        except StudioError as error:
            if error.status not in (400, 404, 409):
                raise
            return Outcome(number, change, REFUSED, str(error))
        return Outcome(number, change, REMOVED if wanted is None else UPDATED if own else ADDED)

    def _conflict(self, number: int, task: Json | None, own: Json | None) -> str:
        if task is None:
            return "the task has been deleted"
        if own and digest(own["result"]) not in self._written[str(number)]:
            return "someone has edited gdr's annotation, or another workspace wrote it"
        before, now = self._as_read.get(number), slimmed(task)
        if before is None or (before["annotations"], self._seen(before)) != (now["annotations"], self._seen(now)):
            return "the task has changed since it was read"
        return ""

    def _seen(self, task: Json) -> list[object]:
        return [each.content(task["data"]) for each in self._session.project.config.shown]

    def _send(self, number: int, wanted: Correction | None, own: Json | None) -> None:
        annotations = self._studio.sdk.annotations
        with self._studio.calling("write an annotation"):
            if wanted and own:
                annotations.update(own["id"], result=wanted.result, ground_truth=True)
            elif own:
                annotations.delete(own["id"])
            elif wanted:
                # Label Studio refuses a second annotation with this id, even from a run at the same moment.
                name = uuid.uuid5(uuid.NAMESPACE_URL, f"gdr {self._snapshot.created} {number}")
                annotations.create(
                    number, result=wanted.result, ground_truth=True, import_id=OWN_MARK, unique_id=str(name)
                )


def write_corrections(studio: Studio, session: QueueSession, dry_run: bool) -> list[Outcome]:
    return list(_Writer(studio, session, dry_run).outcomes())
