"""A Report as a workbook of plain values and native charts."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mortxl.flows.report import Report
from mortxl.sheets import painting
from mortxl.sheets.addresses import CHART_DATA, sheet_names
from mortxl.sheets.charts import FanData, add_chart
from mortxl.sheets.layout import Page, lay_out
from mortxl.sheets.printing import set_up_printing

_HEAT_ZOOM = 70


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
        set_up_printing(sheet, page)
    return book


def _write_cells(sheet: Any, page: Page) -> None:
    for box, look in page.looks:
        painting.paint(sheet, box, look)
    for area in page.areas:
        box = area.box
        painting.put(sheet, box.top, box.left, area.cells)
        if area.exhibit:
            painting.name_range(sheet, area.name, box)
    for box, colours in page.heat_maps():
        painting.colour_scale(sheet, box, colours)
        sheet.sheet_view.zoomScale = _HEAT_ZOOM
    painting.set_sizes(sheet, page.widths, page.heights)
    if page.freeze:
        sheet.freeze_panes = page.freeze.address
