"""Replacing a workbook's formulas by their results, and saying what the user should know."""

import re
from collections.abc import Iterator, Mapping
from typing import TypeAlias

from mortxl.core.cells import Cell
from mortxl.core.errors import MortxlError, some_of
from mortxl.sheets.addresses import Box
from mortxl.sheets.package import Package
from mortxl.sheets.stored_cells import ErrorValue, StoredCells
from mortxl_udfs.recalc.engine import Engine
from mortxl_udfs.recalc.formula import Formula
from mortxl_udfs.recalc.leftovers import remove_leftovers
from mortxl_udfs.recalc.references import References, UnsupportedError
from mortxl_udfs.recalc.translation import calls_mortxl, translate, with_closed_ranges

_Results: TypeAlias = dict[Formula, tuple[Box, list[Cell | ErrorValue]]]

_MOST_PASSES = 10
_COMPUTED_REFERENCE = re.compile(r"\b(INDIRECT|OFFSET)\(", re.IGNORECASE)


def calculate(
    package: Package,
    sheets: Mapping[str, StoredCells],
    formulas: list[Formula],
    references: References,
) -> list[str]:
    """Change the package, and give the warnings."""
    texts, kept = _translated(formulas, references)
    for cells in sheets.values():
        cells.drop_formulas()
    for formula in texts:
        for place in formula.box.cells():
            sheets[formula.sheet].clear(*place)
    for cells in sheets.values():
        cells.store()
    properties = package.tree(package.workbook).iterfind("{*}workbookPr")
    date_1904 = any(found.get("date1904") in ("1", "true") for found in properties)
    engine = Engine(package.to_bytes(), date_1904=date_1904)
    results, settled = _passes(engine, texts, sheets)
    for formula, (box, values) in results.items():
        for place, value in zip(box.cells(), values, strict=True):
            sheets[formula.sheet].set_value(*place, value)
    for cells in sheets.values():
        cells.store()
    spills = {f.place.casefold(): box.on(f.sheet) for f, (box, _) in results.items()}
    remove_leftovers(package, spills)
    warnings = [
        f"Not calculated, and left as last saved: {some_of(places)}. The engine lacks {what}."
        for what, places in kept.items()
    ]
    if not settled:
        warnings.append(
            f"Values still changed after {_MOST_PASSES} passes. Unless that is from RAND or NOW, "
            "check those that come through INDIRECT or OFFSET."
        )
    return [*warnings, *_sizes(engine, results), *_first(list(_errors(engine, results)))]


def _translated(
    formulas: list[Formula], references: References
) -> tuple[dict[Formula, str], dict[str, list[str]]]:
    """The formulas to calculate, and the places of the others by what the engine lacks."""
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


def _passes(
    engine: Engine, texts: Mapping[Formula, str], sheets: Mapping[str, StoredCells]
) -> tuple[_Results, bool]:
    """The results, and whether they settled. The engine sees a spill through a whole column or a
    computed reference only once it has been calculated.
    """
    computed = any(map(_COMPUTED_REFERENCE.search, texts.values()))
    entered, pending = dict(texts), dict(texts)
    results: _Results = {}
    for _ in range(_MOST_PASSES):
        for formula, text in pending.items():
            engine.enter(formula.sheet, formula.box, text, fixed=formula.fixed)
        engine.calculate()
        earlier = results
        results = {f: engine.result(f.sheet, f.box.top, f.box.left) for f in texts}
        used = _used_where_spilled(results, sheets)
        closed = {f: with_closed_ranges(text, f.sheet, used) for f, text in texts.items()}
        pending = {formula: text for formula, text in closed.items() if text != entered[formula]}
        entered = closed
        if not pending and (not computed or results == earlier):
            return results, True
    return results, False


def _used_where_spilled(results: _Results, sheets: Mapping[str, StoredCells]) -> dict[str, Box]:
    corners: dict[str, list[tuple[int, int]]] = {}
    for formula, (box, values) in results.items():
        if len(values) > 1:
            corners.setdefault(formula.sheet, []).append((box.bottom, box.right))
    return {
        sheet.casefold(): Box(1, 1, *map(max, zip(*found, *sheets[sheet].cells, strict=True)))
        for sheet, found in corners.items()
    }


def _sizes(engine: Engine, results: _Results) -> Iterator[str]:
    widened, cut = [], []
    for formula, (box, values) in results.items():
        if formula.kind != "array" and formula.saved and len(values) > 1:
            widened.append(formula.place)
        needed = engine.needed(formula.sheet, formula.box) or box
        if calls_mortxl(formula.text) and (needed.bottom > box.bottom or needed.right > box.right):
            cut.append(f"{formula.sheet}!{needed.address}")
    if widened:
        yield f"Saved as one value, but spilled here: {some_of(widened)}."
    if cut:
        yield f"An array formula's range cuts its result off. It needs {some_of(cut)}."


def _errors(engine: Engine, results: _Results) -> Iterator[str]:
    """The #N/A that pads an array formula's range is no failure."""
    for formula, (box, values) in results.items():
        needed = engine.needed(formula.sheet, formula.box) or box
        own = (
            value
            for (row, column), value in zip(box.cells(), values, strict=True)
            if row <= needed.bottom and column <= needed.right
        )
        if error := next((value for value in own if isinstance(value, ErrorValue)), None):
            reason = values[1] if error is values[0] and box.width > 1 else None
            yield f"{formula.place} shows {error.text}" + _because(reason)


def _because(reason: object) -> str:
    return f": {reason}" if isinstance(reason, str) and re.search(r"\w \w", reason) else "."


def _first(lines: list[str], most: int = 10) -> list[str]:
    more = [f"{len(lines) - most} more formulas show an error."] if len(lines) > most else []
    return lines[:most] + more
