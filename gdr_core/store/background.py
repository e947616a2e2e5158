"""Learning in another thread, for a session that people are waiting on."""

import time
from contextlib import suppress
from threading import Thread

from ..strategies.base import Strategy
from .learning import Checkpoint

# Between two refits it rests this many times as long as the last took, so that the machine has time for other work.
_REST = 2


class Refit(Thread):
    def __init__(self, strategy: Strategy, checkpoint: Checkpoint) -> None:
        super().__init__(name="gdr refit", daemon=True)
        self.strategy, self.checkpoint = strategy, checkpoint
        self.is_adopted, self._rested_at = False, float("inf")

    def run(self) -> None:
        started = time.monotonic()
        # A failure comes again, and is reported, when the strategy needs the result.
        with suppress(Exception):
            self.strategy.prepare(self.checkpoint.lessons)
        self._rested_at = time.monotonic() + _REST * (time.monotonic() - started)

    @property
    def has_rested(self) -> bool:
        return time.monotonic() >= self._rested_at
