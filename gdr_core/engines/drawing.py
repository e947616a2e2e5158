"""Drawing a working set: the suspect rows with most at stake, the peers that judge them, and rows at random.

A row is suspect if it breaks a rule and is not on the largest side of a group that disagrees.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..rules.base import Rule
from ..rules.check import Check
from ..strategies.reaching import ENOUGH_ROWS, counted_columns
from ..tables.table import Table
from ..tables.whole import Whole
from .base import cell_names, joined, union
from .changes import Sweeps, with_sweeps
from .sampling import Bucket, at_random, filled, shuffled, with_peers
from .table import LargeTable
from .violations import Violations

# The model fits so many rows in about ten seconds. A wide table gets fewer.
_ROWS, _CELLS, _FEWEST_ROWS = 50_000, 1_000_000, 2_000
# The share that is drawn evenly, so that the model sees what is usual and finds errors that break no rule.
_AT_RANDOM = 0.25
# Each wrong value of a group gets enough rows for a sweep to reach the rest, with some to spare.
_ROWS_PER_SIDE = ENOUGH_ROWS + 4
# No one group takes more of the set than this before the others have had their turn. Every rule gets as much.
_TURN = 0.005
# Three peers outvote a suspect row. Five rows with its value show whether that is right elsewhere.
_PEERS, _WITNESSES = 3, 5
_COUNTED_TOGETHER = 8


class Past(NamedTuple):
    """Row numbers that earlier sets leave to the next one."""

    staying: Collection[int] = ()
    seen: Collection[int] = ()
    """Suspect rows that have had their turn."""
    barred: Collection[int] = ()
    sweeps: Sweeps = ()
    is_complete: bool = False
    """Whether the staying rows are the whole set, and only need counting again."""


class Drawn(NamedTuple):
    table: Table
    check: Check
    """Of the whole table, after the sweeps."""
    seen: list[int]
    suspects: int
    held: int
    """The suspect rows in this set..."""
    unseen: int
    """...and those that have been in none."""


def default_size(columns: int) -> int:
    return max(_FEWEST_ROWS, min(_ROWS, _CELLS // columns))


def _suspects(large: LargeTable, violations: Violations) -> str:
    """A table of (shape, r, n, circle, side, size, stake, first). `stake` counts the circle's suspect rows."""
    engine, circle = large.engine, "PARTITION BY r, circle"
    sides = f"SELECT r, circle, side, count(*) AS size, min(n) AS lead FROM ({violations.broken}) b GROUP BY ALL"
    ranked = (
        f"SELECT r, circle, side, size, row_number() OVER ({circle} ORDER BY size DESC, lead) AS place, "
        f"count(*) OVER ({circle}) AS sides, sum(size) OVER ({circle}) AS total, max(size) OVER ({circle}) AS most, "
        f"min(lead) OVER ({circle}) AS first FROM ({sides}) s"
    )
    stake = "CASE WHEN sides = 1 THEN total ELSE total - most END AS stake"
    odd = engine.keep(f"SELECT r, circle, side, size, first, {stake} FROM ({ranked}) s WHERE place > 1 OR sides = 1")
    on = joined("b", "o", ["r", "circle", "side"])
    return engine.keep(f"SELECT b.*, size, stake, first FROM ({violations.broken}) b JOIN {odd} o ON {on}")


def _most_at_stake(large: LargeTable, suspects: str, seen: str, size: int, seed: int) -> list[int]:
    order, turn = f"{shuffled('n', seed)}, n", max(_ROWS_PER_SIDE, int(_TURN * size))
    select = f"SELECT s.*, p.n IS NOT NULL AS again FROM {suspects} s LEFT JOIN {seen} p ON s.n = p.n"

    def in_turns(name: str, within: str, by: str, rows: int) -> str:
        place = f"row_number() OVER (PARTITION BY again, {within} ORDER BY {by})"
        return f"SELECT *, floor(({place} - 1) / {rows}) AS {name} FROM ({select}) s"

    select = in_turns("side_turn", "r, circle, side", order, _ROWS_PER_SIDE)
    select = in_turns("circle_turn", "r, circle", f"side_turn, size DESC, {order}", turn)
    by_stake = f"greatest(side_turn, circle_turn), stake DESC, first, r, size DESC, {order}"
    select = in_turns("rule_turn", "shape", by_stake, turn // 2)
    ranking = f"again, rule_turn > 0, {by_stake}"
    return list(
        dict.fromkeys(
            n for (n,) in large.engine.fetch(f"SELECT n FROM ({select}) s ORDER BY {ranking} LIMIT {size // 2}")
        )
    )


def _buckets(rules: Sequence[Rule], size: int) -> list[Bucket]:
    groups = (Bucket(rule.key_columns, _PEERS, size) for rule in rules if rule.key_columns)
    values = (Bucket((t.column,), _WITNESSES, _WITNESSES) for rule in rules if rule.is_dependency for t in rule.right)
    return list(dict.fromkeys([*groups, *values]))


def _outside(large: LargeTable, rules: Sequence[Rule], numbers: list[int]) -> dict[tuple[int, ...], dict[int, int]]:
    engine, staged = large.engine, large.staged()
    inside = engine.keep(f"SELECT t.* FROM {staged} t JOIN {large.numbers(numbers)} w ON t.n = w.n")
    found: dict[tuple[int, ...], dict[int, int]] = {each: {} for each in counted_columns(rules, len(large.columns))}
    combinations = list(found)

    def counts(kind: int) -> str:
        keys = ", ".join(names := cell_names(combinations[kind]))
        held = f"SELECT {keys}, min(n) AS lead, count(*) AS held FROM {inside} GROUP BY {keys}"
        return (
            f"SELECT {kind}, lead, count(*) - held FROM {staged} t JOIN ({held}) w ON {joined('t', 'w', names)} "
            "GROUP BY lead, held HAVING count(*) > held"
        )

    for start in range(0, len(combinations), _COUNTED_TOGETHER):
        kinds = range(len(combinations))[start : start + _COUNTED_TOGETHER]
        for kind, lead, count in sorted(engine.fetch(union(map(counts, kinds)))):
            found[combinations[kind]][lead] = count
    return found


def draw(large: LargeTable, rules: Sequence[Rule], past: Past, seed: int) -> Drawn:
    engine, staged = large.engine, large.staged()
    size = large.options.working_set or default_size(len(large.columns))
    used = {column for rule in rules for column in rule.columns}
    violations = Violations(engine, with_sweeps(large, past.sweeps, used), rules)
    check, is_whole = violations.check(large.rows), large.rows <= size
    is_settled = is_whole or past.is_complete
    barred, seen = large.numbers(past.barred), large.numbers(past.seen)
    suspects, first = f"(SELECT n FROM {seen} WHERE FALSE)", []
    if check.dirty_rows:
        with engine.doing("Finding the rows with most at stake"):
            suspects = f"(SELECT * FROM {_suspects(large, violations)} s ANTI JOIN {barred} b ON s.n = b.n)"
            first = [] if is_settled else _most_at_stake(large, suspects, seen, size, seed)
    chosen, sample, turns = dict.fromkeys(range(1, large.rows + 1) if is_whole else past.staying), [], []
    if not is_settled:
        with engine.doing("Drawing the working set"):
            free = f"(SELECT * FROM {staged} s ANTI JOIN {barred} b ON s.n = b.n)" if past.barred else staged
            room = len(chosen) + size
            peers = with_peers(large, free, first, _buckets(rules, size), seed)
            turns = first[: filled(chosen, peers, room - int(_AT_RANDOM * size))]
            sample = at_random(engine, free, large.rows, size, seed + 1)
            sample = sample[: filled(chosen, ([each] for each in sample), room)]
    numbers = sorted(chosen)
    with engine.doing("Counting the set's values in the whole table"):
        table = Table(large.columns, large.rows_at(numbers))
        outside = {} if is_whole else _outside(large, rules, numbers)
        table.whole = Whole(large.rows, numbers, sorted(sample), outside)
        distinct = f"SELECT count(DISTINCT s.n) FROM {suspects} s"
        held = engine.value(f"{distinct} SEMI JOIN {large.numbers(numbers)} w ON s.n = w.n")
        gone = large.numbers({*past.seen, *turns, *past.staying})
        unseen = 0 if is_whole else engine.value(f"{distinct} ANTI JOIN {gone} w ON s.n = w.n")
        return Drawn(table, check, turns, engine.value(distinct), held, unseen)
