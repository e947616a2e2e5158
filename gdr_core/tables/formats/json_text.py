"""Finding and replacing one value inside JSON text, so that everything around it stays as written."""

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

Path = tuple[str | int, ...]
NOWHERE: Path = ()

_SPACE = re.compile(r"[ \t\r\n]*")


class Number(str):
    """A number as it was written: 1.10 and 1e3 are not rewritten as 1.1 and 1000."""

    __slots__ = ()


_DECODER = json.JSONDecoder(parse_float=Number, parse_int=Number, parse_constant=Number)


def skip_space(text: str, position: int) -> int:
    match = _SPACE.match(text, position)
    return match.end() if match else position


def read_value(text: str, position: int) -> tuple[Any, int]:
    return _DECODER.raw_decode(text, position)


def members(text: str, start: int) -> Iterator[tuple[str | int, Any, int, int]]:
    """The (key or index, value, start, end) of each member of the well-formed object or array at `start`."""
    position, index = skip_space(text, start + 1), 0
    while text[position] not in "]}":
        key: str | int = index
        if text[start] == "{":
            key, position = read_value(text, position)
            position = skip_space(text, skip_space(text, position) + 1)
        value, end = read_value(text, position)
        yield key, value, position, end
        position, index = skip_space(text, end), index + 1
        if text[position] == ",":
            position = skip_space(text, position + 1)


def splice(text: str, start: int, path: Path, literal: str) -> tuple[int, int, str]:
    """The span to replace, and with what, so that the record at `start` holds `literal` at `path`, even a new one."""
    end = start
    for step in path:
        spans = {key: (first, last) for key, _, first, last in members(text, start)}
        if step not in spans:
            after = max((last for _, last in spans.values()), default=start + 1)
            key = f"{json.dumps(step, ensure_ascii=False)}: " if isinstance(step, str) else ""
            return after, after, f"{', ' * bool(spans)}{key}{literal}"
        start, end = spans[step]
    return start, end, literal


def compact(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(compact, value))}]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{compact(key)}: {compact(each)}" for key, each in value.items()) + "}"
    return value if isinstance(value, Number) else json.dumps(value, ensure_ascii=False)


def text_of(value: Any) -> str:
    text = "" if value is None else str(value) if isinstance(value, str) else compact(value)
    # JSON can spell half of a surrogate pair, which is no character.
    return text if text.isascii() else text.encode(errors="replace").decode()


class Field(NamedTuple):
    """A cell's value, and where it stands in its record."""

    value: Any
    path: Path
    is_label_list: bool = False
    """Label Studio keeps even a single label in a list. Such a list reads as the label itself."""
    result: dict[str, Any] | None = None
    """The part of an annotation that holds the label."""

    @property
    def text(self) -> str:
        return text_of(next(iter(self.value), None) if self.is_label_list and len(self.value) < 2 else self.value)

    @property
    def items(self) -> list[Any]:
        return self.value if self.is_label_list else [self.value]


class Record(NamedTuple):
    """A row: where its JSON starts, and its fields. A new field would go under `home`."""

    start: int
    fields: dict[str, Field]
    home: Path = NOWHERE
    annotation: dict[str, Any] | None = None
