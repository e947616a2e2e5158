"""Label Studio's JSON export as a table: a row for each annotation, a column for each control of the whole task."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from .json_text import NOWHERE, Field, Path, Record, compact

_LISTED = 5


def is_task(record: dict[str, Any]) -> bool:
    return isinstance(record.get("data"), dict) and isinstance(record.get("annotations"), list)


def lists_prediction_ids(record: Any) -> bool:
    """Label Studio exports predictions as bare ids, and fails on importing them."""
    listed = record.get("predictions") if is_task(record) else None
    return isinstance(listed, list) and bool(listed) and not any(isinstance(each, dict) for each in listed)


def _annotations(task: dict[str, Any]) -> Iterator[tuple[int, dict[str, Any]]]:
    for place, annotation in enumerate(task["annotations"]):
        if isinstance(annotation, dict) and not annotation.get("was_cancelled"):
            yield place, annotation


def _results(annotation: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        each if isinstance(each, dict) and isinstance(each.get("value"), dict) else {}
        for each in (annotation["result"] if isinstance(annotation.get("result"), list) else ())
    ]


def _whole_task(results: list[dict[str, Any]]) -> dict[str, int]:
    """The place of each control that labels the whole task. A region has a position too, and there can be many."""
    uses = Counter(str(each.get("from_name")) for each in results)
    return {
        name: place
        for place, result in enumerate(results)
        if len(result.get("value", ())) == 1 and uses[name := str(result.get("from_name"))] == 1
    }


def _column(control: str, task: dict[str, Any]) -> str:
    return f"{control} (label)" if control in task["data"] else control


def rows_of(start: int, task: dict[str, Any]) -> Iterator[Record]:
    data = {name: Field(value, ("data", name)) for name, value in task["data"].items()}
    for place, annotation in _annotations(task):
        author = annotation.get("completed_by")
        author = author.get("email") if isinstance(author, dict) else author
        ids = {"task_id": task.get("id"), "annotation_id": annotation.get("id"), "annotator": author}
        results, home, labels = _results(annotation), ("annotations", place, "result"), {}
        for control, position in _whole_task(results).items():
            ((key, value),) = results[position]["value"].items()
            path = (*home, position, "value", key)
            labels[_column(control, task)] = Field(value, path, isinstance(value, list), results[position])
        fields = {name: Field(value, NOWHERE) for name, value in ids.items()} | data | labels
        yield Record(start, fields, home, annotation)


def new_label(row: Record, model: Field, literal: str) -> tuple[Path, str] | None:
    """Where an annotation that left a control blank gets a result like `model`'s, and the result's JSON."""
    if row.annotation is None or model.result is None or not isinstance(row.annotation.get("result"), list):
        return None
    if any(each.get("from_name") == model.result.get("from_name") for each in _results(row.annotation)):
        return None
    control = compact({key: model.result[key] for key in ("from_name", "to_name", "type") if key in model.result})
    value = f'"value": {{{json.dumps(model.path[-1])}: {literal}}}'
    return (*row.home, len(row.annotation["result"])), f"{control[:-1]}{', ' * (control != '{}')}{value}}}"


def _named(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names[:_LISTED]) + " and others" * (len(names) > _LISTED)


def notices_about(tasks: list[dict[str, Any]]) -> list[str]:
    """What the table leaves out or calls by another name."""
    regions: dict[str, None] = {}
    renamed: dict[str, str] = {}
    for task in tasks:
        for _, annotation in _annotations(task):
            results = _results(annotation)
            whole = _whole_task(results)
            regions |= {name: None for each in results if each and (name := str(each.get("from_name"))) not in whole}
            renamed |= {control: column for control in whole if (column := _column(control, task)) != control}
    notices = [
        f'the control "{control}" has the name of a field of the data, so its labels are the column "{column}".'
        for control, column in renamed.items()
    ]
    if regions:
        notices.append(
            f"{_named(list(regions))} labels regions, which gdr leaves out. Only labels of a whole task are columns."
        )
    if unanswered := sum(not any(_annotations(task)) for task in tasks):
        notices.append(f"tasks with no annotation make no row: {unanswered:,} of {len(tasks):,}.")
    if any(map(lists_prediction_ids, tasks)):
        notices.append("predictions are listed as ids, which Label Studio cannot import. Export empties the lists.")
    return notices
