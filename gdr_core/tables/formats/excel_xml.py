"""The XML inside a workbook. Editing it directly keeps what openpyxl would drop on saving."""

import copy
import io
import posixpath
import re
import zipfile
from collections.abc import Callable
from datetime import date, time, timedelta
from functools import cached_property
from typing import Any

from lxml import etree
from openpyxl.utils import get_column_letter
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries
from openpyxl.utils.datetime import to_excel

from .typed import to_text

_FORMULA_WITHOUT_RESULT = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")

Range = tuple[int, int, int, int]
"""Left, top, right and bottom, counted from 1."""


def _parse(part: bytes) -> Any:
    return etree.fromstring(part, etree.XMLParser(resolve_entities=False, huge_tree=True))


def _serialise(root: Any) -> bytes:
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", standalone=True)


def _look(style: Any) -> list[dict[str, str]]:
    return [{name: value for name, value in each.items() if name != "applyNumberFormat"} for each in style.iter()]


class SheetXml:
    def __init__(self, part: bytes) -> None:
        self.root = _parse(part)
        self._namespace = self.root.tag.removesuffix("worksheet")
        self._rows, number = {}, 0
        for row in self.root.iterfind("{*}sheetData/{*}row"):
            number = int(row.get("r") or number + 1)
            self._rows[number] = row
        spans = [each.get("ref") for each in self.root.iterfind(".//{*}f[@t='array']")]
        self._arrays = [range_boundaries(span) for span in spans if span]
        self._merged = [range_boundaries(each.get("ref")) for each in self.root.iterfind("{*}mergeCells/{*}mergeCell")]

    def cell(self, row: int, column: int) -> Any:
        """The cell's element, added in its place if the file leaves it out."""
        parent, position, following = self._rows[row], 0, None
        for element in parent.iterfind("{*}c"):
            position = coordinate_to_tuple(element.get("r"))[1] if element.get("r") else position + 1
            element.set("r", f"{get_column_letter(position)}{row}")
            if position == column:
                return element
            if position > column and following is None:
                following = element
        element = etree.Element(f"{self._namespace}c", r=f"{get_column_letter(column)}{row}")
        parent.attrib.pop("spans", None)
        (parent.append if following is None else following.addprevious)(element)
        return element

    def is_computed(self, row: int, column: int) -> bool:
        spilled = any(top <= row <= bottom and left <= column <= right for left, top, right, bottom in self._arrays)
        return spilled or self.cell(row, column).find("{*}f") is not None

    def is_covered(self, row: int, column: int) -> bool:
        """Of merged cells, only the first is shown."""
        return any(
            top <= row <= bottom and left <= column <= right and (row, column) != (top, left)
            for left, top, right, bottom in self._merged
        )

    def set(self, element: Any, value: Any, epoch: Any) -> None:
        element[:] = []
        element.attrib.pop("t", None)
        if isinstance(value, str):
            # An inline string is text whatever it starts with: it cannot become a formula.
            element.set("t", "inlineStr")
            text = etree.SubElement(etree.SubElement(element, f"{self._namespace}is"), f"{self._namespace}t")
            text.set("{http://www.w3.org/XML/1998/namespace}space", "preserve")
            text.text = value
        elif value is not None:
            if isinstance(value, bool):
                element.set("t", "b")
            number = to_excel(value, epoch) if isinstance(value, date | time | timedelta) else value + 0
            etree.SubElement(element, f"{self._namespace}v").text = to_text(number)


class WorkbookXml:
    """One sheet of a workbook, open for editing."""

    def __init__(self, content: bytes, title: str) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        # Export copies every part, also those that reading skips. Damage must show before the work is done.
        if damaged := self._archive.testzip():
            raise zipfile.BadZipFile(f"{damaged} is damaged")
        self._book_name = self._related("", lambda link: link.get("Type").endswith("/officeDocument"))
        self._book = _parse(self._archive.read(self._book_name))
        entry = next(each for each in self._book.iterfind("{*}sheets/{*}sheet") if each.get("name") == title)
        link_id = next(value for name, value in entry.items() if name.endswith("}id"))
        self._sheet_name = self._related(self._book_name, lambda link: link.get("Id") == link_id)
        self._changed = {self._book_name: self._book}
        self._derived: dict[tuple[str, str], str] = {}

    def _related(self, part: str, is_wanted: Callable[[Any], bool]) -> str:
        folder, name = posixpath.split(part)
        links = _parse(self._archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
        link = next(filter(is_wanted, links))
        return posixpath.normpath(posixpath.join("/", folder, link.get("Target"))).lstrip("/")

    def has_uncomputed_formulas(self) -> bool:
        return _FORMULA_WITHOUT_RESULT.search(self._archive.read(self._sheet_name)) is not None

    def merged_ranges(self) -> list[Range]:
        """Found without parsing the sheet, which takes many times its size in memory."""
        return [range_boundaries(each.decode()) for each in _MERGED.findall(self._archive.read(self._sheet_name))]

    @cached_property
    def sheet(self) -> SheetXml:
        return SheetXml(self._archive.read(self._sheet_name))

    @cached_property
    def _styles(self) -> tuple[str, Any]:
        name = self._related(self._book_name, lambda link: link.get("Type").endswith("/styles"))
        return name, _parse(self._archive.read(name))

    def copy_number_format(self, model: Any, target: Any) -> None:
        """The target cell keeps its font, fill and borders."""
        own, other = target.get("s", "0"), model.get("s", "0")
        if own != other:
            if (own, other) not in self._derived:
                self._derived[own, other] = self._style_with_format(int(own), int(other))
            target.set("s", self._derived[own, other])

    def _style_with_format(self, own: int, other: int) -> str:
        name, root = self._styles
        styles = root.find("{*}cellXfs")
        wanted = copy.deepcopy(styles[own])
        wanted.attrib.update({"numFmtId": styles[other].get("numFmtId", "0"), "applyNumberFormat": "1"})
        for number in (own, other):
            if _look(styles[number]) == _look(wanted):
                return str(number)
        styles.append(wanted)
        styles.set("count", str(len(styles)))
        self._changed[name] = root
        return str(len(styles) - 1)

    def to_bytes(self) -> bytes:
        # Formulas that read a repaired cell hold stale results until Excel computes them again.
        for settings in self._book.iterfind("{*}calcPr"):
            settings.set("fullCalcOnLoad", "1")
        changed = self._changed | {self._sheet_name: self.sheet.root}
        output = io.BytesIO()
        with zipfile.ZipFile(output, "w") as edited:
            for part in self._archive.infolist():
                root = changed.get(part.filename)
                edited.writestr(part, self._archive.read(part) if root is None else _serialise(root))
        return output.getvalue()
