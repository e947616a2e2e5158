"""The rules made from a schema so far, and the checks that could not be."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from ...tables.table import match_column
from ..syntax import keys_line, parse_rules
from ..terms import quote, quoted


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value in (None, "") else [value]


def as_dict(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def as_text(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def is_true(value: Any) -> bool:
    return as_text(value).lower() in ("true", "yes", "on")


class Translation:
    def __init__(self, columns: Sequence[str], folder: Path) -> None:
        self._columns, self.folder = columns, folder
        self.lines: list[str] = []
        self.left_out: list[str] = []
        self.has_rules = False

    def add(self, column: str, test: str, what: str, condition: str = "", keys: tuple[str, str] | None = None) -> None:
        """`what` names the check in the schema's own words, in case it cannot be a rule."""
        if match_column(column, self._columns) is None:
            self.leave_out(column, what, "the table has no such column")
            return
        line = f"{condition}{' -> ' * bool(condition)}{quote(column)} {test}"
        # How its column is written decides whether a date can be read.
        known = [
            each for each in self.lines if each.startswith((f"{quote(column)} is date", f"{quote(column)} is number"))
        ]
        known += [keys_line(*keys, [])] if keys else []
        try:
            parse_rules("\n".join([line, *known]), self._columns)
        except InputError as error:
            self.leave_out(column, what, str(error).partition(": ")[2].partition(". ")[0])
        else:
            self.lines += [line] * (line not in self.lines)
            self.has_rules = True

    def add_list(self, column: str, values: Sequence[Any], what: str, condition: str = "") -> None:
        self.add(column, f"in ({', '.join(quoted(as_text(value)) for value in values)})", what, condition)

    def add_key(self, column: str, key: str, places: Sequence[str], what: str, condition: str = "") -> None:
        """The other table is the first of `places` that exists beside the schema."""
        if file := next((each for each in places if (self.folder / each).is_file()), None):
            self.add(column, f"in {quote(key)} from {quoted(file)}", what, condition, (file, key))
        else:
            self.leave_out(column, what, f"save the other table as {places[0]} beside this file")

    def leave_out(self, column: str, what: str, why: str = "gdr has no such check") -> None:
        self.left_out.append(f"{what}{f' on {column}' * bool(column)} ({why})")


class Described(NamedTuple):
    """One table of a schema file."""

    name: str
    columns: list[str]
    translate: Callable[[Translation], None]


def chosen(tables: list[Described], columns: Sequence[str], table_name: str, path: Path) -> Described:
    """The one with the table's name, or else the one that has most of its columns and fewest others."""

    def fit(table: Described) -> tuple[bool, int, int]:
        shared = sum(match_column(name, columns) is not None for name in table.columns)
        return bool(table_name) and table.name.casefold() == table_name.casefold(), shared, shared - len(table.columns)

    best, *others = sorted(tables, key=fit, reverse=True)
    if others and fit(others[0]) == fit(best):
        raise InputError(
            f'{path}: "{best.name}" and "{others[0].name}" fit the table equally well. '
            "Give the table's file the name of the right one."
        )
    return best
