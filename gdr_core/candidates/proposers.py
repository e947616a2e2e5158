"""Which proposers serve a column."""

from .adapter import ColumnAdapter
from .base import Proposer
from .extensions import Extensions
from .rewrites import Rewrites
from .spellings import RareSpellings


def proposers_for(extensions: Extensions, is_key: bool) -> list[Proposer]:
    # A rare key is judged by its dependency, which sees whether the rest of the row agrees.
    spellings = [] if is_key else [RareSpellings(extensions.similarity)]
    return [*spellings, Rewrites(), *map(ColumnAdapter, extensions.sources)]
