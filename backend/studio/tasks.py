"""Pages as Label Studio tasks, and annotations as answers."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined

from gdr_core import Answer, Group, Page, Question, Verdict
from gdr_core.service import MAX_CELL_LENGTH

from .markup import difference, percent, pieces

Json = dict[str, Any]

MODEL_VERSION = "gdr"
OPEN, WITHDRAWN = "open", "withdrawn"
# One row of the keyboard for each row of the page.
_KEYS = ("123456", "qwerty", "asdfgh", "zxcvbn")
SLOTS = range(1, len(_KEYS) + 1)
_EMPTY = "empty"
_OPTION_LENGTH, _TITLE_LENGTH = 48, 200


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=FunctionLoader(lambda name: files("gdr_label_config").joinpath(name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(pieces=pieces, percent=percent, zip=zip)
    environment.globals.update(difference=difference)
    return environment


def _macro(name: str, *arguments: object) -> str:
    return str(getattr(_templates().get_template("task.html").module, name)(*arguments))


def label_config() -> str:
    return _templates().get_template("interface.xml").render(slots=SLOTS)


def instructions() -> str:
    return _templates().get_template("instructions.html").render()


def group_title(group: Group) -> str:
    if group.value is None:
        return f"check {group.column}"
    return f"set {group.column} to {''.join(text for text, _ in pieces(group.value[:_TITLE_LENGTH]))}"


def _choices(question: Question) -> dict[str, str | None]:
    """Choice names, in key order, with the text that each shows. Label Studio rewrites a `$` in a name."""
    choices = {"confirm": question.suggested, "retain": question.current, "reject": question.suggested}
    others = {f"other{place}": value for place, value in enumerate(question.alternatives[:2], 1)}
    return choices | {_EMPTY: ""} | others


def _options(question: Question, keys: str) -> list[Json]:
    options = []
    for (name, text), key in zip(_choices(question).items(), keys, strict=False):
        if (name == "confirm" and text is None) or (name == _EMPTY and "" in (question.current, question.suggested)):
            continue
        # These two stand in full just above.
        if name in ("confirm", "retain") and text and len(text) > _OPTION_LENGTH:
            text = text[: _OPTION_LENGTH // 2] + "…"
        options.append({"value": name, "html": _macro("option", name, text), "hotkey": key})
    return options


def task_data(page: Page, columns: Sequence[str]) -> Json:
    data: Json = {
        "group": group_title(page.group),
        "benefit": float(f"{page.group.benefit:.4g}"),
        "uncertainty": round(max(question.uncertainty for question in page.questions), 3),
        "confidence": round(min(question.confidence for question in page.questions), 3),
        "cells": page.group.size,
        "state": OPEN,
        "key": page.key,
        "heading": _macro("heading", page),
    }
    for slot, keys in zip(SLOTS, _KEYS, strict=True):
        question = page.questions[slot - 1] if slot <= len(page.questions) else None
        data[f"row_{slot}"] = _macro("question", question, columns) if question else "<span></span>"
        data[f"options_{slot}"] = _options(question, keys) if question else []
    return data


def prediction(page: Page, score: float) -> Json:
    """The pre-filled answers. `score` is a rank: Label Studio serves the lowest first."""
    result = [
        {
            "from_name": f"verdict_{slot}",
            "to_name": f"row_{slot}",
            "type": "choices",
            "value": {"choices": [question.prefill.value]},
        }
        for slot, question in zip(SLOTS, page.questions, strict=False)
    ]
    return {"model_version": MODEL_VERSION, "score": score, "result": result}


def page_key(task: object) -> str | None:
    """Our own name for a task. Label Studio gives a deleted task's id to the next one."""
    meta = task.get("meta") if isinstance(task, Mapping) else None
    key = meta.get("gdr") if isinstance(meta, Mapping) else None
    return key if isinstance(key, str) and re.fullmatch(r"[0-9a-f]{32}", key) else None


def _texts(result: object, name: str, field: str) -> list[str] | None:
    """The strings that one control submitted; None if they are malformed."""
    for item in result if isinstance(result, list) else ():
        if isinstance(item, Mapping) and item.get("from_name") == name:
            found = item["value"].get(field) if isinstance(item.get("value"), Mapping) else None
            return found if isinstance(found, list) and all(isinstance(each, str) for each in found) else None
    return []


def answers_in(page: Page, result: object) -> list[Answer]:
    """The answers in an annotation's result. Whatever the page did not offer is ignored."""
    answers = []
    for slot, question in zip(SLOTS, page.questions, strict=False):
        chosen, choices = _texts(result, f"verdict_{slot}", "choices"), _choices(question)
        typed = _texts(result, f"typed_{slot}", "text")
        name = chosen[0] if chosen and len(chosen) == 1 else None
        if typed:
            # Whoever typed a value did not mean the pre-filled choice above it.
            if len(typed[-1]) <= MAX_CELL_LENGTH:
                answers.append(question.answer(Verdict.REPLACE, typed[-1].encode(errors="replace").decode()))
        elif typed is None or name not in choices or (name == "confirm" and question.suggested is None):
            continue
        elif name in tuple(Verdict):
            answers.append(question.answer(name))
        else:
            answers.append(question.answer(Verdict.REPLACE, choices[name]))
    return answers
