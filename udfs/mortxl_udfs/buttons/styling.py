"""A page's looks, in the open workbook."""

import sys
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

from mortxl.sheets.addresses import Box
from mortxl.sheets.layout import ROW_POINTS, Page
from mortxl.sheets.looks import Look

# A file's column width includes this padding, and Excel's own property does not.
_PADDING = 0.71
# xlwings can neither indent nor freeze panes, so those go to the Windows objects themselves.
_ON_WINDOWS = sys.platform != "darwin"


def apply(sheet: Any, page: Page) -> None:
    for box, look in page.looks:
        paint(sheet.range(box.address), look)
    for first, count, width in runs(page.widths):
        sheet.range(Box(1, first, 1, count).address).column_width = width - _PADDING
    # Every row is set, or one that wrapped in an earlier run would stay tall.
    rows = range(1, max(area.box.bottom for area in page.areas) + 1)
    heights = dict.fromkeys(rows, ROW_POINTS) | page.heights
    for first, count, height in runs(heights):
        sheet.range(Box(first, 1, count).address).row_height = height


def decorate(sheet: Any, page: Page) -> None:
    """Heat maps and frozen headers."""
    for box, colours in page.heat_maps():
        sheet.range(box.address).conditional_formats.add_color_scale(
            [f"#{colour}" for colour in colours.values()], thresholds=list(colours)
        )
    sheet.activate()
    sheet.show_gridlines = False
    if page.freeze and _ON_WINDOWS:
        _freeze(sheet.book.app.api.ActiveWindow, page.freeze.top - 1, page.freeze.left - 1)


def _freeze(window: Any, rows: int, columns: int) -> None:
    if not (window.FreezePanes and (window.SplitRow, window.SplitColumn) == (rows, columns)):
        window.FreezePanes = window.Split = False
        window.ScrollRow = window.ScrollColumn = 1
        window.SplitRow, window.SplitColumn = rows, columns
        window.FreezePanes = True


def runs(sizes: Mapping[int, float]) -> Iterator[tuple[int, int, float]]:
    """The first, the count and the size of each run of neighbours with one size."""
    ordered = enumerate(sorted(sizes.items()))
    for (_, size), run in groupby(ordered, lambda item: (item[1][0] - item[0], item[1][1])):
        positions = [position for _, (position, _) in run]
        yield positions[0], len(positions), size


def paint(cells: Any, look: Look) -> None:
    """Cleared cells are plain, so only what differs from that is set."""
    plain, font = Look(), cells.font
    if look.size != plain.size:
        font.size = look.size
    if look.bold:
        font.bold = True
    if look.colour != plain.colour:
        font.color = f"#{look.colour}"
    if look.fill:
        cells.color = f"#{look.fill}"
    if look.align:
        cells.horizontal_alignment = look.align
    if look.align == "left" and _ON_WINDOWS:
        cells.api.IndentLevel = 1
    if look.wrap:
        cells.wrap_text = True
    if look.number_format != plain.number_format:
        cells.number_format = look.number_format
