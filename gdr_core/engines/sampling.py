"""Random rows of a large table: from all of it, and from beside given rows. Every engine draws the same ones."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from ..rules.discovery.sample import MAX_ROWS
from ..tables.table import Row, Table, pick
from ..tables.whole import Whole
from .base import Engine, cell_names, joined
from .table import LargeTable

# The modulus and the multiplier of the minimal standard generator. Their products fit in 64 bits.
_PRIME, _FACTOR = 2**31 - 1, 48_271
# A draw first thins the rows to twice those wanted, and this many more, so that few need sorting.
_SPARE = 16
# A column can be a rule's left side without a sample showing it, if this share of the sample's values differ.
_SPARSE = 0.3
_DISCOVERY_PEERS = 3


class Bucket(NamedTuple):
    """Rows that agree on these columns. So many are drawn for `each` given row, up to the `most`."""

    columns: tuple[int, ...]
    each: int
    most: int


def shuffled(number: str, seed: int) -> str:
    """The SQL for a row's place in a random order, below the prime."""
    linear = f"(({number} % {_PRIME} * {_FACTOR} + {seed * _FACTOR % _PRIME}) % {_PRIME})"
    return f"(({linear} * {linear} % {_PRIME} * {_FACTOR} + {linear}) % {_PRIME})"


def at_random(engine: Engine, table: str, rows: int, count: int, seed: int) -> list[int]:
    bound = min(_PRIME, _PRIME * (2 * count + _SPARE) // rows)
    order = shuffled("n", seed)
    return [
        n for (n,) in engine.fetch(f"SELECT n FROM {table} t WHERE {order} < {bound} ORDER BY {order}, n LIMIT {count}")
    ]


def _peers(engine: Engine, table: str, given: str, bucket: Bucket, seed: int) -> str:
    """The select of (lead, n, place). A bucket is known by its `lead`, the first of the given rows in it."""
    names = cell_names(bucket.columns)
    keys, own = ", ".join(names), ", ".join(f"w.{name}" for name in names)
    quota = f"least({bucket.most}, {bucket.each} * count(*) + 1)"
    filled = " AND ".join(f"{name} != ''" for name in names)
    wanted = f"SELECT {keys}, min(n) AS lead, {quota} AS quota FROM {given} WHERE {filled} GROUP BY {keys}"
    on = joined("t", "w", names)
    sized = engine.keep(
        f"SELECT {own}, lead, quota, count(*) AS size FROM {table} t JOIN ({wanted}) w ON {on} GROUP BY ALL"
    )
    order = shuffled("t.n", seed)
    ranked = (
        f"SELECT lead, t.n, quota, row_number() OVER (PARTITION BY lead ORDER BY {order}, t.n) AS place "
        f"FROM {table} t JOIN {sized} w ON {on} WHERE {order} / {_PRIME} * size < 2 * quota + {_SPARE}"
    )
    return f"SELECT lead, n, place FROM ({ranked}) ranked WHERE place <= quota"


def with_peers(
    large: LargeTable, table: str, numbers: Sequence[int], buckets: Sequence[Bucket], seed: int
) -> Iterator[list[int]]:
    """For each of these rows in turn: itself, and the peers that it adds to those of the rows before it."""
    engine, cells = large.engine, dict[int, Row](zip(sorted(numbers), large.rows_at(numbers), strict=True))
    given = engine.keep(f"SELECT t.* FROM {large.staged()} t JOIN {large.numbers(numbers)} g ON t.n = g.n")
    peers: dict[tuple[int, Row], list[int]] = defaultdict(list)
    for kind, bucket in enumerate(buckets if numbers else ()):
        for lead, number, _ in engine.fetch(f"{_peers(engine, table, given, bucket, seed)} ORDER BY place DESC"):
            peers[kind, pick(cells[lead], bucket.columns)].append(number)
    for number in numbers:
        found = [number]
        for kind, bucket in enumerate(buckets):
            left = peers.get((kind, pick(cells[number], bucket.columns)), [])
            found += islice((each for each in _popped(left) if each != number), bucket.each)
        yield found


def _popped(items: list[int]) -> Iterator[int]:
    while items:
        yield items.pop()


def filled(chosen: dict[int, None], additions: Iterable[list[int]], room: int) -> int:
    """Add whole lists until there is no room, and at least one. Returns how many."""
    count = 0
    for rows in additions:
        if count and len(chosen) + sum(row not in chosen for row in rows) > room:
            break
        chosen.update(dict.fromkeys(rows))
        count += 1
    return count


def discovery_sample(large: LargeTable) -> Table:
    """Half at random. In those alone no two rows of a large table may share a key, so the rest are their peers."""
    staged = large.staged()
    with large.engine.doing("Drawing a sample"):
        numbers = at_random(large.engine, staged, large.rows, MAX_ROWS, 0)
        if large.rows > MAX_ROWS:
            chosen = dict.fromkeys(seeds := numbers[: MAX_ROWS // 2])
            columns = enumerate(zip(*large.rows_at(seeds), strict=True))
            sparse = [column for column, cells in columns if len(set(cells)) > _SPARSE * len(seeds)]
            buckets = [Bucket((column,), _DISCOVERY_PEERS, _DISCOVERY_PEERS + 1) for column in sparse]
            filled(chosen, with_peers(large, staged, seeds, buckets, 1), MAX_ROWS)
            filled(chosen, ([each] for each in numbers), MAX_ROWS)
            numbers = list(chosen)
        table = Table(large.columns, large.rows_at(numbers))
    table.whole = Whole(large.rows, sorted(numbers), (), {})
    return table
