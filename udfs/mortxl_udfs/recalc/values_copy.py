"""A copy of a workbook with every formula replaced by its result, and all else as it was."""

import re
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from xml.etree.ElementTree import ParseError

from openpyxl.formula.translate import Translator

from mortxl.core.errors import MortxlError, some_of
from mortxl.core.files import check_output, replacing
from mortxl.core.limits import MAX_CELLS, MAX_FILE_BYTES, check_limit
from mortxl.sheets.addresses import Box
from mortxl.sheets.package import Package
from mortxl.sheets.stored_cells import ErrorValue, StoredCells, box_at
from mortxl_udfs.recalc.leftovers import remove_leftovers
from mortxl_udfs.recalc.references import References, UnsupportedError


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
    def place(self) -> str:
        return f"{self.sheet}!{Box(self.box.top, self.box.left).address}"


def write_values_copy(book: Path, output: Path) -> list[str]:
    """Write the copy, and give what the user should be told about it."""
    if find_spec("formualizer") is None:
        raise MortxlError('recalc needs its engine. Run: pip install "formualizer>=0.13"')
    if output.suffix.lower() != ".xlsx":
        raise MortxlError(f"The copy is an .xlsx file. Call it {output.stem}.xlsx.")
    check_output(output, [book])
    check_limit(book.stat().st_size, MAX_FILE_BYTES, f"bytes in {book.name}", "Split it.")
    try:
        package = Package.read(book.read_bytes())
        sheets = {name: StoredCells(package, part) for name, part in package.sheets().items()}
        formulas = [found for name, cells in sheets.items() for found in _formulas(name, cells)]
        references = References(package)
    except MortxlError:
        raise
    except (zipfile.BadZipFile, ParseError, LookupError, StopIteration, ValueError) as error:
        raise MortxlError(
            f"{book.name} is not a workbook that recalc reads. Save it as .xlsx, with no password."
        ) from error
    if not sheets:
        raise MortxlError(f"{book.name} has no worksheets that recalc reads. Save it as .xlsx.")
    warnings = _calculate(package, sheets, formulas, references)
    with replacing(output, [book]) as temporary:
        temporary.write_bytes(package.to_bytes())
    return warnings


def _formulas(sheet: str, cells: StoredCells) -> Iterator[Formula]:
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


def _calculate(
    package: Package,
    sheets: Mapping[str, StoredCells],
    formulas: list[Formula],
    references: References,
) -> list[str]:
    from mortxl_udfs.recalc.engine import Engine

    texts, kept = _translated(formulas, references)
    for cells in sheets.values():
        cells.drop_formulas()
    for formula in texts:
        for place in formula.box.cells():
            sheets[formula.sheet].clear(*place)
    for cells in sheets.values():
        cells.store()
    engine = Engine(package.to_bytes())
    for formula, text in texts.items():
        fixed = formula.kind == "array" and not formula.spills
        engine.enter(formula.sheet, formula.box, text, fixed=fixed)
    engine.calculate()
    spills, errors, widened = {}, [], []
    for formula in texts:
        box, values = engine.result(formula.sheet, formula.box.top, formula.box.left)
        spills[formula.place.casefold()] = box.on(formula.sheet)
        for place, value in zip(box.cells(), values, strict=True):
            sheets[formula.sheet].set_value(*place, value)
        if error := next((value for value in values if isinstance(value, ErrorValue)), None):
            reason = values[1] if error is values[0] and box.width > 1 else None
            errors.append(f"{formula.place} shows {error.text}" + _because(reason))
        if formula.kind != "array" and formula.saved and len(values) > 1:
            widened.append(formula.place)
    for cells in sheets.values():
        cells.store()
    remove_leftovers(package, spills)
    warnings = [
        f"Not calculated, and left as last saved: {some_of(places)}. The engine lacks {what}."
        for what, places in kept.items()
    ]
    if widened:
        warnings.append(f"Saved as one value, but spilled here: {some_of(widened)}.")
    return warnings + _first(errors)


def _translated(
    formulas: list[Formula], references: References
) -> tuple[dict[Formula, str], dict[str, list[str]]]:
    """The formulas to calculate, and the places of the others by what the engine lacks."""
    from mortxl_udfs.recalc.translation import calls_mortxl, translate

    texts: dict[Formula, str] = {}
    kept: dict[str, list[str]] = {}
    for formula in formulas:
        try:
            if formula.kind == "dataTable":
                raise UnsupportedError("what-if data tables")
            texts[formula] = translate(formula.text, formula.sheet, formula.box.top, references)
        except UnsupportedError as lack:
            if calls_mortxl(formula.text) or not formula.saved:
                raise MortxlError(
                    f"{formula.place} cannot be calculated here: the engine lacks {lack}. Put "
                    "that part's value in a cell, and point to the cell."
                ) from lack
            kept.setdefault(str(lack), []).append(formula.place)
    return texts, kept


def _because(reason: object) -> str:
    return f": {reason}" if isinstance(reason, str) and re.search(r"\w \w", reason) else "."


def _first(lines: list[str], most: int = 10) -> list[str]:
    more = [f"{len(lines) - most} more formulas show an error."] if len(lines) > most else []
    return lines[:most] + more
