"""Workbooks with live dynamic-array formulas and their cached values."""

from dataclasses import dataclass, field
from typing import Any

from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.formula import ArrayFormula

from mortxl.core.cells import Block, Cell
from mortxl.formulas.registry import call
from mortxl.sheets.addresses import Box
from mortxl.sheets.package import OFFICE_RELATIONS, Package
from mortxl.sheets.painting import put
from mortxl.sheets.stored_cells import MAIN, StoredCells

_METADATA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheetMetadata+xml"
_METADATA_FLAGS = (
    "copy pasteAll pasteValues merge splitFirst rowColShift clearFormats clearComments assign "
    "coerce cellMeta"
)
# The record that cm="1" points to. It turns a stored array formula into one that spills.
_METADATA = (
    '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>'
    f'<metadata xmlns="{MAIN}" '
    'xmlns:xda="http://schemas.microsoft.com/office/spreadsheetml/2017/dynamicarray">'
    '<metadataTypes count="1"><metadataType name="XLDAPR" minSupportedVersion="120000" '
    + " ".join(f'{flag}="1"' for flag in _METADATA_FLAGS.split())
    + '/></metadataTypes><futureMetadata name="XLDAPR" count="1"><bk><extLst>'
    '<ext uri="{bdbb8cdc-fa1e-496e-a857-3c3f30c029c3}">'
    '<xda:dynamicArrayProperties fDynamic="1" fCollapsed="0"/></ext></extLst></bk>'
    '</futureMetadata><cellMetadata count="1"><bk><rc t="1" v="0"/></bk></cellMetadata></metadata>'
)


@dataclass(frozen=True)
class Ref:
    """Cells as a formula refers to them, and what they hold."""

    text: str
    cells: Block


@dataclass(frozen=True)
class Call:
    """One description of a formula gives both its text and its result."""

    name: str
    arguments: tuple[Ref | float | str, ...] = ()

    @property
    def text(self) -> str:
        return f"{self.name}({','.join(map(_written, self.arguments))})"

    def result(self) -> Block:
        return call(self.name, *map(_passed, self.arguments))


def _written(argument: Ref | float | str) -> str:
    if isinstance(argument, str):
        return '"{}"'.format(argument.replace('"', '""'))
    return argument.text if isinstance(argument, Ref) else str(argument)


def _passed(argument: Ref | float | str) -> Cell | Block:
    if not isinstance(argument, Ref):
        return argument
    rows = argument.cells
    return rows[0][0] if len(rows) == len(rows[0]) == 1 else rows


def named(sheet: Any, name: str, box: Box, cells: Block) -> Ref:
    """Give cells a name that every sheet of their workbook knows."""
    sheet.parent.defined_names[name] = DefinedName(name, attr_text=box.on(sheet.title))
    return Ref(name, cells)


@dataclass
class LiveBook:
    """An openpyxl workbook, and what openpyxl would leave out of its formulas."""

    book: Any
    _anchors: dict[str, dict[tuple[int, int], Cell]] = field(default_factory=dict)

    def enter(self, sheet: Any, top: int, left: int, formula: str, cached: Block) -> Box:
        """Enter a formula that spills, with the values to show until it is next calculated."""
        box = Box(top, left, len(cached), len(cached[0]))
        put(sheet, top, left, [[None if cell == "" else cell for cell in row] for row in cached])
        sheet.cell(top, left).value = ArrayFormula(box.address, formula)
        self._anchors.setdefault(sheet.title, {})[top, left] = cached[0][0]
        return box

    def package(self) -> Package:
        package = Package.of_book(self.book)
        for title, anchors in self._anchors.items():
            stored = StoredCells(package, package.sheets()[title])
            for place, value in anchors.items():
                stored.set_value(*place, value)
                stored.cell(*place).set("cm", "1")
            stored.store()
        relation = f"{OFFICE_RELATIONS}/sheetMetadata"
        content = _METADATA.encode()
        package.add("xl/metadata.xml", content, _METADATA_TYPE, package.workbook, relation)
        return package
