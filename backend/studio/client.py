"""Label Studio through its SDK, with failures put in words that name the fix."""

import json
import logging
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import urlsplit

import httpx
from label_studio_sdk import LabelStudio
from label_studio_sdk.core.api_error import ApiError
from socksio import SOCKSError

from gdr_core import InputError

from . import network
from .exchange import Exchange
from .exchange import StudioError as StudioError
from .tasks import Json, page_key

_PAGE_SIZE, _SUMMARY_PAGE_SIZE = 500, 5000
# A change can be committed a moment after a later one has been seen.
SLACK = timedelta(seconds=2)
_TIMEOUT = 30
_DETAIL_LENGTH = 700
# How long, and at first how often, to ask after an import that runs in the background.
_IMPORT_SECONDS, _FIRST_POLL, _SLOWEST_POLL = 300, 0.05, 2
_REFUSED_BY_PROXIES = (403, 407, 502, 503, 504)

logging.getLogger("httpx").setLevel(logging.WARNING)


def plain(model: Any) -> Json:
    """An SDK object as the JSON that the server sent."""
    return dict(model.model_dump(mode="json", warnings=False))


class Studio:
    def __init__(self, url: str, token: str) -> None:
        try:
            parts = urlsplit(url)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not parts.username
            self._address = httpx.URL(url)
        except (ValueError, httpx.InvalidURL):
            usable = False
        if not usable:
            raise InputError("LABEL_STUDIO_URL must look like http://localhost:8080, without a user name or password.")
        self.url, self._token = url.rstrip("/"), token.strip()
        if not self._token.isascii() or not self._token.isprintable() or " " in self._token:
            raise InputError("LABEL_STUDIO_API_KEY holds characters that no token has. Copy the token alone.")
        self._proxy, self._exchange = network.proxy_for(self._address), Exchange(self.url, self._token)
        self._http = httpx.Client(
            auth=self._exchange,
            proxy=self._proxy.url if self._proxy else None,
            verify=network.trusted_authorities(self._address),
            trust_env=False,
            timeout=_TIMEOUT,
            # Django's own server takes 40 ms longer over a kept connection than over a new one.
            limits=httpx.Limits(max_keepalive_connections=0 if parts.scheme == "http" else 4),
        )
        # The exchange puts in the token, and decides what may be sent again.
        self.sdk: Any = LabelStudio(
            base_url=self.url + "/", api_key="unused", max_retries=0, timeout=_TIMEOUT, httpx_client=self._http
        )

    @classmethod
    def from_environment(cls) -> "Studio":
        examples = {
            "LABEL_STUDIO_URL": "http://localhost:8080",
            "LABEL_STUDIO_API_KEY": "the token from Account & Settings",
        }
        for name, example in examples.items():
            if not os.environ.get(name, "").strip():
                raise InputError(
                    f"{name} is not set. Set it to {example}, or let `gdr start` run a private Label Studio."
                )
        return cls(os.environ["LABEL_STUDIO_URL"].strip(), os.environ["LABEL_STUDIO_API_KEY"])

    def close(self) -> None:
        self._http.close()

    @contextmanager
    def hurrying(self) -> Iterator[None]:
        """Meanwhile, calls fail rather than wait for a busy server."""
        self._exchange.is_stopping.set()
        try:
            yield
        finally:
            self._exchange.is_stopping.clear()

    @contextmanager
    def calling(self, purpose: str) -> Iterator[None]:
        try:
            yield
        except ApiError as error:
            raise self._refusal(purpose, error.status_code or 0, error.body) from None
        except httpx.HTTPStatusError as error:
            is_json = "json" in error.response.headers.get("Content-Type", "")
            body = error.response.json() if is_json else None
            raise self._refusal("renew the token", error.response.status_code, body) from None
        except (httpx.HTTPError, SOCKSError) as error:
            raise StudioError(
                f"cannot reach Label Studio at {self.url} ({type(error).__name__}: {error}). "
                + network.advice(error, self._address, self._proxy)
            ) from None
        except json.JSONDecodeError:
            raise StudioError(f"{self.url} does not answer as Label Studio does. Check LABEL_STUDIO_URL.") from None

    def _refusal(self, purpose: str, status: int, body: object) -> StudioError:
        detail = str(body.get("validation_errors") or body.get("detail") if isinstance(body, dict) else "no details")
        detail = detail.replace(self._token, "<token>")[:_DETAIL_LENGTH]
        if status == 401:
            message = (
                f"Label Studio refused the token ({detail}). Copy a personal access token from Account & Settings into "
                "LABEL_STUDIO_API_KEY. A legacy token works only if Organization > API Tokens Settings allows it."
            )
        elif self._proxy and status in _REFUSED_BY_PROXIES and not isinstance(body, dict):
            message = (
                f"cannot reach Label Studio at {self.url} (HTTP {status}). {self._proxy.advice(self._address.host)}"
            )
        elif not isinstance(body, dict) and status < 429:
            message = f"{self.url} does not answer as Label Studio does (HTTP {status}). Check LABEL_STUDIO_URL."
        else:
            message = f"Label Studio would not {purpose}: HTTP {status}, {detail}."
        return StudioError(message, status)

    def get(self, path: str, purpose: str, timeout: float = _TIMEOUT, **parameters: Any) -> Any:
        """Plain JSON, for answers so long that the SDK's models of them would take most of the time."""
        with self.calling(purpose):
            response = self._http.get(self.url + path, params=parameters, timeout=timeout)
            if not response.is_success:
                is_json = "json" in response.headers.get("Content-Type", "")
                raise self._refusal(purpose, response.status_code, response.json() if is_json else None)
            return response.json()

    def emails(self) -> dict[int, str]:
        with self.calling("list its users"):
            return {user.id: user.email for user in self.sdk.users.list()}

    def tasks(self, project: int, fields: str, ids: Sequence[int] | None = None) -> list[Json]:
        """These comma-separated fields of the project's tasks, or of those with the given ids."""
        if ids is not None and len(ids) > _PAGE_SIZE // 2:
            half = len(ids) // 2
            return self.tasks(project, fields, ids[:half]) + self.tasks(project, fields, ids[half:])
        query: Json = {"ordering": ["tasks:id"]}
        if ids is not None:
            query["selectedItems"] = {"all": False, "included": list(ids)}
        # An empty selection would select every task.
        return self._listed(project, fields, query)[0] if ids is None or ids else []

    def changed_tasks(self, project: int, fields: str, since: str | None) -> list[Json]:
        """Those whose `updated_at` is about that time or later. A change to an annotation counts, even its deletion."""
        query: Json = {"ordering": ["tasks:id"]}
        if since:
            start = (datetime.fromisoformat(since) - SLACK).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
            newer = {"filter": "filter:tasks:updated_at", "operator": "greater", "type": "Datetime", "value": start}
            query["filters"] = {"conjunction": "and", "items": [newer]}
        return self._listed(project, fields, query)[0]

    def latest_change(self, project: int) -> tuple[str | None, int]:
        """When a task last changed, and the number of tasks. Only that number gives a deleted task away."""
        tasks, total = self._listed(project, "id,updated_at", {"ordering": ["-tasks:updated_at"]}, only_first=True)
        return tasks[0]["updated_at"] if tasks else None, total

    def _listed(self, project: int, fields: str, query: Json, only_first: bool = False) -> tuple[list[Json], int]:
        """The tasks, and how many there are."""
        is_detailed = not {"annotations", "predictions"}.isdisjoint(fields.split(","))
        size = 1 if only_first else _PAGE_SIZE if is_detailed else _SUMMARY_PAGE_SIZE
        options: Json = {"project": project, "include": fields, "query": json.dumps(query), "resolve_uri": False}
        options |= {"fields": "all" if is_detailed else "task_only", "page_size": size}
        found: list[Json] = []
        while True:
            page = self.get("/api/tasks/", "list tasks", page=len(found) // size + 1, **options)
            found += page["tasks"]
            if only_first or len(found) >= page["total"] or len(page["tasks"]) < size:
                return found, page["total"]

    def import_tasks(self, project: int, tasks: list[Json]) -> list[int]:
        with self.calling("add tasks"):
            answer = self.sdk.projects.import_tasks(project, request=tasks, return_task_ids=True)
        if answer.import_ is None:
            return list(answer.task_ids)
        # Editions other than Community import in the background, and promise no order.
        added = self.tasks(project, "id,meta", self._imported(project, answer.import_))
        ids = {page_key(task): task["id"] for task in added}
        if not all(page_key(task) in ids for task in tasks):
            raise StudioError(f"Label Studio added {len(added)} of {len(tasks)} tasks. Look for the cause in its log.")
        return [ids[page_key(task)] for task in tasks]

    def _imported(self, project: int, number: int) -> list[int]:
        deadline, pause = time.monotonic() + _IMPORT_SECONDS, _FIRST_POLL
        while time.monotonic() < deadline:
            with self.calling("tell how an import went"):
                job = self.sdk.tasks.create_many_status(project, number)
            if job.status == "completed":
                return list(job.task_ids or ())
            if job.status == "failed":
                raise StudioError(f"Label Studio would not add tasks: {str(job.error).strip()[-_DETAIL_LENGTH:]}")
            if self._exchange.is_stopping.wait(pause):
                break
            pause = min(2 * pause, _SLOWEST_POLL)
        raise StudioError(f"Label Studio has not finished import {number}. Check that its background workers run.")

    def update_task(self, task: int, **fields: Any) -> None:
        with self.calling("update a task"):
            self.sdk.tasks.update(str(task), **fields)

    def add_prediction(self, task: int, prediction: Json) -> int:
        with self.calling("add a prediction"):
            return int(self.sdk.predictions.create(task=task, **prediction).id)

    def update_prediction(self, prediction: int, **fields: Any) -> None:
        with self.calling("update a prediction"):
            self.sdk.predictions.update(prediction, **fields)

    def delete_unanswered(self, project: int, ids: Sequence[int]) -> None:
        # An empty selection would delete every task in the project.
        if not ids:
            return
        unanswered = {"filter": "filter:tasks:total_annotations", "operator": "equal", "type": "Number", "value": 0}
        with self.calling("delete withdrawn tasks"):
            self.sdk.actions.create(
                id="delete_tasks",
                project=project,
                selected_items={"all": False, "included": list(ids)},
                filters={"conjunction": "and", "items": [unanswered]},
            )
