"""A copy of a workbook with every formula replaced by its result, and all else as it was."""

import zipfile
from collections.abc import Container
from importlib.util import find_spec
from pathlib import Path
from xml.etree.ElementTree import ParseError

from mortxl.core.errors import MortxlError
from mortxl.core.files import check_output, replacing
from mortxl.core.limits import MAX_FILE_BYTES, check_limit
from mortxl.sheets.package import Package
from mortxl.sheets.settings import SETTINGS
from mortxl.sheets.stored_cells import StoredCells
from mortxl_udfs.recalc.formula import formulas_in
from mortxl_udfs.recalc.references import References

_UNREADABLE = (zipfile.BadZipFile, ParseError, LookupError, StopIteration, ValueError)


def write_values_copy(book: Path, output: Path) -> list[str]:
    """Write the copy, and give what the user should be told about it."""
    if find_spec("formualizer") is None:
        raise MortxlError('recalc needs its engine. Run: pip install "formualizer>=0.13"')
    from mortxl_udfs.recalc.calculation import calculate

    if output.suffix.lower() != ".xlsx":
        raise MortxlError(f"The copy is an .xlsx file. Call it {output.stem}.xlsx.")
    check_output(output, [book])
    check_limit(book.stat().st_size, MAX_FILE_BYTES, f"bytes in {book.name}", "Split it.")
    try:
        package = Package.read(book.read_bytes())
        sheets = {name: StoredCells(package, part) for name, part in package.sheets().items()}
        formulas = [found for name, cells in sheets.items() for found in formulas_in(name, cells)]
        references = References(package)
    except MortxlError:
        raise
    except _UNREADABLE as error:
        raise MortxlError(
            f"{book.name} is not a workbook that recalc reads. Save it as .xlsx, with no password."
        ) from error
    if not sheets:
        raise MortxlError(f"{book.name} has no worksheets that recalc reads. Save it as .xlsx.")
    if output.exists() and _holds_work(output, sheets):
        raise MortxlError(
            f"{output} has formulas or settings of its own, so a copy never replaces it. Choose "
            "another output."
        )
    warnings = calculate(package, sheets, formulas, references)
    with replacing(output, [book]) as temporary:
        temporary.write_bytes(package.to_bytes())
    return warnings


def _holds_work(path: Path, copied_sheets: Container[str]) -> bool:
    """Whether a workbook is plainly no earlier copy, as when the two names are swapped."""
    try:
        package = Package.read(path.read_bytes())
        parts = package.sheets()
        other_template = SETTINGS in parts and SETTINGS not in copied_sheets
        return other_template or any(StoredCells(package, p).formulas() for p in parts.values())
    except _UNREADABLE:
        return False
