"""The formulas of a worksheet, as its file stores them."""

from collections.abc import Iterator
from dataclasses import dataclass

from openpyxl.formula.translate import Translator

from mortxl.core.limits import MAX_CELLS, check_limit
from mortxl.sheets.addresses import Box
from mortxl.sheets.stored_cells import StoredCells, box_at


@dataclass(frozen=True)
class Formula:
    """`box` is where its result was last stored, and `kind` is the file's word for its sort."""

    sheet: str
    box: Box
    text: str
    kind: str
    spills: bool
    saved: bool

    @property
    def fixed(self) -> bool:
        """Whether it was entered with Ctrl+Shift+Enter, and so fills just its box."""
        return self.kind == "array" and not self.spills

    @property
    def place(self) -> str:
        return f"{self.sheet}!{Box(self.box.top, self.box.left).address}"


def formulas_in(sheet: str, cells: StoredCells) -> Iterator[Formula]:
    shared: dict[str | None, Translator] = {}
    for place, element in cells.formulas().items():
        box, text, kind = Box(*place), element.text or "", element.get("t", "normal")
        if kind == "shared" and text:
            shared[element.get("si")] = Translator(f"={text}", box.address)
        elif kind == "shared":
            text = shared[element.get("si")].translate_formula(box.address)[1:]
        elif kind != "normal":
            box = box_at(element.attrib["ref"])
            check_limit(box.height * box.width, MAX_CELLS, "cells in one array", "Shrink it.")
        cell = cells.cell(*place)
        saved = bool(cell.findtext("v")) or cell.get("t") == "str"
        if text or kind == "dataTable":
            yield Formula(sheet, box, text.removeprefix("="), kind, "cm" in cell.attrib, saved)
