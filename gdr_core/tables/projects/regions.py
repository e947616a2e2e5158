"""Text spans and boxes, and which of different people's regions are the same one."""

from collections.abc import Sequence
from typing import NamedTuple

from .config import Json, Scope

# Two regions are one if they share this much of all that they cover, the usual bar in object detection.
SAME_REGION = 0.5


class Extent(NamedTuple):
    """A span is a box of height 1. A box is in percent of its image, without its rotation."""

    x: float
    y: float
    width: float
    height: float

    def overlap(self, other: "Extent") -> float:
        """Intersection over union."""
        across = min(self.x + self.width, other.x + other.width) - max(self.x, other.x)
        down = min(self.y + self.height, other.y + other.height) - max(self.y, other.y)
        shared = max(0, across) * max(0, down)
        return shared and shared / (self.width * self.height + other.width * other.height - shared)


def extent_of(value: Json, scope: Scope) -> Extent | None:
    """None for another shape, such as a polygon."""
    numbers = [value.get(name) for name in (("start", "end") if scope == Scope.SPAN else Extent._fields)]
    known = [number for number in numbers if isinstance(number, int | float)]
    if len(known) < len(numbers):
        return None
    return Extent(known[0], 0, known[1] - known[0], 1) if scope == Scope.SPAN else Extent(*known)


def matched(annotations: Sequence[Sequence[Extent]]) -> list[list[int]]:
    """For each region of each annotation, the number of its group. No annotation has two regions in one group."""
    firsts: list[Extent] = []
    numbers = []
    for extents in annotations:
        pairs = (
            (each.overlap(first), own, group) for own, each in enumerate(extents) for group, first in enumerate(firsts)
        )
        groups: dict[int, int] = {}
        for _, own, group in sorted((pair for pair in pairs if pair[0] >= SAME_REGION), key=lambda pair: -pair[0]):
            if own not in groups and group not in groups.values():
                groups[own] = group
        for own in (own for own in range(len(extents)) if own not in groups):
            groups[own] = len(firsts)
            firsts.append(extents[own])
        numbers.append([groups[own] for own in range(len(extents))])
    return numbers
