"""Weighing guesses: how well attested the row would be, how its groups agree, and how likely the errors are."""

from dataclasses import astuple, dataclass

import numpy as np

from ...candidates.base import Nature
from ...values.arrays import Array, group_softmax, hashed, leaders, sums
from ...values.vocabulary import BLANK
from .cases import Cases, Guesses
from .counts import Counts, Verdicts
from .groups import Groups
from .layout import OUTSIDE, VARIABLE, Component
from .noise import Noise, RowPrior
from .opinions import ITS_GROUP, LIKELIER, NO_CHANCE, Opinions
from .search import ODD_SHAPE
from .splits import reopen_even_splits
from .trust import Trust, learn_trust
from .urn import Urn


@dataclass
class Parameters:
    noise: list[Noise]
    urns: list[Urn]
    trust: list[Trust]
    prior: RowPrior

    @classmethod
    def initial(cls, component: Component, cases: Cases, guesses: Guesses) -> "Parameters":
        noise = [Noise(words, np.full(1, Noise.rate)) for words in component.words]
        trust = [Trust(np.zeros(1)) for _ in component.ties]
        return cls(noise, [Urn() for _ in component.ties], trust, RowPrior(component, cases, guesses))

    def to_arrays(self) -> dict[str, Array]:
        """After a refit, when the rest follows from these and the guesses."""
        return {
            "rates": np.array([each.rates for each in self.noise]),
            "noise": np.array([[each.rate, each.slips, each.swaps, each.blanks] for each in self.noise]),
            "urns": np.array([astuple(each) for each in self.urns]),
        }

    @classmethod
    def from_arrays(
        cls, arrays: dict[str, Array], component: Component, cases: Cases, guesses: Guesses
    ) -> "Parameters":
        stored = zip(component.words, arrays["rates"], arrays["noise"].tolist(), strict=True)
        noise = [Noise(words, rates, *shares) for words, rates, shares in stored]
        trust = [Trust.unchecked(noise[tie.right]) for tie in component.ties]
        return cls(noise, [Urn(*each) for each in arrays["urns"].tolist()], trust, RowPrior(component, cases, guesses))


class Inference:
    """Updates `guesses.chance` in place, one round at a time."""

    def __init__(self, component: Component, cases: Cases, guesses: Guesses, parameters: Parameters) -> None:
        self.component, self.cases, self.guesses, self.parameters = component, cases, guesses, parameters
        self.groups = [Groups(tie, cases, guesses, tie.right not in component.linked) for tie in component.ties]
        self._read_parameters()

    def _read_parameters(self) -> None:
        guesses, prior = self.guesses, self.parameters.prior
        self._attested = prior.attested(guesses)
        self._marginals = {column: prior.marginal(guesses, column) for column in self.component.linked}
        self._errors = guesses.bias.copy()
        for column in self.component.linked:
            noise, seen = self.parameters.noise[column], self.cases.seen[guesses.owner, column]
            rate = noise.rates[self.cases.source[guesses.owner]]
            changed = np.flatnonzero(seen != guesses.values[:, column])
            odds = rate[changed] / (1 - rate[changed])
            self._errors[changed] += np.log(odds * noise.error(seen[changed], guesses.values[changed, column]))

    def iterate(self, step: float | Array = 1.0, learn: bool = False) -> "Round":
        """Move each posterior `step` of the way to its new value. With `learn`, first fit trust to the answers."""
        noise = [self.parameters.noise[tie.right] for tie in self.component.ties]
        parts = zip(self.groups, noise, self.parameters.urns, strict=True)
        counted = [Counts(groups, self.guesses.chance, own, urn) for groups, own, urn in parts]
        if learn:
            self.parameters.trust = learn_trust(counted, list(map(Trust.unchecked, noise)))
        trusts = zip(counted, self.parameters.trust, strict=True)
        judged = [counts.judge(trust.leanings(counts), trust.sources) for counts, trust in trusts]
        scores, unattested = self._errors.copy(), dict(self._marginals)
        for tie, verdicts in zip(self.component.ties, judged, strict=True):
            scores += np.log(verdicts.support)
            if tie.forward and tie.right in unattested:
                # A value that its group decides is not drawn a second time.
                unattested[tie.right] = np.maximum(unattested[tie.right], verdicts.occupied)
        scores += self.parameters.prior.combine(self._attested, np.log(list(unattested.values())).sum(axis=0))
        chance = group_softmax(self.guesses.owner, scores, len(self.cases))
        self.guesses.chance = step * chance + (1 - step) * self.guesses.chance
        return Round(self.component, self.cases, self.guesses, counted, judged)

    def refit(self, last: "Round") -> None:
        """Re-estimate the parameters from the last round."""
        parameters = self.parameters
        for column, noise in enumerate(parameters.noise):
            opinions = last.gather(column)
            noise.refit(self.cases, column, (1 - opinions.keep).clip(0, 1), opinions.values[:, 0])
        parameters.urns = [counts.fit_urn() for counts in last.counted]
        parameters.trust = [Trust.unchecked(parameters.noise[tie.right]) for tie in self.component.ties]
        self.guesses.counted = self.guesses.chance
        parameters.prior = RowPrior(self.component, self.cases, self.guesses)
        self._read_parameters()


@dataclass
class Round:
    """What one round found."""

    component: Component
    cases: Cases
    guesses: Guesses
    counted: list[Counts]
    judged: list[Verdicts]

    def gather(self, column: int) -> Opinions:
        guesses, seen = self.guesses, self.cases.seen[:, column]
        if column in self.component.linked:
            return Opinions.gather(seen, guesses.owner, guesses.values[:, column], guesses.chance)
        position = next(place for place, tie in enumerate(self.component.ties) if tie.right == column)
        groups = self.counted[position].groups
        truths, regardless = self.counted[position].leaf_truths(self.judged[position])
        chances = truths * guesses.chance[:, None]
        guess, place = np.nonzero(chances > NO_CHANCE)
        opinions = Opinions.gather(
            seen, guesses.owner[guess], groups.candidates[groups.group[guess], place], chances[guess, place]
        )
        opinions.keep += sums(guesses.owner, regardless * guesses.chance, len(seen))
        return opinions

    def opinions(self) -> list[Opinions]:
        """One for each of the component's columns."""
        guesses, cases = self.guesses, self.cases
        best = leaders(guesses.owner, guesses.chance, len(cases), 1)[:, 0]
        as_seen = np.flatnonzero((guesses.values == cases.seen[guesses.owner]).all(axis=1))
        found = [self.gather(column) for column in range(len(self.component.columns))]
        for column, opinions in enumerate(found):
            opinions.circle = hashed(*cases.seen.T, np.full(len(cases), column))
        # Where sources are known, trust in them decides.
        for counts in self.counted if not cases.source.any() else ():
            if not counts.groups.is_leaf:
                stays = counts.groups.group[best] == counts.groups.group[as_seen]
                reopen_even_splits(found[counts.groups.tie.right], counts, cases, as_seen, stays)
        # Right-hand sides are read last, so a rule that decides a cell wins over one that only reads it.
        for as_right in (False, True):
            for groups in (counts.groups for counts in self.counted):
                group = groups.group[as_seen]
                is_held = sums(groups.slot[as_seen], np.ones(len(as_seen)), len(groups.slot_group)) + groups.fixed_votes
                kinds = np.bincount(groups.slot_group[is_held > 0], minlength=groups.size)
                scope = groups.scope[group]
                broken = np.where(scope >= 0, scope != groups.seen[as_seen], (scope != OUTSIDE) & (kinds[group] > 1))
                for column in [groups.tie.right] if as_right else groups.tie.left:
                    found[column].rule[broken] = groups.rule[group[broken]]
                if as_right:
                    self._join_circles(found[groups.tie.right], groups, best)
        decided = {tie.right for tie in self.component.ties}
        for column, (opinions, words) in enumerate(zip(found, self.component.words, strict=True)):
            alike = words.slip(opinions.seen, np.maximum(opinions.values[:, 0], BLANK)) > 0
            is_missing = words.is_missing(opinions.seen)
            is_odd = (words.shape_share(opinions.seen) < ODD_SHAPE) | is_missing
            tests = {
                Nature.TO_PLACEHOLDER: words.is_placeholder(opinions.values[:, 0]) & ~alike,
                Nature.LOOK_ALIKE: ((opinions.rule < 0) | (column not in decided)) & ~is_odd,
                Nature.LONE_KEY: opinions.rule < 0,
                Nature.BLANK: is_missing,
                Nature.SPELLING: alike,
            }
            opinions.nature = np.select(list(tests.values()), list(tests))
        return found

    def _join_circles(self, opinions: Opinions, groups: Groups, best: Array) -> None:
        """Where the doubt is about a group's value, one answer settles it for the whole group."""
        group = groups.group[best]
        shared = groups.scope[group] == VARIABLE
        if not groups.is_leaf:
            shared &= opinions.rule == groups.rule[group]
        opinions.circle[shared] = hashed(groups.keys[best], np.full(len(best), groups.tie.right))[shared]
        opinions.bundle[shared] = ITS_GROUP
        moved = groups.is_leaf & (opinions.rule < 0) & (opinions.keep < LIKELIER) & (groups.scope[group] != OUTSIDE)
        opinions.rule[moved] = groups.rule[group[moved]]
