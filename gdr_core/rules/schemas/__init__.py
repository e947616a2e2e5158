"""Checks that were written for other tools, as a rules file."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...errors import InputError
from .dbt import dbt_tables
from .frictionless import frictionless_tables
from .translation import Translation, chosen

_YAML_START = re.compile(r"^(version|models|seeds|sources|snapshots|fields|schema|resources):", re.MULTILINE)


def _parsed(text: str, path: Path) -> Any:
    """Every value stays text, as it is written: 007 is not 7, and `no` is not false."""
    import yaml

    try:
        if text.lstrip().startswith("{"):
            return json.loads(text, parse_int=str, parse_float=str)
        return yaml.load(text, yaml.BaseLoader)
    except (ValueError, yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON or YAML: {' '.join(str(error).split())}. Mend it there.") from None


def translated(text: str, path: Path, columns: Sequence[str], table_name: str) -> tuple[str, list[str]]:
    """The rules, and a notice for each check that is not among them. A rules file is returned as it is."""
    if not (text.lstrip().startswith("{") or _YAML_START.search(text)):
        return text, []
    document = _parsed(text, path)
    tables = [*frictionless_tables(document), *dbt_tables(document)] if isinstance(document, dict) else []
    if not tables:
        raise InputError(f"{path} describes no table. It should be a Frictionless Table Schema, or a dbt schema file.")
    table, translation = chosen(tables, columns, table_name, path), Translation(columns, path.parent)
    table.translate(translation)
    notices = [f'{path.name}: the checks of "{table.name}" are used.'] * (len(tables) > 1)
    notices += [f"{path.name}: not translated: {each}." for each in translation.left_out]
    if not translation.has_rules:
        raise InputError("\n".join([f"{path} holds no check that gdr can use. Write some as rules.", *notices]))
    lines = [f"# Translated from {' '.join(path.name.splitlines())}.", *translation.lines]
    return "\n".join(lines + [f"# Not translated: {' '.join(each.split())}" for each in translation.left_out]), notices
