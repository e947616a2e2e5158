"""The repair loop of one workspace. One worker thread owns the workspace and makes every call to Label Studio."""

import logging
import queue
import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from filelock import Timeout

from gdr_core import InputError
from gdr_core.service import QueueSession

from .client import Studio, StudioError
from .drawing import Drawer
from .labeled.reading import Reader, follow
from .lanes import RepairLane, ReviewLane
from .locks import serving_lock
from .mirror import Mirror
from .project import Callback, Project
from .task_queue import TaskQueue
from .tasks import Json, page_key

# Label Studio waits one second for a webhook, and asks for the next task as soon as it returns.
WEBHOOK_WAIT = 0.85
# How long Label Studio is left in peace to serve the next task.
_SERVING_SECONDS = 0.3
_IDLE_SECONDS, _BUSY_SECONDS = 0.5, 0.02
_LONGEST_PAUSE = 15
_START_ATTEMPTS = 5
_BUSY = (429, 503)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LoopOptions:
    queue_size: int = 8
    reconcile_seconds: float = 10
    abandon_seconds: float = 300
    sync_seconds: float | None = None


@dataclass
class _Delivery:
    event: Mapping[str, Any]
    front_is_fresh: threading.Event = field(default_factory=threading.Event)


def _created(event: Mapping[str, Any]) -> Iterator[tuple[Json, Json]]:
    """The (task, annotation) pairs of an event. A bulk event holds lists under the same singular names."""
    if event.get("action") not in ("ANNOTATION_CREATED", "ANNOTATIONS_CREATED"):
        return
    tasks, annotations = (
        [
            each
            for each in (found if isinstance(found, list) else [found])
            if isinstance(each, dict) and type(each.get("id")) is int
        ]
        for found in (event.get("task"), event.get("annotation"))
    )
    by_id = {task["id"]: task for task in tasks}
    for annotation in annotations:
        if type(annotation.get("task")) is int and annotation["task"] in by_id:
            yield by_id[annotation["task"]], annotation


class Loop:
    def __init__(self, directory: Path, studio: Studio, options: LoopOptions) -> None:
        self.directory, self._studio, self._options = directory, studio, options
        self.session = QueueSession.open(directory)
        self._lock = serving_lock(directory)
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            self.session.close()
            raise InputError(
                f"{directory} is being served already. Stop the other `gdr serve` or `gdr start` first."
            ) from None
        except OSError as error:
            raise InputError(f"cannot write in {directory}: {error.strerror}. Check its permissions.") from None
        self.queues: dict[int, TaskQueue] = {}
        self.failures = 0
        self.answer_seconds = self.events = 0.0
        self._inbox: queue.SimpleQueue[_Delivery] = queue.SimpleQueue()
        self._stopping = threading.Event()
        self._worker = threading.Thread(target=self._work, name=f"gdr {directory.name}", daemon=True)
        self._callback: Callback | None = None
        self._reconcile_at = self._sync_at = self._plan_at = 0.0
        self._sync_complaint = ""
        self._planned_at = -1
        self._was_finished = False
        self._drawer = Drawer(directory)

    @property
    def projects(self) -> list[Project]:
        return [each.mirror.project for each in self.queues.values()]

    def start(self, callback: Callback) -> None:
        """Create or rejoin the projects, catch up, fill the queues, and go on in the background."""
        self._callback = callback
        if self.session.is_project:
            # Uploaded files are shown from the server that holds them.
            Reader.of(self._studio, self.session.project.snapshot)
        for attempts_left in reversed(range(_START_ATTEMPTS)):
            try:
                self._join_lanes()
                self._turn([])
                break
            except StudioError as error:
                # The client does not repeat an import that may have worked. Reading the project shows whether it did.
                if error.status not in _BUSY or not attempts_left:
                    raise
                self._reconcile_at, self._planned_at = 0, -1
        for each in self.queues.values():
            each.mirror.project.enforce_settings(each.mirror.lane.marker)
            each.mirror.project.ensure_view()
        self._worker.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._worker.is_alive():
            self._inbox.put(_Delivery({}))
            with self._studio.hurrying():
                self._worker.join()
        self._drawer.stop()
        self.session.close()
        self._lock.release()

    def _join_lanes(self) -> None:
        assert self._callback is not None
        joined = {type(each.mirror.lane) for each in self.queues.values()}
        for kind in (RepairLane, ReviewLane) if self.session.settings.reviewers else (RepairLane,):
            if kind not in joined:
                lane = kind(self.session)
                project = Project.find(self._studio, lane.marker, self.session.recall(lane.memory))
                project = project or Project.create(
                    self._studio,
                    f"{lane.title}: {self.directory.resolve().name}",
                    lane.marker,
                    lane.screens.instructions,
                )
                self.session.remember(lane.memory, project.id)
                project.enforce_settings(lane.marker)
                project.connect(self._callback)
                tasks = TaskQueue(Mirror(project, lane), self._options.queue_size, self._options.abandon_seconds)
                self.queues = self.queues | {project.id: tasks}
                self._reconcile_at, self._planned_at = 0, -1

    def deliver(self, event: Mapping[str, Any]) -> None:
        """Hand a webhook to the worker, and wait briefly for the next task to reflect it."""
        delivery = _Delivery(event)
        self._inbox.put(delivery)
        delivery.front_is_fresh.wait(WEBHOOK_WAIT)

    def predict(self, task: object) -> Json | None:
        key = page_key(task)
        for mirror in [each.mirror for each in self.queues.values()]:
            for posted in list(mirror.tasks.values()):
                if posted.page.key == key:
                    return mirror.lane.screens.prediction(posted.page, posted.score or 0)
        return None

    def _work(self) -> None:
        # Now, rather than while someone waits at the answer that trains the first forest.
        import_module("sklearn.ensemble")
        pause, complaint, backlog = 0.0, "", False
        while not self._stopping.is_set():
            deliveries = self._collect(_BUSY_SECONDS if backlog else pause or _IDLE_SECONDS)
            try:
                self._turn(deliveries)
                for delivery in deliveries:
                    delivery.front_is_fresh.set()
                backlog = bool(self._plan_at) or self._use_the_pause()
                if complaint:
                    log.info("%s: working again", self.directory)
                pause, complaint = 0, ""
            except Exception as error:
                # Whatever was half done, reading the project again shows where things stand.
                self.failures += 1
                pause, backlog, self._reconcile_at, self._planned_at = (
                    min(_LONGEST_PAUSE, 2 * pause + 0.2),
                    False,
                    0,
                    -1,
                )
                if str(error) != complaint:
                    complaint = str(error)
                    log.error("%s: %s Retrying.", self.directory, error, exc_info=not isinstance(error, InputError))
            finally:
                for delivery in deliveries:
                    delivery.front_is_fresh.set()

    def _use_the_pause(self) -> bool:
        """Do some of the work that no answer waits for. Returns whether there is more."""
        is_learning = self.session.learn_meanwhile()
        if not (self._drawer.is_running() or is_learning) and self._wants_next_set():
            self._drawer.start()
        return (
            (self._inbox.empty() and self.session.catch_up()) or is_learning or self._planned_at != self.session.version
        )

    def _wants_next_set(self) -> bool:
        pages = [posted.page for each in self.queues.values() for posted in each.open_tasks]
        return self._planned_at == self.session.version and self.session.wants_next_set(pages)

    def _collect(self, timeout: float) -> list[_Delivery]:
        deliveries = []
        try:
            deliveries.append(self._inbox.get(timeout=timeout))
            while True:
                deliveries.append(self._inbox.get_nowait())
        except queue.Empty:
            return deliveries

    def _turn(self, deliveries: list[_Delivery]) -> None:
        started = time.monotonic()
        for delivery in deliveries:
            self._hear(delivery.event)
        # Routine reading waits for a quiet moment, but not for ever.
        patience = self._options.reconcile_seconds if (deliveries or self._plan_at) and self._reconcile_at else 0
        if started >= self._reconcile_at + patience:
            self._reconcile()
        if self._options.sync_seconds and started >= self._sync_at + patience:
            self._sync(self._options.sync_seconds)
        if deliveries and self._may_serve(deliveries):
            self._plan_at = self._plan_at or time.monotonic() + _SERVING_SECONDS
        elif deliveries or (self._planned_at != self.session.version and started >= self._plan_at):
            self._plan_at = 0
            self._refill(deliveries)
        if deliveries:
            self.events += len(deliveries)
            self.answer_seconds += (time.monotonic() - started) * len(deliveries)
        for each in self.queues.values():
            each.release_abandoned()

    def _may_serve(self, deliveries: list[_Delivery]) -> bool:
        """Whether the queue can be brought up to date after these people have their next task."""
        projects = {each.event["project"]["id"] if any(_created(each.event)) else None for each in deliveries}
        is_fit = [number is not None and self.queues[number].is_fit_to_serve() for number in projects]
        if all(is_fit):
            self._planned_at = -1
        return all(is_fit) and not 0 < self._plan_at <= time.monotonic()

    def _hear(self, event: Mapping[str, Any]) -> None:
        pairs = list(_created(event))
        for task, annotation in pairs:
            self.queues[event["project"]["id"]].mirror.hear(task, annotation)
        if event and not pairs:
            self._reconcile_at = 0

    def _sync(self, interval: float) -> None:
        """Labeling goes on while the input cannot be read; only a first failure stops the start."""
        started = time.monotonic()
        try:
            synced = follow(self._studio, self.session) if self.session.is_project else self.session.sync()
            self._sync_complaint = ""
            if any(vars(synced).values()):
                log.info(
                    "%s: in the input, %s rows inserted, %s changed, %s deleted",
                    self.directory,
                    *vars(synced).values(),
                )
        except InputError as error:
            if not self._sync_at:
                raise
            if str(error) != self._sync_complaint:
                self._sync_complaint = str(error)
                log.warning("%s: cannot sync: %s", self.directory, error)
        self._sync_at = time.monotonic() + max(interval, 5 * (time.monotonic() - started))

    def _reconcile(self) -> None:
        started = time.monotonic()
        self._join_lanes()
        for each in self.queues.values():
            mirror, before = each.mirror, set(each.open_tasks)
            try:
                restored = mirror.project.enforce_settings(mirror.lane.marker)
            except StudioError as error:
                if error.status != 404:
                    raise
                raise InputError(
                    f"project {mirror.project.id} has been deleted. Every answer so far is safe in the workspace: "
                    "restart `gdr serve` to go on in a new project."
                ) from None
            if restored := [name for name in restored if name != "model_version"]:
                log.warning(
                    "project %s: restored %s, which the loop depends on", mirror.project.id, ", ".join(restored)
                )
            mirror.reconcile()
            if before != set(each.open_tasks) or any(posted.score is None for posted in before):
                self._planned_at = -1
        # Reading a large project must not take up most of the time.
        self._reconcile_at = time.monotonic() + max(self._options.reconcile_seconds, 5 * (time.monotonic() - started))

    def _refill(self, deliveries: list[_Delivery]) -> None:
        version = self.session.version
        had_tasks = {number for number, each in self.queues.items() if each.mirror.tasks}
        steps = sorted(
            (step for each in self.queues.values() for step in each.plan()), key=lambda step: not step.urgent
        )
        self._planned_at = -1
        for step in steps:
            if not step.urgent:
                for delivery in deliveries:
                    delivery.front_is_fresh.set()
                if not self._inbox.empty() and not step.fills:
                    return
            step.run()
        for number, each in self.queues.items():
            if each.mirror.tasks and number not in had_tasks:
                each.mirror.project.enforce_settings(each.mirror.lane.marker)
                each.mirror.project.ensure_view()
        self._planned_at = version
        finished = not any(each.open_tasks for each in self.queues.values()) and not self._wants_next_set()
        if finished and not self._was_finished:
            log.info("%s: finished, nothing is left to ask. Get the table with `gdr export`.", self.directory)
        self._was_finished = finished
