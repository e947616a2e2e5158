"""Proposing rules from a dirty table. Every rule is a guess, which answers can retire."""

from ...tables.table import Table
from ..base import GUESS_MARK
from .checks import check_rules
from .constants import constant_rules
from .dependencies import dependencies
from .formats import format_rules
from .sample import Sample

_HEADER = f"""\
# Rules discovered in the table. A rule under a "{GUESS_MARK}" comment changes nothing until answers bear
# it out. Delete those that are wrong; delete the comment of one that you are sure of.
"""


def discover_rules(table: Table) -> str:
    """The text of a rules file. It may hold no rule."""
    sample = Sample(table)
    found, decided = dependencies(sample)
    found += constant_rules(sample, decided) + format_rules(sample) + check_rules(sample, table)
    rows = table.whole.rows if table.whole else len(table.rows)
    sampled = f"# Figures are from a sample of {sample.size:,} rows.\n" if sample.size < rows else ""
    return _HEADER + sampled + "".join(f"\n{GUESS_MARK} {each.comment()}\n{each.rule}\n" for each in found)
