"""A look through a workbook's XML before it is read, for what the reader would hide.

The reader shows an error cell, and a formula that was never calculated, as blank; and it takes
memory for the whole rectangle that a sheet's cells span.
"""

import posixpath
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from xml.parsers import expat

from mortxl.core import limits
from mortxl.core.errors import MortxlError
from mortxl.data.recognition.numerals import UNCALCULATED

Attributes = dict[str, str]


@dataclass
class Survey:
    """A sheet's extent, and the text to put in its cells that hold no value, by (row, column)."""

    name: str
    height: int = 0
    width: int = 0
    faults: dict[tuple[int, int], str] = field(default_factory=dict)

    def reach(self, height: int, width: int) -> None:
        if height > self.height or width > self.width:
            self.height, self.width = max(height, self.height), max(width, self.width)
            advice = "Clear any stray cells far from the data."
            size = self.height * self.width
            limits.check_limit(size, limits.MAX_CELLS, f"cells on the sheet {self.name}", advice)


def _refuse_entities(*_: object) -> None:
    raise MortxlError("The workbook declares XML entities, which are not read. Save it again.")


def _parse(
    archive: zipfile.ZipFile,
    part: str,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.EntityDeclHandler = _refuse_entities
    parser.StartElementHandler = lambda tag, attributes: start(tag.rpartition(":")[2], attributes)
    if end and text:
        parser.EndElementHandler = lambda tag: end(tag.rpartition(":")[2])
        parser.CharacterDataHandler = text
    with archive.open(part) as stream:
        parser.ParseFile(stream)


def check_archive(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a workbook that unpacks too far or declares entities, which come first in a part."""
    size = sum(entry.file_size for entry in archive.infolist())
    what, advice = f"bytes in {name} once unpacked", "Keep only the sheets that you need."
    limits.check_limit(size, limits.MAX_UNPACKED_BYTES, what, advice)
    for part in archive.namelist():
        if part.endswith((".xml", ".rels")):
            with archive.open(part) as stream:
                if b"<!ENTITY" in stream.read(1 << 16).replace(b"\0", b""):
                    _refuse_entities()


def _elements(archive: zipfile.ZipFile, part: str) -> list[tuple[str, Attributes]]:
    found: list[tuple[str, Attributes]] = []
    _parse(archive, part, lambda tag, attributes: found.append((tag, attributes)))
    return found


def survey_xlsx(archive: zipfile.ZipFile, names: list[str]) -> dict[str, Survey]:
    parts = {part.lower(): part for part in archive.namelist()}
    links = _elements(archive, parts["xl/_rels/workbook.xml.rels"])
    targets = {link.get("Id"): link.get("Target", "") for _, link in links}
    book = _elements(archive, parts["xl/workbook.xml"])
    is_stale = any(a.get("fullCalcOnLoad") in {"1", "true"} for _, a in book)
    surveys = {}
    for attributes in (a for tag, a in book if tag == "sheet" and a.get("name") in names):
        link = next(value for key, value in attributes.items() if key.endswith(":id"))
        part = posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
        cells = _XlsxCells(Survey(attributes["name"]))
        _parse(archive, parts[part.lower()], cells.start, cells.end, cells.text)
        # XlsxWriter saves 0 for every formula, and asks for a calculation on opening.
        if is_stale and not cells.any_calculated:
            cells.survey.faults.update(dict.fromkeys(cells.zeros, UNCALCULATED))
        surveys[attributes["name"]] = cells.survey
    return surveys


class _XlsxCells:
    def __init__(self, survey: Survey) -> None:
        self.survey = survey
        self.row = self.column = -1
        self.kind = self.value = self.tag = ""
        self.has_formula = self.any_calculated = False
        self.zeros: list[tuple[int, int]] = []

    def start(self, tag: str, attributes: Attributes) -> None:
        self.tag = tag
        if tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif tag == "c":
            self.kind, self.value, self.has_formula = attributes.get("t", ""), "", False
            self._move_to(attributes.get("r", ""))
        elif tag == "f":
            self.has_formula = True

    def _move_to(self, reference: str) -> None:
        letters = reference.rstrip("0123456789")
        if not letters:
            self.column += 1
            return
        number = 0
        for letter in letters.upper():
            number = 26 * number + ord(letter) - ord("A") + 1
        self.row, self.column = int(reference[len(letters) :]) - 1, number - 1

    def text(self, text: str) -> None:
        if self.tag in {"v", "t"}:
            self.value += text.strip()

    def end(self, tag: str) -> None:
        if tag != "c" or not (self.value or self.has_formula or self.kind == "inlineStr"):
            return
        self.survey.reach(self.row + 1, self.column + 1)
        if self.kind == "e":
            self.survey.faults[self.row, self.column] = self.value or "#N/A"
        elif self.has_formula and not self.value and self.kind != "str":
            self.survey.faults[self.row, self.column] = UNCALCULATED
        elif self.has_formula and self.value == "0":
            self.zeros.append((self.row, self.column))
        elif self.has_formula:
            self.any_calculated = True


def survey_ods(archive: zipfile.ZipFile) -> dict[str, Survey]:
    cells = _OdsCells()
    _parse(archive, "content.xml", cells.start, cells.end, cells.text)
    return cells.surveys


class _OdsCells:
    """Rows and cells come in runs of equal ones."""

    def __init__(self) -> None:
        self.surveys: dict[str, Survey] = {}
        self.survey = Survey("")
        self.row = self.column = self.rows = 0
        self.cell: Attributes = {}
        self.value, self.has_text = "", False

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "table":
            name = attributes.get("table:name", "")
            self.survey = self.surveys[name] = Survey(name)
            self.row = 0
        elif tag == "table-row":
            self.rows, self.column = int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in {"table-cell", "covered-table-cell"}:
            self.cell, self.value, self.has_text = attributes, "", False
        elif tag == "p":
            self.has_text = True

    def text(self, text: str) -> None:
        self.value = (self.value + text.strip())[:100]

    def end(self, tag: str) -> None:
        if tag == "table-row":
            self.row += self.rows
        elif tag in {"table-cell", "covered-table-cell"}:
            end = self.column + int(self.cell.get("table:number-columns-repeated", 1))
            has_value = "office:value-type" in self.cell
            if has_value or "table:formula" in self.cell:
                self.survey.reach(self.row + self.rows, end)
            if self.cell.get("calcext:value-type") == "error":
                self._mark(end, self.value or "#N/A")
            elif "table:formula" in self.cell and not (has_value or self.has_text):
                self._mark(end, UNCALCULATED)
            self.column = end

    def _mark(self, end: int, text: str) -> None:
        self.survey.reach(self.row + self.rows, end)
        for row in range(self.row, self.row + self.rows):
            self.survey.faults.update({(row, column): text for column in range(self.column, end)})
