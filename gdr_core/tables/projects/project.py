"""A project's annotations as rows: one for each annotation's labels of the whole task, and one for each region."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...errors import InputError
from ..table import Labeling, Table, composed
from .config import Control, Json, Scope, parse_config
from .config import field as data_field
from .labels import text_of
from .regions import Extent, extent_of, matched
from .snapshot import Snapshot, digest

TASK, ANNOTATOR, ITEM, KEY = "task", "annotator", "item", "key"
MENTION, CONTEXT, WIDTH, HEIGHT = "mention", "context", "box width", "box height"
# The table holds only the start of longer data, such as an inline image. Reviewers are shown all of it.
_LONGEST_CELL = 5000
_CONTEXT_LENGTH = 60


class Vote(NamedTuple):
    """One person's label. `result` is None where they left the control alone."""

    row: int
    task: Json
    annotation: Json
    result: Json | None
    label: str


@dataclass(eq=False)
class Item:
    """Something that has one right label: a task, with those of equal data, or a region of it."""

    control: Control
    predicted: str = ""
    votes: list[Vote] = field(default_factory=list)
    has_truths: bool = True

    def truth(self, task: Json) -> str | None:
        """The label of the task's ground truth, or else of a task with equal data. Two that differ settle nothing."""
        truths = [vote for vote in self.votes if vote.annotation["is_truth"] and self.has_truths]
        labels = {vote.label for vote in truths if vote.task is task} or {vote.label for vote in truths}
        return labels.pop() if len(labels) == 1 else None


class _Marked(NamedTuple):
    result: Json
    extent: Extent


def _cell(value: Any) -> str:
    text = "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return composed(text[:_LONGEST_CELL].encode(errors="replace").decode())


def results_of(results: list[Json], control: Control) -> list[Json]:
    return [each for each in results if each.get("from_name") == control.name and isinstance(each.get("value"), dict)]


def _label(control: Control, result: Json | None) -> str:
    return text_of(control, result and result["value"].get(control.field)).encode(errors="replace").decode()


def _regions(results: list[Json], control: Control) -> list[_Marked]:
    found = ((each, extent_of(each["value"], control.scope)) for each in results_of(results, control))
    return [_Marked(result, extent) for result, extent in found if extent]


class Project:
    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot, self.config = snapshot, parse_config(snapshot.config)
        self._seen = list(dict.fromkeys(name for each in self.config.shown for name in each.fields))
        snapshot.layout = snapshot.layout or self._first_layout()
        known = {control.name: control for control in self.config.controls}
        if gone := [name for name in snapshot.layout["controls"] if name not in known]:
            raise InputError(f'the project no longer has the label "{gone[0]}". Restore it, or start a new workspace.')
        self.controls = [known[name] for name in snapshot.layout["controls"]]
        self._name_columns()
        self.items: dict[tuple[str, str], Item] = {}
        """By the column of the label, and the cell in its column of keys."""
        self._rows: list[dict[str, str]] = []
        for item, tasks in self._by_data().items():
            self._add_whole_tasks(item, tasks)
            for control in (control for control in self.controls if control.scope != Scope.TASK):
                self._add_regions(item, tasks, control)

    def _first_layout(self) -> dict[str, list[str]]:
        if not self.config.controls:
            raise InputError(
                "this project has no label that gdr can repair: Choices, Taxonomy, Rating, Number or TextArea for a "
                "whole task, Labels on a Text, or RectangleLabels. " + " ".join(self.config.left_out)
            )
        tasks = self.snapshot.tasks
        plain = (name for task in tasks for name, value in task["data"].items() if isinstance(value, str | int | float))
        predicted = {each.get("from_name") for task in tasks for each in task["predicted"]}
        return {
            "fields": [name for name in dict.fromkeys([*self._seen, *plain]) if not name.startswith("$")],
            "controls": [control.name for control in self.config.controls],
            "predicted": [control.name for control in self.config.controls if control.name in predicted],
        }

    def _name_columns(self) -> None:
        scopes = {control.scope for control in self.controls}
        self.columns = [TASK, ANNOTATOR, *[ITEM] * (Scope.TASK in scopes)]
        self.columns += [MENTION, CONTEXT] * (Scope.SPAN in scopes) + [WIDTH, HEIGHT] * (Scope.BOX in scopes)

        def column(name: str, kind: str) -> str:
            while name in (*self.columns, KEY):
                name = f"{name} ({kind})"
            self.columns.append(name)
            return name

        self.label_columns = {control.name: column(control.name, "label") for control in self.controls}
        self.field_columns = {name: column(name, "data") for name in self.snapshot.layout["fields"]}
        self.key_columns = {
            each.name: ITEM if each.scope == Scope.TASK else column(f"{each.name} region", "key")
            for each in self.controls
        }
        self._predicted = {name: column(f"predicted {name}", "model") for name in self.snapshot.layout["predicted"]}
        self.columns.append(KEY)

    def _by_data(self) -> dict[str, list[Json]]:
        """Annotated tasks, by what their annotators saw."""
        groups = defaultdict(list)
        for task in (task for task in self.snapshot.tasks if task["annotations"]):
            seen = [data_field(task["data"], name) for name in self._seen]
            groups[digest(seen if any(each not in (None, "") for each in seen) else task["id"])].append(task)
        return groups

    def author(self, annotation: Json) -> str:
        return self.snapshot.emails.get(str(annotation["by"]), f"user {annotation['by']}")

    def _add_row(self, task: Json, annotation: Json, key: str) -> dict[str, str]:
        row = {column: _cell(data_field(task["data"], name)) for name, column in self.field_columns.items()}
        # The key holds the data's digest, so that answers about a task lapse when its data changes.
        self._rows.append(
            row | {TASK: str(task["id"]), ANNOTATOR: self.author(annotation), KEY: f"{annotation['id']} {key}"}
        )
        return self._rows[-1]

    def _add_vote(
        self, control: Control, key: str, task: Json, annotation: Json, result: Json | None, predicted: str
    ) -> None:
        """To the latest row."""
        column, row, label = self.label_columns[control.name], self._rows[-1], _label(control, result)
        item = self.items.setdefault((column, key), Item(control, has_truths=self.snapshot.trusts_truth))
        item.predicted = item.predicted or predicted
        item.votes.append(Vote(len(self._rows) - 1, task, annotation, result, label))
        row[column], row[self.key_columns[control.name]] = label, key
        if control.name in self._predicted:
            row[self._predicted[control.name]] = predicted

    def _add_whole_tasks(self, item: str, tasks: list[Json]) -> None:
        controls = [control for control in self.controls if control.scope == Scope.TASK]
        for task, annotation in _annotations(tasks) if controls else ():
            self._add_row(task, annotation, item)
            for control in controls:
                own, predicted = (results_of(each, control) for each in (annotation["result"], task["predicted"]))
                guess = _label(control, predicted[0]) if predicted else ""
                self._add_vote(control, item, task, annotation, own[0] if own else None, guess)

    def _add_regions(self, item: str, tasks: list[Json], control: Control) -> None:
        given = list(_annotations(tasks))
        marked = [_regions(annotation["result"], control) for _, annotation in given]
        guesses = next(filter(None, (_regions(task["predicted"], control) for task in tasks)), [])
        *groups, guessed = matched([[each.extent for each in regions] for regions in (*marked, guesses)])
        predicted = {group: _label(control, each.result) for group, each in zip(guessed, guesses, strict=True)}
        target = next(each for each in self.config.shown if each.name == control.target)
        for (task, annotation), regions, numbers in zip(given, marked, groups, strict=True):
            repeats = Counter[str]()
            for (result, extent), group in zip(regions, numbers, strict=True):
                # A region that someone moves is another region.
                repeats[place := digest([control.name, extent])] += 1
                row = self._add_row(task, annotation, f"{item} {place} {repeats[place]}")
                row |= _described(control, result, extent, None if target.is_link else target.content(task["data"]))
                self._add_vote(control, f"{item} {group + 1}", task, annotation, result, predicted.get(group, ""))

    def table(self) -> Table:
        if not self._rows:
            raise InputError(f"project {self.snapshot.id} has no labels to check yet. Try again once it has some.")
        place = self.columns.index
        labeling = Labeling(
            labels=[place(self.label_columns[each.name]) for each in self.controls],
            keys=[place(self.key_columns[each.name]) for each in self.controls],
            predicted=[
                place(self._predicted[each.name]) if each.name in self._predicted else None for each in self.controls
            ],
            closed=[
                place(self.label_columns[each.name])
                for each in self.controls
                if each.kind not in ("number", "textarea")
            ],
            source=place(ANNOTATOR),
            ids=[place(name) for name in dict.fromkeys([TASK, KEY, *self.key_columns.values()])],
        )
        return Table(
            tuple(self.columns), [tuple(row.get(name, "") for name in self.columns) for row in self._rows], labeling
        )

    def notices(self) -> list[str]:
        """What is left out."""
        tasks, notices = self.snapshot.tasks, list(self.config.left_out)
        notices += [
            f'the label "{control.name}" was added after this workspace was made, and is left out.'
            for control in self.config.controls
            if control not in self.controls
        ]
        for control in (control for control in self.controls if control.scope != Scope.TASK):
            results = [
                each for _, annotation in _annotations(tasks) for each in results_of(annotation["result"], control)
            ]
            shapes = len(results) - len(_regions(results, control))
            notices.append(
                f'"{control.name}" labels regions. Their labels are checked; their edges, and regions that someone '
                "missed or should not have marked, are not."
                + f" {shapes:,} that are no {control.scope} are left out."
                * bool(shapes)
            )
        if truths := sum(annotation["is_truth"] for _, annotation in _annotations(tasks)):
            notices.append(
                f"{truths:,} annotations are marked as ground truth, as imported ones are by default. "
                + (
                    "They are taken as answers. To have them checked too, start with --truth-as-votes."
                    if self.snapshot.trusts_truth
                    else "They are checked like any other. To trust them, start with --truth-as-answers."
                )
            )
        if unlabelled := sum(not task["annotations"] for task in tasks):
            notices.append(f"{unlabelled:,} of {len(tasks):,} tasks have no annotation. Skips and drafts do not count.")
        return notices


def _annotations(tasks: list[Json]) -> Iterator[tuple[Json, Json]]:
    return ((task, annotation) for task in tasks for annotation in task["annotations"])


def _described(control: Control, result: Json, extent: Extent, text: Any) -> dict[str, str]:
    if control.scope == Scope.BOX:
        return {WIDTH: f"{extent.width:.1f}", HEIGHT: f"{extent.height:.1f}"}
    before, mention, after = span_of(result, text)
    return {MENTION: _cell(mention), CONTEXT: _cell(f"{before[-_CONTEXT_LENGTH:]} … {after[:_CONTEXT_LENGTH]}")}


def span_of(result: Json, text: Any) -> tuple[str, str, str]:
    """The text before, in and after a span. Where the text is in a file, there is only what the result quotes."""
    start, end = int(result["value"]["start"]), int(result["value"]["end"])
    if not isinstance(text, str):
        return "", str(result["value"].get("text") or ""), ""
    return text[:start], text[start:end], text[end:]
