"""Rewrites learned from corrections: after `12.0 oz.` became `12`, `16.0 oz.` is probably `16`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from .base import Bundle, Candidate, Context, Nature, Proposer
from .column_source import ColumnView
from .programs import GENERAL_PROGRAMS, TIDY_SPACES, Program, programs_for, shape, tokens

# Below a half until someone has confirmed the rewrite in a second cell, unless a format rule vouches for it.
_UNTRIED, _WITH_FORMAT, _WITHOUT_FORMAT = 0.3, 0.85, 0.45
_UNFAMILIAR_SHAPE = 0.8
# What each miss leaves of a rewrite that nobody has ever confirmed.
_AFTER_A_MISS = 0.05
# An ill-formed value that was corrected the same way twice. Once is not enough: 9x% can be 95% or 98%.
_SAME_VALUE = 0.97
_MAX_PROGRAMS = 40


def _has_leading_zero(text: str) -> bool:
    return len(text) > 1 and text.isdigit() and text[0] == "0"


def _outline(text: str) -> str:
    """The shape, and the number of digits: what is right for 1.252 need not be for 1.56."""
    return f"{shape(text)} {sum(map(str.isdigit, text))}"


def _words(text: str) -> list[str]:
    return sorted(filter(str.isalpha, tokens(text)))


def _is_a_convention(program: Program, old: str, new: str) -> bool:
    """Whether a well-formed value was written in another style, as opposed to being mistyped or the wrong one.

    After `400` became `40`, or `Female` became `Male`, nothing follows for other cells.
    """
    if program.name == "replace":
        return program.arguments[0] != old
    if program.name == "rearrange" and _words(old) != _words(new):
        return False  # Words that are added or dropped belong to this one value.
    return program.name == "pad" or shape(old) != shape(new)


class Rewrites(Proposer):
    nature = Nature.REWRITE
    weighs_answers = True

    def __init__(self) -> None:
        self._shapes: dict[str, dict[str, list[str]]] = {}
        self._invalid: dict[str, list[str]] = {}
        self._padded: dict[str, list[str]] = {}
        self._zero_padded: dict[str, bool] = {}

    def propose(self, context: Context) -> Iterable[Candidate]:
        column = context.view
        if column.name not in self._invalid:
            self._invalid[column.name] = [value for value in column.counts if not column.is_valid(value)]
            self._padded[column.name] = [value for value in column.counts if value != value.strip()]
            self._zero_padded[column.name] = any(_has_leading_zero(v) and column.is_valid(v) for v in column.counts)
        # Under a dependency, a well-formed value is wrong for its row, not wrong everywhere.
        mixed = {
            value for each in context.sweeps if each.is_declined and len(each.values) == 1 for value in each.values
        }
        lessons = {
            old: new
            for old, new in column.corrections.items()
            if not (column.is_dependent and column.is_valid(old)) and old not in mixed
        }
        taught: dict[Program, list[str]] = defaultdict(list)
        for old, new in lessons.items():
            for program in programs_for(old, new):
                if not column.is_valid(old) or _is_a_convention(program, old, new):
                    taught[program].append(old)
        best = sorted(taught, key=lambda program: -len(taught[program]))[:_MAX_PROGRAMS]
        offers: dict[str, dict[str, float]] = defaultdict(dict)
        bundles: dict[tuple[str, str], Bundle] = {}
        for program in dict.fromkeys([*best, TIDY_SPACES, *(GENERAL_PROGRAMS if self._invalid[column.name] else ())]):
            bundle = Bundle(True, program.in_words())
            for old, new, confidence in self._apply(program, taught.get(program, []), lessons, context):
                offers[old][new] = max(confidence, offers[old].get(new, 0))
                bundles.setdefault((old, new), bundle)
        for old, new in lessons.items():
            if old and not column.is_valid(old):
                offers[old] = {new: _SAME_VALUE if column.corrected_cells[old] > 1 else _WITH_FORMAT}
        for old, options in offers.items():
            # Rival rewrites share what the best of them would have alone.
            odds = {new: (chance / (1 - chance)) ** 2 for new, chance in options.items() if chance}
            for new, share in odds.items():
                yield Candidate(
                    old, new, max(options.values()) * share / sum(odds.values()), bundle=bundles.get((old, new))
                )

    def _like(self, column: ColumnView, shapes: set[str]) -> list[str]:
        if shapes and column.name not in self._shapes:
            self._shapes[column.name] = defaultdict(list)
            for value in column.counts:
                self._shapes[column.name][shape(value)].append(value)
        return [value for each in sorted(shapes) for value in self._shapes[column.name].get(each, ())]

    def _apply(
        self, program: Program, examples: list[str], lessons: dict[str, str], context: Context
    ) -> Iterator[tuple[str, str, float]]:
        column, shapes = context.view, set(map(shape, examples))

        def in_scope(value: str) -> bool:
            return not column.is_valid(value) or shape(value) in shapes or program == TIDY_SPACES

        said = lessons | {value: value for value in column.kept}
        hits = sum(column.corrected_cells[old] for old in examples)
        # A stray space is wrong even where people changed more than that.
        tests = {value: value for value in column.kept} if program == TIDY_SPACES else said
        misses = sum(program(old) not in (None, new) for old, new in tests.items() if in_scope(old))
        misses += sum(each.is_declined and all(program(value) for value in each.values) for each in context.sweeps)
        well_formed = self._like(column, {shape(old) for old in examples if column.is_valid(old)})
        outlines = set(map(_outline, examples))
        is_zero_padded = self._zero_padded[column.name] or any(_has_leading_zero(lessons[old]) for old in examples)
        # Spaces around a value are worth a question in any column.
        padded = self._padded[column.name] if program == TIDY_SPACES else []
        for old in dict.fromkeys([*self._invalid[column.name], *well_formed, *padded]):
            new = program(old)
            if new is None or not column.is_valid(new) or (_has_leading_zero(new) and not is_zero_padded):
                continue
            first = _WITHOUT_FORMAT if column.is_valid(old) else _WITH_FORMAT if examples else _UNTRIED
            doubt = (1 - first) * 0.3 ** max(0, hits - 1)
            record = hits / (hits + 2 * misses) if hits else _AFTER_A_MISS**misses
            confidence = record * min(0.99, 1 - doubt)
            is_familiar = not examples or program == TIDY_SPACES or _outline(old) in outlines
            yield old, new, confidence * (1 if is_familiar else _UNFAMILIAR_SHAPE)
