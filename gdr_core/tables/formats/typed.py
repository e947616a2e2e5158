"""Typed values as text and back. A repair fits a type only if it would read back as the very same text."""

import json
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any
from uuid import UUID

from ..table import Cell
from .base import Misfit

_DURATION = re.compile(r"(-?)(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")


def _duration(text: str) -> timedelta:
    if not (match := _DURATION.fullmatch(text)):
        raise ValueError(text)
    length = timedelta(hours=int(match[2]), minutes=int(match[3]), seconds=float(match[4]))
    return -length if match[1] else length


def _duration_text(value: timedelta) -> str:
    """In hours, as spreadsheets show it: 26:15:00."""
    length = abs(value)
    minutes, seconds = divmod(length.days * 86_400 + length.seconds, 60)
    fraction = f".{length.microseconds:06}".rstrip(".0") if length.microseconds else ""
    return f"{'-' * (value != length)}{minutes // 60}:{minutes % 60:02}:{seconds:02}{fraction}"


_PARSERS: dict[type, Callable[[str], object]] = {
    bool: {"true": True, "false": False}.__getitem__,
    int: int,
    float: float,
    Decimal: Decimal,
    datetime: datetime.fromisoformat,
    date: date.fromisoformat,
    time: time.fromisoformat,
    timedelta: _duration,
    UUID: UUID,
    list: json.loads,
    dict: json.loads,
    str: str,
}
# A typed 1e999999999 must not be spelled out.
_MAX_EXPONENT = 100
_NAMES = {
    bool: "true or false",
    int: "whole numbers",
    float: "numbers",
    Decimal: "decimals",
    datetime: "dates and times",
    timedelta: "durations, such as 26:15:00",
}


def to_text(value: Any) -> str:
    match value:
        case str():
            return value
        case None:
            return ""
        case bool():
            return "true" if value else "false"
        case float():
            return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
        case Decimal():
            return format(value, "f") if value.is_finite() and abs(value.adjusted()) < _MAX_EXPONENT else str(value)
        case datetime():
            return value.isoformat(" ").removesuffix(" 00:00:00")
        case timedelta():
            return _duration_text(value)
        case list() | dict():
            return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)


def kind_of(value: object) -> type:
    return next((kind for kind in _PARSERS if isinstance(value, kind)), type(value))


def column_kind(values: Iterable[object]) -> type:
    """The type of most of a column's values. Whole numbers among fractions are numbers too."""
    kinds = Counter(kind_of(value) for value in values if to_text(value))
    if kinds[float]:
        kinds[float] += kinds.pop(int, 0)
    return kinds.most_common(1)[0][0] if kinds else str


def from_text(text: str, kind: type) -> Any:
    """Raises ValueError if the text does not fit. The empty text is None."""
    try:
        value = _PARSERS[kind](text) if text else None
    except (KeyError, ArithmeticError, RecursionError):
        raise ValueError(text) from None
    if to_text(value) != text or (isinstance(value, float) and math.isinf(value)):
        raise ValueError(text)
    return value


def wrong_type(cell: Cell, kind: object) -> Misfit:
    name = _NAMES.get(kind, f"{kind.__name__} values") if isinstance(kind, type) else f"{kind} values"
    return Misfit(cell, f"left unchanged: the column holds {name}, and this would not be stored as typed")
