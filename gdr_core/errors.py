"""The one error that callers are expected to handle."""

from collections.abc import Iterable

from rapidfuzz import fuzz, process, utils


class InputError(Exception):
    """Something the user gave cannot be used. The message names the cause and the fix."""


def unknown_name(what: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` does not exist, and which of `known` was probably meant."""
    nearest = process.extractOne(name, list(known), scorer=fuzz.ratio, processor=utils.default_process)
    hint = f' Did you mean "{nearest[0]}"?' if nearest else ""
    return f'there is no {what} "{name}".{hint}'
