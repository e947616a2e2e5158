"""JSON Lines, JSON arrays of objects, and Label Studio's JSON export, which has one row for each annotation."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from ..errors import InputError
from ..table import Table
from .base import Edits, Misfit, Reading, ReadOptions, column_names
from .json_text import Path, compact, members, read_value, skip_space, splice
from .text import decode

_NOWHERE: Path = ()


class _Row(NamedTuple):
    """Where the record starts, and each field's value and path. A new field would go under `home`, if anywhere."""

    start: int
    fields: dict[str, tuple[Any, Path]]
    home: Path | None


def _records(text: str) -> Iterator[tuple[int, Any]]:
    position = skip_space(text, 0)
    try:
        if text.startswith("[", position) and skip_space(text, read_value(text, position)[1]) == len(text):
            yield from ((start, value) for _, value, start, _ in members(text, position))
            return
        while position < len(text):
            value, end = read_value(text, position)
            yield position, value
            position = skip_space(text, end)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not valid JSON: {error.msg}. Mend the line.") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply to be a table. Check that this is the right file.") from None


def _labels(annotation: dict[str, Any], path: Path) -> dict[str, tuple[Any, Path]]:
    """Each control that labels the whole task. Regions, of which there can be many, make no column."""
    results = [
        each if isinstance(each, dict) and isinstance(each.get("value"), dict) else {}
        for each in annotation.get("result") or ()
    ]
    uses = Counter(str(each.get("from_name")) for each in results)
    labels = {}
    for place, result in enumerate(results):
        if len(result.get("value", ())) == 1 and uses[name := str(result.get("from_name"))] == 1:
            ((field, value),) = result["value"].items()
            where = (*path, "result", place, "value", field)
            labels[name] = (value[0], (*where, 0)) if isinstance(value, list) and len(value) == 1 else (value, where)
    return labels


def _rows(text: str) -> Iterator[_Row]:
    for start, record in _records(text):
        if not isinstance(record, dict):
            raise InputError(f"line {text.count(chr(10), 0, start) + 1} holds no JSON object. Each row must be one.")
        if not (isinstance(record.get("data"), dict) and isinstance(record.get("annotations"), list)):
            yield _Row(start, {name: (value, (name,)) for name, value in record.items()}, _NOWHERE)
            continue
        data = {name: (value, ("data", name)) for name, value in record["data"].items()}
        for place, annotation in enumerate(record["annotations"]):
            if isinstance(annotation, dict) and not annotation.get("was_cancelled"):
                author = annotation.get("completed_by")
                author = author.get("email") if isinstance(author, dict) else author
                ids = {"task_id": record.get("id"), "annotation_id": annotation.get("id"), "annotator": author}
                labels = {
                    f"{name} (label)" if name in data else name: each
                    for name, each in _labels(annotation, ("annotations", place)).items()
                }
                yield _Row(start, {name: (value, _NOWHERE) for name, value in ids.items()} | data | labels, None)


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


class JsonRecords:
    def __init__(self, as_lines: bool) -> None:
        self._as_lines = as_lines

    def read(self, content: bytes, options: ReadOptions) -> Reading:
        decoded = decode(content, options.encoding)
        rows = list(_rows(decoded.text))
        names = list(dict.fromkeys(name for row in rows for name in row.fields))
        cells = [tuple(_text(row.fields[name][0]) if name in row.fields else "" for name in names) for row in rows]
        return Reading(Table(column_names(names, 1, options), cells), replace(options, encoding=decoded.encoding))

    def edit(self, content: bytes, options: ReadOptions, edits: Edits) -> tuple[bytes, list[Misfit]]:
        decoded = decode(content, options.encoding)
        text, rows = decoded.text, list(_rows(decoded.text))
        names = list(dict.fromkeys(name for row in rows for name in row.fields))
        kinds = {column: _kind(rows, names[column]) for column in {cell.column for cell in edits}}
        ascii_only = text.isascii() or not decoded.encoding.startswith("utf")
        splices: dict[tuple[int, Path], tuple[int, int, str]] = {}
        misfits = []
        for cell, value in edits.items():
            row, name = rows[cell.row], names[cell.column]
            path = row.fields[name][1] if name in row.fields else _NOWHERE if row.home is None else (*row.home, name)
            literal = _literal(value, kinds[cell.column], ascii_only)
            if literal is None or not path:
                reason = "it is not of the type that the field holds" if path else "the file has no place for it"
                misfits.append(Misfit(cell, f"left unchanged: {reason}"))
            elif splices.setdefault((row.start, path), new := splice(text, row.start, path, literal)) != new:
                misfits.append(
                    Misfit(cell, "left unchanged: another annotation of the task has repaired the same field")
                )
        pieces, done = [], 0
        for start, end, literal in sorted(splices.values()):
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
    kinds = Counter(
        type(row.fields[name][0]) for row in rows if name in row.fields and row.fields[name][0] not in (None, "")
    )
    return kinds.most_common(1)[0][0] if kinds else str
