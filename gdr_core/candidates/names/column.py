"""A column's names and the links between them, which answers do not change."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator

from ...values.placeholders import is_placeholder
from ...values.similarity import similarity
from ..base import Context
from .links import Link, NameIndex, fingerprint, tied_pairs

# Names are short and repeat. Beyond these a column is free text or identifiers.
_MOST_NAMES, _LONGEST_NAME, _MOST_DISTINCT_SHARE = 20_000, 120, 0.8
# A slip leaves a value this similar, and is in so few cells or this many times rarer than the name that was meant.
_MERE_SLIP, _FEW_CELLS, _SLIP_RARITY = 0.7, 2, 15
# A spelling that is outnumbered this many times is no rival for being the right one; sooner under a dependency.
_DWARFED, _DWARFED_IF_DEPENDENT = 50, 5

Grounds = tuple[Link, bool]
"""A link, and whether another column ties the pair too."""


class NameColumn:
    def __init__(self, context: Context, company: Callable[[], list[int]]) -> None:
        self.counts = counts = context.view.counts
        self.dwarfed = _DWARFED_IF_DEPENDENT if context.view.is_dependent else _DWARFED
        self.name_of: dict[str, str] = {}
        self.spellings: dict[str, list[str]] = defaultdict(list)
        if len(counts) <= min(_MOST_NAMES, max(2, _MOST_DISTINCT_SHARE * sum(counts.values()))):
            for value in sorted(counts, key=lambda value: -counts[value]):
                if len(value) <= _LONGEST_NAME and any(map(str.isalpha, value)) and not is_placeholder(value):
                    self.name_of[value] = name = fingerprint(value)
                    self.spellings[name].append(value)
        self.spellings.pop("", None)
        self.sizes = Counter({name: sum(counts[each] for each in values) for name, values in self.spellings.items()})
        self.index = NameIndex()
        for name, _ in self.sizes.most_common():
            self.index.add(name, self.spellings[name][0])
        self.tied: dict[str, set[str]] = defaultdict(set)
        others = company() if any(self.index.links.values()) else []
        for a, b in tied_pairs(context.table, context.column, others, self.name_of):
            self.tied[a].add(b)
            self.tied[b].add(a)

    def neighbours(self, name: str) -> Iterator[tuple[str, Grounds]]:
        links, tied = self.index.links.get(name, {}), self.tied.get(name, set())
        for other in (*links, *sorted(tied - links.keys())):
            link = links.get(other, Link.NONE)
            if link != Link.EXTRA_WORDS or other in tied or not self.index.is_short_for_too_many(name, other):
                yield other, (link, other in tied)

    def could_be_slip(self, name: str, meant: str) -> bool:
        """Otherwise one typo between two common names, as emale is between Female and Male, would join them."""
        return self.sizes[name] <= max(_FEW_CELLS, self.sizes[meant] / _SLIP_RARITY)

    def is_slip(self, old: str, new: str) -> bool:
        return fingerprint(old) != fingerprint(new) and similarity(old, new) >= _MERE_SLIP

    def are_related(self, old: str, new: str) -> bool:
        a, b = fingerprint(old), fingerprint(new)
        if b and b not in self.index:
            self.index.add(b, new)
        return a == b or b in self.index.links.get(a, ())
