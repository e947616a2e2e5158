"""JSON Lines, JSON arrays of objects, and Label Studio's JSON export, which has one row for each annotation."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ...errors import InputError
from ..table import Cell, Table
from .base import Edits, Misfit, Reading, ReadOptions, column_names
from .json_text import Path, compact, members, read_value, skip_space, splice
from .text import decode

_NOWHERE: Path = ()


class _Field(NamedTuple):
    value: Any
    path: Path
    is_label_list: bool = False
    """Label Studio keeps even a single label in a list. Such a list reads as the label itself."""

    @property
    def text(self) -> str:
        return _text(next(iter(self.value), None) if self.is_label_list and len(self.value) < 2 else self.value)

    @property
    def items(self) -> list[Any]:
        return self.value if self.is_label_list else [self.value]


class _Row(NamedTuple):
    """Where the record starts, and its fields. A new field would go under `home`, if anywhere."""

    start: int
    fields: dict[str, _Field]
    home: Path | None


def _is_task(record: dict[str, Any]) -> bool:
    return isinstance(record.get("data"), dict) and isinstance(record.get("annotations"), list)


def _array_of_rows(text: str, start: int, whole: Any) -> int | None:
    """Where the rows start, if the file is an array of them or, like `{"data": [...]}`, wraps one."""
    if isinstance(whole, list):
        return start
    if not isinstance(whole, dict) or _is_task(whole):
        return None
    arrays = [
        first
        for _, value, first, _ in members(text, start)
        if isinstance(value, list) and value and all(isinstance(each, dict) for each in value)
    ]
    if len(arrays) != 1 and whole and all(isinstance(value, dict | list) for value in whole.values()):
        raise InputError(
            'this is not one array of rows. Save an object for each row, as with to_json(orient="records") in pandas.'
        )
    return arrays[0] if len(arrays) == 1 else None


def _records(text: str) -> Iterator[tuple[int, Any]]:
    position = skip_space(text, 0)
    try:
        whole, end = read_value(text, position) if position < len(text) else (None, position)
        if skip_space(text, end) == len(text) and (array := _array_of_rows(text, position, whole)) is not None:
            yield from ((start, value) for _, value, start, _ in members(text, array))
            return
        while position < len(text):
            value, end = read_value(text, position)
            yield position, value
            position = skip_space(text, end)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not valid JSON: {error.msg}. Mend the line.") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply to be a table. Check that this is the right file.") from None


def _labels(annotation: dict[str, Any], path: Path) -> dict[str, _Field]:
    """Each control that labels the whole task. Regions, of which there can be many, make no column."""
    results = [
        each if isinstance(each, dict) and isinstance(each.get("value"), dict) else {}
        for each in (annotation["result"] if isinstance(annotation.get("result"), list) else ())
    ]
    uses = Counter(str(each.get("from_name")) for each in results)
    labels = {}
    for place, result in enumerate(results):
        if len(result.get("value", ())) == 1 and uses[name := str(result.get("from_name"))] == 1:
            ((field, value),) = result["value"].items()
            labels[name] = _Field(value, (*path, "result", place, "value", field), isinstance(value, list))
    return labels


def _rows(text: str) -> Iterator[_Row]:
    for start, record in _records(text):
        if not isinstance(record, dict):
            raise InputError(f"line {text.count(chr(10), 0, start) + 1} holds no JSON object. Each row must be one.")
        if not _is_task(record):
            yield _Row(start, {name: _Field(value, (name,)) for name, value in record.items()}, _NOWHERE)
            continue
        data = {name: _Field(value, ("data", name)) for name, value in record["data"].items()}
        for place, annotation in enumerate(record["annotations"]):
            if isinstance(annotation, dict) and not annotation.get("was_cancelled"):
                author = annotation.get("completed_by")
                author = author.get("email") if isinstance(author, dict) else author
                ids = {"task_id": record.get("id"), "annotation_id": annotation.get("id"), "annotator": author}
                labels = {
                    f"{name} (label)" if name in data else name: each
                    for name, each in _labels(annotation, ("annotations", place)).items()
                }
                yield _Row(start, {name: _Field(value, _NOWHERE) for name, value in ids.items()} | data | labels, None)


def _text(value: Any) -> str:
    text = "" if value is None else str(value) if isinstance(value, str) else compact(value)
    # JSON can spell half of a surrogate pair, which is no character.
    return text if text.isascii() else text.encode(errors="replace").decode()


def _literal(text: str, kind: type, ascii_only: bool) -> str | None:
    """The JSON for a repair in a column of this type; None if it is not of that type."""
    if kind is str:
        return json.dumps(text, ensure_ascii=ascii_only)
    try:
        value, end = read_value(text, 0) if text else (None, 0)
    except (json.JSONDecodeError, RecursionError):
        return None
    fits = end == len(text) and isinstance(value, kind) and text not in ("NaN", "Infinity", "-Infinity")
    return text if fits and "\n" not in text else None if text else "null"


def _placed(text: str, field: _Field, kind: type, ascii_only: bool) -> tuple[Path, str | None]:
    """Where a repair of this field goes, and its JSON. A list of labels stays a list, however many it gets."""
    literal = _literal(text, kind, ascii_only)
    if not field.is_label_list:
        return field.path, literal
    several = read_value(text, 0)[0] if text and _literal(text, list, ascii_only) else []
    if not text or (len(several) > 1 and all(isinstance(each, kind) for each in several)):
        return field.path, json.dumps(several, ensure_ascii=ascii_only) if kind is str else text or "[]"
    return ((*field.path, 0), literal) if len(field.value) == 1 else (field.path, literal and f"[{literal}]")


class JsonRecords:
    def __init__(self, as_lines: bool) -> None:
        self._as_lines = as_lines

    def read(self, content: bytes, options: ReadOptions) -> Reading:
        decoded = decode(content, options.encoding)
        rows = list(_rows(decoded.text))
        names = list(dict.fromkeys(name for row in rows for name in row.fields))
        cells = [tuple(row.fields[name].text if name in row.fields else "" for name in names) for row in rows]
        return Reading(Table(column_names(names, 1, options), cells), replace(options, encoding=decoded.encoding))

    def edit(self, content: bytes, options: ReadOptions, edits: Edits) -> tuple[bytes, list[Misfit]]:
        decoded = decode(content, options.encoding)
        text, rows = decoded.text, list(_rows(decoded.text))
        names = list(dict.fromkeys(name for row in rows for name in row.fields))
        kinds = {column: _kind(rows, names[column]) for column in {cell.column for cell in edits}}
        ascii_only = text.isascii() or not decoded.encoding.startswith("utf")
        rows_of_record = defaultdict(list)
        for number, row in enumerate(rows):
            rows_of_record[row.start].append(number)
        splices: set[tuple[int, int, str]] = set()
        misfits = []
        for cell, value in edits.items():
            row, name = rows[cell.row], names[cell.column]
            field = row.fields.get(name) or _Field(None, _NOWHERE if row.home is None else (*row.home, name))
            path, literal = _placed(value, field, kinds[cell.column], ascii_only)
            sharing = rows_of_record[row.start] if path[:1] == ("data",) else ()
            if literal is None or not path:
                reason = "it is not of the type that the field holds" if path else "the file has no place for it"
                misfits.append(Misfit(cell, f"left unchanged: {reason}"))
            elif any(edits.get(Cell(number, cell.column)) != value for number in sharing):
                reason = "the task's annotations share this field, and not all of their rows have this repair"
                misfits.append(Misfit(cell, f"left unchanged: {reason}"))
            else:
                splices.add(splice(text, row.start, path, literal))
        pieces, done = [], 0
        for start, end, literal in sorted(splices):
            # Two fields added to an empty object need a comma between them.
            pieces += [text[done:start], ", " * (start == done and literal.startswith('"')), literal]
            done = end
        return (decoded.encode("".join([*pieces, text[done:]])) if splices else content), misfits

    def write(self, table: Table) -> bytes:
        lines = [json.dumps(dict(zip(table.columns, row, strict=True)), ensure_ascii=False) for row in table.rows]
        return (
            "".join(f"{line}\n" for line in lines) if self._as_lines else "[\n" + ",\n".join(lines) + "\n]\n"
        ).encode()


def _kind(rows: list[_Row], name: str) -> type:
    items = (each for row in rows if name in row.fields for each in row.fields[name].items)
    kinds = Counter(type(each) for each in items if each not in (None, ""))
    return kinds.most_common(1)[0][0] if kinds else str
