"""Pages about a project's labels: the item as annotators saw it, and the project's labels as the options."""

from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

from gdr_core import Answer, Page, Question, Verdict
from gdr_core.service import (
    AND,
    ANNOTATOR,
    MENTION,
    NOT_SET,
    Control,
    Item,
    QueueSession,
    Scope,
    held_by,
    joined,
    option_texts,
    parted,
    text_of,
)

from .. import tasks
from ..tasks import NO_KEY, SLOTS, Json, Screens
from .exhibits import exhibits

# One row of the keyboard for each question. Label Studio's own keys need a modifier, or a region to act on.
_KEYS = ("1234567890", "qwertyuiop", "asdfghjkl", "zxcvbnm")
# A longer list is cut down to the labels in question. Any other can be typed.
_MOST_OPTIONS = 30
_NAMED_VOTERS = 3
_TICKED, _KEEP, _DIFFER = "ticked", "retain", "reject"


def _name(label: str) -> str:
    """It spells the label out, so that it keeps its meaning if the project's list changes."""
    return "is" + label.encode(errors="replace").hex()


def _option(name: str, html: str, key: str | None) -> Json:
    """The class says whether to show the key."""
    return {
        "value": name,
        "html": f'<span class="gdr-{"keyed" if key else "keyless"}">{html}</span>',
        "hotkey": key or NO_KEY,
    }


def _prefilled(question: Question) -> str | None:
    """None where it is that each item keeps its own label."""
    if question.sweep and (question.prefill == Verdict.RETAIN or not question.sweep.has_one_target):
        return question.current if len(question.sweep.parts) == 1 and question.prefill == Verdict.RETAIN else None
    confirm, _, retain = question.basis.get("shares", (question.prefill == Verdict.CONFIRM, 0, 0))
    return question.suggested if question.suggested and confirm > retain else question.current


class LabelScreens(Screens):
    instructions = "label_instructions.html"

    def __init__(self, session: QueueSession) -> None:
        super().__init__(session)
        self._project, self._hidden = session.project, session.settings.hidden

    def _control(self, question: Question) -> Control:
        return next(
            each for each in self._project.controls if self._project.label_columns[each.name] == question.column
        )

    def _key(self, question: Question, cells: Sequence[str | None]) -> str:
        return cells[self._project.columns.index(self._project.key_columns[self._control(question).name])] or ""

    def _shown(self, question: Question) -> dict[int, Item]:
        """One row of each item on the screen. An item may have left the project since."""
        rows = (
            zip(question.sweep.shown, question.shown_cells, strict=True)
            if question.sweep
            else [(question.row, question.cells)]
        )
        items = ((row, self._project.items.get((question.column, self._key(question, cells)))) for row, cells in rows)
        return {row: item for item, row in {item: row for row, item in items if item}.items()}

    def _item_count(self, question: Question) -> int:
        rows, key = self._session.original.rows, self._project.key_columns[self._control(question).name]
        place = self._project.columns.index(key)
        return len({rows[row - 1][place] for row in question.sweep.rows if row <= len(rows)}) if question.sweep else 1

    def _labels(self, question: Question) -> list[str]:
        """The options, in the project's order. Where several can be ticked, they are single labels."""
        control = self._control(question)
        given = [part.old for part in question.sweep.parts] if question.sweep else [question.current]
        in_question = [each for each in (question.suggested, *given, *question.alternatives) if each]
        listed = option_texts(control) if len(control.options or ()) <= _MOST_OPTIONS else []
        if _is_ticked(control):
            return list(
                dict.fromkeys(listed + [part for each in in_question if each != NOT_SET for part in parted(each, AND)])
            )
        unset = [NOT_SET] * (control.scope == Scope.TASK)
        return list(
            dict.fromkeys(
                [joined([each], AND) for each in listed] + [each for each in in_question if each != NOT_SET] + unset
            )
        )

    def data(self, page: Page) -> Json:
        self._project = self._session.project
        return super().data(page)

    def slot(self, question: Question, place: int) -> tuple[str, list[Json], list[Json]]:
        control, shown, count = self._control(question), self._shown(question), self._item_count(question)
        is_listed = 0 < len(control.options or ()) <= _MOST_OPTIONS
        labels = [(_name(label), tasks.macro("value", label)) for label in self._labels(question)]
        others = [(_KEEP, "Keep each as it is"), (_DIFFER, "They differ")] * (count > 1)
        ticks, options = (labels, [(_TICKED, "As ticked"), *others]) if _is_ticked(control) else ([], labels + others)
        keys = dict(zip_longest((name for name, _ in ticks + options if name != _TICKED), _KEYS[place]))
        seen = {row: self._seen(control, item, count > 1) for row, item in shown.items()}
        if count > 1:
            body = tasks.macro(
                "items", question, count, control.scope, self._mention(question), is_listed, file="labels.html"
            )
            ticks += [(f"row{row}", tasks.macro("example", each, file="labels.html")) for row, each in seen.items()]
        else:
            body = tasks.macro("item", question, next(iter(seen.values()), None), is_listed, file="labels.html")
        boxes, radios = ([_option(name, html, keys.get(name)) for name, html in each] for each in (ticks, options))
        return body, boxes, radios

    def _mention(self, question: Question) -> str | None:
        """The words that all of a sweep's spans share."""
        if self._control(question).scope != Scope.SPAN or not question.sweep or question.sweep.kind != "group":
            return None
        return question.cells[self._project.columns.index(MENTION)]

    def _seen(self, control: Control, item: Item, is_brief: bool) -> Json:
        counts, names = Counter(vote.label for vote in item.votes), ANNOTATOR not in self._hidden
        voters = {
            label: [self._project.author(v.annotation) for v in item.votes if v.label == label] for label in counts
        }
        return {
            "task": item.votes[0].task["id"],
            "exhibits": exhibits(self._project, control.scope, control.target, item.votes[0], self._hidden, is_brief),
            "votes": [
                (label, n, voters[label] if names and n <= _NAMED_VOTERS else []) for label, n in counts.most_common()
            ],
            "predicted": item.predicted,
        }

    def prefill(self, question: Question, slot: int) -> dict[str, list[str]]:
        label = _prefilled(question)
        is_one_item = len({self._key(question, cells) for cells in question.shown_cells}) <= 1
        label = label or ((question.suggested or question.current) if is_one_item else None)
        if label is None:
            return {f"verdict_{slot}": [_KEEP]}
        if _is_ticked(self._control(question)):
            ticks = [] if label == NOT_SET else list(map(_name, parted(label, AND)))
            return {f"verdict_{slot}": [_TICKED], f"leave_{slot}": ticks}
        return {f"verdict_{slot}": [_name(label)]}

    def answers(self, page: Page, result: object) -> list[Answer]:
        self._project = self._session.project
        found = (self._answer(question, result, slot) for slot, question in zip(SLOTS, page.questions, strict=False))
        return [answer for answer in found if answer]

    def _answer(self, question: Question, result: object, slot: int) -> Answer | None:
        """None unless the screen offered all that was submitted."""
        chosen, ticked = (tasks.texts(result, f"{name}_{slot}", "choices") for name in ("verdict", "leave"))
        typed, control = tasks.texts(result, f"typed_{slot}", "text"), self._control(question)
        if chosen is None or ticked is None or typed is None or len(chosen) > 1:
            return None
        labels = {_name(label): label for label in self._labels(question)}
        rows = {f"row{row}": row for row in question.sweep.shown} if question.sweep else {}
        if not set(ticked) <= labels.keys() | rows.keys():
            return None
        if typed:
            label = _typed(control, typed[-1])
        elif chosen == [_TICKED]:
            picked = sorted(labels[name] for name in ticked if name in labels)
            label = _typed(control, joined(picked, AND) if picked else NOT_SET)
        else:
            label = labels.get("".join(chosen))
        if question.sweep is None:
            return question.answer(Verdict.REPLACE, label) if label else None
        left_out = self._rows_like(question, [rows[name] for name in ticked if name in rows])
        if label:
            return question.answer_sweep(Verdict.REPLACE, label, leave_out=left_out)
        return (
            question.answer_sweep(chosen[0], leave_out=left_out)
            if not typed and chosen in ([_KEEP], [_DIFFER])
            else None
        )

    def _rows_like(self, question: Question, ticked: list[int]) -> list[int]:
        """To leave out an item is to leave out every vote on it."""
        assert question.sweep is not None
        shown = dict(zip(question.sweep.shown, question.shown_cells, strict=True))
        keys = {self._key(question, shown[row]) for row in ticked}
        now = {row: self._session.cells_of(row, question) for row in question.sweep.rows} if keys else {}
        return [row for row, cells in now.items() if row in ticked or (cells and self._key(question, cells) in keys)]


def _is_ticked(control: Control) -> bool:
    return control.is_multiple and 0 < len(control.options or ()) <= _MOST_OPTIONS


def _typed(control: Control, text: str) -> str | None:
    """The label in its one spelling; None if the project cannot hold it."""
    try:
        return text_of(control, held_by(control, text.encode(errors="replace").decode()))
    except ValueError:
        return None
