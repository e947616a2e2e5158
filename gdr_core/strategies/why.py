"""The one line that says what the default strategy has against a cell."""

import numpy as np

from ..candidates.base import Nature
from ..learner.assessment import Assessment
from ..learner.evidence.labels import is_item_rule
from ..learner.evidence.model import EvidenceModel
from ..rules.base import listed
from ..tables.table import Cell

_QUOTED_LENGTH = 60
_BY_NATURE = {
    Nature.RARE_SPELLING: "{old} looks like a slip for {new}.",
    Nature.NAME: "{old} and {new} look like two ways to write one name.",
    Nature.LONE_KEY: "The rest of this row agrees with the rows that have {new}.",
    Nature.LOOK_ALIKE: "The rest of this row fits the rows that have {new} better.",
    Nature.EXTENSION: "One of this team's own sources suggests it.",
    Nature.REWRITE: "Another cell with this value was corrected in this way.",
    **dict.fromkeys((Nature.SURPRISE, Nature.GAP, Nature.FAR_NUMBER), "Rows like this one have values like {new}."),
    Nature.SWAP: "It looks swapped with another cell of its row.",
}
_UNSUGGESTED = {
    Nature.ODD_SHAPE: "Few values in this column are written like this one.",
    Nature.NAME: "Other names in this column have been corrected.",
    Nature.FAR_NUMBER: "It is far from what rows like this one have.",
}


def why_asked(model: EvidenceModel, now: Assessment, doubt: int, cell: Cell, is_sweep: bool = False) -> str:
    """What the default strategy has against a cell. Empty where a broken rule says it best."""
    doubts, words = now.doubts, model.words[cell.column]
    nature, value = Nature(doubts.nature[doubt]), int(now.value[doubt])
    if own := model.why(cell, nature, value):
        row = model.table.number(cell.row)
        return f"As in row {row}: {own[0].lower()}{own[1:]}" if is_sweep and nature != Nature.VOTE else own
    if nature == Nature.NAME and is_sweep and value >= 0:
        return "They look like one name."
    if nature == Nature.REWRITE and doubts.bundle[doubt] >= 0:
        return now.snapshot.bundles[cell.column][doubts.bundle[doubt]].why
    if doubts.rule[doubt] >= 0 and (labeling := model.columns.labeling):
        rule = now.rules[doubts.rule[doubt]]
        if is_item_rule(rule, labeling):
            return "The people who labelled it disagree."
        if rule.guessed and rule.key_columns:
            return f"The same {listed(term.name for term in rule.left)} has another label elsewhere."
    if doubts.rule[doubt] >= 0 or value < 0:
        return "" if doubts.rule[doubt] >= 0 else _UNSUGGESTED.get(nature, "")

    def counted(code: int) -> str:
        text, rows = words.values[code], int(words.count(np.array([code]))[0])
        cut = text if len(text) <= _QUOTED_LENGTH else text[:_QUOTED_LENGTH] + "…"
        return f"“{cut}”" + f" ({rows:,} row{'s' * (rows != 1)})" * bool(rows)

    return _BY_NATURE.get(nature, "").format(old=counted(doubts.seen[doubt]), new=counted(value))
