"""A project as it was last read: all that a workspace keeps of it."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, field

from .config import Json

# gdr's own annotations carry this as their `import_id`, which for any other is empty or positive.
OWN_MARK = -int.from_bytes(b"gdr")
_MOSTLY = 0.9


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def _results(owner: Json) -> list[Json]:
    return [each for each in owner["result"] if isinstance(each, dict)] if isinstance(owner.get("result"), list) else []


def is_own(annotation: Json) -> bool:
    return annotation.get("import_id") == OWN_MARK


def _author(annotation: Json) -> int:
    author = annotation.get("completed_by")
    return (author.get("id") if isinstance(author, dict) else author) or 0


def slimmed(task: Json, model_version: str = "") -> Json:
    """People's annotations, without skips, and one prediction: that of the project's model, or else the latest."""
    given = sorted(task.get("annotations") or (), key=lambda each: each["id"])
    predictions = (each for each in task.get("predictions") or () if isinstance(each, dict))
    best = max(predictions, key=lambda each: (each.get("model_version") == model_version, each["id"]), default={})
    return {
        "id": task["id"],
        "data": task.get("data") or {},
        "annotations": [
            {
                "id": each["id"],
                "by": _author(each),
                "is_truth": bool(each.get("ground_truth")),
                "result": _results(each),
            }
            for each in given
            if not each.get("was_cancelled") and not is_own(each)
        ],
        "predicted": _results(best),
    }


@dataclass
class Snapshot:
    """`created` tells the project from one with the same id on another server. `layout` is fixed at the first reading,
    because a workspace's columns cannot change."""

    id: int
    url: str
    created: str
    title: str = ""
    config: str = ""
    emails: dict[str, str] = field(default_factory=dict)
    tasks: list[Json] = field(default_factory=list)
    layout: dict[str, list[str]] = field(default_factory=dict)
    trusts_truth: bool = True

    def is_mostly_truth(self) -> bool:
        """Label Studio marks imported annotations as ground truth by default, and the mark then means nothing."""
        marks = [annotation["is_truth"] for task in self.tasks for annotation in task["annotations"]]
        return bool(sum(marks) > _MOSTLY * len(marks))

    def update(self, tasks: Iterable[Json], remaining: set[int] | None = None) -> None:
        """Take in newer versions of some tasks, and drop those that are not among the `remaining`."""
        by_id = {task["id"]: task for task in (*self.tasks, *tasks)}
        self.tasks = [by_id[number] for number in sorted(by_id) if remaining is None or number in remaining]

    def to_bytes(self) -> bytes:
        return json.dumps(vars(self), separators=(",", ":")).encode()

    @classmethod
    def from_bytes(cls, content: bytes) -> "Snapshot":
        return cls(**json.loads(content))
