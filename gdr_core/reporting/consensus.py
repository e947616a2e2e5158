"""One label for each item of each task of a project, and how sure it is."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from ..consistency.decisions import Origin
from ..errors import InputError
from ..store.state import State
from ..tables.files import write_atomically
from ..tables.projects.config import Json, Scope
from ..tables.projects.labels import NOT_SET
from ..tables.projects.project import MENTION, TASK, Item, Project, Vote
from ..tables.projects.regions import extent_of
from ..tables.projects.results import closest_annotation, relabelled
from ..tables.table import Cell, Table
from .export import write_new

PEOPLE, LEARNER, VOTES = "reviewed", "learner", "votes"
# Only a label that a person has looked at is certain.
_SUREST = 0.99


class Consensus(NamedTuple):
    label: str
    confidence: float
    by: str
    """PEOPLE or LEARNER if it has been decided; VOTES if it is only the likeliest."""


class Verdicts(NamedTuple):
    task: Json
    items: dict[Item, Consensus]

    def labels(self, only_decided: bool = False) -> dict[Item, str]:
        return {item: each.label for item, each in self.items.items() if not (only_decided and each.by == VOTES)}

    def own_votes(self, item: Item) -> list[Vote]:
        return [vote for vote in item.votes if vote.task is self.task]


def _decided(state: State, cells: list[Cell], origins: tuple[Origin, ...]) -> str | None:
    """A person's word on one cell counts before a sweep's. Decisions that are evenly split decide nothing."""
    settled = [state.manager.settled[cell] for cell in cells if cell in state.manager.settled]
    for origin in origins:
        if ranked := Counter(each.value or NOT_SET for each in settled if each.origin == origin).most_common(2):
            return ranked[0][0] if len(ranked) == 1 or ranked[0][1] > ranked[1][1] else None
    return None


def _chances(state: State, item: Item, cells: list[Cell]) -> dict[str, float]:
    said = defaultdict(list)
    for cell in cells:
        for label, chance in state.strategy.chances(cell).items():
            said[label].append(chance)
    shares = {label: count / len(cells) for label, count in Counter(vote.label for vote in item.votes).items()}
    return {label: fmean(chances) for label, chances in said.items()} or shares


def _consensus(state: State, item: Item, column: int, task: Json) -> Consensus:
    cells = [Cell(vote.row, column) for vote in item.votes]
    own = [Cell(vote.row, column) for vote in item.votes if vote.task is task]
    by_people = Origin.HUMAN, Origin.SWEEP, Origin.RULE
    if label := _decided(state, own, by_people) or _decided(state, cells, by_people):
        return Consensus(label, 1.0, PEOPLE)
    chances, label = _chances(state, item, cells), _decided(state, cells, (Origin.LEARNER,))
    best = label or max(chances, key=chances.__getitem__)
    return Consensus(best, round(min(chances.get(best, 0), _SUREST), 3), LEARNER if label else VOTES)


def verdicts_of(state: State, project: Project) -> list[Verdicts]:
    """For each annotated task."""
    found = {task["id"]: Verdicts(task, {}) for task in project.snapshot.tasks if task["annotations"]}
    for (name, _), item in project.items.items():
        for number in dict.fromkeys(vote.task["id"] for vote in item.votes):
            found[number].items[item] = _consensus(state, item, project.columns.index(name), found[number].task)
    return list(found.values())


def _agreed(verdicts: Verdicts) -> dict[Item, str]:
    """Without the regions that fewer than half of the annotators marked and nobody has reviewed."""
    return {
        item: each.label
        for item, each in verdicts.items.items()
        if each.by == PEOPLE or 2 * len(verdicts.own_votes(item)) >= len(verdicts.task["annotations"])
    }


def _as_task(verdicts: Verdicts) -> Json:
    labels = _agreed(verdicts)
    base = closest_annotation(verdicts.task, labels)
    labels |= {
        item: each.label for item, each in verdicts.items.items() if any(v.annotation is base for v in item.votes)
    }
    try:
        result = relabelled(base, labels)
    except ValueError as error:
        raise InputError(
            f"task {verdicts.task['id']}: {error}. Correct it with `gdr set`, or export as .csv."
        ) from None
    own = [verdicts.items[item] for item in labels]
    return {
        "data": verdicts.task["data"],
        "meta": {"task": verdicts.task["id"], "confidence": min((each.confidence for each in own), default=None)},
        "annotations": [{"result": result, "ground_truth": bool(own) and all(each.by == PEOPLE for each in own)}],
    }


def _rows(project: Project, table: Table, verdicts: Verdicts) -> Iterator[dict[str, str]]:
    """One for the labels of the whole task, and one for each region."""
    rows: dict[int, dict[str, str]] = {}
    for item in _agreed(verdicts):
        first, column = verdicts.own_votes(item)[0], project.label_columns[item.control.name]
        label, confidence, by = verdicts.items[item]
        row = rows.setdefault(first.row, dict(zip(table.columns, table.rows[first.row], strict=True)))
        row |= {
            column: "" if label == NOT_SET else label,
            f"{column} confidence": f"{confidence:g}",
            f"{column} by": by,
        }
        if first.result and item.control.scope != Scope.TASK:
            extent, value = extent_of(first.result["value"], item.control.scope), first.result["value"]
            corners = (value["start"], value["end"]) if item.control.scope == Scope.SPAN else extent or ()
            row[project.key_columns[item.control.name]] = " ".join(f"{round(number, 2):.10g}" for number in corners)
    yield from rows.values()


def write_consensus(state: State, project: Project, path: Path) -> int:
    """As tasks that Label Studio imports if `path` ends in .json, and else as a table. Returns the number of tasks."""
    tasks = verdicts_of(state, project)
    if path.suffix.lower() == ".json":
        write_atomically(path, json.dumps(list(map(_as_task, tasks)), indent=1).encode())
        return len(tasks)
    columns = [TASK, *project.field_columns.values(), *[MENTION] * (MENTION in project.columns)]
    for control in project.controls:
        name = project.label_columns[control.name]
        columns += [project.key_columns[control.name]] * (control.scope != Scope.TASK)
        columns += [name, f"{name} confidence", f"{name} by"]
    rows = (row for each in tasks for row in _rows(project, state.original, each))
    write_new(Table(tuple(columns), [tuple(row.get(name, "") for name in columns) for row in rows]), path)
    return len(tasks)
