"""A Frictionless Table Schema, by itself or in a resource or a package. Versions 1 and 2."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

from ...values.notation import notation_named
from ..terms import quote, quoted
from .translation import Described, Translation, as_dict, as_list, as_text, is_true

Json = dict[str, Any]

_BOUNDS = {"minimum": ">=", "maximum": "<=", "exclusiveMinimum": ">", "exclusiveMaximum": "<"}
_BOOLEANS = {"trueValues": ["true", "True", "TRUE", "1"], "falseValues": ["false", "False", "FALSE", "0"]}
_DIRECTIVES = {"%Y": "YYYY", "%y": "YY", "%m": "M", "%d": "D", "%b": "MMM", "%B": "MMMM"}
_PATTERNS = {
    "year": r"-?\d{4,}",
    "yearmonth": r"-?\d{4,}-(0[1-9]|1[0-2])",
    "time": r"([01]\d|2[0-3]):[0-5]\d:[0-5]\d",
    "email": r"[^@\s]+@[^@\s]+\.[^@\s]+",
    "uuid": r"[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}",
    "uri": r"[A-Za-z][A-Za-z0-9+.-]*:\S*",
}


def frictionless_tables(document: Json) -> Iterator[Described]:
    resources = [as_dict(each) for each in as_list(document.get("resources"))] or [document]
    paths = {each.get("name"): each.get("path") for each in resources if isinstance(each.get("name"), str)}
    for resource in resources:
        schema = resource if "fields" in resource else as_dict(resource.get("schema"))
        if fields := [each for each in map(as_dict, as_list(schema.get("fields"))) if "name" in each]:
            names = [as_text(each["name"]) for each in fields]
            yield Described(as_text(resource.get("name", "")), names, partial(_translate, schema, fields, paths))


def _translate(schema: Json, fields: list[Json], paths: dict[Any, Any], to: Translation) -> None:
    for field in fields:
        _type(field, as_text(field["name"]), to)
        for name, value in as_dict(field.get("constraints")).items():
            _constraint(as_text(field["name"]), name, value, to)
    primary = list(map(as_text, as_list(schema.get("primaryKey"))))
    for column in primary:
        to.add(column, "is required", "primaryKey")
    for key in filter(None, [primary, *map(as_list, as_list(schema.get("uniqueKeys")))]):
        to.add(as_text(key[-1]), "is unique", "a unique key", ", ".join(quote(as_text(each)) for each in key[:-1]))
    for foreign in map(as_dict, as_list(schema.get("foreignKeys"))):
        own, reference = list(map(as_text, as_list(foreign.get("fields")))), as_dict(foreign.get("reference"))
        theirs, resource = as_list(reference.get("fields")), as_text(reference.get("resource") or "")
        if len(own) != 1 or len(theirs) != 1 or not resource:
            to.leave_out(", ".join(own), "foreignKeys", "only one column of another table can be a key")
        else:
            places = [paths[resource]] if isinstance(paths.get(resource), str) else [f"{resource}.csv"]
            to.add_key(own[0], as_text(theirs[0]), places, "foreignKeys")
    for holder in (schema, *fields):
        for value in (as_dict(each).get("value", each) for each in as_list(holder.get("missingValues"))):
            if value != "":
                to.leave_out("", f'missingValues "{value}"', f'pass --missing "{value}"')


def _format(pattern: str) -> str:
    """A constraint says nothing about a missing value."""
    return f"~ /({pattern})?/"


def _type(field: Json, column: str, to: Translation) -> None:
    kind, form = as_text(field.get("type", "any")), as_text(field.get("format", "default")).removeprefix("fmt:")
    what = f"type {kind}" + f", format {form}" * (form != "default")
    if categories := as_list(field.get("categories")):
        to.add_list(column, [as_dict(each).get("value", each) for each in categories], "categories")
    if kind in ("number", "integer") and is_true(field.get("bareNumber", True)):
        example = f"1{field.get('groupChar') or ''}234{field.get('decimalChar') or '.'}5"
        to.add(column, f"is {kind} {quoted(example)}", what)
    elif kind in ("date", "datetime") and form != "any":
        day = re.split(r"[T ]%[HI]", form)[0] if form != "default" else "YYYY-MM-DD"
        # Without separators, only padded numbers can be told apart.
        day = re.sub(
            "%.", lambda each: _DIRECTIVES.get(each[0], each[0]), day.replace("%m%d", "MMDD").replace("%d%m", "DDMM")
        )
        if "%" in day or notation_named(day) is None:
            to.leave_out(column, what)
        else:
            to.add(column, f"is date {quoted(day)}", what)
    elif kind == "boolean":
        to.add_list(
            column, [value for name, usual in _BOOLEANS.items() for value in as_list(field.get(name, usual))], what
        )
    elif pattern := _PATTERNS.get(form if kind == "string" else kind if form == "default" else ""):
        to.add(column, _format(pattern), what)
    elif kind not in ("string", "any") or form != "default":
        to.leave_out(column, what)


def _constraint(column: str, name: str, value: Any, to: Translation) -> None:
    if name in ("required", "unique"):
        if is_true(value):
            to.add(column, f"is {name}", name)
    elif name in _BOUNDS:
        to.add(column, f"{_BOUNDS[name]} {quote(as_text(value))}", name)
    elif name == "enum":
        to.add_list(column, as_list(value), name)
    elif name == "pattern":
        to.add(column, _format(as_text(value)), name)
    elif name in ("minLength", "maxLength") and as_text(value).isdecimal():
        to.add(column, _format(f".{{{value},}}" if name == "minLength" else f".{{0,{value}}}"), name)
    else:
        to.leave_out(column, name)
