"""gdr under the `label-studio-ml` package, for teams who deploy with it. deploy/label-studio-ml/_wsgi.py uses this."""

import logging
import os
import secrets
import threading
import time
from pathlib import Path
from typing import Any

from flask import Flask, request
from label_studio_ml.api import init_app
from label_studio_ml.model import LabelStudioMLBase

from gdr_core import InputError

from .studio.client import Studio
from .studio.loop import Loop, LoopOptions
from .studio.project import Callback
from .studio.tasks import Json
from .web.app import guard, take_webhook

_RETRY_SECONDS = 3

log = logging.getLogger(__name__)


class GuidedRepair(LabelStudioMLBase):  # type: ignore[misc]
    """The package makes and drops model objects freely, so all state stays in the loop.

    There is no `fit`: the package would run it in a forked process, where whatever it learned is lost.
    """

    def __init__(self, loop: Loop, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._loop = loop

    def predict(self, tasks: list[Json], **_: Any) -> list[Json | list[Json]]:
        return [self._loop.predict(task) or [] for task in tasks]


def _start_when_listening(loop: Loop, callback: Callback) -> None:
    """Label Studio calls the backend while registering it, and the server listens only after this module loads."""
    while True:
        try:
            loop.start(callback)
        except InputError as error:
            log.warning("%s Retrying.", error)
            time.sleep(_RETRY_SECONDS)
        else:
            log.info("Serving %s at %s", loop.directory, loop.projects[0].url)
            return


def make_app(workspace: str | os.PathLike[str], backend_url: str) -> Flask:
    """The package's own app, running the repair loop. Serve it from one process."""
    loop = Loop(Path(workspace), Studio.from_environment(), LoopOptions())
    callback = Callback(backend_url.rstrip("/"), os.environ.get("GDR_SECRET") or secrets.token_urlsafe(32))
    app: Flask = init_app(GuidedRepair, model_dir=str(loop.directory / "label-studio-ml"), loop=loop)
    guard(app, callback.secret)
    # The package forks for each event and drops some kinds, so events go straight to the loop.
    app.before_request(lambda: take_webhook([loop]) if request.path == "/webhook" else None)
    threading.Thread(target=_start_when_listening, args=(loop, callback), daemon=True).start()
    return app
