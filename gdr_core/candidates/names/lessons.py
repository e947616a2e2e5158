"""What the answers say about a column's names."""

from collections import Counter, defaultdict

from scipy.special import expit, logit

from ..base import Context
from .column import Grounds, NameColumn
from .links import fingerprint

# What it says, in log-odds, about a column having one spelling for each name when spellings are merged, a name
# is kept, two spellings of one name are both kept, or a sweep is declined; and the most that all of it can say.
_MERGED, _KEPT, _BOTH_KEPT, _DECLINED, _SUREST = 2.5, -0.7, -2.5, -1.5, 4.0
_TIED = 1.8
"""What sharing another column's values adds to a link, in log-odds."""
PRIOR_PAIRS = 4
"""How many answered pairs a link's prior is worth."""
# Different words can always be a different name, so no link is surer than this.
_SUREST_LINK = 0.9


class Lessons:
    def __init__(self, column: NameColumn, context: Context, wanted: float) -> None:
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
        self._record: dict[Grounds, list[float]] = defaultdict(lambda: [0, 0])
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

    def chance(self, grounds: Grounds) -> float:
        link, is_tied = grounds
        different, same = self._record[grounds]
        prior = float(expit(logit(link.prior) + _TIED * is_tied))
        return min(_SUREST_LINK, (same + PRIOR_PAIRS * prior) / (same + different + PRIOR_PAIRS))
