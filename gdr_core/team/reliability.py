"""How far each annotator can be believed, and so what each contest's votes add up to.

An annotator accepts the pre-fill unread with some probability, and otherwise is right with some accuracy.
Both are inferred together with the truths, as in Dawid and Skene's model, each vote being judged by the others.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..learner.committee import Floats
from .contest import Contest

_ACCURACIES = np.array([0.1, 0.25, 0.4, 0.5, 0.6, 0.7, 0.8, 0.87, 0.93, 0.98])
_ACCURACY_PRIOR = np.array([1, 2, 2, 2, 4, 8, 14, 20, 24, 23]) / 100
_STAMPING = np.array([0, 0.3, 0.7, 0.98])
_STAMPING_PRIOR = np.array([0.88, 0.05, 0.03, 0.04])
_ACCURACY, _STAMPS = (grid.ravel() for grid in np.meshgrid(_ACCURACIES, _STAMPING))
_LOG_PRIOR = np.log(np.outer(_STAMPING_PRIOR, _ACCURACY_PRIOR).ravel())
_WRONG_CHOICES = 2.5
_ROUNDS = 4
# Nobody is flagged for disagreeing with the model alone: it takes this many votes that another person also gave.
MIN_CHECKED = 5
_FLAG_CREDENCE = 0.9

ACCEPTS_PREFILLS, GUESSES = "accepts every pre-fill", "answers at random"


@dataclass(frozen=True)
class Reliability:
    accuracy: float
    """The estimated share of their answers that are right."""
    checked: int
    flag: str | None


class Record(NamedTuple):
    """All that someone's votes say about them. `fit` is their log-likelihood under each pair of habits."""

    fit: Floats
    checked: int
    votes: int
    right: float


class Encoded(NamedTuple):
    """A contest as arrays, kept until its votes change."""

    prior: Floats
    agreement: Floats
    annotators: list[str]
    accepted: list[bool]
    final: list[bool]

    @classmethod
    def of(cls, contest: Contest) -> "Encoded":
        votes = contest.votes
        names, accepted = [vote.annotator for vote in votes], [vote.accepts_prefill for vote in votes]
        return cls(contest.prior(), contest.agreement(), names, accepted, [vote.final for vote in votes])


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _chance_of_vote(right: Floats, accepted: Floats, accuracy: Floats, stamps: Floats) -> Floats:
    return stamps * accepted + (1 - stamps) * (accuracy * right + (1 - accuracy) * (1 - right) / _WRONG_CHOICES)


def weigh(
    contests: Sequence[Encoded], earlier: Mapping[str, Record]
) -> tuple[Floats, dict[str, Reliability], dict[str, Record]]:
    """Each contest's posterior over its options, and each annotator's reliability and record, `earlier` included."""
    if not contests:
        return np.zeros(0), {}, {}
    names = sorted({*earlier, *(name for contest in contests for name in contest.annotators)})
    before = [earlier.get(name, Record(np.zeros(len(_LOG_PRIOR)), 0, 0, 0)) for name in names]
    fits = known = np.array([each.fit for each in before])
    number = {name: place for place, name in enumerate(names)}
    sizes = np.array([len(contest.annotators) for contest in contests])
    starts, contest_of = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(contests)), sizes)
    who = np.array([number[name] for contest in contests for name in contest.annotators])
    accepted = np.array([each for contest in contests for each in contest.accepted], dtype=np.float64)[:, None]
    # A final vote is the standard that others are held to, not a test of the one who gave it.
    judged = ~np.array([each for contest in contests for each in contest.final])
    agreement = np.concatenate([contest.agreement for contest in contests])
    with np.errstate(divide="ignore"):
        log_prior = np.log([contest.prior for contest in contests])
    habits = _normalised(_LOG_PRIOR + known)
    for _ in range(_ROUNDS):
        accuracy, stamps = (habits @ _ACCURACY)[who, None], (habits @ _STAMPS)[who, None]
        evidence = np.log(_chance_of_vote(agreement, accepted, accuracy, stamps))
        log_posterior = log_prior + np.add.reduceat(evidence, starts)
        right = (_normalised(log_posterior[contest_of] - evidence) * agreement).sum(axis=1)
        fit = np.log(_chance_of_vote(right[:, None], accepted, _ACCURACY, _STAMPS)) * judged[:, None]
        fits = known + np.array([fit[who == place].sum(axis=0) for place in range(len(names))])
        habits = _normalised(_LOG_PRIOR + fits)
    posterior = _normalised(log_posterior)
    was_right = (posterior[contest_of] * agreement).sum(axis=1)
    compared = np.array([len(set(contest.annotators)) > 1 for contest in contests])[contest_of] & judged
    reliabilities, records = {}, {}
    for place, (name, old) in enumerate(zip(names, before, strict=True)):
        mine, flag = who == place, None
        checked, votes = old.checked + int(compared[mine].sum()), old.votes + int(mine.sum())
        records[name] = record = Record(fits[place], checked, votes, old.right + float(was_right[mine].sum()))
        if checked >= MIN_CHECKED and habits[place, _STAMPS >= 0.7].sum() > _FLAG_CREDENCE:
            flag = ACCEPTS_PREFILLS
        elif checked >= MIN_CHECKED and habits[place, _ACCURACY <= 0.5].sum() > _FLAG_CREDENCE:
            flag = GUESSES
        reliabilities[name] = Reliability((record.right + 1.7) / (votes + 2), checked, flag)
    return posterior, reliabilities, records
