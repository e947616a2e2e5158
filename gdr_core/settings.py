"""The choices that a workspace remembers."""

from dataclasses import dataclass

from .errors import InputError

STRATEGIES = (
    "default",
    "gdr",
    "gdr-no-learning",
    "gdr-s-learning",
    "active-learning",
    "greedy",
    "random",
    "heuristic",
)
DELEGATION_MODES = ("earned", "never")
MAX_VOTES = 9


@dataclass(frozen=True, kw_only=True)
class Settings:
    strategy: str = "default"
    delegate: str = "earned"
    precision: float = 0.95
    seed: int = 0
    votes: int | str = 1
    gold_rate: float = 0.0
    reviewers: tuple[str, ...] = ()
    hidden: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, allowed in (("strategy", STRATEGIES), ("delegate", DELEGATION_MODES)):
            if getattr(self, name) not in allowed:
                raise InputError(f"{name} must be one of {', '.join(allowed)}; got {getattr(self, name)!r}.")
        if not 0.5 <= self.precision < 1:
            raise InputError(f"precision must be at least 0.5 and below 1; got {self.precision}.")
        if self.votes != "adaptive" and self.votes not in range(1, MAX_VOTES + 1):
            raise InputError(f'votes must be "adaptive" or a number from 1 to {MAX_VOTES}; got {self.votes!r}.')
        if not 0 <= self.gold_rate <= 0.5:
            raise InputError(f"gold rate must be between 0 and 0.5; got {self.gold_rate}.")
        object.__setattr__(self, "reviewers", tuple(name.casefold() for name in self.reviewers))
        object.__setattr__(self, "hidden", tuple(self.hidden))
        if not 0 <= self.seed < 2**32:
            raise InputError(f"seed must be between 0 and {2**32 - 1}; got {self.seed}.")
