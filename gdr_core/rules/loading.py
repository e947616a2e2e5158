"""Getting a workspace's rules: from a file, with its reference tables spelled out, or by discovery."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, unknown_name
from ..tables.files import naming, read_text
from ..tables.formats.base import ReadOptions
from ..tables.loading import load
from ..tables.table import Table, match_column
from .base import Rule
from .syntax import parse_rules, split_lines

_REFERENCE = re.compile(r'([^#~]*->[^#~]*?[^\s,=>])\s+from\s+"([^"]+)"\s*(?:#.*)?')


class LoadedRules(NamedTuple):
    """`text` stands alone: a workspace stores it, and needs no other file afterwards."""

    text: str
    rules: list[Rule]
    notices: list[str]
    files: tuple[str, ...] = ()
    """The rules file and its reference tables."""

    @property
    def path(self) -> str | None:
        return self.files[0] if self.files else None


def load_rules(path: Path, columns: Sequence[str]) -> LoadedRules:
    lines, spelled_out, notices = split_lines(read_text(path)), [], []
    files = [path]
    for number, line in enumerate(lines):
        if " from " in line and (reference := _REFERENCE.fullmatch(line.strip())):
            # Padded so that an error names the right line.
            rules = parse_rules("\n" * number + reference[1], columns, str(path))
            files.append(path.parent / reference[2])
            with naming(f"{path}, line {number + 1}"):
                constants, ambiguous = _reference_rules(rules, load(files[-1], ReadOptions()).table)
            lines[number] = f"# {line}"
            spelled_out += [f"# From {reference[2]}:", *constants]
            if ambiguous:
                notices.append(
                    f"{reference[2]}: {ambiguous} keys have several values for a column, and make no rule for it."
                )
    text = "\n".join(lines + spelled_out)
    if not (rules := parse_rules(text, columns, str(path))):
        raise InputError(f"{path} holds no rules. Write one, such as ZIP -> City, or let `gdr discover` propose some.")
    return LoadedRules(text, rules, notices, tuple(str(each.resolve()) for each in files))


def _reference_rules(rules: list[Rule], reference: Table) -> tuple[list[str], int]:
    """A constant rule for each key of the reference table, and the number of keys that it is unclear about."""
    rule = rules[0]
    if len(rules) > 1 or any(term.value is not None for term in rule.left + rule.right):
        raise InputError('a rule with a reference table names only columns, as in Zip -> City from "zips.csv".')
    place = {}
    for term in rule.left + rule.right:
        if (found := match_column(term.name, reference.columns)) is None:
            raise InputError("in the reference table " + unknown_name("column", term.name, reference.columns))
        place[term] = found
    listed = defaultdict(list)
    for row in reference.rows:
        listed[tuple(replace(term, value=row[place[term]]) for term in rule.left)].append(row)
    texts, ambiguous = [], 0
    for left, rows in listed.items():
        values = {term: {row[place[term]] for row in rows} - {""} for term in rule.right}
        ambiguous += any(len(each) > 1 for each in values.values())
        right = tuple(replace(term, value=min(each)) for term, each in values.items() if len(each) == 1)
        text = str(replace(rule, left=left, right=right)) if right and all(term.value for term in left) else ""
        if text and len(split_lines(text)) == 1:
            texts.append(text + ("" if rule.weight is None else f" @ {rule.weight}"))
    return texts, ambiguous


def discovered_rules(table: Table) -> LoadedRules:
    from .discovery import discover_rules  # Loads SciPy, which most commands do without.

    text = discover_rules(table)
    rules = parse_rules(text, table.columns)
    if rules:
        notice = f"no rules were given, so gdr discovered {len(rules)}. They are guesses; `gdr discover` shows them."
    else:
        notice = "no rules were given and none were discovered. Only rare spellings will be asked about."
    return LoadedRules(text, rules, [notice])
