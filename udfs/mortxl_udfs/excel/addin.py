"""Building mortxl.xlam, and reading back what a built one was made from."""

import hashlib
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from mortxl.core.cells import Cell
from mortxl.core.errors import MortxlError
from mortxl.core.files import replacing
from mortxl.core.version import __version__
from mortxl.sheets.package import Package
from mortxl.sheets.painting import new_book
from mortxl_udfs.excel.controls import ribbon_xml
from mortxl_udfs.excel.project import (
    ADDIN_PROJECT,
    add_settings_sheet,
    embed_project,
    xlwings_version,
)
from mortxl_udfs.excel.vba import modules

FILE_NAME = "mortxl.xlam"
_RIBBON_RELATION = "http://schemas.microsoft.com/office/2006/relationships/ui/extensibility"

#: A setting given here, even as a blank, is not looked for in a file beside the user's workbook.
FIXED_SETTINGS: dict[str, Cell] = {
    "ADD_WORKBOOK_TO_PYTHONPATH": "false",
    "USE UDF SERVER": "False",
    "DEBUG UDFS": "False",
    "SHOW CONSOLE": "False",
    "SHOW_ERROR_POPUPS": "True",
    "TEMP DIR": "%TEMP%",
    **dict.fromkeys(("PYTHONPATH", "CONDA PATH", "CONDA ENV", "LICENSE_KEY")),
    **dict.fromkeys(
        f"{cloud}_{system}"
        for cloud in ("ONEDRIVE_CONSUMER", "ONEDRIVE_COMMERCIAL", "SHAREPOINT")
        for system in ("WIN", "MAC")
    ),
}


def build(folder: Path, interpreter: str) -> Path:
    """Write the add-in into `folder`, to start Python as `interpreter`."""
    book = new_book("mortxl")
    book.properties.description = "Stochastic mortality models: formulas and buttons."
    interpreters = dict.fromkeys(("INTERPRETER_WIN", "INTERPRETER_MAC"), interpreter)
    add_settings_sheet(book, ADDIN_PROJECT, {**interpreters, **FIXED_SETTINGS, **stamp()})
    package = Package.of_book(book)
    embed_project(package, addin=True)
    ribbon = ribbon_xml().encode()
    package.add("customUI/customUI.xml", ribbon, "application/xml", "", _RIBBON_RELATION)
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(folder / FILE_NAME) as temporary:
        temporary.write_bytes(package.to_bytes())
    return folder / FILE_NAME


def stamp() -> dict[str, str]:
    """What an add-in built now would be made from."""
    code = repr((modules(addin=True), ribbon_xml())).encode()
    return {
        "MORTXL VERSION": __version__,
        "XLWINGS VERSION": xlwings_version(),
        "CODE DIGEST": hashlib.sha256(code).hexdigest()[:16],
    }


def settings_of(addin: Path) -> dict[str, str]:
    try:
        with addin.open("rb") as file:
            sheet = CalamineWorkbook.from_filelike(file).get_sheet_by_name(f"{ADDIN_PROJECT}.conf")
        return {str(row[0]): str(row[1]) for row in sheet.to_python()}
    except (CalamineError, IndexError) as error:
        raise MortxlError(f"{addin} is damaged, or is not mortxl's add-in.") from error
