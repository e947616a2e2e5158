"""A user's `CandidateSource`, which sees one column, as a proposer."""

from collections.abc import Iterator
from itertools import starmap

from ..errors import InputError
from .base import Candidate, Context, Nature, Proposer
from .column_source import CandidateSource, Suggestion


class ColumnAdapter(Proposer):
    nature = Nature.EXTENSION

    def __init__(self, extension: CandidateSource) -> None:
        self._extension = extension

    def propose(self, context: Context) -> Iterator[Candidate]:
        for each in starmap(Suggestion, self._extension.suggest(context.view)):
            if not isinstance(each.new, str) or not 0 <= each.confidence <= 1:
                name = type(self._extension).__name__
                raise InputError(f"{name} gave {each}: `new` must be text, and `confidence` from 0 to 1.")
            yield Candidate(*each)
