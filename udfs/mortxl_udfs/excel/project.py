"""A VBA project made of the installed xlwings' module and our own, and a workbook to hold it."""

import re
import tempfile
from collections.abc import Mapping
from importlib import metadata, util
from pathlib import Path
from typing import Any

from pyopenvba import ExcelFile

from mortxl.core.cells import Cell
from mortxl.core.errors import MortxlError
from mortxl.sheets.package import Package
from mortxl.sheets.painting import put
from mortxl_udfs.excel.vba import modules

#: xlwings reads settings from a sheet or file named after the project, with ".conf".
ADDIN_PROJECT = "mortxl-addin"
WORKBOOK_PROJECT = "mortxl"

_PROJECT_NAME = re.compile(r'(Public Const PROJECT_NAME As String = )"\w+"')
_MODULE_NAME = re.compile(r'Attribute VB_Name = "xlwings"\r?\n')
_VBA_TYPE = "application/vnd.ms-office.vbaProject"
_VBA_RELATION = "http://schemas.microsoft.com/office/2006/relationships/vbaProject"


def xlwings_version() -> str:
    return metadata.version("xlwings")


def xlwings_file(name: str) -> Path:
    """A file that xlwings ships, found without the second it takes to import the package."""
    spec = util.find_spec("xlwings")
    if not (spec and spec.origin and Path(spec.origin).with_name(name).is_file()):
        raise MortxlError(f"xlwings has no file {name}. Run pip install --force-reinstall xlwings.")
    return Path(spec.origin).with_name(name)


def add_settings_sheet(book: Any, project: str, settings: Mapping[str, Cell]) -> Any:
    """Add xlwings' settings to an openpyxl workbook, and the code names that the project has."""
    sheet = book.create_sheet(f"{project}.conf")
    put(sheet, 1, 1, [[name, value] for name, value in settings.items()])
    book.code_name = "ThisWorkbook"
    book.worksheets[0].sheet_properties.codeName = "Sheet1"
    sheet.sheet_properties.codeName = "Sheet2"
    return sheet


def embed_project(package: Package, *, addin: bool) -> None:
    kind = "addin" if addin else "sheet"
    package.set_type(package.workbook, f"application/vnd.ms-excel.{kind}.macroEnabled.main+xml")
    package.add("xl/vbaProject.bin", _project(addin), _VBA_TYPE, package.workbook, _VBA_RELATION)


def _project(addin: bool) -> bytes:
    template = "quickstart_addin_ribbon.xlam" if addin else "quickstart_standalone.xlsm"
    with tempfile.TemporaryDirectory() as folder, ExcelFile(xlwings_file(template)) as file:
        project = file.vba_project()
        project.delete_module("RibbonMyAddin" if addin else "Module1")
        name = ADDIN_PROJECT if addin else WORKBOOK_PROJECT
        file.set_module("xlwings", _adopted(file.get_module("xlwings"), name))
        for module, source in modules(addin=addin).items():
            if module == "ThisWorkbook":
                file.set_module(module, file.get_module(module) + source)
            else:
                project.add_module(module, source)
        saved = Path(folder, template)
        file.save(saved)
        return Package.read(saved.read_bytes()).parts["xl/vbaProject.bin"]


def _adopted(source: str, project: str) -> str:
    """xlwings' module under our project's name, its helpers hidden from Excel's function list."""
    source, renamed = _PROJECT_NAME.subn(rf'\1"{project}"', source)
    source, hidden = _MODULE_NAME.subn("\\g<0>Option Private Module\r\n", source)
    if (renamed, hidden) != (1, 1):
        raise MortxlError(
            f"The VBA of xlwings {xlwings_version()} is not laid out as mortxl expects. "
            "Upgrade mortxl, or run pip install xlwings==0.37.8."
        )
    return source
