"""What a random sample of the whole table says about the wrong cells left, those that the model cannot see too."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ..consistency.decisions import Feedback, Verdict

# With no error among so many cells, at most 6% of the table is wrong.
AUDIT_SIZE = 60
# A table that has grown by more than this since a cell was drawn is no longer the one that it was drawn from.
_OUTGROWN = 1.25
# A column is worth reading at random while this many of its latest so many draws were wrong.
_WORTH_READING, _LATEST = 3, 30


@dataclass(frozen=True, kw_only=True)
class Audit:
    """`unproposed` counts the wrong cells whose right value gdr had not thought of. The rest is about the whole
    table: how many wrong cells may remain, with a 95% interval."""

    checked: int
    wrong: int
    unproposed: int
    estimate: float
    low: float
    high: float
    is_complete: bool


def _was_wrong(item: Feedback) -> bool:
    return item.verdict == Verdict.REJECT or item.value != item.basis["audit"]["value"]


class AuditAnswers:
    def __init__(self, feedback: Sequence[Feedback], cells: int) -> None:
        """`cells` is the size of the table that can be audited."""
        self.cells = cells
        self._drawn = [item for item in feedback if "audit" in item.basis]
        audits = ((item, item.basis["audit"]) for item in self._drawn)
        self.sample = [item for item, each in audits if each["whole_table"] and each["population"] * _OUTGROWN >= cells]

    def columns_worth_reading(self) -> list[int]:
        by_column = defaultdict(list)
        for item in self._drawn:
            # A rejection marks a cell as wrong and mends nothing.
            by_column[item.cell.column].append(_was_wrong(item) and item.verdict != Verdict.REJECT)
        return sorted(column for column, wrong in by_column.items() if sum(wrong[-_LATEST:]) >= _WORTH_READING)

    def audit(self, unanswered: int, changed: int) -> Audit | None:
        """`unanswered` cells are those that nobody has answered for by themselves, and `changed` counts repairs."""
        sample = [item for item in self.sample if item.is_proof]
        if not sample:
            return None
        from scipy.special import betaincinv

        wrong = list(filter(_was_wrong, sample))
        count, errors = len(sample), len(wrong)
        low = betaincinv(errors, count - errors + 1, 0.025) if errors else 0.0
        high = betaincinv(errors + 1, count - errors, 0.975) if errors < count else 1.0
        mended = sum(item.verdict != Verdict.REJECT for item in wrong)
        # What was repaired after the draws is no longer wrong.
        since = max(0, changed - min(item.basis["audit"]["changed"] for item in sample) - mended)
        later = sum(not item.basis["audit"]["whole_table"] for item in self._drawn)
        estimate, low, high = (
            errors - mended + min(unanswered, max(0.0, float(rate) * (unanswered + later) - since))
            for rate in (errors / count, low, high)
        )
        # The later repairs may not all be right, so they do not make the upper bound fall below a clean sample's.
        high = max(high, unanswered * (1 - 0.025 ** (1 / count)))
        unproposed = sum(item.value != item.basis["audit"]["proposed"] for item in wrong)
        return Audit(
            checked=count,
            wrong=errors,
            unproposed=unproposed,
            estimate=estimate,
            low=low,
            high=high,
            is_complete=len(self.sample) >= AUDIT_SIZE or not unanswered,
        )
