"""JSON Lines, JSON arrays of objects, and Label Studio's JSON export, which has one row for each annotation."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ...progress import track
from ..table import Cell, Table, composed
from .base import Edits, Misfit, Reading, ReadOptions, column_names
from .json_text import NOWHERE, Field, Path, Record, members, read_value, skip_space, splice, text_of
from .studio_export import is_task, lists_prediction_ids, new_label, notices_about, rows_of
from .text import decode


def _array_of_rows(text: str, start: int, whole: Any) -> int | None:
    """Where the rows start, if the file is an array of them or, like `{"data": [...]}`, wraps one."""
    if isinstance(whole, list):
        return start
    if not isinstance(whole, dict) or is_task(whole):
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


def _objects(text: str) -> list[tuple[int, dict[str, Any]]]:
    objects = list(track(_records(text), "Reading rows"))
    for start, record in objects:
        if not isinstance(record, dict):
            raise InputError(f"line {text.count(chr(10), 0, start) + 1} holds no JSON object. Each row must be one.")
    return objects


def _rows(objects: list[tuple[int, dict[str, Any]]]) -> Iterator[Record]:
    for start, record in objects:
        if is_task(record):
            yield from rows_of(start, record)
        else:
            yield Record(start, {name: Field(value, (name,)) for name, value in record.items()})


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


def _placed(text: str, field: Field, kind: type, ascii_only: bool) -> tuple[Path, str | None]:
    """Where a repair of this field goes, and its JSON. A list of labels stays a list, however many it gets."""
    literal = _literal(text, kind, ascii_only)
    if not field.is_label_list:
        return field.path, literal
    several = read_value(text, 0)[0] if text and _literal(text, list, ascii_only) else []
    if not text or (len(several) > 1 and all(isinstance(each, kind) for each in several)):
        return field.path, json.dumps(several, ensure_ascii=ascii_only) if kind is str else text or "[]"
    return ((*field.path, 0), literal) if len(field.value) == 1 else (field.path, literal and f"[{literal}]")


class _Column:
    """The types that a column holds, and where a repair of it goes."""

    def __init__(self, rows: list[Record], name: str, ascii_only: bool) -> None:
        self._name, self._ascii_only = name, ascii_only
        fields = [row.fields[name] for row in rows if name in row.fields]
        self._kinds = Counter(type(each) for field in fields for each in field.items if each not in (None, ""))
        self._held = {composed(field.text): type(field.value) for field in fields if not field.is_label_list}
        self._model = next((field for field in fields if field.result), None)

    def _kind(self, text: str) -> type:
        """In a column of mixed types, a value is stored as it is in other rows, and an object stays an object."""
        usual: type = self._kinds.most_common(1)[0][0] if self._kinds else str
        if not text or (usual is not str and _literal(text, usual, self._ascii_only)):
            return usual
        nested = (kind for kind in (dict, list) if kind in self._kinds and _literal(text, kind, self._ascii_only))
        return self._held.get(text) or next(nested, usual)

    def place(self, row: Record, text: str) -> tuple[Path, str | None]:
        """No path if the file has no place for the repair, and no JSON if it is of the wrong type."""
        kind = self._kind(text)
        if self._name in row.fields or row.annotation is None:
            return _placed(text, row.fields.get(self._name) or Field(None, (self._name,)), kind, self._ascii_only)
        if self._model is None:
            return NOWHERE, None
        _, literal = _placed(text, self._model._replace(value=[]), kind, self._ascii_only)
        return (row.home, None) if literal is None else new_label(row, self._model, literal) or (NOWHERE, None)


def _spliced(text: str, splices: set[tuple[int, int, str]]) -> str:
    pieces, done = [], 0
    for start, end, literal in sorted(splices):
        # Two members added to an empty object or array need a comma between them.
        pieces += [text[done:start], ", " * (start == done and not literal.startswith(",")), literal]
        done = end
    return "".join([*pieces, text[done:]])


class JsonRecords:
    def __init__(self, as_lines: bool) -> None:
        self._as_lines = as_lines

    def read(self, content: bytes, options: ReadOptions) -> Reading:
        decoded = decode(content, options.encoding)
        objects = _objects(decoded.text)
        rows, tasks = list(_rows(objects)), [record for _, record in objects if is_task(record)]
        if tasks and not rows:
            raise InputError("no task in this export has an annotation. Export the project again once some do.")
        names = list(dict.fromkeys(name for row in rows for name in row.fields))
        cells = [tuple(row.fields[name].text if name in row.fields else "" for name in names) for row in rows]
        table = Table(column_names(list(map(text_of, names)), 1, options), cells)
        return Reading(table, replace(options, encoding=decoded.encoding), decoded.notices + notices_about(tasks))

    def edit(self, content: bytes, options: ReadOptions, edits: Edits) -> tuple[bytes, list[Misfit]]:
        decoded = decode(content, options.encoding)
        text, objects = decoded.text, _objects(decoded.text)
        rows = list(_rows(objects))
        names = list(dict.fromkeys(name for row in rows for name in row.fields))
        ascii_only = text.isascii() or not decoded.encoding.startswith("utf")
        columns = {column: _Column(rows, names[column], ascii_only) for column in {cell.column for cell in edits}}
        rows_of_record = defaultdict(list)
        for number, row in enumerate(rows):
            rows_of_record[row.start].append(number)
        splices = {splice(text, at, ("predictions",), "[]") for at, record in objects if lists_prediction_ids(record)}
        misfits = []
        for cell, value in edits.items():
            row = rows[cell.row]
            path, literal = columns[cell.column].place(row, value)
            sharing = rows_of_record[row.start] if path[:1] == ("data",) else ()
            if literal is None or not path:
                reason = "it is not of the type that the field holds" if path else "the file has no place for it"
                misfits.append(Misfit(cell, f"left unchanged: {reason}"))
            elif any(edits.get(Cell(number, cell.column)) != value for number in sharing):
                reason = "the task's annotations share this field, and not all of their rows have this repair"
                misfits.append(Misfit(cell, f"left unchanged: {reason}"))
            else:
                splices.add(splice(text, row.start, path, literal))
        return (decoded.encode(_spliced(text, splices)) if splices else content), misfits

    def write(self, table: Table) -> bytes:
        lines = [json.dumps(dict(zip(table.columns, row, strict=True)), ensure_ascii=False) for row in table.rows]
        return (
            "".join(f"{line}\n" for line in lines) if self._as_lines else "[\n" + ",\n".join(lines) + "\n]\n"
        ).encode()
