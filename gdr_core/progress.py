"""Progress bars, drawn only on a terminal and only once the work has proved slow."""

from collections.abc import Iterable
from typing import TypeVar, cast

from tqdm import tqdm

Item = TypeVar("Item")


def track(items: Iterable[Item], label: str, total: int | None = None) -> Iterable[Item]:
    return cast(Iterable[Item], tqdm(items, desc=label, total=total, delay=0.5, leave=False, disable=None))
