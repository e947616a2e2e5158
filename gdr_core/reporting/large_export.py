"""Writing a large table with its repairs, and the list of changes. Neither appears before both are whole."""

import csv
import glob
import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pyarrow.parquet as pq

from ..consistency.decisions import Origin
from ..engines.base import Record, batches_of, schema_of
from ..engines.changes import all_changes
from ..engines.sources.base import UNFINISHED, Source, draft_of
from ..engines.table import LargeTable
from ..errors import InputError
from ..store.state import State
from ..store.working_sets import require_unchanged
from ..tables.formats.base import as_text
from ..tables.loading import format_of
from ..tables.table import pick
from .status import Change, past_changes

# It tells an earlier export, which may be replaced, from any other folder. Readers of Parquet pass over it.
_MARK = "_GDR_EXPORT"
_LISTED = 20

Maker = tuple[str, str]
"""A change's `origin` and `by`."""


def _check_targets(source: Source, table: Path, changes: Path | None) -> None:
    for target in filter(None, (table, changes)):
        if any(target.is_relative_to(each) or each.is_relative_to(target) for each in source.paths):
            raise InputError(f"{target} overlaps the input, which is never written. Choose another place.")
    if changes and (format_of(changes) not in ("csv", "tsv", "parquet") or changes.is_relative_to(table)):
        raise InputError("a large table's changes go to a .csv, .tsv or .parquet file outside the export. Name one.")
    if source.is_folder:
        if format_of(table) not in (None, "parquet"):
            raise InputError("this table is exported as a folder of Parquet files. Name a folder.")
        if table.exists() and not (table.is_dir() and ((table / _MARK).exists() or not any(table.iterdir()))):
            raise InputError(f"{table} is not a folder that gdr exported, and is not replaced. Choose another name.")
    elif table.suffix.lower() not in source.suffixes:
        raise InputError(f"a large table is exported in its own format. End the name in {source.suffixes[0]}.")
    for file in filter(None, (changes, None if source.is_folder else table)):
        if file.exists() and not file.is_file():
            raise InputError(f"{file} is not a regular file. Choose another name.")


@contextmanager
def _unfinished(target: Path) -> Iterator[Path]:
    """A path in a hidden folder, which takes the target's place if the block succeeds."""
    folder = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}{UNFINISHED}")
    try:
        for killed in target.parent.glob(f".{glob.escape(target.name)}.{'?' * 8}{UNFINISHED}"):
            shutil.rmtree(killed, ignore_errors=True)
        folder.mkdir()
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}. Choose another place, or make room.") from None
    try:
        yield (draft := folder / "new")
        if target.is_dir():
            target.replace(folder / "old")
        draft.replace(target)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _decided(state: State, key: Sequence[int], makers: list[Maker]) -> Iterator[Record]:
    """A maker's place is its rank: the learner's past changes come before the sweeps, and the working set after."""
    table, places = state.original, dict[Maker, int]()
    for each in past_changes(state):
        place = places.setdefault((Origin.LEARNER.value, each.by), len(places))
        yield each.number, each.column, each.old, each.new, -1 - place, *each.key
    earlier, places = list(places), {}
    for cell, (new, origin, by) in state.manager.changes():
        place = len(makers) + places.setdefault((origin.value, by), len(places))
        yield table.number(cell.row), cell.column, table[cell], new, place, *pick(table.rows[cell.row], key)
    makers += [*places, *reversed(earlier)]


def _write_changes(large: LargeTable, changes: str, makers: list[Maker], target: Path, name: str | None) -> None:
    columns, keys = large.columns, [f"k{place}" for place in range(len(large.key))]
    header = [*Change._fields, *(f"key {each}" if each in Change._fields else each for each in large.options.key)]

    def step(records: Iterator[Record]) -> list[Record]:
        rows = ((str(n), columns[column], old, new, *makers[who], *key) for n, column, old, new, who, *key in records)
        draft, fields = draft_of(target), dict.fromkeys(header, str)
        if name == "parquet":
            with pq.ParquetWriter(draft, schema_of(fields)) as writer:
                for batch in batches_of(rows, fields):
                    writer.write_batch(batch)
        else:
            with draft.open("w", encoding="utf-8", newline="") as file:
                lines = csv.writer(file, delimiter="\t" if name == "tsv" else ",")
                lines.writerow(map(as_text, header))
                lines.writerows(map(as_text, row) for row in rows)
        draft.replace(target)
        return []

    select = f"SELECT {', '.join(['n', 'col', 'was', 'became', 'who', *keys])} FROM {changes}"
    if large.engine.value(f"SELECT count(*) FROM {changes}"):
        large.engine.through(select, step, {"n": int}, together=(), order=["n", "col"])
    else:
        step(iter(()))


def _warnings(large: LargeTable, misfits: str) -> tuple[int, list[str]]:
    """How many changes were not written, and the first of all that did not fit."""
    ((count, unwritten),) = large.engine.fetch(f"SELECT count(*), count_if(problem LIKE 'left%') FROM {misfits}")
    listed = large.engine.fetch(f"SELECT * FROM {misfits} ORDER BY n, col LIMIT {_LISTED}")
    lines = [f'row {n}, {large.columns[column]}: "{new}" {problem}.' for n, column, new, problem in listed]
    return int(unwritten or 0), lines + [f"{count - _LISTED:,} more values did not fit."] * (count > _LISTED)


def export_large(large: LargeTable, state: State, path: Path, changes_path: Path | None) -> tuple[int, list[str]]:
    """Returns the number of cells changed, and lines on the values that did not fit."""
    table, listing = Path(os.path.realpath(path)), changes_path and Path(os.path.realpath(changes_path))
    _check_targets(large.source, table, listing)
    engine, reaching, version = large.engine, state.swept.reaching(), large.source.version()
    with ExitStack() as finishing:
        draft = finishing.enter_context(_unfinished(table))
        require_unchanged(large, state)
        makers = [(Origin.SWEEP.value, by) for _, _, by in reaching]
        sweeps = [(column, reach) for column, reach, _ in reaching]
        changes = all_changes(large, list(_decided(state, large.key, makers)), sweeps, state.draws.numbers[-1])
        with engine.doing("Writing the table"):
            unwritten, warnings = _warnings(large, large.source.write(engine, changes, draft))
        if large.source.is_folder:
            (draft / _MARK).touch()
        if listing:
            with engine.doing("Writing the changes"):
                _write_changes(
                    large, changes, makers, finishing.enter_context(_unfinished(listing)), format_of(listing)
                )
        if large.source.version() != version:
            raise InputError(f"{large.source.location} changed during the export, so nothing was written. Try again.")
        return engine.value(f"SELECT count(*) FROM {changes}") - unwritten, warnings
