"""The chance of each verdict on every doubted cell, and what an answer about it is worth."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..candidates.base import Nature
from ..consistency.basis import Basis
from ..consistency.decisions import Feedback, Verdict
from ..consistency.sweeps import is_declined
from ..rules.base import Rule, RulePart
from ..values.arrays import Array, hashed, numbered, sums
from .batches import BY_CHANGE, UNPROVEN, Batches, Traits
from .committee import entropy
from .evidence.model import EvidenceModel
from .evidence.snapshot import Snapshot
from .forest import Forest, Updates, features

# Just above a half, so that a coin toss changes nothing.
LIKELY = 0.52
# A label that is less likely than this is not applied, even if the cell is surely wrong.
_PLURALITY = 0.4
# Just enough to be worth a question.
_UNTRIED_RISK = 0.11
# A guessed rule's record starts with so many right values, and counts cells that it would keep less often than this.
_GUESSES_RIGHT, _SURE_GUESS = 3.0, 0.5


class Assessment:
    """Arrays with one entry for each of the snapshot's doubts."""

    def __init__(
        self,
        model: EvidenceModel,
        snapshot: Snapshot,
        rules: list[Rule],
        feedback: Sequence[Feedback],
        forest: Forest,
        suspended: frozenset[RulePart],
    ) -> None:
        self._model, self.rules, self.snapshot = model, rules, snapshot
        doubts = self.doubts = snapshot.doubts
        self._guessed = np.array([*(rule.guessed for rule in rules), False])
        self._has_given_rule = np.zeros(len(model.words), dtype=bool)
        self._has_given_rule[
            [column for rule in rules if rule.is_dependency and not rule.guessed for column in rule.columns]
        ] = True
        self.value = doubts.values[:, 0]
        traits = Traits(
            doubts.column,
            doubts.nature,
            doubts.rule,
            doubts.source,
            doubts.seen,
            self.value,
            self._rests_on_guess(doubts.column, doubts.nature, doubts.rule),
            doubts.source_rate,
            doubts.column_rate,
        )
        # It takes proof to become bolder, and less to become more careful.
        feedback = [
            each for each in feedback if each.is_proof or not (each.is_unread or each.verdict == Verdict.CONFIRM)
        ]
        favoured = doubts.chances[:, 0] > LIKELY
        # What answers can raise as well as lower is at stake too.
        cells = self._cells = doubts.weight * np.where(
            doubts.nature == Nature.RARE_SPELLING, np.maximum(favoured, doubts.chances[:, 0]), favoured
        )
        discredit, self.batches, self.stakes = self._past_batches(feedback).judge(traits, cells)
        # Names weigh the answers themselves: keeping one spelling is how a person chooses it.
        is_name = doubts.nature == Nature.NAME
        discredit[is_name], self.stakes[is_name] = 0, 0
        # What one answer teaches, a second one about the same change mostly repeats.
        self.stakes[:, BY_CHANGE] += doubts.lesson * (1 - discredit)
        for rule, column in suspended:
            overruled = (doubts.rule == rule) & np.isin(doubts.column, [column, *(t.column for t in rules[rule].left)])
            # A slip is evidence of its own, even under a rule that does not always hold.
            overruled &= (doubts.nature != Nature.SPELLING) | (not rules[rule].compares_rows)
            discredit[overruled], self.stakes[overruled] = 1, 0
        self.discredit = discredit
        confirm, keep = doubts.chances[:, 0] * (1 - discredit), doubts.keep + (1 - doubts.keep) * discredit
        confirm *= np.where(traits.guessed, self._record_of_guesses(feedback)[doubts.column], 1)
        self.shares = self._evidence = np.column_stack([confirm, 1 - confirm - keep, keep]).clip(0, 1)
        self._forest = forest
        forest.learn(feedback)
        say = forest.say(doubts.nature, self._evidence[:, 0])
        if len(heard := np.flatnonzero(say)):
            votes = forest.votes(self._updates(heard, snapshot.some_rows()[heard]))
            if votes is not None:
                self.shares = self._evidence.copy()
                self.shares[heard] += say[heard, None] * (votes - self._evidence[heard])
        self.confidence = self.shares[:, 0]
        # Rival changes to one row exclude each other only in the evidence model, so it must agree. A surprise has no
        # rivals, and needs only that its column is known to have such errors.
        surprises = (each for each in feedback if each.basis.get("nature") == Nature.SURPRISE)
        proven = [each.cell.column for each in surprises if each.verdict == Verdict.CONFIRM]
        is_proven = (doubts.nature == Nature.SURPRISE) & np.isin(doubts.column, proven)
        # Where the doubt is spread over several labels, the likeliest mends more cells than it damages.
        beats_keeping = (self.confidence > _PLURALITY) & (self.confidence > self.shares[:, 2] * LIKELY / (1 - LIKELY))
        self.likely = (favoured & (self.confidence > LIKELY)) | (is_proven & beats_keeping)
        self.risk = 1 - np.where(self.likely, self.confidence, self.shares[:, 2])
        # What is held back only for want of an answer stays worth asking about.
        self.risk = np.maximum(
            self.risk, np.minimum(1 - doubts.keep, _UNTRIED_RISK) * ~self.likely * (discredit <= UNPROVEN)
        )
        self.circle, _ = numbered(doubts.circle)
        self.circle_risk = sums(self.circle, self.risk * doubts.weight, 0)[self.circle]

    def _updates(self, chosen: Array, rows: Array) -> Updates:
        summary = features(self.doubts, chosen, self._model.words)
        return Updates(summary, self._evidence[chosen], rows, self.doubts.column[chosen], self.value[chosen])

    def _record_of_guesses(self, feedback: Sequence[Feedback]) -> Array:
        """For each column, how often a guessed rule that was sure of a wrong cell also had its right value."""
        right, asked = np.full((2, len(self._model.words)), _GUESSES_RIGHT)
        rule_ids = {str(rule): rule.id for rule in self.rules if rule.guessed}
        for item in feedback:
            batch, column = item.basis.get("batch"), item.cell.column
            if (
                batch
                and batch["keep"] < _SURE_GUESS
                and item.suggested is not None
                and not item.unites
                and item.verdict in (Verdict.CONFIRM, Verdict.REPLACE)
            ):
                rule = rule_ids.get(batch["rule"] or "", -1)
                if self._rests_on_guess(column, batch["nature"], rule):
                    right[column] += item.verdict == Verdict.CONFIRM
                    asked[column] += 1
        return right / asked

    def _rests_on_guess(self, column: Array | int, nature: Array | int, rule: Array | int) -> Array:
        """A lone key breaks no rule, and rests on those that make its column a key."""
        is_key = (nature == Nature.LONE_KEY) | (nature == Nature.LOOK_ALIKE) | (nature == Nature.TO_PLACEHOLDER)
        return self._guessed[rule] | ((rule < 0) & is_key & ~self._has_given_rule[column])

    @cached_property
    def apart(self) -> Array:
        """The chance that a doubt's value is right although others in its bundle differ from it."""
        doubts, keep = self.doubts, self.shares[:, 2]
        # A spelling may be kept for being the right one. The least kept in the bundle shows the chance of no merging.
        numbers, first = numbered(hashed(doubts.column, doubts.bundle))
        least = np.ones(len(first))
        np.minimum.at(least, numbers, keep)
        return np.where(doubts.bundle >= 0, least[numbers], keep)

    @cached_property
    def uncertainty(self) -> Array:
        return entropy(self.shares)

    @cached_property
    def gain(self) -> Array:
        """The wrong decisions that an answer is expected to prevent: in its circle, and in its batches."""
        return np.asarray(self.circle_risk + self.stakes.sum(axis=1))

    def _past_batches(self, feedback: Sequence[Feedback]) -> Batches:
        rule_ids = {str(rule): rule.id for rule in self.rules} if feedback else {}
        traits, keep, kept = [], [], []
        for item in feedback:
            if batch := item.basis.get("batch"):
                words, column = self._model.words[item.cell.column], item.cell.column
                source = self.snapshot.source_columns.get(column)
                codes = (
                    -1 if source is None else self._model.words[source].codes[item.cell.row],
                    words.codes[item.cell.row],
                    -1 if item.suggested is None else words.intern(item.suggested),
                )
                rule = rule_ids.get(batch["rule"] or "", -1)
                traits.append(
                    (
                        column,
                        batch["nature"],
                        rule,
                        *codes,
                        self._rests_on_guess(column, batch["nature"], rule),
                        *batch["rates"],
                    )
                )
                keep.append(batch["keep"])
                # In a declined sweep some cell is right as it is.
                was_kept = is_declined(item) or {Verdict.RETAIN: True, Verdict.CONFIRM: False}.get(item.verdict)
                kept.append((was_kept, False if item.unites else was_kept, was_kept, was_kept))
        columns = np.array(traits).reshape(-1, len(Traits._fields)).T
        return Batches(Traits(*columns[:-2].astype(np.int64), *columns[-2:]), keep, kept)

    def basis(self, doubt: int, row: int) -> Basis:
        """What is known about a doubt now, to be stored with its question."""
        doubts = self.doubts
        update = self._updates(np.array([doubt]), np.array([row]))
        basis = Basis(features=update.features[0].tolist(), evidence=update.evidence[0].round(4).tolist())
        basis["nature"] = int(doubts.nature[doubt])
        basis["cells_at_stake"] = int(doubts.weight[self.circle == self.circle[doubt]].sum())
        if (votes := self._forest.votes(update)) is not None:
            basis["forest"] = votes[0].round(4).tolist()
        if (self._cells[doubt] or doubts.rule[doubt] >= 0) and doubts.nature[doubt] != Nature.NAME:
            rule = str(self.rules[doubts.rule[doubt]]) if doubts.rule[doubt] >= 0 else None
            *rates, keep = (
                round(float(each[doubt]), 4) for each in (doubts.source_rate, doubts.column_rate, doubts.keep)
            )
            basis["batch"] = {"nature": int(doubts.nature[doubt]), "rule": rule, "rates": rates, "keep": keep}
        return basis
