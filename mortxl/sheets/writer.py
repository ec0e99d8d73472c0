"""A Report as a workbook of plain values and native charts."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from openpyxl.worksheet.pagebreak import Break

from mortxl.flows.report import Report
from mortxl.sheets import painting
from mortxl.sheets.addresses import Box, column_letters, sheet_names
from mortxl.sheets.charts import CHART_DATA, FanData, add_chart
from mortxl.sheets.columns import label_columns
from mortxl.sheets.layout import CHART_PIXELS, CHART_ROWS, HEADER_ROW, Page, lay_out

# What an A4 or Letter page holds in landscape, at the scale that wide sheets print at.
_PRINT_SCALE, _PAGE_PIXELS, _PAGE_ROWS = 65, 1450, 48


def write_report(report: Report, path: Path, inputs: Iterable[Path] = ()) -> None:
    """Write the whole file or nothing, and never over one of `inputs`."""
    painting.save(report_book(report), path, inputs)


def report_book(report: Report) -> Any:
    pages = lay_out(report, sheet_names((sheet.name for sheet in report.sheets), [CHART_DATA]))
    book = painting.new_book(str(pages[0].areas[0].cells[0][0]))
    sheets = [painting.new_sheet(book, page.name) for page in pages]
    fans = FanData(book)
    for sheet, page in zip(sheets, pages, strict=True):
        _write_cells(sheet, page)
        for frame in page.frames:
            add_chart(sheet, page, frame, fans)
        (_print_stacked if page.stacked else _print_spread)(sheet, page)
    return book


def _write_cells(sheet: Any, page: Page) -> None:
    for box, look in page.looks:
        painting.paint(sheet, box, look)
    for area in page.areas:
        box = area.box
        painting.put(sheet, box.top, box.left, area.cells)
        if area.exhibit:
            painting.name_range(sheet, area.name, box)
        labels = label_columns(area.cells)
        if area.exhibit and area.exhibit.heat and box.height > 1 and box.width > labels:
            values = Box(box.top + 1, box.left + labels, box.height - 1, box.width - labels)
            painting.colour_scale(sheet, values, area.exhibit.heat)
    painting.set_sizes(sheet, page.widths, page.heights)
    if page.freeze:
        sheet.freeze_panes = page.freeze.address


def _print_stacked(sheet: Any, page: Page) -> None:
    """One page wide, and upright unless there are charts at the side."""
    painting.fit_to_width(sheet)
    rows = max(area.box.bottom for area in page.areas)
    pixels = page.pixels_before(max(page.widths) + 1)
    if page.frames:
        rows = max(rows, page.frames[-1].row + CHART_ROWS)
        pixels = max(pixels, *(frame.x + CHART_PIXELS for frame in page.frames))
        # A page break would cut through a chart.
        sheet.page_setup.fitToHeight = int(rows <= 2 * _PAGE_ROWS)
    if 20 * rows > pixels:
        sheet.page_setup.orientation = "portrait"


def _print_spread(sheet: Any, page: Page) -> None:
    """Headers on every page, and breaks that fall between tables and between charts."""
    sheet.print_title_rows = f"{HEADER_ROW - 1}:{HEADER_ROW}"
    if page.freeze and page.freeze.left > 1:
        sheet.print_title_cols = f"A:{column_letters(page.freeze.left - 1)}"
        pixels = page.pixels_before(max(page.widths))
        painting.fit_to_width(sheet, math.ceil(pixels / (1.5 * _PAGE_PIXELS)))
        return
    sheet.page_setup.scale = _PRINT_SCALE
    edge = 0
    for box in (area.box for area in page.tables):
        if box.left > 1 and page.pixels_before(box.right + 1) - edge > _PAGE_PIXELS:
            sheet.col_breaks.append(Break(box.left - 1))
            edge = page.pixels_before(box.left)
    top = 1
    for row in sorted({frame.row for frame in page.frames}):
        if row + CHART_ROWS - top > _PAGE_ROWS - HEADER_ROW:
            sheet.row_breaks.append(Break(row - 1))
            top = row
