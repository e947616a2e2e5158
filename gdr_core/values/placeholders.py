"""Text that people write where they have no value."""

from collections import Counter

from ..tables.table import Table

_PLACEHOLDERS = frozenset(
    {"n/a", "na", "n.a.", "#n/a", "nan", "null", "nil", "none", "missing", "unknown", "unk", "undefined", "tbd", "tba"}
    | {"not available", "not applicable", "not known", "no data", "blank", "empty"}
)
_LONGEST = 20


def is_placeholder(text: str) -> bool:
    """Any of them can also be a real value, as NA is for Namibia, so this is grounds for caution and no more."""
    if not text or len(text) > _LONGEST:
        return False
    return text.strip("()[]<> ").casefold() in _PLACEHOLDERS or not text.strip("-–—?._ ")  # noqa: RUF001


def placeholder_notices(table: Table, columns: set[int]) -> list[str]:
    counts = Counter[str]()
    for column in map(table.column, sorted(columns)):
        counts.update({value: int(column.counts[n]) for n, value in enumerate(column.values) if is_placeholder(value)})
    return [
        f'{count:,} cells under the rules say "{text}", which is read as a value. '
        f'If it stands for an empty cell, pass --missing "{text}".'
        for text, count in counts.most_common(2)
    ]
