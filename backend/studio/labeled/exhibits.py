"""An item as its annotators saw it, prepared for the template."""

import base64
import json
import re
from collections.abc import Collection
from typing import Any, NamedTuple

from lxml import etree, html

from gdr_core.service import Project, Scope, Shown, Vote, span_of

_MEDIA = ("image", "audio", "video")
# Anything else with a scheme is in a cloud storage, which Label Studio resolves.
_PLAIN_ADDRESS = re.compile(r"https?://|/(?![/\\])|data:(image|audio|video)/")
_STORED = re.compile(r"[a-z][a-z0-9-]*://")
# In a list of several items, a span has only so much of its text on each side.
_AROUND, _BRIEF_AROUND = 2000, 70
_LONGEST_TEXT, _BRIEF_TEXT = 20_000, 220


class Exhibit(NamedTuple):
    """`kind` is text, link, image, audio or video. A text has the part before, in and after its span."""

    kind: str
    text: tuple[str, str, str] = ("", "", "")
    address: str = ""
    box: dict[str, float] | None = None


def _address(content: Any, task: int) -> str:
    """Empty for what a browser should not be sent to."""
    if not isinstance(content, str):
        return ""
    if _PLAIN_ADDRESS.match(content):
        return content
    stored = base64.urlsafe_b64encode(content.encode(errors="replace")).decode()
    return f"/tasks/{task}/resolve/?fileuri={stored}" if _STORED.match(content) else ""


def _as_text(shown: Shown, content: Any) -> str:
    if isinstance(content, str) and shown.kind == "hypertext":
        try:
            return str(html.fromstring(content).text_content())
        except (etree.ParserError, ValueError):
            return content
    if isinstance(content, list) and all(isinstance(each, dict) for each in content):
        return "\n".join(": ".join(map(str, each.values())) for each in content)
    return content if isinstance(content, str) else json.dumps(content, ensure_ascii=False)


def _cut(before: str, marked: str, after: str, around: int) -> tuple[str, str, str]:
    return "…" * (len(before) > around) + before[-around:], marked, after[:around] + "…" * (len(after) > around)


def exhibits(
    project: Project, scope: Scope, target: str, vote: Vote, hidden: Collection[str], is_brief: bool
) -> list[Exhibit]:
    found = []
    for shown in project.config.shown:
        content = shown.content(vote.task["data"])
        if content is None or any(project.field_columns.get(name) in hidden for name in shown.fields):
            continue
        region = vote.result if shown.name == target and scope != Scope.TASK else None
        is_file = shown.kind in (*_MEDIA, "pdf", "timeseries") or shown.is_link
        if address := _address(content, vote.task["id"]) if is_file else "":
            box = region and scope == Scope.BOX and _box(region["value"])
            found.append(Exhibit(shown.kind if shown.kind in _MEDIA else "link", address=address, box=box or None))
        if region and scope == Scope.SPAN:
            parts = span_of(region, None if shown.is_link else content)
            found.append(Exhibit("text", _cut(*parts, _BRIEF_AROUND if is_brief else _AROUND)))
        elif not address:
            found.append(
                Exhibit("text", _cut("", "", _as_text(shown, content), _BRIEF_TEXT if is_brief else _LONGEST_TEXT))
            )
    return found


def _box(value: dict[str, Any]) -> dict[str, float]:
    names = ("x", "y", "width", "height", "rotation")
    return {name: float(value[name]) if isinstance(value.get(name), int | float) else 0.0 for name in names}
