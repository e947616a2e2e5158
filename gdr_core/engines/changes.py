"""Every change to a large table, as a table on its engine: the decided cells, and all that sweeps reach."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from ..candidates.reached import rewritten
from ..consistency.reach import Reach
from .base import Record, cell_fields, cell_names, joined, union
from .table import LargeTable

Sweeps = Sequence[tuple[int, Reach]]
"""Each one's column and reach. A later one wins."""

_FOUND = {"became": str, "who": int}


def _swept(large: LargeTable, sweeps: Sweeps, carried: Sequence[int] = ()) -> str:
    """The select of (n, col, was, became, who) and the carried cells. `who` is the sweep's place among them."""
    engine, rewrites = large.engine, defaultdict(list)
    patterns: dict[tuple[tuple[int, ...], int], list[Record]] = defaultdict(list)
    for who, (column, reach) in enumerate(sweeps):
        patterns[reach.columns, column] += [(*each.context, each.old, each.new, who) for each in reach.patterns]
        if reach.rewrite:
            rewrites[column].append((reach.rewrite, who))
    staged = large.staged([*carried, *(each for context, column in patterns for each in (*context, column))])
    tables = [
        (engine.put(listed, cell_fields([*context, column]) | _FOUND), [*context, column])
        for (context, column), listed in patterns.items()
    ]
    for column, own in rewrites.items():

        def step(records: Iterator[Record], own: list[Record] = own) -> Iterator[Record]:
            changes = [(rewritten(rewrite), who) for rewrite, who in own]
            return (
                (old, new, who) for (old,) in records for change, who in changes if (new := change(old)) is not None
            )

        fields = cell_fields([column]) | _FOUND
        tables.append((engine.through(f"SELECT DISTINCT c{column} FROM {staged}", step, fields), [column]))
    more = "".join(f", t.c{column} AS k{place}" for place, column in enumerate(carried))
    return union(
        f"SELECT t.n, {columns[-1]} AS col, t.c{columns[-1]} AS was, became, who{more} "
        f"FROM {staged} t JOIN {table} p ON {joined('t', 'p', cell_names(columns))}"
        for table, columns in tables
    )


def _winners(select: str) -> str:
    ranked = f"SELECT *, row_number() OVER (PARTITION BY n, col ORDER BY who DESC) AS place FROM ({select}) s"
    return f"SELECT * FROM ({ranked}) s WHERE place = 1 AND was != became"


def with_sweeps(large: LargeTable, sweeps: Sweeps, columns: Collection[int]) -> str:
    """A table of at least these columns, as the sweeps leave them."""
    staged, sweeps = large.staged(), [each for each in sweeps if each[0] in columns]
    if not sweeps:
        return staged
    with large.engine.doing("Applying the sweeps"):
        changes, swept = large.engine.keep(_winners(_swept(large, sweeps))), {column for column, _ in sweeps}
        cells = (f"coalesce(x{c}.became, t.c{c}) AS c{c}" if c in swept else f"t.c{c}" for c in sorted(columns))
        joins = (f"LEFT JOIN (SELECT * FROM {changes} WHERE col = {c}) x{c} ON t.n = x{c}.n" for c in swept)
        return large.engine.keep(f"SELECT t.n, {', '.join(cells)} FROM {staged} t {' '.join(joins)}")


def all_changes(large: LargeTable, decided: Iterable[Record], sweeps: Sweeps, loaded: Iterable[int]) -> str:
    """A table of (n, col, was, became, who) and the key's cells, as `decided` has them.

    The highest `who` wins. Sweeps keep away from the `loaded` rows, since the workspace has applied them there.
    """
    keys = {f"k{place}": str for place in range(len(large.key))}
    selects = [f"SELECT * FROM {large.engine.put(decided, {'n': int, 'col': int, 'was': str} | _FOUND | keys)}"]
    if sweeps:
        selects.append(
            f"SELECT * FROM ({_swept(large, sweeps, large.key)}) s ANTI JOIN {large.numbers(loaded)} w ON s.n = w.n"
        )
    with large.engine.doing("Finding every change"):
        return large.engine.keep(_winners(union(selects)))
