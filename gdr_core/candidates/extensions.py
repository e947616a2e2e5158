"""The user's own candidate sources and similarity."""

import os
import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from .column_source import CandidateSource


@dataclass(frozen=True, kw_only=True)
class Extensions:
    """Code is named by whoever runs gdr, never by a workspace, so that opening one runs nothing."""

    sources: Sequence[CandidateSource] = ()
    similarity: Callable[[str, str], float] | None = None
    """From 0 for unrelated values to 1 for equal ones. By default, edit distance."""

    @classmethod
    def from_environment(cls) -> "Extensions":
        """GDR_SOURCES lists classes as `module:name`, with commas between; GDR_SIMILARITY names one function."""
        sources = [make() for make in _named("GDR_SOURCES")]
        return cls(sources=sources, similarity=next(iter(_named("GDR_SIMILARITY")), None))


def _named(variable: str) -> list[Any]:
    try:
        return [pkgutil.resolve_name(name.strip()) for name in os.environ.get(variable, "").split(",") if name.strip()]
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"{variable}: {error}. Name it as module:name, with the module on PYTHONPATH.") from None
