"""The makings of a sheet that shows a live formula, with charts over its result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from openpyxl.chart import BarChart, ScatterChart
from openpyxl.chart.data_source import NumFmt
from openpyxl.drawing.spreadsheet_drawing import AbsoluteAnchor
from openpyxl.drawing.xdr import XDRPoint2D, XDRPositiveSize2D
from openpyxl.utils.units import pixels_to_EMU

from mortxl.core.cells import Cell
from mortxl.data.examples import CREDITS, example
from mortxl.sheets import drawing, looks, painting, plots
from mortxl.sheets.addresses import Box
from mortxl.sheets.data_sheets import DATA, EXPOSURES, data_cells
from mortxl.sheets.live import Call, LiveBook, Ref, named

#: Formulas stand on this row, under their charts.
FORMULA_ROW = 22
# In pixels.
_CHART_TOP, _CHART_WIDTH, _CHART_HEIGHT, _CHART_GAP = 90, 440, 320, 10
_HEADER = replace(looks.HEADER, align="right", wrap=False)
_FORMULA = looks.Look(bold=True, colour=looks.SERIES_COLOURS[0])


@dataclass(frozen=True)
class Line:
    label: Box
    x: Box
    y: Box


class Stop:
    """One sheet of the tour."""

    def __init__(self, live: LiveBook, name: str, about: str) -> None:
        self.live, self.about = live, about
        self.sheet = painting.new_sheet(live.book, name)
        self._charts = 0
        heading(self.sheet, name, about)
        self.sheet.page_setup.fitToHeight = 1

    def say(self, text: str) -> None:
        painting.paint(self.sheet, Box(3, 1), _FORMULA)
        painting.put(self.sheet, 3, 1, [[text]])

    def format(self, header: Sequence[Cell], rows: int, formats: Sequence[str]) -> None:
        """Give a table its looks. The last of `formats` serves the remaining columns."""
        for column, name in enumerate(header, 1):
            if name != "":
                look = looks.Look(align="right", number_format=formats[:column][-1])
                painting.paint(self.sheet, Box(FORMULA_ROW + 1, column, rows), look)
                painting.paint(self.sheet, Box(FORMULA_ROW, column), _HEADER)

    def show(self, formula: Call, formats: Sequence[str]) -> Ref:
        """Enter a formula that gives a table."""
        cells = formula.result()
        self.say(f"A{FORMULA_ROW} holds ={formula.text}")
        self.format(cells[0], len(cells) - 1, formats)
        if len(cells) > 4 * len(cells[0]):
            self.sheet.page_setup.orientation = "portrait"
        box = self.live.enter(self.sheet, FORMULA_ROW, 1, f"={formula.text}", cells)
        return Ref(box.address, cells)

    def chart(self, title: str, x_title: str, lines: Sequence[Line], ticks: str) -> None:
        """The y axis is left to the spreadsheet, since the values are live."""
        chart = ScatterChart(scatterStyle="lineMarker")
        for position, line in enumerate(lines):
            chart.series.append(drawing.as_line(self._series(line, scatter=True), position))
        scale = plots.linear_scale([self.sheet.cell(*at).value for at in lines[0].x.cells()])
        drawing.set_scale(chart.x_axis, scale, "0")
        self._place(chart, title, x_title, ticks)

    def bars(self, title: str, x_title: str, line: Line, ticks: str) -> None:
        chart = BarChart(gapWidth=60)
        chart.series.append(drawing.as_bars(self._series(line, scatter=False), 0))
        chart.y_axis.scaling.min = 0
        self._place(chart, title, x_title, ticks)

    def _series(self, line: Line, *, scatter: bool) -> Any:
        label, x, y = (box.on(self.sheet.title) for box in (line.label, line.x, line.y))
        return drawing.series(label, x, y, scatter=scatter, text_x=not scatter)

    def _place(self, chart: Any, title: str, x_title: str, ticks: str) -> None:
        titles = (drawing.title(title, main=True), drawing.title(x_title), None)
        drawing.combined([chart], titles, legend=len(chart.series) > 1)
        chart.y_axis.numFmt = NumFmt(ticks, False)
        size = XDRPositiveSize2D(pixels_to_EMU(_CHART_WIDTH), pixels_to_EMU(_CHART_HEIGHT))
        corner = (self._charts * (_CHART_WIDTH + _CHART_GAP), _CHART_TOP)
        chart.anchor = AbsoluteAnchor(XDRPoint2D(*map(pixels_to_EMU, corner)), size)
        self.sheet.add_chart(chart)
        self._charts += 1


def heading(sheet: Any, title: str, about: str) -> None:
    painting.paint(sheet, Box(1, 1), looks.TITLE)
    painting.paint(sheet, Box(2, 1), looks.SUBTITLE)
    painting.put(sheet, 1, 1, [[title], [about]])
    painting.set_sizes(sheet, dict.fromkeys(range(1, 16), 12), {1: 24})
    painting.fit_to_width(sheet)


def add_example_data(book: Any, ages: tuple[int, int]) -> tuple[Ref, Ref]:
    """The Danish deaths and exposures as stacked grids, named deaths and exposures."""
    grids, refs = data_cells(example("denmark").select(ages=ages)), []
    for title, name in ((DATA, "deaths"), (EXPOSURES, "exposures")):
        sheet, cells = painting.new_sheet(book, name.capitalize()), grids[title]
        box = Box(4, 1, len(cells), len(cells[0]))
        heading(sheet, sheet.title, CREDITS["denmark"])
        painting.paint(sheet, Box(4, 1, 1, box.width), _HEADER)
        painting.put(sheet, box.top, box.left, cells)
        painting.set_sizes(sheet, {**dict.fromkeys(range(2, box.width + 1), 10), 1: 18}, {})
        sheet.freeze_panes = "C5"
        refs.append(named(sheet, name, box, cells))
    return refs[0], refs[1]
