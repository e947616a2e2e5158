"""How a project's annotators agree with each other, and which labels each of them mixes up."""

from collections import Counter, defaultdict
from dataclasses import asdict
from typing import Any

from ..tables.projects.config import Control
from ..tables.projects.project import Project
from .annotators import krippendorff_alpha
from .consensus import Verdicts

# A matrix shows so many of the commonest labels, and sums up the rest.
_MOST_LABELS, _OTHER = 12, "(other)"
_MOST_CONFUSED = 10


def label_figures(project: Project, tasks: list[Verdicts]) -> list[dict[str, Any]]:
    """For each control. A vote is judged against its item's consensus."""
    return [_figures(project, control, tasks) for control in project.controls]


def _figures(project: Project, control: Control, tasks: list[Verdicts]) -> dict[str, Any]:
    pairs: dict[str, Counter[tuple[str, str]]] = defaultdict(Counter)
    for task in tasks:
        for item, consensus in task.items.items():
            for vote in task.own_votes(item) if item.control == control else ():
                pairs[project.author(vote.annotation)][consensus.label, vote.label] += 1
    everyone = sum(pairs.values(), Counter[tuple[str, str]]())
    used = Counter(label for pair in everyone.elements() for label in pair)
    labels = sorted(label for label, _ in used.most_common(_MOST_LABELS)) + [_OTHER] * (len(used) > _MOST_LABELS)
    items = [item for item in project.items.values() if item.control == control]
    annotators = [_annotator(name, own, labels) for name, own in pairs.items()]
    return {
        "label": control.name,
        "items": len(items),
        "votes": everyone.total(),
        "agreement": asdict(krippendorff_alpha([[vote.label for vote in item.votes] for item in items])),
        "most_confused": [
            {"consensus": right, "given": given, "votes": count}
            for (right, given), count in everyone.most_common()
            if right != given
        ][:_MOST_CONFUSED],
        "values": labels,
        "annotators": sorted(annotators, key=lambda each: (each["agrees"], each["name"])),
    }


def _annotator(name: str, pairs: Counter[tuple[str, str]], labels: list[str]) -> dict[str, Any]:
    matrix = [[0] * len(labels) for _ in labels]
    for pair, count in pairs.items():
        right, given = (labels.index(label) if label in labels else -1 for label in pair)
        matrix[right][given] += count
    agrees = sum(count for (right, given), count in pairs.items() if right == given) / pairs.total()
    return {"name": name, "votes": pairs.total(), "agrees": agrees, "matrix": matrix}
