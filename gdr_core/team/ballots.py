"""From votes to rulings: when a cell has been asked enough, and which answer stands."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..consistency.decisions import NO_RULING, Feedback, Ruling, Verdict
from ..tables.table import Cell, Table
from .contest import Contest
from .reliability import Encoded, Reliability, weigh

# Adaptive voting buys another opinion while the doubt times the cells at stake is above this, up to so many votes.
ACCEPTABLE_LOSS = 0.08
MAX_ADAPTIVE_VOTES = 5
_CERTAIN_ENOUGH = 0.995


class Outcome(NamedTuple):
    ruling: Ruling = NO_RULING
    winners: tuple[Feedback, ...] = ()
    """The votes that stand, one for each suggestion that was asked about."""
    opinions_wanted: int = 0
    disputed: bool = False
    certainty: float = 0.0


class Ballots:
    def __init__(self, original: Table) -> None:
        self._original = original
        self._history: dict[Cell, dict[str, list[Feedback]]] = defaultdict(dict)
        self._cells_of: dict[str, set[Cell]] = {}
        self._encoded: dict[Cell, Encoded] = {}
        self._touched: set[Cell] = set()
        self._policy: int | str = 1
        self._team = 1
        self._quorum: dict[Cell, int] = {}
        self.contests: dict[Cell, Contest] = {}
        self.outcomes: dict[Cell, Outcome] = {}
        self.reliability: dict[str, Reliability] = {}

    def cast(self, key: str, votes: Sequence[Feedback]) -> None:
        """Make these the votes of one annotation; none takes it back."""
        for cell in self._cells_of.pop(key, ()):
            del self._history[cell][key]
            if not self._history[cell]:
                del self._history[cell]
            self._touched.add(cell)
        for vote in votes:
            if not self._history[vote.cell]:
                self._quorum[vote.cell] = self._team
            self._history[vote.cell].setdefault(key, []).append(vote)
            self._cells_of.setdefault(key, set()).add(vote.cell)
            self._touched.add(vote.cell)

    def move(self, follow: Callable[[Cell], Cell | None]) -> None:
        """Rows have moved. Votes go with their cells, and those on cells that are gone are dropped."""
        history, self._history = self._history, defaultdict(dict)
        for old, by_key in history.items():
            if new := follow(old):
                self._history[new] = {key: [replace(vote, cell=new) for vote in votes] for key, votes in by_key.items()}
        self._cells_of = {key: set(filter(None, map(follow, cells))) for key, cells in self._cells_of.items()}
        self._quorum = {new: quorum for old, quorum in self._quorum.items() if (new := follow(old))}
        self._touched = set(self._history)
        self.contests, self._encoded, self.outcomes = {}, {}, {}

    def set_policy(self, votes: int | str) -> None:
        if votes != self._policy:
            self._policy = votes
            # Asking for more votes from now on does not unsettle what was settled.
            self._quorum = dict.fromkeys(self._quorum, 1)
            self._touched.update(self._history)

    def set_team(self, size: int) -> None:
        """No cell waits for more votes than there are people to give them."""
        self._team = size
        for cell, quorum in self._quorum.items():
            if quorum > size:
                self._quorum[cell] = size
                self._touched.add(cell)

    def resolve(self) -> list[Cell]:
        """Bring the outcomes up to date, and return the cells whose ruling may have changed."""
        touched, self._touched = sorted(self._touched), set()
        for cell in touched:
            if history := [vote for votes in self._history.get(cell, {}).values() for vote in votes]:
                self.contests[cell] = Contest(history, self._original[cell])
                self._encoded[cell] = Encoded.of(self.contests[cell])
            else:
                for table in (self.contests, self._encoded, self.outcomes):
                    table.pop(cell, None)
        if not touched or not self.contests:
            self.reliability = self.reliability if self.contests else {}
            return touched
        flags = {name: each.flag for name, each in self.reliability.items() if each.flag}
        posteriors, self.reliability = weigh(list(self._encoded.values()))
        everything = self._policy == "adaptive" or flags != {n: r.flag for n, r in self.reliability.items() if r.flag}
        changed = set(touched)
        for (cell, contest), posterior in zip(self.contests.items(), posteriors, strict=True):
            # A single vote's outcome does not move with its annotator's weight.
            if everything or cell in changed or len(contest.votes) > 1:
                self.outcomes[cell] = self._outcome(cell, contest, posterior.tolist())
                changed.add(cell)
        return sorted(changed)

    def _outcome(self, cell: Cell, contest: Contest, posterior: list[float]) -> Outcome:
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
        if wanted and len(contest.voters) < self._quorum[cell]:
            return Outcome(opinions_wanted=wanted, certainty=certainty)
        by = ", ".join(dict.fromkeys(vote.annotator for vote in agreeing))
        ruling = Ruling(value, frozenset(vote.value for vote in agreeing if value is None), by)
        winners = tuple({vote.suggested: vote for vote in reversed(agreeing)}.values())[::-1]
        return Outcome(ruling, winners, wanted, not contest.final and len(agreeing) < len(trusted), certainty)

    def _opinions_wanted(self, voters: int, certainty: float, stake: float) -> int:
        if isinstance(self._policy, int):
            return max(0, self._policy - voters)
        settled = certainty >= _CERTAIN_ENOUGH or (1 - certainty) * stake <= ACCEPTABLE_LOSS
        return int(not settled and voters < MAX_ADAPTIVE_VOTES)

    def feedback(self) -> list[Feedback]:
        return [vote for cell in self._history for vote in self.outcomes[cell].winners]
