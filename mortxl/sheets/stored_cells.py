"""The cells of one worksheet part, as stored: a formula and its cached value side by side."""

import re
from dataclasses import dataclass
from itertools import groupby
from xml.etree.ElementTree import Element, SubElement, tostring

from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from mortxl.core.cells import Cell
from mortxl.sheets.addresses import Box, column_letters
from mortxl.sheets.package import Package

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_SHEET_DATA = r"<(?:\w+:)?sheetData\s*/>|<(?:\w+:)?sheetData\b.*</(?:\w+:)?sheetData>"
_DIMENSION = r"<(?:\w+:)?dimension\b[^>]*/>"
# Excel stores its newer errors as #VALUE!, and calls a file with any other damaged.
_STORABLE = ("#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!")
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


@dataclass(frozen=True)
class ErrorValue:
    """An error such as #N/A, as opposed to text that reads like one."""

    text: str


def box_at(reference: str) -> Box:
    """The cells of "B2:C3" or "Sheet!$B$2"."""
    left, top, right, bottom = range_boundaries(reference.rpartition("!")[2])
    return Box(top, left, bottom - top + 1, right - left + 1)


class StoredCells:
    """Read from a package, changed in place, and put back by `store`."""

    def __init__(self, package: Package, part: str) -> None:
        self._package, self._part = package, part
        self._rows: dict[int, dict[str, str]] = {}
        self.cells: dict[tuple[int, int], Element] = {}
        row = 0
        for line in package.tree(part).iterfind("{*}sheetData/{*}row"):
            row, column = int(line.get("r", row + 1)), 0
            kept = {k: v for k, v in line.items() if k != "spans" and not k.startswith("{")}
            self._rows[row] = kept
            for cell in line.iterfind("{*}c"):
                column = coordinate_to_tuple(cell.attrib["r"])[1] if cell.get("r") else column + 1
                for element in cell.iter():
                    element.tag = element.tag.rpartition("}")[2]
                self.cells[row, column] = cell

    def formulas(self) -> dict[tuple[int, int], Element]:
        found = ((place, cell.find("f")) for place, cell in self.cells.items())
        return {place: formula for place, formula in found if formula is not None}

    def drop_formulas(self) -> None:
        """Leave each formula's cached value as a constant."""
        for place, formula in self.formulas().items():
            self.cells[place].remove(formula)
            self.cells[place].attrib.pop("cm", None)

    def cell(self, row: int, column: int) -> Element:
        return self.cells.setdefault((row, column), Element("c"))

    def clear(self, row: int, column: int) -> Element:
        """Leave the cell nothing but its style."""
        cell = self.cell(row, column)
        cell.attrib = {"s": cell.attrib["s"]} if "s" in cell.attrib else {}
        del cell[:]
        return cell

    def set_value(self, row: int, column: int, value: Cell | ErrorValue) -> None:
        """Set the value, which for a cell with a formula is its cached result."""
        formula = self.cell(row, column).find("f")
        cell = self.clear(row, column)
        if formula is not None:
            cell.append(formula)
        if isinstance(value, ErrorValue):
            cell.set("t", "e")
            SubElement(cell, "v").text = value.text if value.text in _STORABLE else "#VALUE!"
        elif not isinstance(value, str):
            if isinstance(value, bool):
                cell.set("t", "b")
                value = int(value)
            if value is not None:
                SubElement(cell, "v").text = repr(value)
        elif formula is not None:
            cell.set("t", "str")
            SubElement(cell, "v").text = _CONTROL_CHARACTERS.sub("", value)
        elif value:
            cell.set("t", "inlineStr")
            text = SubElement(SubElement(cell, "is"), "t", {"xml:space": "preserve"})
            text.text = _CONTROL_CHARACTERS.sub("", value)

    def store(self) -> None:
        by_row = {row: list(places) for row, places in groupby(sorted(self.cells), lambda p: p[0])}
        data = Element("sheetData", xmlns=MAIN)
        for row in sorted(by_row.keys() | self._rows.keys()):
            line = SubElement(data, "row", {**self._rows.get(row, {}), "r": str(row)})
            for place in by_row.get(row, ()):
                self.cells[place].set("r", f"{column_letters(place[1])}{row}")
                line.append(self.cells[place])
        used = Box(1, 1, max(by_row, default=1), max((c for _, c in self.cells), default=1)).address
        self._package.replace(self._part, _DIMENSION, f'<dimension xmlns="{MAIN}" ref="{used}"/>')
        self._package.replace(self._part, _SHEET_DATA, tostring(data, encoding="unicode"))
