"""Putting corrected labels into an annotation's result, and leaving all else in it as it is."""

from collections.abc import Mapping
from copy import deepcopy

from .config import Json, Scope
from .labels import held_by
from .project import Item, Vote


def _vote(item: Item, annotation: Json) -> Vote | None:
    return next((vote for vote in item.votes if vote.annotation is annotation), None)


def closest_annotation(task: Json, labels: Mapping[Item, str]) -> Json:
    """Ground truth if there is any, or else the one that has most of these labels; the earliest of equals."""

    def fit(annotation: Json) -> tuple[bool, int]:
        votes = ((_vote(item, annotation), label) for item, label in labels.items())
        return annotation["is_truth"], sum(vote is not None and vote.label == label for vote, label in votes)

    return max(task["annotations"], key=fit)


def relabelled(annotation: Json, labels: Mapping[Item, str]) -> list[Json]:
    """A region that the annotation lacks is taken from someone who marked it. Raises ValueError as `held_by` does."""
    copies = {id(result): deepcopy(result) for result in annotation["result"]}
    for item, label in labels.items():
        control, own = item.control, _vote(item, annotation)
        if own and own.label == label:
            continue
        held, result = held_by(control, label), own and own.result
        if held is None:
            copies.pop(id(result), None)
        elif result:
            copies[id(result)]["value"][control.field] = held
        elif control.scope == Scope.TASK:
            named = {"from_name": control.name, "to_name": control.target, "type": control.kind}
            copies[id(item)] = named | {"value": {control.field: held}}
        else:
            copies |= _borrowed(item, held, {each.get("id") for each in copies.values()})
    return list(copies.values())


def _borrowed(item: Item, held: object, taken: set[object]) -> dict[int, Json]:
    """A region can be several results with one id, such as a box and its label."""
    vote = item.votes[0]
    assert vote.result is not None
    name = vote.result.get("id")
    parts = [each for each in vote.annotation["result"] if each is vote.result or (name and each.get("id") == name)]
    copies = {
        id(each): deepcopy(each) | ({"id": f"{name}-{vote.row}"} if name and name in taken else {}) for each in parts
    }
    copies[id(vote.result)]["value"][item.control.field] = held
    return copies
