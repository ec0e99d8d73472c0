"""A report's charts: native ones, over the cells of the tables beside them."""

from dataclasses import replace
from typing import Any

import numpy as np
from openpyxl.chart import BarChart, LineChart, ScatterChart
from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, TwoCellAnchor
from openpyxl.utils.units import pixels_to_EMU

from mortxl.core.cells import Block
from mortxl.sheets import drawing, looks, plots
from mortxl.sheets.addresses import CHART_DATA, Box
from mortxl.sheets.columns import storable
from mortxl.sheets.layout import CHART_PIXELS, CHART_ROWS, Frame, Page
from mortxl.sheets.painting import paint, put

_FAN_NOTE = "What the fan charts stack: the lowest edge, then the thickness of each shaded layer."
_X_STEPS = 11
_MOST_SERIES = 250


class FanData:
    """The sheet, made when first needed, that holds the layers of every fan."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._column = 1

    def add(self, title: str, cells: Block) -> Box:
        if CHART_DATA not in self._book:
            self._book.create_sheet(CHART_DATA).sheet_state = "hidden"
            put(self._book[CHART_DATA], 1, 1, [[_FAN_NOTE]])
        sheet, box = self._book[CHART_DATA], Box(4, self._column, len(cells), len(cells[0]))
        put(sheet, box.top - 1, box.left, [[storable(title)], *cells])
        paint(sheet, Box(box.top, box.left, 1, box.width), looks.HEADER)
        self._column = box.right + 2
        return box


def add_chart(sheet: Any, page: Page, frame: Frame, fans: FanData) -> None:
    chart, cells = frame.chart, frame.source.cells
    values = plots.plotted(chart, cells)
    x = plots.numbers_in(chart.x, cells)
    scatter = chart.kind == "line" and not chart.bands and not np.isnan(x).any()
    titles = (
        drawing.title(str(storable(chart.title) or ""), main=True),
        drawing.title(str(storable(chart.x_title) or "")),
        drawing.title(str(storable(chart.y_title) or ""), upright=True),
    )
    parts = _parts(frame, fans, scatter=scatter, text_x=bool(np.isnan(x).any()))
    counted = not scatter and chart.kind == "line" and plots.are_counting_numbers(x)
    if counted:
        parts[0].x_axis = drawing.whole_number_axis()
    legend = len(chart.series) + len(chart.points) + len(chart.bands) > 1
    made = drawing.combined(parts, titles, legend=legend)
    _scale_y(made, frame, values)
    if scatter:
        scale = plots.whole_scale if plots.are_counting_numbers(x) else plots.linear_scale
        drawing.set_scale(made.x_axis, scale(x, _X_STEPS), "General")
    elif counted:
        to_last = replace(plots.whole_scale(x, _X_STEPS), high=float(x.max()))
        drawing.set_scale(made.x_axis, to_last, "0")
    elif len(x) > _X_STEPS and not np.isnan(x).any():
        drawing.level_labels(made.x_axis)
    made.y_axis.crossBetween = "between" if chart.kind == "bar" else "midCat"
    made.anchor = TwoCellAnchor(
        "oneCell",
        _marker(page, frame.row, frame.x),
        _marker(page, frame.row + CHART_ROWS, frame.x + CHART_PIXELS),
    )
    sheet.add_chart(made)


def _parts(frame: Frame, fans: FanData, *, scatter: bool, text_x: bool) -> list[Any]:
    """The fan, bars and lines that share the chart's axes."""
    chart, box, cells = frame.chart, frame.source.box, frame.source.cells
    home, across = frame.source.sheet, plots.position_of(chart.x, cells)
    x = Box(box.top + 1, box.left + across, box.height - 1).on(home)

    def over(sheet: str, table: Box, held: Block, position: int) -> Any:
        column = table.left + position
        label, y = Box(table.top, column), Box(table.top + 1, column, table.height - 1)
        made = drawing.series(label.on(sheet), x, y.on(sheet), scatter=scatter, text_x=text_x)
        name, *values = (row[position] for row in held)
        drawing.store_values(made, name, [row[across] for row in cells[1:]], values)
        return made

    def columns(names: tuple[str, ...]) -> list[tuple[int, Any]]:
        positions = (plots.position_of(name, cells) for name in names[:_MOST_SERIES])
        return list(enumerate(over(home, box, cells, position) for position in positions))

    parts = []
    if chart.bands:
        labels = [storable(plots.band_label(band)) for band in chart.bands]
        layers = plots.fan_layers(plots.fan_edges(chart, cells)).T.tolist()
        stack = [["Base", *labels, *labels[-2::-1]], *layers]
        table = fans.add(chart.title, stack)
        parts.append(drawing.fan([over(CHART_DATA, table, stack, i) for i in range(table.width)]))
    lines = ScatterChart(scatterStyle="lineMarker") if scatter else LineChart()
    if chart.kind == "bar":
        parts.append(BarChart(gapWidth=60))
        parts[-1].series = [drawing.as_bars(one, i) for i, one in columns(chart.series)]
    else:
        lines.series = [drawing.as_line(one, i) for i, one in columns(chart.series)]
    for i, one in columns(chart.points):
        lines.series.append(drawing.as_points(one, i if len(chart.points) > 1 else None))
    return [*parts, lines] if lines.series else parts


def _scale_y(made: Any, frame: Frame, values: Any) -> None:
    chart = frame.chart
    if chart.log_y:
        made.y_axis.scaling.logBase = 10
        drawing.set_scale(made.y_axis, plots.log_scale(values), "General")
        return
    if chart.kind == "bar":
        values, made.x_axis.crosses = np.append(values, 0), "autoZero"
    scale = plots.linear_scale(values)
    drawing.set_scale(made.y_axis, scale, plots.tick_format(scale, frame.in_percent))


def _marker(page: Page, row: int, x: int) -> Any:
    column, offset = page.column_at(x)
    return AnchorMarker(col=column - 1, colOff=pixels_to_EMU(offset), row=row - 1)
