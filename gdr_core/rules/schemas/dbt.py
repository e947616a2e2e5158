"""The generic tests of a dbt schema file: not_null, unique, accepted_values and relationships."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from ..terms import quote
from .translation import Described, Translation, as_dict, as_list, as_text, is_true

Json = dict[str, Any]

_EQUALITY = re.compile(r"""\s*"?(\w+)"?\s*=\s*(?:'((?:[^']|'')+)'|(-?[\d.]+))\s*""")
_TARGET = re.compile(r"""(?:ref|source)\((?:\s*['"][^'"]*['"]\s*,)?\s*['"]([^'"]+)['"]""")
_FOLDERS = ("", "seeds/", "../seeds/", "../../seeds/")


def dbt_tables(document: Json) -> Iterator[Described]:
    nodes = [node for kind in ("models", "seeds", "snapshots") for node in as_list(document.get(kind))]
    nodes += [node for source in as_list(document.get("sources")) for node in as_list(as_dict(source).get("tables"))]
    for node in map(as_dict, nodes):
        columns = [each for each in map(as_dict, as_list(node.get("columns"))) if "name" in each]
        yield Described(
            as_text(node.get("name", "")),
            [as_text(each["name"]) for each in columns],
            partial(_translate, node, columns),
        )


def _translate(node: Json, columns: list[Json], to: Translation) -> None:
    for holder, column in [(node, ""), *((each, as_text(each["name"])) for each in columns)]:
        for test in as_list(holder.get("data_tests")) + as_list(holder.get("tests")):
            _test(column, *_named(test), to)
        for constraint in map(as_dict, as_list(holder.get("constraints"))):
            to.leave_out(column, f"the constraint {constraint.get('type')}", "only tests are read")


def _named(test: Any) -> tuple[str, Json]:
    """A test is a name, a name with its settings, or settings with a `test_name`. Newer files nest the arguments."""
    if not isinstance(test, dict):
        return as_text(test), {}
    name = as_text(test.get("test_name") or next(iter(test), ""))
    given = test if "test_name" in test else as_dict(test.get(name))
    return name, given | as_dict(given.get("config")) | as_dict(given.get("arguments"))


def _condition(where: str) -> str | None:
    """None unless the SQL only says that columns have values."""
    terms = []
    for part in re.split(r"\s+and\s+", where, flags=re.IGNORECASE) if where else ():
        if not (match := _EQUALITY.fullmatch(part)):
            return None
        value = (match[2] or match[3]).replace("''", "'")
        terms.append(f"{quote(match[1])}={quote(value)}")
    return ", ".join(terms)


def _test(column: str, name: str, settings: Json, to: Translation) -> None:
    column, where = as_text(settings.get("column_name", column)), as_text(settings.get("where", ""))
    if not is_true(settings.get("enabled", True)):
        return
    if (condition := _condition(where)) is None:
        to.leave_out(column, name, f"its condition, {where}, is more than column = value, joined by and")
    elif name in ("not_null", "unique"):
        to.add(column, "is required" if name == "not_null" else "is unique", name, condition)
    elif name == "accepted_values" and isinstance(settings.get("values"), list):
        to.add_list(column, settings["values"], name, condition)
    elif name == "relationships" and (target := _TARGET.search(as_text(settings.get("to")))) and "field" in settings:
        places = [f"{folder}{target[1]}.csv" for folder in _FOLDERS]
        to.add_key(column, as_text(settings["field"]), places, name, condition)
    else:
        to.leave_out(column, name)
