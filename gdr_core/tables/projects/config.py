"""What a label config says: which data annotators see, which labels they give, and the values allowed."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from lxml import etree

from ...errors import InputError

Json = dict[str, Any]

_OBJECTS = {
    "text",
    "image",
    "audio",
    "audioplus",
    "video",
    "hypertext",
    "paragraphs",
    "table",
    "list",
    "pdf",
    "timeseries",
}
_WHOLE_TASK = {"choices": "choices", "taxonomy": "taxonomy", "rating": "rating", "number": "number", "textarea": "text"}
_VARIABLE = re.compile(r"\$(\w+)((?:\.\w+|\[\d+\])*)")
# Label Studio stores an uploaded file under this name when the config has one object.
_UPLOAD = "$undefined$"
_STARS = 5


class Scope(StrEnum):
    TASK = "task"
    SPAN = "span"
    BOX = "box"


class Shown(NamedTuple):
    """Something that annotators see. `value` is the config's, such as "$text"."""

    name: str
    kind: str
    value: str
    is_link: bool

    @property
    def fields(self) -> list[str]:
        return [match[1] for match in _VARIABLE.finditer(self.value)]

    def content(self, data: Mapping[str, Any]) -> Any:
        if whole := _VARIABLE.fullmatch(self.value):
            return _lookup(whole, data)
        return _VARIABLE.sub(lambda match: str(_lookup(match, data) or ""), self.value)


def field(data: Mapping[str, Any], name: str) -> Any:
    return data.get(name, data.get(_UPLOAD))


def _lookup(variable: re.Match[str], data: Mapping[str, Any]) -> Any:
    found = field(data, variable[1])
    for step in re.findall(r"\w+", variable[2]):
        if isinstance(found, list):
            found = found[int(step)] if step.isdecimal() and int(step) < len(found) else None
        else:
            found = found.get(step) if isinstance(found, dict) else None
    return found


@dataclass(frozen=True)
class Control:
    """A label that gdr can repair. `kind` is its results' type, and `field` the key that holds their label.

    Each of `options` is a path, of one step unless they are nested. It is None where the config lists none.
    """

    name: str
    target: str
    kind: str
    field: str
    scope: Scope
    options: tuple[tuple[str, ...], ...] | None
    is_multiple: bool
    is_nested: bool


class Config(NamedTuple):
    shown: list[Shown]
    controls: list[Control]
    left_out: list[str]
    """A line for each control that gdr cannot repair."""


def _tag(element: Any) -> str:
    return str(element.tag).lower()


def _attributes(element: Any) -> dict[str, str]:
    return {name.lower(): value for name, value in element.attrib.items()}


def _paths(element: Any, above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """Results hold an option's alias, where it has one."""
    for child in element.iterchildren(etree.Element):
        own = _attributes(child)
        if _tag(child) in ("choice", "label") and (name := own.get("alias") or own.get("value")):
            yield (*above, name)
            yield from _paths(child, (*above, name))
        else:
            yield from _paths(child, above)


def _control(element: Any, target: Shown | None) -> Control | str:
    """Or why it is left out."""
    tag, own = _tag(element), _attributes(element)
    if any(_tag(each) == "repeater" for each in element.iterancestors()):
        return "it is inside a Repeater"
    if "true" in (own.get("perregion"), own.get("peritem")):
        return "it is given for each region or item"
    if tag in _WHOLE_TASK:
        scope = Scope.TASK
    elif tag in ("labels", "rectanglelabels") and target and target.kind in ("text", "image"):
        scope = Scope.SPAN if target.kind == "text" else Scope.BOX
    else:
        return "only the labels of whole tasks, text spans and boxes are repaired"
    options: tuple[tuple[str, ...], ...] | None = tuple(_paths(element))
    if tag == "rating":
        most = own.get("maxrating", "")
        options = tuple((str(stars + 1),) for stars in range(int(most) if most.isdecimal() else _STARS))
    elif not options or "$" in own.get("value", "") or "apiurl" in own:
        options = None
    is_multiple = own.get("choice") == "multiple" or (tag == "taxonomy" and own.get("maxusages") != "1")
    is_nested = tag == "taxonomy" or own.get("allownested") == "true"
    return Control(own["name"], own["toname"], tag, _WHOLE_TASK.get(tag, tag), scope, options, is_multiple, is_nested)


def parse_config(text: str) -> Config:
    try:
        root = etree.fromstring(text.encode(), etree.XMLParser(resolve_entities=False, no_network=True, recover=True))
    except etree.XMLSyntaxError:
        root = None
    if root is None:
        raise InputError("the project's labeling interface cannot be read. Check it under Settings in Label Studio.")
    elements = [(element, _attributes(element)) for element in root.iter(etree.Element)]
    shown = {
        own.get("name") or own["value"]: Shown(
            own.get("name", ""), _tag(element).removesuffix("plus"), own["value"], own.get("valuetype") == "url"
        )
        for element, own in elements
        if _tag(element) in {*_OBJECTS, "header"} and _VARIABLE.search(own.get("value", ""))
    }
    controls, left_out = [], []
    for element, own in elements:
        # A Rectangle only draws the boxes that a Labels tag beside it labels.
        if own.get("name") and own.get("toname") and _tag(element) not in ("filter", "rectangle"):
            if isinstance(found := _control(element, shown.get(own["toname"])), str):
                left_out.append(f'the {element.tag} "{own["name"]}" is left out: {found}.')
            else:
                controls.append(found)
    return Config(list(shown.values()), controls, left_out)
