"""A result's label as the text of a cell, and back. Equal labels give equal text, in any order."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ..table import composed
from .config import Control, Scope

# Leaving a control alone is a vote too. An empty cell means that the row is not about this control.
NOT_SET = "(not set)"
AND, INSIDE = " | ", " > "


def joined(parts: Sequence[str], separator: str) -> str:
    """As JSON if the plain form could not be taken apart again."""
    plain = separator.join(parts)
    is_clear = plain.split(separator) == list(parts) and not plain.startswith("[") and plain not in ("", NOT_SET)
    return plain if is_clear else json.dumps(list(parts), ensure_ascii=False)


def parted(text: str, separator: str) -> list[str]:
    with suppress(ValueError):
        if text.startswith("[") and all(isinstance(part, str) for part in json.loads(text)):
            return list(json.loads(text))
    return text.split(separator)


def _option_text(control: Control, option: Any) -> str:
    steps = [composed(str(step)) for step in (option if isinstance(option, list | tuple) else [option])]
    return joined(steps, INSIDE) if control.is_nested else "".join(steps[-1:])


def option_texts(control: Control) -> list[str]:
    return [_option_text(control, path) for path in control.options or ()]


def text_of(control: Control, held: Any) -> str:
    """`held` is what a result has under the control's field."""
    if held in (None, "", []):
        return NOT_SET
    if control.kind in ("rating", "number"):
        return str(held).removesuffix(".0")
    parts = [_option_text(control, each) for each in (held if isinstance(held, list) else [held])]
    return joined(parts if control.kind == "textarea" else sorted(set(parts)), AND)


def held_by(control: Control, text: str) -> Any:
    """What a result holds for this label; None if the control is not set. Raises ValueError if it cannot hold it."""
    if text in ("", NOT_SET):
        if control.scope != Scope.TASK:
            raise ValueError("a region must have a label")
        return None
    parts, spelled = parted(text, AND), dict(zip(option_texts(control), control.options or (), strict=True))
    if control.options is not None and not (set(parts) <= spelled.keys() and (control.is_multiple or len(parts) == 1)):
        raise ValueError(f'"{text}" is not one of the project\'s labels')
    if control.kind in ("rating", "number"):
        with suppress(ValueError):
            if math.isfinite(number := float(text)):
                return int(number) if number.is_integer() else number
        raise ValueError(f'"{text}" is not a number')
    if control.is_nested:
        return [list(spelled.get(part) or parted(part, INSIDE)) for part in parts]
    return [spelled.get(part, (part,))[-1] for part in parts]
