"""Getting a workspace's rules: from a file, with its reference tables spelled out, or by discovery."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, unknown_name
from ..tables.files import naming, read_text
from ..tables.formats.base import ReadOptions
from ..tables.loading import Input, load
from ..tables.table import Table, composed, match_column
from .base import GUESS_MARK, Rule
from .lookups import ValuesOf, key_lines, notation_lines
from .schemas import translated
from .syntax import KEYS_MARK, parse_rules, split_lines, split_reference, stored_keys, survey

_FROM_MARK = "# From "
_SPELLED_OUT = re.compile(rf"{_FROM_MARK}(.*), for line (\d+):")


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


def distinct_values(table: Table) -> ValuesOf:
    return lambda column: table.column(column).distinct()


def load_rules(
    path: Path, columns: Sequence[str], values_of: ValuesOf = lambda _: (), table_name: str = ""
) -> LoadedRules:
    """From a rules file, or a Frictionless or dbt schema, among whose tables `table_name` chooses."""
    written, notices = translated(read_text(path), path, columns, table_name)
    # Tables are read with composed accents too.
    lines, spelled_out, files = split_lines(composed(written)), [], [path]
    for number, line in enumerate(split_lines(written)):
        if reference := split_reference(line, columns):
            rule, name = reference
            # Padded so that an error names the right line.
            rules = parse_rules("\n" * number + rule, columns, str(path))
            files.append(path.parent / name)
            with naming(f"{path}, line {number + 1}"):
                loaded = load(files[-1], ReadOptions())
                constants, ambiguous = _reference_rules(rules, loaded.table)
            lines[number] = f"# {line}"
            spelled_out += [f"{_FROM_MARK}{' '.join(name.splitlines())}, for line {number + 1}:", *constants]
            notices += loaded.notices
            if ambiguous:
                notices.append(f"{name}: {ambiguous} keys have several values for a column, and make no rule for it.")
            if not constants:
                notices.append(f"{name}: no row makes a rule, so line {number + 1} checks nothing.")
    wanted = survey(written, columns)
    with naming(path):
        keys = key_lines(wanted, path.parent, stored_keys(written), files)
        notations = notation_lines(wanted, values_of, notices)
    lines = [line for line in lines if not line.startswith(KEYS_MARK)]
    text = "\n".join(lines + notations + keys + spelled_out)
    if not (rules := parse_rules(text, columns, str(path))):
        raise InputError(f"{path} holds no rules. Write one, such as ZIP -> City, or let `gdr discover` propose some.")
    return LoadedRules(text, rules, notices, tuple(str(each.resolve()) for each in files))


def rules_for(path: Path, loaded: Input) -> LoadedRules:
    name = loaded.options.db_table or Path(loaded.location).stem
    return load_rules(path, loaded.table.columns, distinct_values(loaded.table), name)


def reference_lines(text: str) -> dict[int, tuple[int, str]]:
    """For each line that `load_rules` spelled out from a reference table: the line that named it, and its file."""
    origins, origin = {}, None
    for number, line in enumerate(split_lines(text), 1):
        if mark := _SPELLED_OUT.fullmatch(line):
            origin = int(mark[2]), mark[1]
        elif origin:
            origins[number] = origin
    return origins


def holds_only_guesses(text: str) -> bool:
    """Whether `gdr discover` could have written every rule of this text, whatever table it is about."""
    lines = ["", *map(str.strip, split_lines(text))]
    return all(not line or line.startswith("#") or above.startswith(GUESS_MARK) for above, line in pairwise(lines))


def _reference_rules(rules: list[Rule], reference: Table) -> tuple[list[str], int]:
    """A constant rule for each key of the reference table, and the number of keys that it is unclear about."""
    rule = rules[0]
    if len(rules) > 1 or any(term.value is not None or term.test for term in rule.left + rule.right):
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
        if text:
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
