"""The strategies of the paper's section 5, which differ in how they order groups, order updates, and delegate."""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Literal

import numpy as np

from ..candidates.possible_updates import PossibleUpdates, Update
from ..consistency.decisions import Feedback, Ruling, Verdict
from ..consistency.manager import ConsistencyManager
from ..learner.column_forests import Learner, shares_from_scores
from ..learner.committee import VERDICTS, entropy
from ..settings import Settings
from ..tables.table import Cell
from .base import HANDED_OVER, PAGE_SIZE, Draft, GroupKey, Outlook, Proposal, Request, Strategy
from .benefit import Benefits
from .questions import Group

# The paper's quota is 0 for the best group, which would then be delegated unseen.
MIN_QUOTA = 8
# A delegated decision brings new updates; the learner gets this many turns at them.
DELEGATION_ROUNDS = 3


@dataclass(frozen=True)
class Recipe:
    group_order: Literal["benefit", "size", "random", "none"]
    learns: bool = False
    by_uncertainty: bool = False


RECIPES = {
    "gdr": Recipe("benefit", learns=True, by_uncertainty=True),
    "gdr-s-learning": Recipe("benefit", learns=True),
    "gdr-no-learning": Recipe("benefit"),
    "active-learning": Recipe("none", learns=True, by_uncertainty=True),
    "greedy": Recipe("size"),
    "random": Recipe("random"),
}


def quota(dirty_rows: int, benefit: float, best_benefit: float) -> int:
    """Section 5.2: d_i = E * (1 - g / g_max), the answers a group needs before the learner takes it.

    g_max is the best benefit among the groups as they are now, so the top group needs only the floor.
    """
    share = 1 - benefit / best_benefit if best_benefit > 0 else float(benefit < best_benefit)
    return max(MIN_QUOTA, round(dirty_rows * min(1, share)))


def _key(draft: Draft) -> GroupKey:
    return draft.proposals[0].cell.column, draft.group.value


@dataclass
class _Visit:
    """The group being worked on."""

    key: GroupKey
    quota: int
    first_answer: int


class PaperStrategy(Strategy):
    def __init__(self, manager: ConsistencyManager, settings: Settings) -> None:
        super().__init__(manager, settings)
        self._recipe = RECIPES[settings.strategy]
        self._possible = PossibleUpdates(manager, self.hidden)
        self._benefits = Benefits(manager)
        self._learner = Learner(manager.original, settings.seed)
        self._initially_dirty = len(manager.index.dirty_rows())
        self._feedback: Sequence[Feedback] = ()
        self._visit: _Visit | None = None
        self._proposals: dict[int, dict[Cell, tuple[Update, Proposal]]] = defaultdict(dict)

    def learn(self, feedback: Sequence[Feedback]) -> None:
        self._feedback = feedback
        for column in self._learner.train(feedback) if self._recipe.learns else ():
            self._proposals[column].clear()

    def _propose(self, updates: Sequence[Update]) -> list[Proposal]:
        """Predictions are kept until the column's forest changes."""
        unseen = defaultdict(list)
        for update in updates:
            known = self._proposals[update.cell.column].get(update.cell)
            if known is None or known[0] is not update:
                unseen[update.cell.column].append(update)
        for column, members in unseen.items():
            shares = self._learner.shares(column, members) if self._recipe.learns else shares_from_scores(members)
            for update, three in zip(members, map(tuple, shares.tolist()), strict=True):
                cell, value, _, alternatives = update
                self._proposals[column][cell] = (
                    update,
                    Proposal(cell, self.manager.table[cell], value, three, alternatives, {}),
                )
        return [self._proposals[update.cell.column][update.cell][1] for update in updates]

    def _members(self, key: GroupKey | None) -> list[Proposal]:
        updates = self._possible.refresh().values()
        return self._propose(
            [each for each in updates if key is None or (each.value == key[1] and each.cell.column == key[0])]
        )

    def _describe(self, members: list[Proposal]) -> Group:
        return Group(
            column=self.manager.table.columns[members[0].cell.column],
            value=members[0].value,
            size=len(members),
            benefit=self._benefits.of_group((each.cell, each.value or "", each.shares[0]) for each in members),
            confidence=sum(each.shares[0] for each in members) / len(members),
            uncertainty=float(entropy([each.shares for each in members]).mean()),
        )

    def _lottery(self, subject: object) -> float:
        return random.Random(f"{self.settings.seed} {subject}").random()

    def _rank(self, group: Group) -> float:
        if self._recipe.group_order == "random":
            return self._lottery((group.column, group.value))
        return {"benefit": group.benefit, "size": group.size, "none": group.uncertainty}[self._recipe.group_order]

    def _ranked(self) -> list[Draft]:
        grouped = defaultdict(list)
        for proposal in self._members(None):
            grouped[proposal.cell.column, proposal.value].append(proposal)
        drafts = [Draft(self._describe(members), members) for members in grouped.values()]
        return sorted(drafts, key=lambda draft: (-self._rank(draft.group), draft.group.column, draft.group.value))

    def groups(self) -> list[Group]:
        return [draft.group for draft in self._ranked()]

    def _in_asking_order(self, members: list[Proposal]) -> list[Proposal]:
        if not self._recipe.by_uncertainty:
            return sorted(members, key=lambda each: self._lottery(each.cell))
        shares = np.fromiter(chain.from_iterable(each.shares for each in members), float).reshape(-1, len(VERDICTS))
        rows, columns = np.fromiter(chain.from_iterable(each.cell for each in members), int).reshape(-1, 2).T
        return [members[place] for place in np.lexsort((columns, rows, -entropy(shares))).tolist()]

    def _queue(self, group: GroupKey | None) -> Iterator[Draft]:
        """Whole groups in the order of asking. The group in hand comes first, as in the paper's Procedure 1."""
        if group is None and self._recipe.group_order == "none":
            for proposal in self._in_asking_order(self._members(None)):
                yield Draft(self._describe([proposal]), [proposal])
            return
        if group is not None and (self._visit is None or self._visit.key != group):
            self._take_up(group, self._ranked())
        in_hand = self._visit.key if self._visit else None
        if in_hand and (members := self._members(in_hand)):
            yield Draft(self._describe(members), members)
        else:
            self._visit = None
        if group is None:
            ranked = self._ranked()
            if ranked and self._visit is None:
                self._take_up(_key(ranked[0]), ranked)
            yield from (draft for draft in ranked if _key(draft) != in_hand)

    def _take_up(self, key: GroupKey, ranked: list[Draft]) -> None:
        benefits = {_key(draft): draft.group.benefit for draft in ranked}
        needed = quota(self._initially_dirty, benefits.get(key, 0), max(benefits.values(), default=0))
        self._visit = _Visit(key, needed, len(self._feedback))

    def drafts(self, request: Request) -> list[Draft]:
        taken_rows = {cell.row for cell in request.busy}
        drafts: list[Draft] = []
        for whole in self._queue(request.group):
            free = [
                each for each in whole.proposals if each.cell.row not in taken_rows and each.cell not in request.avoid
            ]
            if page := self._in_asking_order(free)[:PAGE_SIZE]:
                taken_rows.update(each.cell.row for each in page)
                drafts.append(Draft(whole.group, page))
                if len(drafts) == request.pages:
                    break
        return drafts

    def priority(self, asked: Proposal) -> tuple[float, float] | None:
        cell, value = asked.cell, asked.value
        update = self._possible.refresh().get(cell)
        if update is None or update.value != value:
            return None
        uncertainty = float(entropy(self._propose([update])[0].shares))
        if self._recipe.group_order == "none":
            return uncertainty, 0
        if self._visit and self._visit.key == (cell.column, value):
            return float("inf"), uncertainty
        return self._rank(self._describe(self._members((cell.column, value)))), uncertainty

    def belief(self, cell: Cell) -> tuple[str, float] | None:
        update = self._possible.refresh().get(cell)
        return None if update is None else (update.value, self._propose([update])[0].shares[0])

    def outlook(self) -> Outlook:
        return Outlook(len(self._possible.refresh()))

    def earned(self) -> Iterator[tuple[Cell, Ruling]]:
        if self._visit is None or not self._recipe.learns:
            return
        since = self._feedback[self._visit.first_answer :]
        if sum((item.cell.column, item.suggested) == self._visit.key for item in since) >= self._visit.quota:
            key, self._visit = self._visit.key, None
            yield from self._decide(key, "quota met")

    def hand_over(self, group: GroupKey | None) -> Iterator[tuple[Cell, Ruling]]:
        for _ in range(DELEGATION_ROUNDS if self._recipe.learns else 0):
            yield from self._decide(group, HANDED_OVER)

    def _decide(self, group: GroupKey | None, why: str) -> Iterator[tuple[Cell, Ruling]]:
        """The committee's majority on each update, surest confirmations first."""
        members = [each for each in self._members(group) if self._learner.has_forest(each.cell.column)]
        for proposal in sorted(members, key=lambda each: (-each.shares[0], each.cell)):
            cell = proposal.cell
            update = self._possible.refresh().get(cell)
            if update is None or update.value != proposal.value:
                continue
            verdict = VERDICTS[proposal.shares.index(max(proposal.shares))]
            if verdict == Verdict.REJECT:
                yield cell, Ruling(None, self.manager.prevented(cell) | {update.value}, why)
            else:
                yield cell, Ruling(proposal.value if verdict == Verdict.CONFIRM else proposal.current, by=why)
