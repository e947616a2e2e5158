"""Rewrites learned from corrections: after `12.0 oz.` became `12`, `16.0 oz.` is probably `16`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from .base import Candidate, Context, Nature, Proposer
from .column_source import ColumnView
from .programs import GENERAL_PROGRAMS, Program, programs_for, shape

# Below a half until someone has confirmed the rewrite in a second cell, unless a format rule vouches for it.
_UNTRIED, _WITH_FORMAT, _WITHOUT_FORMAT = 0.3, 0.85, 0.45
_UNFAMILIAR_SHAPE = 0.8
_MAX_PROGRAMS = 40


def _is_a_convention(program: Program, old: str, new: str) -> bool:
    """Whether a well-formed value was written in another style, as opposed to being mistyped or the wrong one.

    After `400` became `40`, or `Female` became `Male`, nothing follows for other cells.
    """
    if program.name == "replace":
        return program.arguments[0] != old
    return program.name == "pad" or shape(old) != shape(new)


class Rewrites(Proposer):
    nature = Nature.REWRITE
    weighs_answers = True

    def __init__(self) -> None:
        self._shapes: dict[str, dict[str, list[str]]] = {}
        self._invalid: dict[str, list[str]] = {}

    def propose(self, context: Context) -> Iterable[Candidate]:
        column = context.view
        if column.name not in self._invalid:
            self._invalid[column.name] = [value for value in column.counts if not column.is_valid(value)]
        # Under a dependency, a well-formed value is wrong for its row, not wrong everywhere.
        lessons = {
            old: new for old, new in column.corrections.items() if not (column.is_dependent and column.is_valid(old))
        }
        taught: dict[Program, list[str]] = defaultdict(list)
        for old, new in lessons.items():
            for program in programs_for(old, new):
                if not column.is_valid(old) or _is_a_convention(program, old, new):
                    taught[program].append(old)
        best = sorted(taught, key=lambda program: -len(taught[program]))[:_MAX_PROGRAMS]
        offers: dict[str, dict[str, float]] = defaultdict(dict)
        for program in dict.fromkeys([*best, *(GENERAL_PROGRAMS if self._invalid[column.name] else ())]):
            for old, new, confidence, _ in self._apply(program, taught.get(program, []), lessons, column):
                offers[old][new] = max(confidence, offers[old].get(new, 0))
        for old, new in lessons.items():
            if old and not column.is_valid(old):
                offers[old] = {new: 0.97}
        for old, options in offers.items():
            # Rival rewrites share what the best of them would have alone.
            odds = {new: (chance / (1 - chance)) ** 2 for new, chance in options.items() if chance}
            for new, share in odds.items():
                yield Candidate(old, new, max(options.values()) * share / sum(odds.values()))

    def _like(self, column: ColumnView, shapes: set[str]) -> list[str]:
        if shapes and column.name not in self._shapes:
            self._shapes[column.name] = defaultdict(list)
            for value in column.counts:
                self._shapes[column.name][shape(value)].append(value)
        return [value for each in sorted(shapes) for value in self._shapes[column.name].get(each, ())]

    def _apply(
        self, program: Program, examples: list[str], lessons: dict[str, str], column: ColumnView
    ) -> Iterator[Candidate]:
        shapes = set(map(shape, examples))

        def in_scope(value: str) -> bool:
            return not column.is_valid(value) or shape(value) in shapes

        said = lessons | {value: value for value in column.kept}
        hits = sum(column.corrected_cells[old] for old in examples)
        misses = sum(program(old) not in (None, new) for old, new in said.items() if in_scope(old))
        well_formed = self._like(column, {shape(old) for old in examples if column.is_valid(old)})
        for old in dict.fromkeys([*self._invalid[column.name], *well_formed]):
            new = program(old)
            if new is None or not column.is_valid(new):
                continue
            first = _WITHOUT_FORMAT if column.is_valid(old) else _WITH_FORMAT if examples else _UNTRIED
            doubt = (1 - first) * 0.3 ** max(0, hits - 1)
            confidence = max(1, hits) / (max(1, hits) + 2 * misses) * min(0.99, 1 - doubt)
            yield Candidate(old, new, confidence * (_UNFAMILIAR_SHAPE if examples and shape(old) not in shapes else 1))
