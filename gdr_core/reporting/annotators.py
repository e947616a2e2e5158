"""Each annotator's record, and how far annotators agree."""

import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass

from ..store.annotations import Annotation
from ..store.state import State


@dataclass(frozen=True, kw_only=True)
class AnnotatorRecord:
    """`accuracy` is estimated from all votes; `checked` counts those that someone else, or gold, also answered."""

    name: str
    answers: int
    seconds_per_answer: float | None
    accuracy: float | None
    checked: int
    gold_right: int
    gold_asked: int
    prefills_accepted: float
    flag: str | None
    attention_passed: int
    attention_asked: int


@dataclass(frozen=True, kw_only=True)
class Agreement:
    """Krippendorff's alpha over the verdicts on questions that two or more annotators answered."""

    questions: int
    observed: float | None
    alpha: float | None


def _flag(state: State, name: str) -> str | None:
    if name in state.excluded:
        return "excluded"
    if (reliability := state.ballots.reliability.get(name)) and reliability.flag:
        return reliability.flag
    return "accepted a wrong pre-fill" if state.attention.is_inattentive(name) else None


def annotator_records(state: State) -> list[AnnotatorRecord]:
    """Most accurate first."""
    by_name: dict[str, list[Annotation]] = defaultdict(list)
    for annotation in state.annotations.values():
        if not annotation.retracted and not annotation.final:
            by_name[annotation.annotator].append(annotation)
    records = []
    for name, annotations in by_name.items():
        votes = [vote for annotation in annotations for vote in annotation.votes]
        times = [each.seconds / len(each.answers) for each in annotations if each.seconds is not None and each.answers]
        outcomes = [(vote, state.ballots.outcomes.get(vote.cell)) for vote in votes if "gold" in vote.basis]
        gold = [
            state.ballots.contests[vote.cell].supports(vote, known.ruling.value) for vote, known in outcomes if known
        ]
        reliability = state.ballots.reliability.get(name)
        records.append(
            AnnotatorRecord(
                name=name,
                answers=len(votes),
                seconds_per_answer=statistics.median(times) if times else None,
                accuracy=reliability.accuracy if reliability else None,
                checked=reliability.checked if reliability else 0,
                gold_right=sum(gold),
                gold_asked=len(gold),
                prefills_accepted=sum(vote.accepts_prefill for vote in votes) / max(1, len(votes)),
                flag=_flag(state, name),
                attention_passed=sum(state.attention.results(name)),
                attention_asked=len(state.attention.results(name)),
            )
        )
    return sorted(records, key=lambda record: (-(record.accuracy or 0), record.name))


def krippendorff_alpha(units: list[list[str]]) -> Agreement:
    """For nominal labels; each unit lists the labels that different people gave one item."""
    units = [unit for unit in units if len(unit) > 1]
    totals = Counter(label for unit in units for label in unit)
    count = totals.total()
    if not count:
        return Agreement(questions=0, observed=None, alpha=None)
    observed = sum(same * (same - 1) / (len(unit) - 1) for unit in units for same in Counter(unit).values()) / count
    expected = sum(same * (same - 1) for same in totals.values()) / (count * (count - 1))
    return Agreement(
        questions=len(units), observed=observed, alpha=(observed - expected) / (1 - expected) if expected < 1 else None
    )


def agreement(state: State) -> Agreement:
    units: dict[object, dict[str, str]] = defaultdict(dict)
    for subject, contest in state.ballots.contests.items():
        for vote in contest.counted:
            if not vote.final:
                label = f"typed {vote.value}" if vote.verdict == "replace" else vote.verdict.value
                units[subject, vote.suggested][vote.annotator] = label
    return krippendorff_alpha([list(unit.values()) for unit in units.values()])
