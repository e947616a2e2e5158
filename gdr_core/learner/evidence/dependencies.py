"""The model of one component: fitted once to the table as loaded, then conditioned on people's answers."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import NamedTuple

import numpy as np

from ...cache import Cache
from ...consistency.decisions import Ruling
from ...limits import is_huge
from ...tables.table import Cell
from ...values.arrays import Array, Lookup, hashed, numbered, ranks, sums
from ...values.vocabulary import Vocabulary
from .backdrop import Backdrop
from .beliefs import CALM, Beliefs
from .cases import Cases, Guesses
from .inference import Inference, Parameters, Round
from .layout import VARIABLE, Component
from .opinions import Opinions
from .search import Search
from .trust import Trust, find_source

# With more cases than this, other values are weighed only for those that something doubts.
MOST_WEIGHED = 30_000
# A row with more wrong cells under one set of rules is nearer to some other row than to its own.
MAX_CHANGES = 3
# The search extends so many of each row's guesses, and keeps so many, but none less likely than this.
_BEAM, _KEPT_GUESSES, _HOPELESS = 2, 6, 1e-5
# Chances move only part of the way in each round, or two rows that vouch for each other would flip for ever.
_FIRST_STEP, _STEP, _ROUNDS = 0.9, 0.7, 3
# What an answer says, in log-odds: for its value, against the value it corrected, and against a rejected
# one. A rejection also counts against the cell as it is, or the person would have kept it.
VERIFIED, CORRECTED, REJECTED, NOT_KEPT = 9, -4, -12, -3
# Against a guess for rows identical to an answered one, where the answer disagrees with it.
TWIN = -3.0
# With more guesses than this, an answer is followed only through the groups of its own row. Under heavy
# noise every answer moves the trust in sources, and so the whole table, which is worth a longer wait.
WHOLE_LIMIT, NOISY_WHOLE_LIMIT = 8000, 60_000
_NEIGHBOURHOOD_LIMIT = 4000
# Noise is heavy where it shrinks the log-odds below this share.
_NOISY_TEMPER = 0.8
# Such a table is solved whole when the answered rows have doubled, plus so many.
_SLACK, _NOISY_SLACK = 32, 8


class _Solution(NamedTuple):
    case_of_row: Array
    opinions: list[Opinions]


class DependencyModel:
    """`_cases` are those that are weighed: all, or in a large table the `_suspects` among `_every` one."""

    def __init__(self, component: Component, words: Sequence[Vocabulary], cache: Cache) -> None:
        self.component, self._words = component, words
        rows = np.column_stack([each.codes for each in component.words])
        self._case_of_row, first = numbered(hashed(*rows.T))
        self._is_huge = is_huge(len(rows), len(words))
        self._every = _cases(rows[first], np.zeros(len(first), dtype=np.int64), self._case_of_row)
        self._search = Search(component, self._every)
        self._backdrop = Backdrop(component, self._every) if len(first) > MOST_WEIGHED else None
        self._weigh(self._backdrop.suspects() if self._backdrop else np.arange(len(first)))
        self.source_column: int | None = None
        part, key = f"dependencies-{component.columns[0]}", ""
        if stored := cache.read(part, key):
            self._restore(stored)
        else:
            self._fit()
            cache.write(part, key, self._fitted())
        self._answered: dict[int, dict[int, Ruling]] = {}
        self._whole_at = -1
        self._learned_trust = self._parameters.trust
        self._solution: _Solution | None = None

    def _weigh(self, suspects: Array) -> None:
        self._suspects = suspects
        self._cases = self._backdrop.apart_from(suspects) if self._backdrop else self._every

    def _fit(self) -> None:
        self._guesses = Guesses.fresh(np.arange(len(self._cases)), self._cases.seen.copy(), chance=1.0)
        self._parameters = Parameters.initial(self.component, self._cases, self._guesses)
        self._explore()
        last = self._settle()
        others = [column for column in range(len(self._words)) if column not in self.component.columns]
        self.source_column = find_source(self._words, others, self._surprises(last.opinions()))
        if self.source_column is not None:
            sources = self._words[self.source_column].codes
            self._guesses = self._guesses.of(self._split_by(sources))
            count = int(sources.max()) + 1
            for noise in self._parameters.noise:
                noise.rates = np.full(count, noise.rate)
            self._parameters.trust = [Trust(np.zeros(count)) for _ in self.component.ties]
            self._settle()

    def _fitted(self) -> dict[str, Array]:
        source = -1 if self.source_column is None else self.source_column
        return vars(self._guesses) | self._parameters.to_arrays() | {"source": np.array(source)}

    def _restore(self, stored: dict[str, Array]) -> None:
        if stored["source"] >= 0:
            self.source_column = int(stored["source"])
            self._split_by(self._words[self.source_column].codes)
        self._guesses = Guesses(*(stored[each.name] for each in fields(Guesses)))
        self._parameters = Parameters.from_arrays(stored, self.component, self._cases, self._guesses)

    def _explore(self) -> None:
        """A beam search over rows with one, two and three changed cells."""
        parents = self._guesses
        for changes in range(1, MAX_CHANGES + 1):
            found = self._search.expand(parents, self._cases, unprompted=changes == 1)
            self._guesses = self._guesses.merged(*found)
            inference = Inference(self.component, self._cases, self._guesses, self._parameters)
            inference.refit(inference.iterate(_FIRST_STEP if changes == 1 else _STEP))
            guesses = self._guesses
            changed = (guesses.values != self._cases.seen[guesses.owner]).sum(axis=1)
            newest = np.flatnonzero(changed == changes)
            best = newest[ranks(guesses.owner[newest], guesses.chance[newest]) < _BEAM]
            parents = guesses.take(best[guesses.chance[best] > _HOPELESS])
            self._prune()

    def _prune(self) -> None:
        guesses = self._guesses
        place = ranks(guesses.owner, guesses.chance)
        as_seen = (guesses.values == self._cases.seen[guesses.owner]).all(axis=1)
        self._guesses = guesses.take(np.flatnonzero(as_seen | ((place < _KEPT_GUESSES) & (guesses.chance > _HOPELESS))))

    def _settle(self) -> Round:
        inference = Inference(self.component, self._cases, self._guesses, self._parameters)
        for _ in range(_ROUNDS):
            inference.refit(last := inference.iterate(_STEP))
        return last

    def _surprises(self, opinions: list[Opinions]) -> list[Array]:
        surprises, every = [], self._every
        for tie in self.component.ties:
            wrong = sums(self._suspects, 1 - opinions[tie.right].keep, len(every))
            group, _ = numbered(tie.keys(every.seen))
            usual = sums(group, wrong * every.weight, 0) / sums(group, every.weight, 0)
            surprises.append((wrong - usual[group])[self._case_of_row])
        return surprises

    def _split_by(self, sources: Array) -> Array:
        """Returns, for each case that is now weighed, the one that it was split from."""
        case_of_row, first = numbered(hashed(self._case_of_row, sources))
        parent = self._case_of_row[first]
        place = _places(self._suspects, len(self._every))[parent]
        self._every = _cases(self._every.seen[parent], sources[first].astype(np.int64), case_of_row)
        self._case_of_row = case_of_row
        self._backdrop = self._backdrop and Backdrop(self.component, self._every)
        self._weigh(np.flatnonzero(place >= 0))
        return place[self._suspects]

    def beliefs(self, rulings: Mapping[Cell, Ruling]) -> dict[int, Beliefs]:
        answered: dict[int, dict[int, Ruling]] = {}
        for cell, ruling in rulings.items():
            if cell.column in self.component.columns:
                answered.setdefault(cell.row, {})[self.component.columns.index(cell.column)] = ruling
        if self._solution is None or answered != self._answered:
            self._solution = self._condition(answered)
            self._answered = answered
        case_of_row, opinions = self._solution
        sources = None if self.source_column is None else self._words[self.source_column].codes
        each = zip(self.component.columns, opinions, self._parameters.noise, strict=True)
        return {column: Beliefs(case_of_row, own, noise, sources) for column, own, noise in each}

    def _focus(self, answered: dict[int, dict[int, Ruling]]) -> tuple[Cases, Guesses, Array]:
        """The cases to weigh, their guesses, and each row's case. An answer puts its row and its peers in doubt."""
        if self._backdrop is None:
            return self._cases, self._guesses, self._case_of_row.copy()
        own = self._case_of_row[list(answered)]
        corrected = self._every.seen[own]
        for cells, rulings in zip(corrected, answered.values(), strict=True):
            for column, ruling in rulings.items():
                if ruling.value is not None:
                    cells[column] = self.component.words[column].intern(ruling.value)
        peers = self._backdrop.peers(np.r_[self._every.seen[own], corrected])
        added = np.setdiff1d(np.r_[own, peers], self._suspects)
        chosen = np.r_[self._suspects, added]
        as_seen = Guesses.fresh(len(self._suspects) + np.arange(len(added)), self._every.seen[added], chance=1.0)
        case_of_row = _places(chosen, len(self._every))[self._case_of_row]
        return self._backdrop.apart_from(chosen), self._guesses.followed_by(as_seen), case_of_row

    def _condition(self, answered: dict[int, dict[int, Ruling]]) -> _Solution:
        rows = np.array(sorted(answered), dtype=np.int64)
        base, guesses, case_of_row = self._focus(answered)
        parent = np.r_[np.arange(len(base)), case_of_row[rows]]
        cases = self._cases_with(base, parent, rows, answered)
        case_of_row[rows] = len(base) + np.arange(len(rows))
        if self._solution is None or self._is_whole_solve_due(answered):
            self._whole_at = len(rows)
            opinions = self._solve(cases, guesses, parent, np.arange(len(cases)), learn=True)
        else:
            changed = [row for row in {*answered, *self._answered} if answered.get(row) != self._answered.get(row)]
            earlier = np.r_[np.arange(len(self._cases)), self._solution.case_of_row[rows]]
            opinions = [each.take(earlier) for each in self._solution.opinions]
            core = self._neighbours(cases, np.union1d(case_of_row[changed], self._case_of_row[changed]))
            around = self._neighbours(cases, core, self._guesses.of(parent[core]).values)
            inner = np.searchsorted(around, core)
            for whole, part in zip(opinions, self._solve(cases, guesses, parent, around, learn=False), strict=True):
                whole.put(core, part.take(inner))
        return _Solution(case_of_row, opinions)

    def _is_whole_solve_due(self, answered: dict[int, dict[int, Ruling]]) -> bool:
        """When the answers have doubled, or one is taken back. A huge table learns seldom, and so always."""
        if self._is_huge or self._backdrop:
            return True
        is_noisy = self.source_column is not None and any(urn.temper < _NOISY_TEMPER for urn in self._parameters.urns)
        is_small = len(self._guesses) <= (NOISY_WHOLE_LIMIT if is_noisy else WHOLE_LIMIT)
        is_undo = any(not cells.keys() <= answered.get(row, {}).keys() for row, cells in self._answered.items())
        return is_small or is_undo or len(answered) >= 2 * self._whole_at + (_NOISY_SLACK if is_noisy else _SLACK)

    def _neighbours(self, cases: Cases, chosen: Array, rows: Array | None = None) -> Array:
        """The chosen cases, and the heaviest of those that share a variable rule's group with them or with `rows`."""
        rows = cases.seen[chosen] if rows is None else rows
        near = np.zeros(len(cases), dtype=bool)
        for tie in self.component.ties:
            keys = np.unique(tie.keys(rows[tie.scope(rows)[0] == VARIABLE]))
            if len(keys):
                near |= Lookup(keys).positions(tie.keys(cases.seen)) >= 0
        found = np.flatnonzero(near)
        return np.union1d(chosen, found[np.argsort(-cases.weight[found], kind="stable")[:_NEIGHBOURHOOD_LIMIT]])

    def _cases_with(self, unsplit: Cases, parent: Array, rows: Array, answered: dict[int, dict[int, Ruling]]) -> Cases:
        """The cases with one more for each answered row. `parent` has the one that each is split from."""
        base, cases = len(unsplit), unsplit.take(parent)
        cases.weight[base:] = 1
        np.subtract.at(cases.weight, parent[base:], 1)
        marks = []
        for case, row in enumerate(rows.tolist(), base):
            for column, ruling in sorted(answered[row].items()):
                words, seen = self.component.words[column], int(cases.seen[case, column])
                if ruling.value is None:
                    marks += [(case, column, words.intern(value), REJECTED) for value in sorted(ruling.prevented)]
                    marks.append((case, column, seen, NOT_KEPT))
                    continue
                code = cases.seen[case, column] = words.intern(ruling.value)
                cases.verified[case, column] = True
                marks.append((case, column, code, VERIFIED))
                if code != seen:
                    marks.append((case, column, seen, CORRECTED))
        cases.marks = np.array(marks, dtype=np.int64).reshape(-1, 4)
        return cases

    def _solve(self, every: Cases, fitted: Guesses, parent: Array, chosen: Array, learn: bool) -> list[Opinions]:
        cases, guesses = every.take(chosen), fitted.of(parent[chosen])
        if len(cases.marks):
            guesses = self._guesses_given_answers(cases, guesses, parent[chosen])
        parameters = replace(self._parameters, trust=self._parameters.trust if learn else self._learned_trust)
        inference = Inference(self.component, cases, guesses, parameters)
        if len(cases.marks):
            # First settle where the answered rows belong, so that their answers reach the right groups.
            inference.iterate(np.isin(guesses.owner, cases.marks[:, 0]))
        last = inference.iterate(learn=learn)
        self._learned_trust = parameters.trust
        return last.opinions()

    def _guesses_given_answers(self, cases: Cases, guesses: Guesses, parent: Array) -> Guesses:
        guesses.values = np.where(cases.verified[guesses.owner], cases.seen[guesses.owner], guesses.values)
        answered = np.isin(guesses.owner, cases.marks[:, 0])
        found = self._search.expand(guesses.take(np.flatnonzero(answered)), cases, unprompted=False)
        guesses = guesses.merged(*found)
        guesses.bias[(guesses.values == cases.seen[guesses.owner]).all(axis=1)] = 0
        for column in self.component.linked:
            case, _, code, strength = cases.marks[cases.marks[:, 1] == column].T
            values = guesses.values[:, column]
            guesses.bias += _total(hashed(case, code), np.minimum(strength, 0), hashed(guesses.owner, values))
            # Twins share a parent case. An answer counts against every value but its own.
            twins = _total(
                hashed(parent[case], code),
                np.sign(strength) * (strength != CORRECTED),
                hashed(parent[guesses.owner], values),
            )
            guesses.bias -= TWIN * twins
        return guesses


def _cases(seen: Array, source: Array, case_of_row: Array) -> Cases:
    return Cases(seen, source, np.bincount(case_of_row).astype(np.float64), np.zeros(seen.shape, dtype=bool))


def _places(chosen: Array, size: int) -> Array:
    places = np.full(size, CALM)
    places[chosen] = np.arange(len(chosen))
    return places


def _total(keys: Array, amounts: Array, wanted: Array) -> Array:
    """For each wanted key, the sum of the amounts with that key."""
    numbers, first = numbered(keys)
    return Lookup(keys[first]).values(wanted, sums(numbers, amounts, 0), 0)
