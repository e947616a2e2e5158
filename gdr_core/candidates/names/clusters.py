"""Spellings of one name, offered together. The spelling that a person chooses becomes the target for the rest."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from scipy.special import expit, logit

from ...values.placeholders import is_placeholder
from ...values.similarity import similarity
from ..base import Bundle, Candidate, Context, Nature, Proposer
from .links import Link, NameIndex, fingerprint, tied_pairs

# Names are short and repeat. Beyond these a column is free text or identifiers.
_MOST_NAMES, _LONGEST_NAME, _MOST_DISTINCT_SHARE = 20_000, 120, 0.8
# The chance that a column is meant to have one spelling for each name, before any answer. Below a half, so that
# nothing is merged unasked; higher where a rule shows that people care about the column.
_WANTED, _WANTED_UNDER_A_RULE = 0.15, 0.4
# What it says about that, in log-odds, when spellings are merged, a name is kept, two spellings of one name are both
# kept, or a sweep is declined; and the most that all of it can say.
_MERGED, _KEPT, _BOTH_KEPT, _DECLINED, _SUREST = 2.5, -0.7, -2.5, -1.5, 4.0
_TIED = 1.8
"""What sharing another column's values adds to a link, in log-odds."""
_PRIOR_PAIRS = 4
"""How many answered pairs a link's prior is worth."""
# Different words can always be a different name, so only equal fingerprints are surer than this.
_SUREST_LINK, _SAME_FINGERPRINT = 0.9, 0.98
_MERE_SLIP, _FEW_CELLS, _SLIP_RARITY = 0.7, 2, 15
# A spelling that is outnumbered this many times is no rival for being the right one; sooner under a dependency.
_DWARFED, _DWARFED_IF_DEPENDENT = 50, 5
_JOINS, _WORTH_OFFERING = 0.5, 0.1
# How much less likely than its count suggests a spelling is to be the right one.
_STRAY_SPACE, _MISSPELLED, _ONE_CASE, _SHORTENED = 0.01, 0.05, 0.3, 0.4
# The weight of a spelling that the table does not have, as a share of that of the runners-up.
_UNSEEN = 0.3
# Where people overrule the commonest spellings, a name with no variants may be wrong too, this much less often.
_LONE, _LEAST_LONE_CELLS = 0.25, 3

_Grounds = tuple[Link, bool]
"""A link, and whether another column ties the pair too."""


class _Cluster(NamedTuple):
    target: str | None
    """The spelling that a person chose."""
    members: dict[str, float]
    """Fingerprints, each with its chance of being this name. The first is the one that the others joined."""


class _Column:
    """A column's names and the links between them, which answers do not change."""

    def __init__(self, context: Context) -> None:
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
        for a, b in tied_pairs(context.table, context.column, self.name_of) if any(self.index.links.values()) else ():
            self.tied[a].add(b)
            self.tied[b].add(a)

    def neighbours(self, name: str) -> Iterator[tuple[str, _Grounds]]:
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


class _Lessons:
    """What the answers say about a column's names."""

    def __init__(self, column: _Column, context: Context, wanted: float) -> None:
        view, sweeps = context.view, context.sweeps
        swept = {value for each in sweeps if not each.is_declined for value in each.values}
        # One cell may have held the wrong name, which says nothing of that name elsewhere.
        self.chosen = {value: value for value in view.kept if value in column.name_of}
        for old, new in view.corrections.items():
            if old in column.name_of and (column.are_related(old, new) or old in swept):
                self.chosen[old] = new
        self.targets: dict[str, str] = {}
        for old in sorted(self.chosen, key=lambda old: (-column.counts[old], old)):
            self.targets.setdefault(column.name_of[old], self.chosen[old])
        self._record: dict[_Grounds, list[float]] = defaultdict(lambda: [0, 0])
        outcomes = {
            (grounds, frozenset((target, self.targets[other])))
            for name, target in self.targets.items()
            for other, grounds in column.neighbours(name)
            if other in self.targets
        }
        for grounds, names in outcomes:
            self._record[grounds][len(names) == 1] += 1
        for target in sorted(set(self.chosen.values())):
            self.targets.setdefault(fingerprint(target), target)
        self.targets.pop("", None)
        declined = [
            {column.name_of.get(value) for value in each.values}
            for each in sweeps
            if each.is_declined and len(each.values) > 1
        ]
        for refused in declined:
            within = {
                grounds
                for name in refused - {None}
                for other, grounds in column.neighbours(name or "")
                if other in refused
            }
            for grounds in within:
                self._record[grounds][False] += 1 / len(within)
        kept = Counter(column.name_of[old] for old, new in self.chosen.items() if old == new)
        # Mending a slip shows no wish for one spelling, and keeping what was questioned speaks against it.
        merged = {new for old, new in self.chosen.items() if old != new and not column.is_slip(old, new)}
        odds = logit(wanted) + (_MERGED * len(merged) or _KEPT * len(kept) + _DECLINED * len(declined))
        odds += _BOTH_KEPT * sum(count > 1 for count in kept.values())
        self.wanted = float(expit(min(odds, _SUREST)))

    def chance(self, grounds: _Grounds) -> float:
        link, is_tied = grounds
        different, same = self._record[grounds]
        prior = float(expit(logit(link.prior) + _TIED * is_tied))
        return min(_SUREST_LINK, (same + _PRIOR_PAIRS * prior) / (same + different + _PRIOR_PAIRS))


class Names(Proposer):
    nature = Nature.NAME
    weighs_answers = True

    def __init__(self, has_rule: bool) -> None:
        self._wanted = _WANTED_UNDER_A_RULE if has_rule else _WANTED
        self._column: _Column | None = None

    def propose(self, context: Context) -> Iterator[Candidate]:
        column = self._column = self._column or _Column(context)
        lessons = _Lessons(column, context, self._wanted)
        chances = {(link, tied): lessons.chance((link, tied)) for link in Link for tied in (False, True)}
        clusters = _clusters(column, lessons, chances)
        best = [cluster.target or column.spellings[next(iter(cluster.members))][0] for cluster in clusters]
        home = {name: target for cluster, target in zip(clusters, best, strict=True) for name in cluster.members}
        lone_rate = 0 if context.view.is_dependent else _lone_rate(column, lessons)
        for cluster, label in zip(clusters, best, strict=True):
            bundle = Bundle(False, label)
            if cluster.target is not None:
                yield from _to_target(column, lessons, cluster.members, cluster.target, bundle)
                continue
            leader = next(iter(cluster.members))
            offers: dict[str, float] = {}
            for other, grounds in column.neighbours(leader):
                is_greater = other in lessons.targets or column.sizes[other] > column.sizes[leader]
                is_plausible = {Link.NONE: lessons.wanted > _JOINS, Link.SLIP: column.could_be_slip(leader, other)}.get(
                    grounds[0], True
                )
                if (
                    is_greater
                    and is_plausible
                    and home.get(other, label) != label
                    and chances[grounds] >= _WORTH_OFFERING
                ):
                    offers[home[other]] = max(chances[grounds], offers.get(home[other], 0))
            yield from _undecided(column, lessons.wanted, cluster, offers, lone_rate, bundle)


def _clusters(column: _Column, lessons: _Lessons, chances: Mapping[_Grounds, float]) -> list[_Cluster]:
    """Chosen spellings gather their variants first, and then the commonest name left does, by the likeliest path."""
    placed: set[str] = set()

    def gather(seeds: list[tuple[str, _Cluster]]) -> None:
        frontier = [(-1.0, order, name) for order, (name, _) in enumerate(seeds)]
        while frontier:
            chance, order, name = heapq.heappop(frontier)
            if name not in placed:
                placed.add(name)
                seeds[order][1].members[name] = -chance
                for other, grounds in column.neighbours(name):
                    is_possible = grounds[0] != Link.SLIP or column.could_be_slip(other, name)
                    if is_possible and other not in placed and -chance * chances[grounds] >= _JOINS:
                        heapq.heappush(frontier, (chance * chances[grounds], order, other))

    chosen = {target: _Cluster(target, {}) for target in lessons.targets.values()}
    gather([(name, chosen[target]) for name, target in lessons.targets.items()])
    clusters = list(chosen.values())
    for name, _ in column.sizes.most_common():
        if name not in placed:
            clusters.append(_Cluster(None, {}))
            gather([(name, clusters[-1])])
    return clusters


def _lone_rate(column: _Column, lessons: _Lessons) -> float:
    common = [name for name in lessons.targets if column.sizes[name] >= _LEAST_LONE_CELLS]
    leaders = [name for name in common if not column.is_slip(column.spellings[name][0], lessons.targets[name])]
    overruled = {name: fingerprint(lessons.targets[name]) != name for name in leaders}
    lone = [wrong for name, wrong in overruled.items() if next(column.neighbours(name), None) is None]
    prior = _LONE * sum(overruled.values()) / (len(overruled) + _PRIOR_PAIRS)
    return (sum(lone) + _PRIOR_PAIRS * prior) / (len(lone) + _PRIOR_PAIRS)


def _to_target(
    column: _Column, lessons: _Lessons, members: Mapping[str, float], target: str, bundle: Bundle
) -> Iterator[Candidate]:
    for name, chance in members.items():
        for value in column.spellings.get(name, ()):
            if (new := lessons.chosen.get(value, target)) != value:
                yield Candidate(value, new, lessons.wanted * chance * _SAME_FINGERPRINT, bundle=bundle)


def _weight(column: _Column, value: str, members: Mapping[str, float]) -> float:
    """How likely a spelling is to be the right one, beside the others. People copy each other, so counts are damped."""
    name, leader = column.name_of[value], next(iter(members))
    weight = column.counts[value] ** 0.5 * members[name]
    weight *= _STRAY_SPACE if value != " ".join(value.split()) else 1
    weight *= _ONE_CASE if value.isupper() or value.islower() else 1
    weight *= _MISSPELLED if column.index.links.get(leader, {}).get(name) == Link.SLIP else 1
    return weight * (_SHORTENED if column.index.is_shortened(name, members) else 1)


def _undecided(
    column: _Column, wanted: float, cluster: _Cluster, offers: dict[str, float], lone_rate: float, bundle: Bundle
) -> Iterator[Candidate]:
    """Candidates for a cluster whose spelling nobody has chosen. `offers` are other clusters that it may belong to."""
    members, leader = cluster.members, next(iter(cluster.members))
    values = [value for name in members for value in column.spellings[name]]
    links = column.index.links
    if all(column.name_of[v] != leader and Link.SLIP in links[column.name_of[v]].values() for v in values[1:]):
        values = values[:1]  # Mere slips are judged as rare spellings.
    rivals = [value for value in values if column.dwarfed * column.counts[value] > column.counts[values[0]]]
    weights = {value: _weight(column, value, members) for value in rivals}
    ranked = sorted(weights, key=lambda value: -weights[value])
    unseen = _UNSEEN * sum(weights[value] for value in ranked[1:])
    total = sum(weights.values()) + unseen
    elsewhere = max(offers.values(), default=0)
    options: dict[str | None, float] = {value: (1 - elsewhere) * weights[value] / total for value in ranked[:3]}
    options[None] = (1 - elsewhere) * max(unseen / total, lone_rate * (column.sizes[leader] >= _LEAST_LONE_CELLS))
    options |= {target: elsewhere * chance / sum(offers.values()) for target, chance in offers.items()}
    shared = bundle if len(values) > 1 else None
    for value in values:
        for new, chance in options.items():
            if new != value and chance:
                yield Candidate(value, new, wanted * members[column.name_of[value]] * chance, bundle=shared)
