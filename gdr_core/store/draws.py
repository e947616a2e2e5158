"""What a workspace remembers of its working sets."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..rules.check import Check, RuleCheck
from ..tables.table import Row
from ..tables.whole import Whole


class PastChange(NamedTuple):
    """One that the learner made in an earlier working set. It stands as it was then."""

    number: int
    column: int
    old: str
    new: str
    by: str
    is_handed_over: bool
    key: Row


class Draws:
    def __init__(self) -> None:
        self.latest: Mapping[str, Any] = {}
        self.numbers: list[Sequence[int]] = []
        """Of each generation's rows."""
        self.seen: set[int] = set()
        self.past: dict[tuple[int, int], PastChange] = {}

    def add(self, body: Mapping[str, Any]) -> Whole:
        if self.latest.get("digest") != body["digest"]:
            # Rows have other numbers in another version of the table. The event holds all the changes that remain.
            self.seen, self.past = set(), {}
        self.latest, whole = body, Whole.from_json(body["whole"])
        self.numbers.append(whole.numbers)
        self.seen.update(body["seen"])
        for *change, key in body["past"]:
            self.past[change[0], change[1]] = PastChange._make([*change, tuple(key)])
        return whole

    def take_back_hand_overs(self) -> None:
        self.past = {cell: change for cell, change in self.past.items() if not change.is_handed_over}

    @property
    def check(self) -> Check:
        """Of the whole table, at the latest draw."""
        check = self.latest["check"]
        return Check(**{**check, "rules": [RuleCheck(**each) for each in check["rules"]]})
