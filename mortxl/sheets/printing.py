"""Print set-up: headers on every page, and breaks between tables and between charts."""

import math
from typing import Any

from openpyxl.worksheet.pagebreak import Break

from mortxl.sheets import painting
from mortxl.sheets.addresses import Box, column_letters
from mortxl.sheets.layout import CHART_PIXELS, CHART_ROWS, HEADER_ROW, Page

# What an upright A4 or Letter page holds at this scale, which suits two charts side by side.
_SCALE, _PAGE_PIXELS, _PAGE_ROWS = 58, 1190, 82
# The most of a grid that is still legible across a page on its side, and across an upright one.
_ACROSS_LANDSCAPE, _ACROSS_PORTRAIT = 2200, 1550
_ROW_PIXELS, _LANDSCAPE_ROWS = 20, 45
# Excel's limit.
_MOST_BREAKS = 1023


def set_up_printing(sheet: Any, page: Page) -> None:
    rows = max(area.box.bottom for area in page.areas)
    pixels = page.pixels_before(max(page.widths) + 1)
    if page.stacked:
        _on_one_width(sheet, page, rows, pixels)
        return
    sheet.print_title_rows = f"{HEADER_ROW - 1}:{HEADER_ROW}"
    if page.freeze and page.freeze.left > 1:
        sheet.print_title_cols = f"A:{column_letters(page.freeze.left - 1)}"
        _as_a_grid(sheet, page, rows, pixels)
    else:
        _in_pieces(sheet, page)


def _as_a_grid(sheet: Any, page: Page, rows: int, pixels: int) -> None:
    upright = rows > _LANDSCAPE_ROWS or pixels < _ROW_PIXELS * rows
    # A heat map is read by its colours, and loses its pattern if it is cut.
    heat = any(area.exhibit and area.exhibit.heat for area in page.areas)
    across = _ACROSS_PORTRAIT if upright and not heat else _ACROSS_LANDSCAPE
    painting.fit_to_width(sheet, math.ceil(pixels / across))
    if upright:
        sheet.page_setup.orientation = "portrait"


def _on_one_width(sheet: Any, page: Page, rows: int, pixels: int) -> None:
    painting.fit_to_width(sheet)
    if page.frames:
        rows = max(rows, page.frames[-1].row + CHART_ROWS)
        pixels = max(pixels, *(frame.x + CHART_PIXELS for frame in page.frames))
    # A page break would cut through a chart, or leave a few rows on a page of their own.
    sheet.page_setup.fitToHeight = int(rows <= _PAGE_ROWS * (1.5 if page.frames else 1))
    if _ROW_PIXELS * rows > 0.9 * pixels:
        sheet.page_setup.orientation = "portrait"


def _in_pieces(sheet: Any, page: Page) -> None:
    sheet.page_setup.orientation, sheet.page_setup.scale = "portrait", _SCALE
    tables = [area.box for area in page.tables[: page.printed]]
    if page.printed is not None:
        right = tables[-1].right if tables else 1
        texts = (area.box for area in page.areas if not area.exhibit and area.box.left <= right)
        ends = [box.bottom for box in (*tables, *texts)]
        ends += [frame.row + CHART_ROWS for frame in page.frames]
        sheet.print_area = Box(1, 1, max(ends), right).address
    edge = 0
    for box in tables[:_MOST_BREAKS]:
        if box.left > 1 and page.pixels_before(box.right + 1) - edge > _PAGE_PIXELS:
            sheet.col_breaks.append(Break(box.left - 1))
            edge = page.pixels_before(box.left)
    top = 1
    for row in sorted({frame.row for frame in page.frames}):
        if row + CHART_ROWS - top > _PAGE_ROWS:
            sheet.row_breaks.append(Break(row - 1))
            top = row - HEADER_ROW
