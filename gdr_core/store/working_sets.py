"""A workspace on a large table: its first working set, and the change from one set to the next."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from ..candidates.reached import reached
from ..consistency.decisions import Origin, Verdict
from ..engines.choosing import TO_REPAIR, choose_engine
from ..engines.drawing import Drawn, Past, draw
from ..engines.sampling import discovery_sample
from ..engines.table import LargeTable, opened
from ..errors import InputError
from ..rules.loading import LoadedRules, discovered_rules
from ..rules.syntax import parse_rules
from ..strategies.base import HANDED_OVER
from ..strategies.questions import Page
from ..tables.formats.base import ReadOptions
from ..tables.loading import LARGE, Input
from ..tables.table import Cell, Row, Table, pick
from .draws import PastChange
from .state import State
from .store import Store
from .sync import Synced

Body = dict[str, Any]

# More pages than these are never open in a queue, or in the tabs of a team.
_OFFERED = 200


def _input(large: LargeTable, table: Table, given: ReadOptions) -> Input:
    given = replace(given, engine=large.options.engine, key=large.options.key)
    return Input(table, LARGE, large.source.location, large.options, given, notices=large.notices)


def _body(large: LargeTable, drawn: Drawn, past: Collection[PastChange] = ()) -> Body:
    assert drawn.table.whole is not None
    counts = {name: getattr(drawn, name) for name in ("seen", "suspects", "held", "unseen")}
    whole, check = drawn.table.whole.to_json(), asdict(drawn.check)
    return counts | {"whole": whole, "check": check, "digest": large.digest, "past": list(past)}


def first_set(table: str, rules: Path | None, options: ReadOptions, seed: int) -> tuple[Input, LoadedRules, Body]:
    with opened(table, options) as large:
        if not (large.key or large.source.has_order):
            raise InputError("a Spark table's rows have no order. Name the column that identifies a row with --key.")
        found = large.rules_in(rules) if rules else None
        # Taken first, so that a change during the scans is noticed later.
        _ = large.digest
        large.check_key()
        found = found or discovered_rules(discovery_sample(large))
        drawn = draw(large, found.rules, Past(), seed)
        return _input(large, drawn.table, options), found, _body(large, drawn)


@contextmanager
def reopened(store: Store, engine: str | None, table: object = None) -> Iterator[LargeTable]:
    """The workspace's table, or a newer version of it, on its own engine or on another."""
    known = store.workspace.input(store.refresh().original)
    location = known.location if table is None else table
    options, _ = choose_engine(location, replace(known.given, engine=engine or known.given.engine), TO_REPAIR)
    if options.engine is None:
        raise InputError("this workspace's table is scanned by an engine. Name duckdb, spark or a Spark URL.")
    with opened(str(location), options) as large:
        yield large


def require_unchanged(large: LargeTable, state: State) -> None:
    if large.digest != state.draws.latest["digest"]:
        fix = "Take that in with `gdr sync`" if large.key else "Without --key its rows cannot be matched, so restore it"
        raise InputError(f"{large.source.location} has changed since it was read. {fix}. No answer is lost.")


def _staying(state: State, offered: Iterable[Page]) -> set[int]:
    """The rows that people saw or may yet answer about, and those that the sweeps' reach alone would get wrong."""
    rows, manager = {cell.row for cell in state.audits}, state.manager
    for question in (question for page in offered for question in page.questions):
        sweep = question.sweep
        named = [question.row] if sweep is None else sweep.shown if sweep.reach else sweep.rows
        rows.update(cell.row for row in named if (cell := state.locate(row, question.column, question.basis)))
    for annotation in state.annotations.values():
        for vote in () if annotation.retracted else annotation.votes:
            rows |= {vote.cell.row, *vote.left_out, *(vote.scope.shown if vote.scope else ())}
            outcome = state.ballots.outcomes.get(vote.subject)
            is_open = not outcome or outcome.disputed or not outcome.winners
            if vote.scope and vote.verdict != Verdict.REJECT and is_open:
                rows.update(vote.scope.proposed)
    by_reach = {
        Cell(row, column): new
        for column, reach, _ in state.swept.reaching()
        for row, new in reached(reach, state.original, column).items()
    }
    cells = by_reach.keys() | manager.verified
    return rows | {cell.row for cell in cells if manager.table[cell] != by_reach.get(cell, state.original[cell])}


def _learners_changes(state: State, key: list[int]) -> list[PastChange]:
    table, manager = state.original, state.manager
    handed_over = {cell.row for cell, ruling in manager.learner.items() if ruling.by == HANDED_OVER}
    changes = []
    for cell, (new, origin, by) in sorted(manager.changes()):
        if origin == Origin.LEARNER:
            # What a rule forces from a change that was handed over goes with it.
            is_handed_over = by == HANDED_OVER or (cell not in manager.learner and cell.row in handed_over)
            own = table.number(cell.row), cell.column, table[cell], new, by, is_handed_over
            changes.append(PastChange(*own, pick(table.rows[cell.row], key)))
    return changes


class _Carried(NamedTuple):
    """What goes on to the next set, numbered as the table is now."""

    rows: dict[int, tuple[int, Row]]
    """For each staying row of this set: its number, and its cells."""
    deleted: int
    past: list[PastChange]
    """What the event must hold: this set's changes, or for a new version of the table all that still apply."""


def _carried(store: Store, large: LargeTable, keeps_all: bool) -> _Carried:
    table = (state := store.refresh()).original
    staying = range(len(table.rows)) if keeps_all else _staying(state, store.workspace.latest_pages(_OFFERED))
    past = [] if keeps_all else _learners_changes(state, large.key)
    if large.digest == state.draws.latest["digest"]:
        return _Carried({row: (table.number(row), table.rows[row]) for row in staying}, 0, past)
    keys, past = {row: pick(table.rows[row], large.key) for row in staying}, [*state.draws.past.values(), *past]
    found = large.find([*keys.values(), *(change.key for change in past)])
    rows = {row: found[key] for row, key in keys.items() if key in found}
    kept = (each for each in past if each.key in found and found[each.key][1][each.column] == each.old)
    return _Carried(rows, len(keys) - len(rows), [each._replace(number=found[each.key][0]) for each in kept])


def _log_set(store: Store, large: LargeTable, drawn: Drawn, carried: _Carried) -> Synced:
    """The rows are logged as a sync logs them."""
    before, whole = store.refresh().original, drawn.table.whole
    assert whole is not None
    cells = dict(zip(whole.numbers, drawn.table.rows, strict=True)) | dict(carried.rows.values())
    place = {number: row for row, number in enumerate(sorted(cells))}
    drawn.table.whole = replace(whole, numbers=list(place))
    moves = [[old, place[number], 1] for old, (number, _) in carried.rows.items()]
    same = {number for old, (number, now) in carried.rows.items() if before.rows[old] == now}
    rows = [(row, cells[number]) for number, row in place.items() if number not in same]
    store.log("drawn", _body(large, drawn, carried.past) | {"count": len(place), "moves": moves, "rows": rows})
    store.workspace.store_input(_input(large, drawn.table, store.workspace.input(before).given))
    return Synced(inserted=len(place) - len(moves), changed=len(moves) - len(same), deleted=carried.deleted)


def _next_set(store: Store, large: LargeTable, wanted: Collection[int] = (), keeps_all: bool = False) -> Synced:
    """Draw from the table as it is now. With `keeps_all` no row leaves the set, and only the `wanted` ones enter."""
    state = store.refresh()
    if large.columns != state.original.columns:
        known = ", ".join(state.original.columns)
        raise InputError(f"the columns are now {', '.join(large.columns)}, and were {known}. Restore them.")
    if is_new := large.digest != state.draws.latest["digest"]:
        large.check_key()
    large.staged()
    if strangers := [number for number in wanted if not 1 <= number <= large.rows]:
        raise InputError(f"there is no row {strangers[0]}. Rows are numbered 1 to {large.rows}.")
    carried, generation = _carried(store, large, keeps_all), state.generation
    past = Past(
        staying=[*(number for number, _ in carried.rows.values()), *wanted],
        seen=() if is_new else state.draws.seen,
        barred={change.number for change in (*carried.past, *(() if is_new else state.draws.past.values()))},
        sweeps=[(column, reach) for column, reach, _ in state.swept.reaching()],
        is_complete=keeps_all,
    )
    drawn = draw(large, parse_rules(state.rules_text, large.columns), past, state.settings.seed + 2 * generation + 2)
    with store.writing() as state:
        if state.generation != generation:
            raise InputError("another working set was drawn meanwhile, and is kept. See it with `gdr status`.")
        # The scans held no lock, so people may have answered about more rows.
        synced = _log_set(store, large, drawn, _carried(store, large, keeps_all))
    store.settle()
    return synced


def draw_next(store: Store, engine: str | None, wanted: Collection[int] = (), keeps_all: bool = False) -> None:
    with reopened(store, engine) as large:
        require_unchanged(large, store.refresh())
        _next_set(store, large, wanted, keeps_all)


def sync_large(store: Store, engine: str | None, table: object, key: Sequence[str]) -> Synced:
    """A table that has changed gets a new working set. The counts are of that."""
    state = store.refresh()
    known = store.workspace.input(state.original)
    if key and tuple(key) != known.options.key:
        raise InputError("a large table's key is named when its workspace is made. Leave out --key.")
    with reopened(store, engine, table) as large:
        if large.digest == state.draws.latest["digest"]:
            with store.writing():
                store.workspace.store_input(_input(large, state.original, known.given))
            return Synced(inserted=0, changed=0, deleted=0)
        if not large.key:
            require_unchanged(large, state)
        return _next_set(store, large)
