"""Putting values, looks, names and print set-up on an openpyxl sheet, and saving the book."""

from collections.abc import Iterable, Mapping
from copy import copy
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.formatting.rule import ColorScale, FormatObject, Rule
from openpyxl.styles import Alignment, Border, Color, Font, PatternFill, Side
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.page import PageMargins

from mortxl.core.cells import Block
from mortxl.core.files import replacing
from mortxl.core.version import __version__
from mortxl.sheets import looks
from mortxl.sheets.addresses import Box, column_letters
from mortxl.sheets.layout import DEFAULT_WIDTH, ROW_POINTS
from mortxl.sheets.looks import Look


def new_book(title: str) -> Any:
    book = Workbook()
    book.remove(book.active)
    book.properties.creator, book.properties.title = f"mortxl {__version__}", title
    return book


def new_sheet(book: Any, name: str) -> Any:
    """A sheet without gridlines, that prints in landscape with its name and page number."""
    sheet = book.create_sheet(name)
    sheet.sheet_view.showGridLines = False
    sheet.sheet_format.defaultColWidth = DEFAULT_WIDTH
    sheet.sheet_format.defaultRowHeight = ROW_POINTS
    sheet.page_setup.orientation, sheet.page_setup.paperSize = "landscape", sheet.PAPERSIZE_A4
    sheet.page_margins = PageMargins(0.5, 0.5, 0.5, 0.65, footer=0.3)
    sheet.oddFooter.left.text, sheet.oddFooter.right.text = "&F: &A", "Page &P of &N"
    return sheet


def put(sheet: Any, top: int, left: int, cells: Block) -> None:
    """Write values. Text stays text, even if it looks like a formula or an error."""
    for row, values in enumerate(cells, top):
        for column, value in enumerate(values, left):
            if value is not None:
                cell = sheet.cell(row, column, value)
                if isinstance(value, str):
                    cell.data_type = "s"
                    if value.startswith(("=", "+", "-", "@")):
                        cell.quotePrefix = True


def style(target: Any, look: Look) -> None:
    """Give a look to one cell, or to a whole column."""
    target.font = Font("Calibri", sz=look.size, b=look.bold, color=f"FF{look.colour}")
    # Not on the right, where LibreOffice draws an indent on some rows and not on others.
    indent = int(look.align == "left")
    target.alignment = Alignment(look.align, "center", wrap_text=look.wrap, indent=indent)
    target.number_format = look.number_format
    if look.fill:
        target.fill = PatternFill("solid", fgColor=f"FF{look.fill}")
    if look.ruled:
        target.border = Border(bottom=Side("thin", color=f"FF{looks.RULE}"))


def paint(sheet: Any, box: Box, look: Look) -> None:
    """Give cells a look. Do this before `put`, which marks some text in its style."""
    first = sheet.cell(box.top, box.left)
    style(first, look)
    for row, column in box.cells():
        # As openpyxl copies a sheet: setting each part on each cell is twenty times slower.
        sheet.cell(row, column)._style = copy(first._style)


def set_sizes(sheet: Any, widths: Mapping[int, float], heights: Mapping[int, float]) -> None:
    for column, width in widths.items():
        sheet.column_dimensions[column_letters(column)].width = round(width, 2)
    for row, height in heights.items():
        sheet.row_dimensions[row].height = height


def name_range(sheet: Any, name: str, box: Box) -> None:
    """Name a range on its own sheet, as in =INDEX(Forecast!mortxl_forecast, 2, 3)."""
    sheet.defined_names[name] = DefinedName(name, attr_text=box.on(sheet.title))


def colour_scale(sheet: Any, box: Box, colours: Mapping[float, str]) -> None:
    points = [FormatObject("num", value) for value in colours]
    scale = ColorScale(points, [Color(f"FF{colour}") for colour in colours.values()])
    sheet.conditional_formatting.add(box.address, Rule("colorScale", colorScale=scale))


def fit_to_width(sheet: Any, pages: int = 1) -> None:
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = pages, 0


def save(book: Any, path: Path, inputs: Iterable[Path] = ()) -> None:
    with replacing(path, inputs) as temporary:
        book.save(temporary)
