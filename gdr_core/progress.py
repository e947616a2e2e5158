"""Progress bars, drawn only on a terminal and only once the work has proved slow."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar, cast

from tqdm import tqdm

Item = TypeVar("Item")

_TICK_SECONDS = 0.5


def track(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    return cast(Iterable[Item], tqdm(items, desc=label, total=total, delay=0.5, leave=False, disable=None))


@contextmanager
def watching(label: str, share_done: Callable[[], float]) -> Iterator[None]:
    """For work that is done elsewhere, and can be asked how far it has come."""
    layout, done = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}", threading.Event()
    with tqdm(desc=label, total=1, delay=0.5, leave=False, disable=None, bar_format=layout, miniters=0) as bar:

        def watch() -> None:
            while not bar.disable and not done.wait(_TICK_SECONDS):
                bar.update(min(1, max(0, share_done())) - bar.n)

        (watcher := threading.Thread(target=watch, daemon=True)).start()
        try:
            yield
        finally:
            done.set()
            watcher.join()
