"""Creating or rejoining a Label Studio project, and keeping its settings as the loop needs them."""

import logging
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from gdr_core import InputError

from .client import Studio, StudioError, plain
from .tasks import MODEL_VERSION, OPEN, SLOTS, Json, Screens, instructions, label_config

# Were the backend's title the model version, Label Studio would call us before serving each task, and
# would serve tasks without their pre-fill whenever we are down.
BACKEND_TITLE = "gdr backend"
BACKEND_USER = "gdr"
SECRET_HEADER = "X-Gdr-Secret"
EVENTS = ["ANNOTATION_CREATED", "ANNOTATIONS_CREATED", "ANNOTATION_UPDATED", "ANNOTATIONS_DELETED"]
VIEW_TITLE = "Open questions"
_TITLE_LENGTH = 50
_NUMBER_COLUMNS = ("benefit", "uncertainty", "confidence", "cells")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Callback:
    """Where Label Studio reaches the backend, and the secret that it must present. The secret lasts one run."""

    url: str
    secret: str

    def __post_init__(self) -> None:
        """Label Studio would register a backend at some of these, and only then refuse its webhook."""
        try:
            parts = urlsplit(self.url)
            host = parts.hostname if parts.scheme in ("http", "https") and parts.port != 0 else None
        except ValueError:
            host = None
        if not host:
            raise InputError("--backend-url must look like http://backend.internal:9090.")
        if "_" in host or not (host == "localhost" or "." in host or ":" in host):
            raise InputError(
                f"Label Studio refuses a webhook at {self.url}, because its host name has "
                f"{'an underscore' if '_' in host else 'no dot'}. Put an IP address in --backend-url, or a name "
                f"such as {host.replace('_', '-').partition('.')[0]}.internal; in Compose, make that a network alias."
            )

    def __repr__(self) -> str:
        return f"Callback({self.url})"


def required_settings() -> Json:
    return {
        "label_config": label_config(),
        "sampling": "Uncertainty sampling",
        "show_collab_predictions": True,
        # Above 1, half-done tasks are served in random order. Extra opinions use each task's own overlap.
        "maximum_annotations": 1,
        "min_annotations_to_start_training": 0,
    }


class Project:
    def __init__(self, studio: Studio, number: int) -> None:
        self.studio, self.id = studio, number

    @property
    def url(self) -> str:
        return f"{self.studio.url}/projects/{self.id}/data"

    @classmethod
    def find(cls, studio: Studio, marker: str, remembered: int | None) -> "Project | None":
        """The project whose description holds `marker`. An id alone could be another project's on another server."""
        with studio.calling("list projects"):
            projects = list(studio.sdk.projects.list(include="id,description,label_config", page_size=100))
        marked = [each.id for each in projects if marker in (each.description or "")]
        if marked:
            return cls(studio, remembered if remembered and remembered in marked else min(marked))
        return None

    @classmethod
    def create(cls, studio: Studio, title: str, marker: str, help_file: str = Screens.instructions) -> "Project":
        with studio.calling("create the project"):
            created = studio.sdk.projects.create(
                title=title[:_TITLE_LENGTH],
                description=f"Guided data repair. {marker}",
                expert_instruction=instructions(help_file),
                **required_settings(),
            )
        return cls(studio, created.id)

    def read(self) -> Json:
        with self.studio.calling("read the project"):
            return plain(self.studio.sdk.projects.get(self.id))

    def drift(self, current: Json) -> Json:
        """The settings that are not as they must be, with their right values."""
        wanted = required_settings()
        # Label Studio accepts a model version only once some prediction has it.
        if current.get("total_predictions_number"):
            wanted["model_version"] = MODEL_VERSION
        return {name: value for name, value in wanted.items() if _folded(current.get(name)) != _folded(value)}

    def enforce_settings(self, marker: str) -> list[str]:
        current = self.read()
        drift = self.drift(current)
        if marker not in (current["description"] or ""):
            drift["description"] = f"{current['description'] or ''} {marker}".strip()
        if drift:
            with self.studio.calling("restore the project's settings"):
                self.studio.sdk.projects.update(self.id, **drift)
        return list(drift)

    def connect(self, callback: Callback) -> None:
        """Register the backend and narrow its webhook, reusing whatever an earlier run left."""
        try:
            earlier_urls = self._register(callback)
            self._narrow_webhook(callback, earlier_urls)
        except StudioError as error:
            if error.status == 403 or "reserved network" in str(error):
                raise StudioError(
                    f"Label Studio refuses to call {callback.url}, a loopback or private address. Start it with both "
                    "ML_BLOCK_LOCAL_IP=false and SSRF_PROTECTION_ENABLED=false, "
                    "or give a public address in --backend-url."
                ) from None
            if "Enter a valid URL" in str(error):
                raise StudioError(
                    f"Label Studio refuses a webhook at {callback.url}, because it does not accept the host name. "
                    "Put an IP address in --backend-url, or a name such as backend.internal."
                ) from None
            if "ProxyError" in str(error):
                raise StudioError(
                    f"Label Studio calls {callback.url} through a proxy, which cannot reach it. "
                    "Start Label Studio with that host in NO_PROXY."
                ) from None
            if error.status == 400 or "resolve hostname" in str(error):
                raise StudioError(
                    f"Label Studio cannot reach the backend at {callback.url}. If it runs in a container or on another "
                    f"machine, listen with --host and give the address that it can use in --backend-url. {error}"
                ) from None
            raise

    def _register(self, callback: Callback) -> set[str]:
        ml = self.studio.sdk.ml
        fields = {
            "project": self.id,
            "url": callback.url,
            "title": BACKEND_TITLE,
            "auth_method": "BASIC_AUTH",
            "basic_auth_user": BACKEND_USER,
            "basic_auth_pass": callback.secret,
        }
        with self.studio.calling("register the backend"):
            ours = [backend for backend in ml.list(project=self.id) if backend.title == BACKEND_TITLE]
            if ours:
                ml.update(ours[0].id, **fields)
            else:
                ml.create(**fields)
        return {backend.url for backend in ours}

    def webhooks(self, urls: set[str]) -> list[Any]:
        targets = {f"{url.rstrip('/')}/webhook" for url in urls}
        with self.studio.calling("list webhooks"):
            hooks = self.studio.sdk.webhooks.list(project=self.id)
        return [hook for hook in hooks if hook.url in targets or SECRET_HEADER in (hook.headers or {})]

    def _narrow_webhook(self, callback: Callback, earlier_urls: set[str]) -> None:
        """Task events are left out: our own imports would otherwise call us back while we wait for them."""
        webhooks = self.studio.sdk.webhooks
        fields = {
            "url": f"{callback.url}/webhook",
            "actions": EVENTS,
            "headers": {SECRET_HEADER: callback.secret},
            "is_active": True,
            "send_for_all_actions": False,
            "send_payload": True,
        }
        ours = self.webhooks(earlier_urls | {callback.url})
        with self.studio.calling("set up the webhook"):
            if ours:
                webhooks.update(ours[0].id, **fields)
            else:
                webhooks.create(project=self.id, **fields)
            for spare in ours[1:]:
                webhooks.delete(spare.id)

    def ensure_view(self) -> None:
        """A Data Manager tab of the open tasks, with the columns that help to pick a group."""
        hidden = [
            "data.key",
            "data.heading",
            "data.state",
            *(f"data.{n}_{s}" for s in SLOTS for n in ("row", "options", "leave")),
        ]
        hidden += [
            *(
                "inner_id",
                "completed_at",
                "cancelled_annotations",
                "total_predictions",
                "annotators",
                "annotations_results",
            ),
            *(
                "annotations_ids",
                "predictions_score",
                "predictions_model_versions",
                "predictions_results",
                "file_upload",
            ),
            *("storage_filename", "created_at", "updated_at", "updated_by", "avg_lead_time", "draft_exists"),
        ]
        columns = [f"tasks:{name}" for name in hidden]
        is_open = {"filter": "filter:tasks:data.state", "operator": "equal", "type": "String", "value": OPEN}
        unfinished = {"filter": "filter:tasks:completed_at", "operator": "empty", "type": "Datetime", "value": True}
        answered = {"filter": "filter:tasks:total_annotations", "operator": "greater", "type": "Number", "value": 0}
        tabs = {VIEW_TITLE: ([is_open, unfinished], "tasks:predictions_score"), "Answered": ([answered], "-tasks:id")}
        with self.studio.calling("add the Data Manager tabs"):
            present = {(view.data or {}).get("title") for view in self.studio.sdk.views.list(project=self.id)}
            for title, (filters, ordering) in tabs.items():
                if title not in present:
                    data = {
                        "title": title,
                        "type": "list",
                        "target": "tasks",
                        "ordering": [ordering],
                        "filters": {"conjunction": "and", "items": filters},
                        "hiddenColumns": {
                            "explore": columns,
                            "labeling": [*columns, "tasks:total_annotations", "tasks:id"],
                        },
                        "columnsWidth": {"tasks:data.group": 420},
                        # Otherwise they sort as text, 9 above 10.
                        "columnsDisplayType": {f"tasks:data.{name}": "Number" for name in _NUMBER_COLUMNS},
                    }
                    self.studio.sdk.views.create(project=self.id, data=data)


def _folded(value: object) -> object:
    """Label Studio stores the config with its own line breaks."""
    return "".join(value.split()) if isinstance(value, str) else value
