"""Approximate dependencies: plain, with two left-hand columns, and conditional."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, islice

import numpy as np

from ...progress import track
from .fit import Fit, Grouping
from .sample import Finding, Sample

_STRONG, _WEAK = 0.8, 0.2
_MAX_RIVALRY = 0.03
_EXPLAINED = 0.1
_MANY_GROUPS, _VOTES, _CONSENSUS, _MOST_CHANCE = 20, 2.5, 0.55, 0.8
# A pair of columns replaces one only if it still compares this share of the rows.
_STILL_COMPARED = 0.7
_TIE = 0.04
# Wide tables have too many pairs and conditions to try all; this many fits take a few seconds.
_SEARCH_ROWS = 60_000_000


def _is_consensus(fit: Fit) -> bool:
    """People who label or list one thing disagree in earnest, but most agree. A wrong guess costs only an answer."""
    groups = fit.grouping.count
    has_votes = groups >= _MANY_GROUPS and len(fit.rows) >= _VOTES * groups
    return has_votes and fit.strength >= _CONSENSUS and fit.chance <= _MOST_CHANCE


class _Miner:
    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        groupings = [Grouping(sample, (column,)) for column in range(len(sample.names))]
        self.repeating = [each.left[0] for each in groupings if each.count]
        self.singles: dict[int, dict[int, Fit]] = defaultdict(dict)
        self.strength: dict[tuple[int, int], float] = defaultdict(float)
        for grouping in track([each for each in groupings if each.is_informative], "Looking for dependencies"):
            for right in set(self.repeating) - set(grouping.left):
                fit = Fit(sample, grouping, right)
                self.strength[grouping.left[0], right] = fit.strength
                if fit.strength >= _WEAK:
                    self.singles[right][grouping.left[0]] = fit

    def has_sources(self, fit: Fit) -> bool:
        """Whether some column tells who dissents, without itself deciding the value: sources that disagree."""
        for source in set(self.repeating) - {fit.right, *fit.grouping.left}:
            if (
                self.strength[source, fit.right] < 0.75 * fit.strength
                and (share := fit.explained_by(source)) >= _EXPLAINED
            ):
                # Under heavy noise, each source must speak about once of each thing, or explain much of it.
                repeated = len(Grouping(self.sample, (*fit.grouping.left, source)).rows) / self.sample.size
                if repeated < 0.2 or fit.confidence >= 0.75 or share >= 3 * _EXPLAINED:
                    return True
        return False

    def holds(self, fit: Fit) -> bool:
        if fit.strength < _WEAK:
            return False
        scattered = fit.confidence >= 0.65 and fit.chance <= 0.3 and len(fit.rows) >= 4 * fit.grouping.count
        if fit.rivalry <= _MAX_RIVALRY and (fit.strength >= _STRONG or (scattered and fit.strength >= 0.45)):
            return True
        return fit.chance <= 0.3 and self.has_sources(fit)

    def plain(self) -> dict[int, Fit]:
        """For each column one determinant, preferring those that decide many columns."""
        options = {
            right: {left: fit for left, fit in fits.items() if self.holds(fit)} for right, fits in self.singles.items()
        }
        # What sources disagree on is a poor key, however well their copies of each other line up.
        disputed = {
            right
            for right, fits in options.items()
            if any(
                fit.confidence < 0.8 and fit.rivalry > _MAX_RIVALRY and len(fit.grouping.rows) > 0.95 * self.sample.size
                for fit in fits.values()
            )
        }
        undisputed = {
            right: {left: fit for left, fit in fits.items() if left not in disputed} for right, fits in options.items()
        }
        best = {}
        for right, fits in undisputed.items():
            top = max((fit.strength for fit in fits.values()), default=0)
            best[right] = {left: fit for left, fit in fits.items() if fit.strength >= top - _TIE}
        for right, fits in self.singles.items():
            agreed = [fit for left, fit in fits.items() if left not in disputed and _is_consensus(fit)]
            if agreed and not best[right]:
                # A finer key looks stronger just by comparing fewer rows.
                widest = max(agreed, key=lambda fit: fit.compared)
                best[right] = {widest.grouping.left[0]: widest}
        chosen: dict[int, Fit] = {}
        while waiting := [fits for right, fits in best.items() if fits and right not in chosen]:
            hub = max(
                sorted({left for fits in waiting for left in fits}),
                key=lambda left: sum(left in fits for fits in waiting),
            )
            chosen |= {fits[hub].right: fits[hub] for fits in waiting if hub in fits}
        self.keys = [column for column in self.repeating if column not in disputed]
        return chosen

    def paired(self, chosen: dict[int, Fit]) -> None:
        """Two columns stand in where one is missing, or where they at least halve its disagreement."""
        wanting = [right for right in self.repeating if right not in chosen or chosen[right].rivalry > _MAX_RIVALRY / 3]
        budget = _SEARCH_ROWS // (self.sample.size * max(1, len(wanting)))
        best: dict[int, Fit] = {}
        for left in islice(combinations(self.keys, 2), budget):
            grouping = Grouping(self.sample, left)
            for right in wanting if grouping.is_informative else ():
                alone = max(self.strength[column, right] for column in left)
                if right not in left and alone > 0.02:
                    fit = Fit(self.sample, grouping, right)
                    rival = max(alone, chosen[right].strength if right in chosen else 0)
                    is_best = right not in best or fit.strength > best[right].strength
                    is_best &= right not in chosen or fit.compared >= _STILL_COMPARED * chosen[right].compared
                    if 1 - fit.strength <= (1 - rival) / 2 and is_best and fit.strength >= 0.6 and self.holds(fit):
                        best[right] = fit
        chosen |= best

    def conditional(self, undecided: list[int]) -> Iterator[tuple[str, Fit]]:
        sample, budget = self.sample, _SEARCH_ROWS
        for condition in self.keys:
            for code in sample.frequent(condition):
                within = np.flatnonzero(sample.codes[condition] == code)
                if len(within) > 0.9 * sample.size:
                    continue
                for left in set(self.keys) - {condition}:
                    budget -= (len(within) + 1000) * len(undecided)
                    grouping = Grouping(sample, (left,), within)
                    if budget < 0:
                        return
                    for right in set(undecided) - {condition, left} if grouping.is_informative else ():
                        fit = Fit(sample, grouping, right)
                        if fit.strength >= 0.88 and fit.compared >= 40 and fit.rivalry <= _MAX_RIVALRY / 3:
                            yield sample.term(condition, code), fit


def _finding(sample: Sample, fits: list[Fit], condition: str | None = None) -> Finding:
    left = [*map(sample.term, fits[0].grouping.left), *filter(None, [condition])]
    worst = min(fits, key=lambda fit: fit.confidence)
    place = int(worst.dissent.argmax())
    return Finding(
        f"{', '.join(left)} -> {', '.join(sample.term(fit.right) for fit in fits)}",
        len(fits[0].grouping.rows) / sample.size,
        {sample.term(fit.right): fit.confidence for fit in fits},
        sample.example(worst.rows[place], worst.right, worst.usual[place]) if worst.dissent.any() else None,
    )


def dependencies(sample: Sample) -> tuple[list[Finding], set[int]]:
    """The findings, and the columns that they decide outright."""
    miner = _Miner(sample)
    chosen = miner.plain()
    miner.paired(chosen)
    by_left = defaultdict(list)
    for right in sorted(chosen):
        by_left[chosen[right].grouping.left].append(chosen[right])
    findings = [_finding(sample, fits) for _, fits in sorted(by_left.items())]
    covered = {right: np.zeros(sample.size, dtype=bool) for right in miner.repeating if right not in chosen}
    for condition, fit in sorted(miner.conditional(list(covered)), key=lambda each: -each[1].compared):
        if covered[fit.right][fit.rows].mean() < 0.3:
            covered[fit.right][fit.rows] = True
            findings.append(_finding(sample, [fit], condition))
    return findings, set(chosen)
