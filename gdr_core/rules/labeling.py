"""The rules that follow from a project's label config."""

import re2

from ..limits import MAX_RULE_LENGTH
from ..tables.projects.config import Control, Scope
from ..tables.projects.labels import AND, NOT_SET, joined, option_texts
from ..tables.projects.project import MENTION, Project
from .base import GUESS_MARK
from .terms import quote


def _escaped(text: str) -> str:
    return str(re2.escape(text)).replace("\\ ", " ").replace("\\\n", "\\n")


def allowed_values(column: str, control: Control) -> str:
    """A format rule, or nothing if the config lists no values or a rule could not hold them."""
    options = option_texts(control)
    if not options or (control.is_multiple and any(joined([each], AND) != each for each in options)):
        return ""
    one = "|".join(_escaped(joined([each], AND)) for each in options)
    pattern = f"({one})({_escaped(AND)}({one}))*" if control.is_multiple else one
    unset = f"|{_escaped(NOT_SET)}" * (control.scope == Scope.TASK)
    rule = f"{quote(column)} ~ /{pattern}{unset}|/"
    return rule if len(rule) <= MAX_RULE_LENGTH else ""


def rules_of(project: Project) -> str:
    lines = [f"# These follow from the labeling interface of project {project.snapshot.id}."]
    for control in project.controls:
        column, key = project.label_columns[control.name], project.key_columns[control.name]
        if control.scope == Scope.TASK:
            lines += ["", "# A task has one right label, and tasks with equal data agree: they are one item."]
        else:
            lines += ["", "# Regions that overlap by half or more have one right label."]
        lines.append(f"{quote(key)} -> {quote(column)}")
        if control.scope == Scope.SPAN:
            lines += [f"{GUESS_MARK} the same words usually have the same label", f"{MENTION} -> {quote(column)}"]
        if allowed := allowed_values(column, control):
            lines += ["# The values that the interface allows.", allowed]
    return "\n".join(lines) + "\n"
