"""Which pages to offer annotators: the strategy's, with gold questions and attention checks among them."""

import random
from collections.abc import Collection, Mapping
from itertools import islice

from ..consistency.basis import Basis
from ..store.state import State
from ..strategies.base import PAGE_SIZE, Draft, GroupKey, Proposal, Request, unranked
from ..strategies.questions import Page, Question
from ..tables.table import Cell
from ..team.attention import attention_check
from ..team.gold import gold_question
from .building import as_asked, first_cells, make_page, subject_of, swept_cells

Priority = tuple[float, float]

_FIRST = float("inf"), 0.0
# The gold rate is kept over the answers that should hold this many gold questions.
_GOLD_MEMORY = 10
# An attention check repeats one of so many latest answers.
_CHECK_MEMORY = 1000


def next_pages(
    state: State, count: int, busy: Collection[Page], avoid: Collection[Page], group: GroupKey | None, sweeps: bool
) -> list[Page]:
    busy_cells, sweeps = first_cells(state, busy), sweeps and state.attention.is_anyone_reading()
    taken = first_cells(state, avoid).keys() | swept_cells(state, [*busy, *avoid]) | _being_voted_on(state)
    drafts = state.strategy.drafts(Request(count, busy_cells, taken, group, sweeps))
    dice, notice = random.Random(f"{state.settings.seed} {state.last_event}"), ""
    if drafts and group is None:
        check = _check_if_due(state, busy_cells, drafts[0], dice)
        notice = _notice(state) if check else ""
        if tests := [*filter(None, [check]), *_gold_due(state, busy_cells, PAGE_SIZE if sweeps else 1, dice)]:
            drafts = _with(state, tests, drafts, sweeps, dice)
    return [make_page(state, draft, "" if place else notice) for place, draft in enumerate(drafts[:count])]


def _being_voted_on(state: State) -> set[Cell]:
    """These have their pages already."""
    cells = set()
    for subject in state.ballots.wanting:
        if not state.ballots.outcomes[subject].winners:
            vote = state.ballots.contests[subject].votes[0]
            cells |= {Cell(row, vote.cell.column) for row in vote.scope.proposed} if vote.scope else {vote.cell}
    return cells


def _with(state: State, tests: list[Proposal], drafts: list[Draft], mixes: bool, dice: random.Random) -> list[Draft]:
    """Put questions whose answer is known among others, or else on a page of their own."""
    first, *rest = drafts
    if not mixes:
        return [unranked(state.original.columns, tests[:1], first.group.benefit), *drafts]
    proposals = first.proposals[: PAGE_SIZE - len(tests)]
    for test in tests:
        proposals.insert(dice.randint(1, len(proposals)), test)
    return [Draft(first.group, proposals), *rest]


def _check_if_due(state: State, busy: Mapping[Cell, Basis], draft: Draft, dice: random.Random) -> Proposal | None:
    if not state.strategy.checks_attention or not state.attention.is_check_due():
        return None
    if any(each.get("checks_before") == state.attention.checks for each in busy.values()):
        return None
    manager, rows = state.manager, {cell.row for cell in busy} | {each.cell.row for each in draft.proposals}
    latest = (item.cell for item in state.feedback[-_CHECK_MEMORY:])
    known = [cell for cell in latest if cell in manager.verified and not state.is_hidden(cell)]
    known = [cell for cell in known if cell.row not in rows] or known
    # Someone whose sweeps were all set aside has settled nothing. A cell that is about to be asked will do.
    drawn = Cell(dice.randrange(len(manager.table.rows)), draft.proposals[0].cell.column)
    known = known or [drawn if manager.original.can_be_wrong(drawn) else draft.proposals[0].cell]
    check = attention_check(manager, known, dice)
    return check._replace(basis=check.basis | {"checks_before": state.attention.checks})


def _notice(state: State) -> str:
    names = [name for name in state.attention.recent() if state.attention.is_inattentive(name)]
    return (
        f"{', '.join(names)}: you accepted an answer that was pre-filled wrongly on purpose. It changed nothing, but "
        "the sweeps that you accepted around it are set aside, and your answers count as proof again only once you "
        "catch such a question. Please read each one."
    ) * bool(names)


def _gold_due(state: State, busy: Mapping[Cell, Basis], page_size: int, dice: random.Random) -> list[Proposal]:
    """As many as bring the latest answers, and the next page, up to the gold rate."""
    rate = state.settings.gold_rate
    if not rate or any("gold" in basis for basis in busy.values()):
        return []
    answers = (
        answer for each in reversed(state.annotations.values()) if not each.final for answer in reversed(each.answers)
    )
    recent = list(islice(answers, round(_GOLD_MEMORY / rate)))
    owed = int(rate * (len(recent) + page_size)) - sum("gold" in answer.basis for answer in recent)
    taken = busy.keys() | {cell for cell in state.ballots.contests if isinstance(cell, Cell) and state.is_hidden(cell)}
    found: list[Proposal] = []
    while len(found) < min(owed, PAGE_SIZE // 2) and (
        gold := gold_question(state.ballots, state.original, taken, dice)
    ):
        found.append(gold)
        taken.add(gold.cell)
    return found


def _question_priority(state: State, question: Question) -> Priority | None:
    if (asked := as_asked(state, question)) is None:
        return None
    if "attention" in question.basis:
        # A page made before a failure lacks the notice of it.
        return _FIRST if question.basis["checks_before"] == state.attention.checks else None
    if "gold" in question.basis:
        outcome = state.ballots.outcomes.get(asked.cell)
        return _FIRST if outcome and outcome.ruling.value is not None and state.settings.gold_rate else None
    return state.strategy.priority(asked)


def page_priority(state: State, page: Page) -> Priority | None:
    """The best of its questions; None once any of them is stale, since its pre-fill could mislead."""
    priorities = []
    for question in page.questions:
        if (priority := _question_priority(state, question)) is None:
            return None
        priorities.append(priority)
    # Among pages that must keep their turn, one with an attention check goes first.
    return max(priorities)[0], max(priorities)[1] + any("attention" in each.basis for each in page.questions)


def opinions_wanted(state: State, page: Page) -> int:
    """How many more people should answer a page that someone has answered."""
    counted = (each for each in page.questions if "gold" not in each.basis and "attention" not in each.basis)
    subjects = filter(None, (subject_of(state, each) for each in counted))
    return max((each.opinions_wanted for each in map(state.ballots.outcomes.get, subjects) if each), default=0)
