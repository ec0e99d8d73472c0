"""Filling, placing and hiding the template's ready-made charts."""

from collections.abc import Mapping
from itertools import count, takewhile
from typing import Any

from mortxl.core.errors import some_of
from mortxl.sheets import slots
from mortxl.sheets.addresses import Box
from mortxl.sheets.layout import CHART_PIXELS, CHART_ROWS, DEFAULT_WIDTH, ROW_POINTS, Frame, Page
from mortxl_udfs.buttons import cells
from mortxl_udfs.buttons.styling import runs


def show(sheet: Any, page: Page, names: Mapping[str, Any]) -> list[str]:
    """Put the page's charts in the sheet's slots. Gives a remark on any that found none."""
    shapes = {shape.name: shape for shape in sheet.shapes}
    free = [
        (shapes[slots.shape_name(position)], names[slots.slot_name(position)])
        for position in takewhile(lambda position: slots.slot_name(position) in names, count())
        if slots.shape_name(position) in shapes
        and "#REF!" not in names[slots.slot_name(position)].refers_to
    ]
    left_out, shown = [], []
    for frame in page.frames:
        filling = slots.filling(frame)
        if filling is None or not free:
            left_out.append(frame.chart.title)
            continue
        shape, name = free.pop(0)
        _fill(name.refers_to_range, filling)
        _place(sheet, shape, page, frame)
        shown.append((shape.name, filling))
    for shape, _ in free:
        shape.height = shape.width = 0
    for name, filling in shown:
        _scale(sheet.charts[name].value_axis, filling)
    if not left_out:
        return []
    return [f"{page.name} does not show {some_of(left_out, 2)}. Export report has every chart."]


def _fill(block: Any, filling: slots.Filling) -> None:
    sheet, box, used = block.sheet, cells.box_of(block), len(filling.cells)
    block.clear_contents()
    cells.write(sheet, box.top, box.left, filling.cells)
    # A size of zero hides a row or a column, on every platform.
    sheet.range(Box(box.top, box.left, used).address).row_height = ROW_POINTS
    if used < box.height:
        sheet.range(Box(box.top + used, box.left, box.height - used).address).row_height = 0
    widths = {box.left + at: DEFAULT_WIDTH * (at in filling.visible) for at in range(box.width)}
    for first, columns, width in runs(widths):
        sheet.range(Box(box.top, first, 1, columns).address).column_width = width


def _place(sheet: Any, shape: Any, page: Page, frame: Frame) -> None:
    """By the sheet's own measures, since a column's width in points depends on the screen."""
    left, right = (_points(sheet, page, x) for x in (frame.x, frame.x + CHART_PIXELS))
    rows = sheet.range(Box(frame.row, 1, CHART_ROWS).address)
    shape.left, shape.top, shape.width, shape.height = left, rows.top, right - left, rows.height


def _points(sheet: Any, page: Page, x: int) -> float:
    column, offset = page.column_at(x)
    cell = sheet.range(Box(1, column).address)
    pixels = page.pixels_before(column + 1) - page.pixels_before(column)
    return float(cell.left + cell.width * offset / pixels)


def _scale(axis: Any, filling: slots.Filling) -> None:
    # Excel refuses a minimum above the maximum that an earlier result left.
    axis.minimum_scale = axis.maximum_scale = None
    scale = filling.scale
    axis.set(
        minimum_scale=scale.low,
        maximum_scale=scale.high,
        major_unit=scale.step,
        number_format=filling.tick_format,
    )
