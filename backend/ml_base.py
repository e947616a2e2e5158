"""gdr under the `label-studio-ml` package, for teams who deploy with it. deploy/label-studio-ml/_wsgi.py uses this."""

import inspect
import logging
import os
import secrets
import threading
import time
from pathlib import Path
from typing import Any, ClassVar

from flask import Flask, request
from label_studio_ml import api
from label_studio_ml.model import LabelStudioMLBase

from gdr_core import InputError

from .studio.client import Studio
from .studio.loop import Loop, LoopOptions
from .studio.project import Callback
from .studio.tasks import MODEL_VERSION, Json
from .web.app import guard, take_webhook

_RETRY_SECONDS = 3

log = logging.getLogger(__name__)


class GuidedRepair(LabelStudioMLBase):  # type: ignore[misc]
    """The package makes and drops model objects freely, so all state stays in the loop.

    There is no `fit`: version 1 would run it in a forked process, and version 2 calls it for only some events.
    """

    loop: ClassVar[Loop]

    def setup(self) -> None:
        """Only version 2 calls this."""
        self.set("model_version", MODEL_VERSION)

    def predict(self, tasks: list[Json], context: Json | None = None, **_: Any) -> list[Json | list[Json]]:
        return [self.loop.predict(task) or [] for task in tasks]


def _package_app(loop: Loop) -> Flask:
    # Version 2 passes a model nothing of ours, so the loop comes with the class.
    model = type(GuidedRepair.__name__, (GuidedRepair,), {"loop": loop})
    if "basic_auth_user" not in inspect.signature(api.init_app).parameters:
        return api.init_app(model, model_dir=str(loop.directory / "label-studio-ml"))
    app = api.init_app(model)
    # With BASIC_AUTH_USER set, it would turn away Label Studio, which knows only our secret. `guard` asks for that.
    api.BASIC_AUTH = None
    return app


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
    callback = Callback(backend_url.rstrip("/"), os.environ.get("GDR_SECRET") or secrets.token_urlsafe(32))
    loop = Loop(Path(workspace), Studio.from_environment(), LoopOptions())
    app = _package_app(loop)
    guard(app, callback.secret)
    # The package drops some kinds of event, and version 1 forks for each, so they go straight to the loop.
    app.before_request(lambda: take_webhook([loop]) if request.path == "/webhook" else None)
    threading.Thread(target=_start_when_listening, args=(loop, callback), daemon=True).start()
    return app
