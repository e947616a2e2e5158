"""The front door: next questions, record answers, status, export."""

import time
import uuid
from collections.abc import Collection, Sequence
from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

from .candidates.extensions import Extensions
from .engines.choosing import TO_REPAIR, choose_engine
from .errors import InputError, unknown_name
from .pages.choosing import next_pages
from .reporting.export import count_left_unchanged, repaired_frame, write_changes, write_table
from .reporting.status import Change, Status, all_changes_of, changes_of, described, status_of
from .rules.loading import LoadedRules, discovered_rules, rules_for
from .settings import Settings
from .store import hand_over
from .store.store import Store
from .store.sync import Synced, rows_by_key, sync
from .store.workspace import Workspace
from .strategies.base import GroupKey
from .strategies.questions import Answer, Group, Page, to_json
from .tables.files import refuse_overwrite
from .tables.formats.base import ReadOptions
from .tables.loading import Input, file_at, load
from .values.placeholders import placeholder_notices

PathName = str | PathLike[str]

OWNER = "owner"
# Someone who has not answered for this long no longer counts as able to give a second opinion.
ACTIVE_SECONDS = 15 * 60


class Session:
    """One repair. Every method first reads what other processes have added to the workspace.

    Make one with `create` or `open`. It may be used by one thread at a time.
    """

    def __init__(self, store: Store) -> None:
        self._store, self._workspace = store, store.workspace
        self._engine: str | None = None
        self.notices: list[str] = []
        """Guesses made while reading the table, which a user should hear of."""

    @classmethod
    def create(
        cls,
        directory: PathName | None,
        table: object,
        rules: PathName | None = None,
        *,
        settings: Settings | None = None,
        options: ReadOptions | None = None,
        extensions: Extensions | None = None,
    ) -> Self:
        """Start a repair in `directory`, or in memory if that is None. Without `rules`, they are discovered.

        `table` is a path, a database URL, a pandas DataFrame or the name of a Spark table. It is only read.
        """
        (options, notices), settings = choose_engine(table, options or ReadOptions(), TO_REPAIR), settings or Settings()
        if options.engine:
            from .store.working_sets import first_set

            if directory is not None:
                Workspace.refuse_existing(Path(directory))
            loaded, found, drawn = first_set(str(table), None if rules is None else Path(rules), options, settings.seed)
            loaded.notices[:0] = notices
            return cls._made(directory, loaded, found, settings, extensions, [("drawn", drawn)])
        loaded = load(table, options)
        if key := loaded.options.key:
            rows_by_key(loaded.table.rows, [loaded.table.columns.index(name) for name in key], key)
        try:
            found = discovered_rules(loaded.table) if rules is None else rules_for(Path(rules), loaded)
        except InputError as error:
            # How the table was read may be why a column is missing.
            raise InputError("\n".join([str(error), *(f"Note: {each}" for each in loaded.notices)])) from None
        return cls._made(directory, loaded, found, settings, extensions)

    @classmethod
    def _made(
        cls,
        directory: PathName | None,
        loaded: Input,
        found: LoadedRules,
        settings: Settings,
        extensions: Extensions | None = None,
        more_events: Sequence[tuple[str, dict[str, Any]]] = (),
    ) -> Self:
        for name in settings.hidden:
            loaded.table.column_index(name)
        events = [("settings", asdict(settings)), ("rules", {"text": found.text, "path": found.path}), *more_events]
        extensions = extensions or Extensions.from_environment()
        workspace = Workspace.create(None if directory is None else Path(directory), loaded, events)
        workspace.add_inputs(found.files)
        session = cls(Store(workspace, extensions, loaded.table))
        related = {
            column
            for rule in found.rules
            if rule.is_dependency and not loaded.table.labeling
            for column in rule.columns
        }
        session.notices = loaded.notices + found.notices + placeholder_notices(loaded.table, related)
        return session

    @classmethod
    def open(cls, directory: PathName, *, extensions: Extensions | None = None) -> Self:
        return cls(Store(Workspace.open(Path(directory)), extensions or Extensions.from_environment()))

    def close(self) -> None:
        self._workspace.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def columns(self) -> tuple[str, ...]:
        return self._store.refresh().original.columns

    @property
    def settings(self) -> Settings:
        return self._store.refresh().settings

    def configure(self, **changes: Any) -> None:
        """Change fields of `settings`. Setting `delegate` to "never" takes back the learner's changes."""
        settings = replace(self.settings, **changes)
        if settings.hidden != self.settings.hidden:
            raise InputError("hidden columns are chosen when the workspace is made, before any task can show them.")
        if settings != self.settings:
            with self._store.deciding():
                self._store.log("settings", asdict(settings))

    def next_questions(
        self,
        count: int = 1,
        *,
        busy: Collection[Page] = (),
        avoid: Collection[Page] = (),
        group: Group | None = None,
        sweeps: bool = False,
    ) -> list[Page]:
        """Up to `count` pages, best first; none when the work is finished.

        They do not depend on each other or on the `busy` pages, and repeat no question of those in `avoid`.
        With `sweeps`, a question may be about many cells, and a page may mix groups.
        """
        return self._next_pages(count, busy, avoid, group, sweeps)

    def _next_pages(
        self, count: int, busy: Collection[Page], avoid: Collection[Page], group: Group | None, sweeps: bool
    ) -> list[Page]:
        made = next_pages(self._store.refresh(), count, busy, avoid, self._key(group), sweeps)
        # What it has not learned from yet may raise more questions.
        if not made and group is None and self._store.learn_all():
            return next_pages(self._store.refresh(), count, busy, avoid, None, sweeps)
        return made

    def record(
        self,
        answers: Sequence[Answer],
        annotator: str = OWNER,
        *,
        key: str | None = None,
        seconds: float | None = None,
        final: bool | None = None,
    ) -> str:
        """Save one person's answers and apply all that follows. Returns the key that `undo` takes.

        Recording a key again replaces its answers, or does nothing if they are the same. `final` answers,
        by default the owner's, stand against any votes.
        """
        key = key or uuid.uuid4().hex
        with self._store.deciding() as state:
            for answer in answers:
                for row in (answer.row, *(answer.sweep.rows if answer.sweep else ())):
                    state.locate(row, answer.column, answer.basis)
                if answer.value.encode(errors="replace").decode() != answer.value:
                    raise InputError("the value holds bytes that are not text. Give it in UTF-8.")
            earlier = state.annotations.get(key)
            if earlier is None or earlier.retracted or earlier.answers != list(answers):
                if earlier and not earlier.retracted:
                    self._store.release_after(earlier.event)
                final = annotator == OWNER if final is None else final
                self._count_team(None if final else annotator)
                body = {"key": key, "annotator": annotator, "seconds": seconds, "final": final}
                self._store.log("annotation", body | {"answers": list(map(to_json, answers))})
        return key

    def undo(self, key: str) -> None:
        """Take back what `record` saved under this key, and all that followed from it."""
        with self._store.deciding() as state:
            if key not in state.annotations:
                raise InputError(unknown_name("annotation", key, state.annotations))
            if not state.annotations[key].retracted:
                self._store.log("retraction", {"key": key})
                self._store.release_after(state.annotations[key].event)

    def _active_annotators(self, arriving: str | None = None) -> int:
        state = self._store.refresh()
        active = {name for name, seen in state.last_seen.items() if seen >= time.time() - ACTIVE_SECONDS}
        active |= set() if arriving is None else {arriving}
        return max(1, len(active - state.excluded))

    def _count_team(self, arriving: str | None = None) -> None:
        if (size := self._active_annotators(arriving)) != self._store.refresh().team:
            self._store.log("team", {"size": size})

    def groups(self) -> list[Group]:
        """The groups with updates still open, best first."""
        return self._store.refresh().strategy.groups()

    def _key(self, group: Group | None) -> GroupKey | None:
        return None if group is None else (self._store.refresh().original.column_index(group.column), group.value)

    def delegate(self, group: Group | None = None, *, preview: bool = False, min_confidence: float = 0) -> list[Change]:
        """Let the learner decide one group, or all that remains. Returns the cells that it changes, or would."""
        self._store.learn_all()
        state = self._store.refresh()
        plan = hand_over.preview(state, self._key(group), min_confidence)
        return described(state.original, plan.changes if preview else hand_over.apply(self._store, plan))

    def status(self) -> Status:
        upcoming = self._next_pages(1, (), (), None, sweeps=True)
        return status_of(self._store.refresh(), upcoming, self._workspace.get("project_id"))

    def changes(self) -> list[Change]:
        """Of a large table, all but those that sweeps make outside the working set."""
        return all_changes_of(self._store.refresh())

    @property
    def _is_on_engine(self) -> bool:
        return self._store.refresh().original.whole is not None

    def draw(self, rows: Collection[int] = ()) -> None:
        """Go on to a large table's next working set; or, given row numbers, add just those rows to this one."""
        from .store.working_sets import draw_next

        if not self._is_on_engine:
            raise InputError("this workspace holds its whole table. Only one made with --engine has working sets.")
        draw_next(self._store, self._engine, rows, keeps_all=bool(rows))

    def sync(self, table: object = None, *, key: Sequence[str] = ()) -> Synced:
        """Take in rows inserted, changed or deleted in the input, or in `table`, a newer version of it."""
        if self._is_on_engine:
            from .store.working_sets import sync_large

            return sync_large(self._store, self._engine, table, key)
        return sync(self._store, table, key)

    def _own_files(self) -> list[Path]:
        # A format 1 workspace need not list its inputs, so its current input and rules are named too.
        location = file_at(self._workspace.get("source")["location"])
        names = (location, self._store.refresh().rules_path, self._workspace.path, *self._workspace.inputs())
        return [Path(name) for name in names if name]

    def export(self, path: PathName, changes: PathName | None = None) -> list[str]:
        """Write the repaired table, and the changes if asked. Returns a line for each value that did not fit."""
        return self._export(Path(path), None if changes is None else Path(changes))[1]

    def _export(self, path: Path, changes: Path | None) -> tuple[int, list[str]]:
        """Also returns the number of cells changed."""
        state = self._store.refresh()
        refuse_overwrite(path, *self._own_files())
        if changes is not None:
            refuse_overwrite(changes, path, *self._own_files())
        if self._is_on_engine:
            from .reporting.large_export import export_large
            from .store.working_sets import reopened

            with reopened(self._store, self._engine) as large:
                return export_large(large, state, path, changes)
        if changes is not None:
            write_changes(changes_of(state.manager), changes)
        warnings = write_table(self._workspace.input(state.original), state, path)
        return sum(1 for _ in state.manager.changes()) - count_left_unchanged(warnings), warnings

    def export_frame(self, frame: Any) -> tuple[Any, list[str]]:
        """A repaired copy of the DataFrame, with its index and types; and a line for each value that did not fit."""
        state = self._store.refresh()
        return repaired_frame(frame, self._workspace.input(state.original).given, state)
