"""Spellings of one name, offered together. The spelling that a person chooses becomes the target for the rest."""

import heapq
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from ..base import Bundle, Candidate, Context, Nature, Proposer
from .column import Grounds, NameColumn
from .lessons import PRIOR_PAIRS, Lessons
from .links import Link, fingerprint

# The chance that a column is meant to have one spelling for each name, before any answer. Below a half, so that
# nothing is merged unasked; higher where a rule shows that people care about the column.
_WANTED, _WANTED_UNDER_A_RULE = 0.15, 0.4
# Spellings that differ by more than case and spacing are now and then kept apart on purpose.
_SAME_LETTERS, _OTHER_LETTERS = 0.98, 0.9
# A name joins a cluster from this chance, and is offered another cluster from that one.
_JOINS, _WORTH_OFFERING = 0.5, 0.1
# How much less likely than its count suggests a spelling is to be the right one.
_STRAY_SPACE, _MISSPELLED, _ONE_CASE, _SHORTENED = 0.01, 0.05, 0.3, 0.4
# The weight of a spelling that the table does not have, as a share of that of the runners-up.
_UNSEEN = 0.3
# Where people overrule the commonest spellings, a name with no variants may be wrong too, this much less often.
_LONE, _LEAST_LONE_CELLS = 0.25, 3


class _Cluster(NamedTuple):
    target: str | None
    """The spelling that a person chose."""
    members: dict[str, float]
    """Fingerprints, each with its chance of being this name. The first is the one that the others joined."""


class Names(Proposer):
    nature = Nature.NAME
    weighs_answers = True

    def __init__(self, has_rule: bool, company: Callable[[], list[int]]) -> None:
        """`company` gives the columns that may tie two names."""
        self._company = company
        self._wanted = _WANTED_UNDER_A_RULE if has_rule else _WANTED
        self._column: NameColumn | None = None

    def propose(self, context: Context) -> Iterator[Candidate]:
        column = self._column = self._column or NameColumn(context, self._company)
        lessons = Lessons(column, context, self._wanted)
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


def _clusters(column: NameColumn, lessons: Lessons, chances: Mapping[Grounds, float]) -> list[_Cluster]:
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


def _lone_rate(column: NameColumn, lessons: Lessons) -> float:
    common = [name for name in lessons.targets if column.sizes[name] >= _LEAST_LONE_CELLS]
    leaders = [name for name in common if not column.is_slip(column.spellings[name][0], lessons.targets[name])]
    overruled = {name: fingerprint(lessons.targets[name]) != name for name in leaders}
    lone = [wrong for name, wrong in overruled.items() if next(column.neighbours(name), None) is None]
    prior = _LONE * sum(overruled.values()) / (len(overruled) + PRIOR_PAIRS)
    return (sum(lone) + PRIOR_PAIRS * prior) / (len(lone) + PRIOR_PAIRS)


def _to_target(
    column: NameColumn, lessons: Lessons, members: Mapping[str, float], target: str, bundle: Bundle
) -> Iterator[Candidate]:
    for name, chance in members.items():
        for value in column.spellings.get(name, ()):
            if (new := lessons.chosen.get(value, target)) != value:
                is_sure = value in lessons.chosen or value.casefold().split() == new.casefold().split()
                yield Candidate(
                    value,
                    new,
                    lessons.wanted * min(chance, _SAME_LETTERS if is_sure else _OTHER_LETTERS),
                    bundle=bundle,
                )


def _weight(column: NameColumn, value: str, members: Mapping[str, float]) -> float:
    """How likely a spelling is to be the right one, beside the others. People copy each other, so counts are damped."""
    name, leader = column.name_of[value], next(iter(members))
    weight = column.counts[value] ** 0.5 * members[name]
    weight *= _STRAY_SPACE if value != " ".join(value.split()) else 1
    weight *= _ONE_CASE if value.isupper() or value.islower() else 1
    weight *= _MISSPELLED if column.index.links.get(leader, {}).get(name) == Link.SLIP else 1
    return weight * (_SHORTENED if column.index.is_shortened(name, members) else 1)


def _undecided(
    column: NameColumn, wanted: float, cluster: _Cluster, offers: dict[str, float], lone_rate: float, bundle: Bundle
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
