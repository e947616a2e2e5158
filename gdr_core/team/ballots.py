"""From votes to rulings: when a cell or a sweep has been asked enough, and which answer stands."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..consistency.decisions import NO_RULING, Feedback, Ruling, Subject, Verdict
from ..consistency.sweeps import AS_THEY_ARE
from ..learner.committee import Floats
from ..tables.table import Cell, Table
from .contest import Contest
from .reliability import Encoded, Record, Reliability, weigh

# Adaptive voting buys another opinion while the doubt times the cells at stake is above this, up to so many votes.
ACCEPTABLE_LOSS = 0.08
MAX_ADAPTIVE_VOTES = 5
_CERTAIN_ENOUGH = 0.995
# Each vote has at least so many of the latest contests weighed again, and older ones only so many at a time.
_RECENT, _AGEING = 512, 256


class Outcome(NamedTuple):
    ruling: Ruling = NO_RULING
    winners: tuple[Feedback, ...] = ()
    """The votes that stand, one for each suggestion that was asked about."""
    opinions_wanted: int = 0
    disputed: bool = False
    certainty: float = 0.0
    agreeing: tuple[Feedback, ...] = ()


class _Earlier(NamedTuple):
    subjects: list[Subject]
    posteriors: Floats
    records: dict[str, Record]


def _in_order(subject: Subject) -> tuple[bool, Subject]:
    return isinstance(subject, str), subject


class Ballots:
    def __init__(self, original: Table) -> None:
        self._original = original
        self._history: dict[Subject, dict[str, list[Feedback]]] = defaultdict(dict)
        self._subjects_of: dict[str, set[Subject]] = {}
        self._encoded: dict[Subject, Encoded] = {}
        self._touched: set[Subject] = set()
        self._policy: int | str = 1
        self._team = 1
        self._quorum: dict[Subject, int] = {}
        self.contests: dict[Subject, Contest] = {}
        self.outcomes: dict[Subject, Outcome] = {}
        self.reliability: dict[str, Reliability] = {}
        self.wanting: set[Subject] = set()
        """Those that should get more opinions."""
        self._earlier = _Earlier([], np.zeros(0), {})

    def cast(self, key: str, votes: Sequence[Feedback]) -> None:
        """Make these the votes of one annotation; none takes it back."""
        recast = self._subjects_of.pop(key, set())
        for subject in recast:
            del self._history[subject][key]
            if not self._history[subject]:
                del self._history[subject]
            self._touched.add(subject)
        for vote in votes:
            if not self._history[vote.subject] and not (vote.scope and vote.subject in recast):
                self._quorum[vote.subject] = self._team
            self._history[vote.subject].setdefault(key, []).append(vote)
            self._subjects_of.setdefault(key, set()).add(vote.subject)
            self._touched.add(vote.subject)

    def move(self, follow: Callable[[Cell], Cell | None]) -> None:
        """Rows have moved. Votes go with their cells, and those on cells that are gone are dropped.

        Votes on sweeps stay as they are, and must be cast again.
        """

        def moved(subject: Subject) -> Subject | None:
            return subject if isinstance(subject, str) else follow(subject)

        history, self._history = self._history, defaultdict(dict)
        for old, by_key in history.items():
            if isinstance(new := moved(old), Cell):
                self._history[new] = {key: [replace(vote, cell=new) for vote in votes] for key, votes in by_key.items()}
            elif new:
                self._history[new] = by_key
        self._subjects_of = {key: set(filter(None, map(moved, each))) for key, each in self._subjects_of.items()}
        self._quorum = {new: quorum for old, quorum in self._quorum.items() if (new := moved(old))}
        self._touched = set(self._history)
        self.contests, self._encoded, self.outcomes, self.wanting = {}, {}, {}, set()

    def set_policy(self, votes: int | str) -> None:
        if votes != self._policy:
            self._policy = votes
            # Asking for more votes from now on does not unsettle what was settled.
            self._quorum = dict.fromkeys(self._quorum, 1)
            self._touched.update(self._history)

    def set_team(self, size: int) -> None:
        """No subject waits for more votes than there are people to give them."""
        self._team = size
        for subject, quorum in self._quorum.items():
            if quorum > size:
                self._quorum[subject] = size
                self._touched.add(subject)

    def resolve(self) -> list[Subject]:
        """Bring the outcomes up to date, and return the subjects whose ruling may have changed."""
        touched, self._touched = sorted(self._touched, key=_in_order), set()
        for subject in touched:
            if history := [vote for votes in self._history.get(subject, {}).values() for vote in votes]:
                self.contests[subject] = Contest(
                    history, AS_THEY_ARE if isinstance(subject, str) else self._original[subject]
                )
                self._encoded[subject] = Encoded.of(self.contests[subject])
            else:
                for table in (self.contests, self._encoded, self.outcomes):
                    table.pop(subject, None)
                self.wanting.discard(subject)
        if not touched or not self.contests:
            self.reliability = self.reliability if self.contests else {}
            return touched
        flags = {name: each.flag for name, each in self.reliability.items() if each.flag}
        weighed = self._weigh(touched)
        flags_moved = flags != {name: each.flag for name, each in self.reliability.items() if each.flag}
        changed = set(touched)
        for subjects, posteriors in [self._earlier[:2], weighed[-1]] if flags_moved else weighed:
            for subject, posterior in zip(subjects, posteriors, strict=True):
                contest = self.contests[subject]
                # A single vote's outcome does not move with its annotator's weight.
                if flags_moved or self._policy == "adaptive" or subject in changed or len(contest.votes) > 1:
                    outcome = self.outcomes[subject] = self._outcome(subject, contest, posterior.tolist())
                    (self.wanting.add if outcome.opinions_wanted else self.wanting.discard)(subject)
                    changed.add(subject)
        return sorted(changed, key=_in_order)

    def _weigh(self, touched: Sequence[Subject]) -> list[tuple[list[Subject], Floats]]:
        """The contests that were weighed again, and their posteriors. Old ones count through their record alone."""
        subjects, weighed = self.in_order(), []
        split = max(0, len(subjects) - _RECENT) // _AGEING * _AGEING
        earlier, recent = subjects[:split], subjects[split:]
        if earlier != self._earlier.subjects or (earlier and not set(recent).issuperset(touched)):
            posteriors, _, records = weigh([self._encoded[each] for each in earlier], {})
            self._earlier = _Earlier(earlier, posteriors, records)
            weighed.append((earlier, posteriors))
        posteriors, self.reliability, _ = weigh([self._encoded[each] for each in recent], self._earlier.records)
        return [*weighed, (recent, posteriors)]

    def _outcome(self, subject: Subject, contest: Contest, posterior: list[float]) -> Outcome:
        trusted = [vote for vote in contest.counted if vote.final or not self.reliability[vote.annotator].flag]
        if not trusted:
            return Outcome(opinions_wanted=int(bool(contest.counted)))
        backing = [contest.final] if contest.final else trusted
        backed = [
            (chance, option)
            for chance, option in zip(posterior, contest.options, strict=False)
            if any(
                contest.supports(vote, option) and (option is None) == (vote.verdict == Verdict.REJECT)
                for vote in backing
            )
        ]
        certainty, value = max(backed, key=lambda each: each[0])
        named = [(chance, option) for chance, option in backed if option is not None]
        if value is None and named and not contest.is_split:
            certainty, value = max(named, key=lambda each: each[0])
        agreeing = [vote for vote in trusted if contest.supports(vote, value)]
        voters = contest.voters & {vote.annotator for vote in trusted}
        wanted = 0 if contest.final else self._opinions_wanted(len(voters), certainty, contest.stake)
        if wanted and len(contest.voters) < self._quorum[subject]:
            return Outcome(opinions_wanted=wanted, certainty=certainty)
        by = ", ".join(dict.fromkeys(vote.annotator for vote in agreeing))
        ruling = Ruling(value, frozenset(vote.value for vote in agreeing if value is None), by)
        winners = tuple({vote.suggested: vote for vote in reversed(agreeing)}.values())[::-1]
        return Outcome(
            ruling, winners, wanted, not contest.final and len(agreeing) < len(trusted), certainty, tuple(agreeing)
        )

    def _opinions_wanted(self, voters: int, certainty: float, stake: float) -> int:
        if isinstance(self._policy, int):
            return max(0, self._policy - voters)
        settled = certainty >= _CERTAIN_ENOUGH or (1 - certainty) * stake <= ACCEPTABLE_LOSS
        return int(not settled and voters < MAX_ADAPTIVE_VOTES)

    def in_order(self) -> list[Subject]:
        """In the order of their first votes."""
        return list(self._history)
