"""Ways of choosing questions and deciding the rest."""

from ..candidates.extensions import Extensions
from ..consistency.manager import ConsistencyManager
from ..settings import Settings
from .base import Strategy


def make_strategy(manager: ConsistencyManager, settings: Settings, extensions: Extensions) -> Strategy:
    # Imported here because they load pandas and SciPy, which reading a workspace does not need.
    from .guided import Guided
    from .heuristic import Heuristic
    from .paper import PaperStrategy

    if settings.strategy == "default":
        return Guided(manager, settings, extensions)
    return (Heuristic if settings.strategy == "heuristic" else PaperStrategy)(manager, settings)
