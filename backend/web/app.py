"""The HTTP routes of a Label Studio ML backend."""

import hmac
from collections.abc import Sequence
from typing import Any

from flask import Flask, Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException

from ..studio.loop import Loop
from ..studio.project import SECRET_HEADER
from ..studio.tasks import MODEL_VERSION, Json
from .metrics import render_metrics

# A bulk annotation of a thousand tasks is about a tenth of this.
MAX_REQUEST_BYTES = 128 * 1024 * 1024


def _presented_secrets() -> list[str]:
    """Event webhooks carry our header, ML calls basic auth, and a metrics scraper a bearer token."""
    authorization = request.authorization
    found = [
        request.headers.get(SECRET_HEADER),
        *([authorization.password, authorization.token] if authorization else []),
    ]
    return [each for each in found if each]


def _body() -> Json:
    try:
        body = request.get_json(force=True)
    except RecursionError:
        body = None
    if not isinstance(body, dict):
        abort(400, "Send a JSON object.")
    return body


def project_number(named: Any) -> int | None:
    """ML calls name a project as "ID.TIMESTAMP"; webhooks send the whole project."""
    if isinstance(named, dict):
        return named["id"] if type(named.get("id")) is int else None
    digits = str(named).partition(".")[0]
    return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 19 else None


def owner(loops: Sequence[Loop], project: int | None) -> Loop | None:
    return next((loop for loop in loops if project in loop.queues), None)


def guard(app: Flask, secret: str) -> None:
    """Limit the size of requests, and ask every route but /health for the secret."""
    app.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES

    def require_secret() -> None:
        presented = (each.encode(errors="replace") for each in _presented_secrets())
        if request.path != "/health" and not any(hmac.compare_digest(each, secret.encode()) for each in presented):
            abort(401, "This route needs the backend's secret.")

    app.before_request_funcs.setdefault(None, []).insert(0, require_secret)


def take_webhook(loops: Sequence[Loop]) -> Json:
    event = _body()
    loop = owner(loops, project_number(event["project"])) if isinstance(event.get("project"), dict) else None
    if loop:
        loop.deliver(event)
    return {"status": "accepted" if loop else "ignored"}


def create_app(loops: Sequence[Loop], secret: str) -> Flask:
    app = Flask(__name__, static_folder=None)
    guard(app, secret)

    @app.errorhandler(HTTPException)
    def as_json(error: HTTPException) -> tuple[Response, int]:
        return jsonify(error=error.description), error.code or 500

    @app.get("/health")
    def health() -> Json:
        return {"status": "UP"}

    @app.post("/setup")
    def setup() -> Json:
        return {"model_version": MODEL_VERSION}

    @app.post("/predict")
    def predict() -> Json:
        body = _body()
        project, tasks = project_number(body.get("project")), body.get("tasks")
        if not isinstance(tasks, list):
            abort(400, 'Send "tasks" as a list.')
        loop = owner(loops, project)
        return {"results": [(loop and loop.predict(task)) or [] for task in tasks]}

    @app.post("/webhook")
    def webhook() -> Json:
        return take_webhook(loops)

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(render_metrics(loops), content_type="text/plain; version=0.0.4; charset=utf-8")

    return app
