"""The values that a sweep's reach gives to cells that were not loaded when it was asked."""

from collections import defaultdict
from collections.abc import Callable

from ..consistency.reach import Reach, Rewrite
from ..tables.table import Table
from .programs import Program, outline


def rewritten(rewrite: Rewrite) -> Callable[[str], str | None]:
    program, outlines = Program.from_json(rewrite.program), rewrite.outlines and frozenset(rewrite.outlines)
    return lambda old: new if (new := program(old)) is not None and (not outlines or outline(old) in outlines) else None


def reached(reach: Reach, table: Table, column: int) -> dict[int, str | None]:
    """The new value for each of a table's rows that is within reach."""
    cells, found = table.column(column), dict[int, str | None]()
    for code, new in enumerate(map(rewritten(reach.rewrite), cells.values)) if reach.rewrite else ():
        if new is not None:
            found |= dict.fromkeys(cells.rows_with(code).tolist(), new)
    by_value: dict[str, dict[tuple[str, ...], str | None]] = defaultdict(dict)
    for each in reach.patterns:
        by_value[each.old][each.context] = each.new
    for old in by_value.keys() & cells.code_of.keys():
        for row in cells.rows_with(cells.code_of[old]).tolist():
            if (context := tuple(table.rows.cell(row, other) for other in reach.columns)) in by_value[old]:
                found[row] = by_value[old][context]
    return found
