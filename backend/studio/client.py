"""Label Studio through its SDK, with failures put in words that name the fix."""

import json
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

import httpx
from label_studio_sdk import LabelStudio
from label_studio_sdk.core.api_error import ApiError

from gdr_core import InputError

from .tasks import Json

_PAGE_SIZE = 500
_TIMEOUT = 30

logging.getLogger("httpx").setLevel(logging.WARNING)


class StudioError(InputError):
    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


def plain(model: Any) -> Json:
    """An SDK object as the JSON that the server sent."""
    return dict(model.model_dump(mode="json", warnings=False))


class Studio:
    def __init__(self, url: str, token: str) -> None:
        try:
            parts = urlsplit(url)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not parts.username
        except ValueError:
            usable = False
        if not usable:
            raise InputError("LABEL_STUDIO_URL must look like http://localhost:8080, without a user name or password.")
        self.url, self._token = url.rstrip("/"), token.strip()
        if not self._token.isascii() or not self._token.isprintable() or " " in self._token:
            raise InputError("LABEL_STUDIO_API_KEY holds characters that no token has. Copy the token alone.")
        # Django's own server takes 40 ms longer over a kept connection than over a new one.
        self._http = httpx.Client(
            timeout=_TIMEOUT,
            follow_redirects=True,
            limits=httpx.Limits(max_keepalive_connections=0 if parts.scheme == "http" else 4),
        )
        with self.calling("read the token"):
            # A retried import whose first try worked would duplicate its tasks.
            self.sdk: Any = LabelStudio(
                base_url=self.url + "/", api_key=self._token, max_retries=0, timeout=_TIMEOUT, httpx_client=self._http
            )

    @classmethod
    def from_environment(cls) -> "Studio":
        examples = {
            "LABEL_STUDIO_URL": "http://localhost:8080",
            "LABEL_STUDIO_API_KEY": "the token from Account & Settings",
        }
        for name, example in examples.items():
            if not os.environ.get(name, "").strip():
                raise InputError(f"{name} is not set. Set it to {example}, or try `gdr demo`.")
        return cls(os.environ["LABEL_STUDIO_URL"].strip(), os.environ["LABEL_STUDIO_API_KEY"])

    def close(self) -> None:
        self._http.close()

    @contextmanager
    def calling(self, purpose: str) -> Iterator[None]:
        try:
            yield
        except ApiError as error:
            raise StudioError(self._refusal(purpose, error), error.status_code) from None
        except httpx.HTTPError as error:
            raise StudioError(
                f"cannot reach Label Studio at {self.url} ({type(error).__name__}: {error}). "
                "Start it, or correct LABEL_STUDIO_URL."
            ) from None
        except json.JSONDecodeError:
            raise StudioError(f"{self.url} does not answer as Label Studio does. Check LABEL_STUDIO_URL.") from None

    def _refusal(self, purpose: str, error: ApiError) -> str:
        body = error.body
        detail = str(body.get("validation_errors") or body.get("detail") if isinstance(body, dict) else "no details")
        detail = detail.replace(self._token, "<token>")[:400]
        if error.status_code == 401 or purpose == "read the token":
            return (
                f"Label Studio refused the token ({detail}). Copy a personal access token from Account & Settings into "
                "LABEL_STUDIO_API_KEY. A legacy token works only if Organization > API Tokens Settings allows it."
            )
        if not isinstance(body, dict) and (error.status_code or 0) < 429:
            return (
                f"{self.url} does not answer as Label Studio does (HTTP {error.status_code}). Check LABEL_STUDIO_URL."
            )
        return f"Label Studio would not {purpose}: HTTP {error.status_code}, {detail}."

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
            if not ids:
                return []
            query["selectedItems"] = {"all": False, "included": list(ids)}
        detail = "all" if "annotations" in fields.split(",") or "predictions" in fields.split(",") else "task_only"
        found: list[Json] = []
        with self.calling("list tasks"):
            # The SDK's own pager takes the 404 of a deleted project for the end of the list.
            for page in range(1, 1_000_000):
                response = self.sdk.tasks.with_raw_response.list(
                    project=project,
                    fields=detail,
                    include=fields,
                    query=json.dumps(query),
                    page=page,
                    page_size=_PAGE_SIZE,
                )
                found += map(plain, response.items)
                if len(found) >= response.response.total or not response.items:
                    break
        return found

    def import_tasks(self, project: int, tasks: list[Json]) -> list[int]:
        with self.calling("add tasks"):
            return list(self.sdk.projects.import_tasks(project, request=tasks, return_task_ids=True).task_ids)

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
