"""Ways of choosing questions and deciding the rest."""

from ..cache import Cache
from ..candidates.extensions import Extensions
from ..consistency.manager import ConsistencyManager
from ..settings import Settings
from .base import Strategy


def make_strategy(manager: ConsistencyManager, settings: Settings, extensions: Extensions, cache: Cache) -> Strategy:
    # Imported here because they load pandas and SciPy, which reading a workspace does not need.
    if settings.strategy == "default":
        from .guided import Guided

        return Guided(manager, settings, extensions, cache)
    from .heuristic import Heuristic
    from .paper import PaperStrategy

    return (Heuristic if settings.strategy == "heuristic" else PaperStrategy)(manager, settings)
