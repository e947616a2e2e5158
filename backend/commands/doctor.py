"""Checking a set-up. Nothing is changed, but for a scratch project that is made and deleted again."""

import secrets
from collections.abc import Callable, Iterator
from pathlib import Path

from gdr_core import InputError
from gdr_core.service import QueueSession

from ..studio.client import Studio
from ..studio.lanes import RepairLane, ReviewLane
from ..studio.locks import is_being_served
from ..studio.project import BACKEND_TITLE, EVENTS, Callback, Project
from ..web.app import create_app
from ..web.server import listening

Finding = tuple[str, str | None]
"""What was checked, and what is wrong with it."""

_RESTART = "Restart `gdr serve` to put it right."


def _attempt(subject: str, check: Callable[[], object]) -> Finding:
    try:
        check()
    except InputError as error:
        return subject, str(error)
    return subject, None


def _call_back(studio: Studio, host: str, port: int, url: str | None) -> None:
    """Label Studio calls a backend only on behalf of a project."""
    secret = secrets.token_urlsafe(32)
    with listening(create_app([], secret), host, port) as own_url:
        callback = Callback((url or own_url).rstrip("/"), secret)
        scratch = Project.create(studio, "gdr doctor", "Safe to delete.")
        try:
            scratch.connect(callback)
        finally:
            with studio.calling("delete the scratch project"):
                studio.sdk.projects.delete(scratch.id)


def _project_findings(studio: Studio, lane: RepairLane, is_served: bool) -> Iterator[Finding]:
    remembered = lane.session.recall(lane.memory)
    project = Project.find(studio, lane.marker, remembered)
    if project is None:
        missing = "it is gone, or on another server. `gdr serve` will make a new one; no answer is lost."
        yield (f"project {remembered}", missing) if remembered else ("no project yet: `gdr serve` will make it", None)
        return
    drift = project.drift(project.read())
    yield f"project {project.id}'s settings", f"{', '.join(drift)} changed. {_RESTART}" if drift else None
    with studio.calling("list backends"):
        backends = [each for each in studio.sdk.ml.list(project=project.id) if each.title == BACKEND_TITLE]
    hooks = project.webhooks({each.url for each in backends})
    is_hooked = any(hook.is_active and set(hook.actions or ()) >= set(EVENTS) for hook in hooks)
    yield f"project {project.id}'s webhook", None if is_hooked else f"it is missing or switched off. {_RESTART}"
    if not backends:
        yield f"project {project.id}'s backend", f"it is not registered. {_RESTART}"
    elif is_served:
        # Listing backends makes Label Studio call them, so their state is fresh.
        fix = "Restart `gdr serve` with an address that Label Studio can use in --backend-url."
        yield f"Label Studio reaches {backends[0].url}", None if backends[0].state == "CO" else f"it cannot. {fix}"


def examine(directory: Path | None, host: str, port: int, url: str | None) -> Iterator[Finding]:
    try:
        studio = Studio.from_environment()
        studio.emails()
    except InputError as error:
        yield "Label Studio answers, and accepts the token", str(error)
        return
    yield f"Label Studio answers at {studio.url}, and accepts the token", None
    is_served = False
    if directory is not None:
        with QueueSession.open(directory) as session:
            is_served = is_being_served(directory)
            yield f"the workspace opens, and is {'being' if is_served else 'not being'} served", None
            for lane in (RepairLane, ReviewLane) if session.settings.reviewers else (RepairLane,):
                yield from _project_findings(studio, lane(session), is_served)
    if not is_served:
        yield _attempt("Label Studio reaches a backend here", lambda: _call_back(studio, host, port, url))
