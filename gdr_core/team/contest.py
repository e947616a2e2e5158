"""The votes on one cell or sweep, and the values they could mean."""

from collections.abc import Iterable

import numpy as np

from ..consistency.decisions import Feedback, Verdict
from ..learner.committee import Floats

MAX_OPTIONS = 6
# However sure the model was, a few people must be able to outvote it.
_PRIOR_FLOOR = 0.02


def is_gold(vote: Feedback) -> bool:
    return bool(vote.basis.get("gold"))


def _replaces(new: Feedback, old: Feedback) -> bool:
    """A person counts once: their new vote replaces an old one, unless that rejected some other value."""
    if (new.annotator, is_gold(new)) != (old.annotator, is_gold(old)):
        return False
    if Verdict.REJECT in (new.verdict, old.verdict):
        return new.value == old.value or new.suggested == old.suggested
    return True


class Contest:
    """`options` are the possible truths; the last, None, is any value that nobody has named."""

    def __init__(self, history: Iterable[Feedback], original: str) -> None:
        self.votes: list[Feedback] = []
        for vote in history:
            self.votes = [old for old in self.votes if not _replaces(vote, old)] + [vote]
        self.counted = [vote for vote in self.votes if not is_gold(vote)]
        self.final = next((vote for vote in reversed(self.counted) if vote.final), None)
        self._original = original
        latest = (self.counted or self.votes)[-1]
        self.voters = {
            vote.annotator
            for vote in self.counted
            if vote.verdict != Verdict.REJECT or vote.suggested == latest.suggested
        }
        self.stake = float(latest.basis.get("cells_at_stake", 1))
        named = [vote.value for vote in reversed(self.votes) if vote.verdict != Verdict.REJECT]
        named = [*([self.final.value] if self.final else []), *named, original, *filter(None, [latest.suggested])]
        self.options: list[str | None] = [*list(dict.fromkeys(named))[: MAX_OPTIONS - 1], None]
        self._latest = latest

    def supports(self, vote: Feedback, option: str | None) -> bool:
        if vote.verdict == Verdict.REJECT:
            return option not in (vote.value, self._original)
        return option == vote.value

    @property
    def is_split(self) -> bool:
        return not any(all(self.supports(vote, option) for vote in self.counted) for option in self.options)

    def prior(self) -> Floats:
        """The model's chances when it asked; a final vote leaves no other possibility."""
        confirm, reject, retain = self._latest.basis.get("shares", (1 / 3,) * 3)
        known = {self._original: retain} | ({} if self._latest.suggested is None else {self._latest.suggested: confirm})
        prior = np.zeros(MAX_OPTIONS)
        for place, option in enumerate(self.options):
            prior[place] = (reject if option is None else known.get(option, reject)) + _PRIOR_FLOOR
            if self.final and not self.supports(self.final, option):
                prior[place] = 0
        return prior / prior.sum()

    def agreement(self) -> Floats:
        """For each vote and option, 1 if the vote would be right."""
        table = np.zeros((len(self.votes), MAX_OPTIONS))
        table[:, : len(self.options)] = [
            [self.supports(vote, option) for option in self.options] for vote in self.votes
        ]
        return table
