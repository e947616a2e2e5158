"""A large table, open on its engine."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from ..errors import InputError
from ..limits import MAX_COLUMNS
from ..rules.loading import LoadedRules, load_rules
from ..rules.lookups import ENOUGH_VALUES
from ..tables.files import naming
from ..tables.formats.base import ReadOptions
from ..tables.loading import format_by_content, refuse_unreadable, resolved_key
from ..tables.table import Row
from .base import Engine, cell_names, joined
from .choosing import DUCKDB
from .sources.base import Source
from .sources.csv_file import CsvFile
from .sources.parquet_files import ParquetFiles
from .spark_session import without_token

_SIGNATURE_BYTES = 100


class LargeTable:
    def __init__(self, engine: Engine, source: Source) -> None:
        self.engine, self.source, self.columns = engine, source, source.columns
        self.options = replace(
            resolved_key(source.options, self.columns), engine=without_token(source.options.engine or "")
        )
        self.key = [self.columns.index(name) for name in self.options.key]
        self._staged, self._staged_columns, self.rows = "", set[int](), 0

    def staged(self, columns: Iterable[int] | None = None) -> str:
        """The engine's table of row numbers and cells, with at least these columns. It sets `rows`."""
        wanted = set(range(len(self.columns)) if columns is None else columns) or {0}
        if not wanted <= self._staged_columns:
            with self.engine.doing("Reading the table"):
                self._staged, self._staged_columns = self.source.stage(self.engine, sorted(wanted)), wanted
            self.rows = self.engine.value(f"SELECT count(*) FROM {self._staged}")
            if not self.rows:
                raise InputError(f"{self.source.location}: there are no rows. Check that this is the right table.")
        return self._staged

    @cached_property
    def digest(self) -> str:
        with self.engine.doing("Looking for changes in the table"):
            return self.source.digest(self.engine)

    @property
    def notices(self) -> list[str]:
        return [f"{self.source.location}: {each}" for each in self.source.notices]

    def rules_in(self, path: Path) -> LoadedRules:
        name = self.source.location
        return load_rules(path, self.columns, self._distinct, Path(name).stem if "/" in name else name.split(".")[-1])

    def _distinct(self, column: int) -> list[str]:
        select = f"SELECT c{column} FROM {self.staged()} GROUP BY c{column} ORDER BY min(n) LIMIT {ENOUGH_VALUES}"
        return [value for (value,) in self.engine.fetch(select)]

    def numbers(self, numbers: Iterable[int]) -> str:
        return self.engine.put(((each,) for each in numbers), {"n": int})

    def rows_at(self, numbers: Iterable[int]) -> list[Row]:
        """In the order of their numbers."""
        cells = ", ".join(cell_names(range(len(self.columns))))
        return self.engine.fetch(
            f"SELECT {cells} FROM {self.staged()} JOIN {self.numbers(numbers)} USING (n) ORDER BY n"
        )

    def check_key(self) -> None:
        if not self.key:
            return
        groups = f"FROM {self.staged()} GROUP BY {', '.join(cell_names(self.key))} HAVING count(*) > 1"
        with self.engine.doing("Checking the key"):
            for first, last in self.engine.fetch(f"SELECT min(n), max(n) {groups} ORDER BY 1 LIMIT 1"):
                raise InputError(
                    f"rows {first} and {last} have the same {', '.join(self.options.key)}. "
                    "Name a column that tells all rows apart with --key; repeat it for several."
                )

    def find(self, keys: Iterable[Sequence[str]]) -> dict[Row, tuple[int, Row]]:
        """The number and the cells of each row with one of these keys."""
        names, cells = cell_names(self.key), ", ".join(f"t.{each}" for each in cell_names(range(len(self.columns))))
        wanted = self.engine.put(set(map(tuple, keys)), dict.fromkeys(names, str))
        found = self.engine.fetch(
            f"SELECT t.n, {cells} FROM {self.staged()} t JOIN {wanted} k ON {joined('t', 'k', names)}"
        )
        return {tuple(row[1 + column] for column in self.key): (row[0], row[1:]) for row in found}


def _files(table: str, options: ReadOptions) -> Source:
    path = Path(table).resolve()
    if path.is_dir():
        return ParquetFiles(path, options)
    try:
        with path.open("rb") as file:
            start = file.read(_SIGNATURE_BYTES)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}. Check the path.") from None
    refuse_unreadable(path, start)
    if (name := format_by_content(path, start)) not in ("parquet", "csv", "tsv"):
        raise InputError("an engine reads only CSV and Parquet. Save it as one of those, or leave out --engine.")
    return ParquetFiles(path, options) if name == "parquet" else CsvFile(path, "\t" if name == "tsv" else ",", options)


def _started(name: str) -> Engine:
    if name == DUCKDB:
        from .duck import DuckDb

        return DuckDb()
    from .spark import Spark

    return Spark(name)


@contextmanager
def opened(table: str, options: ReadOptions) -> Iterator[LargeTable]:
    """`table` is a path, or on Spark the name of a table. Files are looked at first, since Spark is slow to start."""
    is_files = options.engine == DUCKDB or Path(table).exists() or "/" in table
    with naming(table):
        source = _files(table, options) if is_files else None
    with closing(_started(options.engine or DUCKDB)) as engine:
        try:
            with naming(table):
                large = LargeTable(engine, source or _in_catalog(engine, table, options))
                if len(large.columns) > MAX_COLUMNS:
                    raise InputError(f"there are more than {MAX_COLUMNS:,} columns. Check the delimiter.")
            yield large
        except Exception as error:
            if (explained := engine.explain(error)) is error:
                raise
            raise explained from error


def _in_catalog(engine: Engine, name: str, options: ReadOptions) -> Source:
    from .sources.spark_table import SparkTable
    from .spark import Spark

    assert isinstance(engine, Spark)
    return SparkTable(engine, name, options)
