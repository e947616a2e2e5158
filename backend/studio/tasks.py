"""Pages as Label Studio tasks, and annotations as answers."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from itertools import zip_longest
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined

from gdr_core import Answer, Group, Page, Question, Sweep, Verdict
from gdr_core.service import MAX_CELL_LENGTH, QueueSession

from .markup import difference, percent, pieces, visible

Json = dict[str, Any]

MODEL_VERSION = "gdr"
OPEN, WITHDRAWN = "open", "withdrawn"
# One row of the keyboard for each row of the page.
_KEYS = ("123456", "qwerty", "asdfgh", "zxcvbn")
# Label Studio gives a spare letter to any choice that has no key, and a stray press would then change an answer.
NO_KEY = "ctrl+alt+shift+f19"
SLOTS = range(1, len(_KEYS) + 1)
_EMPTY = "empty"
_OPTION_LENGTH, _TITLE_LENGTH = 48, 200
_LISTED_SPELLINGS = 12


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=FunctionLoader(lambda name: files("gdr_label_config").joinpath(name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(pieces=pieces, visible=visible, percent=percent, zip=zip)
    environment.globals.update(difference=difference)
    return environment


def macro(name: str, *arguments: object, file: str = "task.html") -> str:
    return str(getattr(_templates().get_template(file).module, name)(*arguments))


def label_config() -> str:
    return _templates().get_template("interface.xml").render(slots=SLOTS)


def instructions(file: str) -> str:
    return _templates().get_template(file).render()


def group_title(group: Group) -> str:
    if group.value is None:
        return f"check {group.column}"
    return f"set {group.column} to {visible(group.value[:_TITLE_LENGTH])}"


def _choices(question: Question) -> dict[str, str | None]:
    """Choice names, in key order, with the text that each shows. Label Studio rewrites a `$` in a name."""
    choices = {"confirm": question.suggested, "retain": question.current, "reject": question.suggested}
    others = {
        f"other{place}": value for place, value in enumerate(question.alternatives[: None if question.sweep else 2], 1)
    }
    return choices | {_EMPTY: ""} | others


def _option(question: Question, name: str, text: str | None) -> str:
    # These two stand in full just above.
    shown = (
        text[: _OPTION_LENGTH // 2] + "…"
        if name in ("confirm", "retain") and text and len(text) > _OPTION_LENGTH
        else text
    )
    if (sweep := question.sweep) is None:
        return macro("option", name, shown)
    count = 0 if text is None else sweep.count(text)
    return macro("sweep_option", name, shown, count, not sweep.has_one_target)


def _options(question: Question, keys: str) -> list[Json]:
    options = []
    offered = (question.suggested,) if question.sweep else (question.current, question.suggested)
    for (name, text), key in zip_longest(_choices(question).items(), keys[: len(_choices(question))]):
        if not ((name == "confirm" and text is None) or (name == _EMPTY and "" in offered)):
            options.append({"value": name, "html": _option(question, name, text), "hotkey": key or NO_KEY})
    return options


def _listed_spellings(sweep: Sweep) -> int:
    """A group's values are its options, and a rewrite's are too many."""
    return min(len(sweep.parts), _LISTED_SPELLINGS) if sweep.kind == "value" and len(sweep.parts) > 1 else 0


def _leavable(sweep: Sweep) -> dict[str, Sequence[int]]:
    """The names of a sweep's tick boxes, with the rows that each leaves out."""
    spellings = {f"spelling{place}": part.rows for place, part in enumerate(sweep.parts[: _listed_spellings(sweep)])}
    return {**spellings, **{f"row{row}": [row] for row in sweep.shown}}


def _body(question: Question, columns: Sequence[str]) -> tuple[str, list[Json]]:
    """A question's text, and its tick boxes. What all shown rows share is said once."""
    if (sweep := question.sweep) is None:
        return macro("question", question, columns), []
    others = {
        name: cells
        for name, cells in zip(columns, zip(*question.shown_cells, strict=True), strict=True)
        if name != question.column and cells[0] is not None
    }
    shared = {name: cells[0] for name, cells in others.items() if len(set(cells)) == 1}
    listed = _listed_spellings(sweep)
    # A long value that every row gets stands once, in the title.
    is_brief = sweep.has_one_target and len(question.suggested or "") > _OPTION_LENGTH // 2
    boxes = [macro("spelling", part.old, sweep.count(part.old)) for part in sweep.parts[:listed]]
    for place, row in enumerate(sweep.shown):
        context = [(name, cells[place]) for name, cells in others.items() if name not in shared]
        boxes.append(macro("example", row, sweep.part_of(row), context, is_brief))
    unsaid = [(name, cell) for name, cell in shared.items() if cell and f"{name} “{cell}”" not in sweep.scope]
    body = macro("sweep", question, unsaid, listed and len(sweep.parts) - listed)
    return body, [
        {"value": name, "html": html, "hotkey": NO_KEY} for name, html in zip(_leavable(sweep), boxes, strict=True)
    ]


Slot = tuple[str, list[Json], list[Json]]
"""A question's text, its tick boxes and its options."""


def _slot(question: Question, place: int, columns: Sequence[str]) -> Slot:
    return *_body(question, columns), _options(question, _KEYS[place])


def task_data(page: Page, columns: Sequence[str]) -> Json:
    return _task_data(page, lambda question, place: _slot(question, place, columns))


def _task_data(page: Page, fill: Callable[[Question, int], Slot]) -> Json:
    data: Json = {
        "group": group_title(page.group),
        "benefit": float(f"{page.group.benefit:.4g}"),
        "uncertainty": round(max(question.uncertainty for question in page.questions), 3),
        "confidence": round(min(question.confidence for question in page.questions), 3),
        "cells": max(page.group.size, sum(each.sweep.size if each.sweep else 1 for each in page.questions)),
        "state": OPEN,
        "key": page.key,
        "heading": macro("heading", page, dict.fromkeys(question.column for question in page.questions)),
    }
    for place, slot in enumerate(SLOTS):
        filled = fill(page.questions[place], place) if place < len(page.questions) else ("<span></span>", [], [])
        data[f"row_{slot}"], data[f"leave_{slot}"], data[f"options_{slot}"] = filled
    return data


def _prefill(question: Question, slot: int) -> dict[str, list[str]]:
    return {f"verdict_{slot}": [question.prefill.value]}


def prediction(page: Page, score: float, prefill: Callable[[Question, int], dict[str, list[str]]] = _prefill) -> Json:
    """The pre-filled answers. `score` is a rank: Label Studio serves the lowest first."""
    result = [
        {"from_name": name, "to_name": f"row_{slot}", "type": "choices", "value": {"choices": choices}}
        for slot, question in zip(SLOTS, page.questions, strict=False)
        for name, choices in prefill(question, slot).items()
        if choices
    ]
    return {"model_version": MODEL_VERSION, "score": score, "result": result}


def page_key(task: object) -> str | None:
    """Our own name for a task. Label Studio gives a deleted task's id to the next one."""
    meta = task.get("meta") if isinstance(task, Mapping) else None
    key = meta.get("gdr") if isinstance(meta, Mapping) else None
    return key if isinstance(key, str) and re.fullmatch(r"[0-9a-f]{32}", key) else None


def texts(result: object, name: str, field: str) -> list[str] | None:
    """The strings that one control submitted; None if they are malformed."""
    for item in result if isinstance(result, list) else ():
        if isinstance(item, Mapping) and item.get("from_name") == name:
            found = item["value"].get(field) if isinstance(item.get("value"), Mapping) else None
            return found if isinstance(found, list) and all(isinstance(each, str) for each in found) else None
    return []


def _verdict(question: Question, result: object, slot: int) -> tuple[str, str | None] | None:
    chosen, choices = texts(result, f"verdict_{slot}", "choices"), _choices(question)
    typed = texts(result, f"typed_{slot}", "text")
    name = chosen[0] if chosen and len(chosen) == 1 else None
    if typed:
        # Whoever typed a value did not mean the pre-filled choice above it.
        return (
            (Verdict.REPLACE, typed[-1].encode(errors="replace").decode())
            if len(typed[-1]) <= MAX_CELL_LENGTH
            else None
        )
    if typed is None or name not in choices or (name == "confirm" and question.suggested is None):
        return None
    return (name, None) if name in tuple(Verdict) else (Verdict.REPLACE, choices[name])


def answers_in(page: Page, result: object) -> list[Answer]:
    """The answers in an annotation's result. Whatever the page did not offer is ignored."""
    answers = []
    for slot, question in zip(SLOTS, page.questions, strict=False):
        if (verdict := _verdict(question, result, slot)) is None:
            continue
        if question.sweep is None:
            answers.append(question.answer(*verdict))
            continue
        ticked, leavable = texts(result, f"leave_{slot}", "choices"), _leavable(question.sweep)
        # A sweep must not reach rows that someone may have meant to leave out.
        if ticked is not None and set(ticked) <= leavable.keys():
            answers.append(
                question.answer_sweep(*verdict, leave_out=[row for name in ticked for row in leavable[name]])
            )
    return answers


class Screens:
    """How a workspace's pages look. These are for a table."""

    instructions = "instructions.html"

    def __init__(self, session: QueueSession) -> None:
        self._session = session

    def slot(self, question: Question, place: int) -> Slot:
        return _slot(question, place, self._session.columns)

    def prefill(self, question: Question, slot: int) -> dict[str, list[str]]:
        """The choices that are made for the reader, by control. Any thread may ask, so it must not use the session."""
        return _prefill(question, slot)

    def data(self, page: Page) -> Json:
        return _task_data(page, self.slot)

    def prediction(self, page: Page, score: float) -> Json:
        return prediction(page, score, self.prefill)

    def answers(self, page: Page, result: object) -> list[Answer]:
        return answers_in(page, result)
