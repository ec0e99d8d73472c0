"""Where each part of a Report goes. The file writer and the buttons both follow this."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from mortxl.core.cells import Block
from mortxl.core.tables import Chart, Exhibit
from mortxl.flows.report import AUDIT, Report, Sheet
from mortxl.sheets import looks, plots
from mortxl.sheets.addresses import Box, range_name
from mortxl.sheets.columns import cells_of, column_styles, heat_scale, label_columns, storable
from mortxl.sheets.looks import Look

HEADER_ROW = 5
CHART_PIXELS, CHART_GAP_PIXELS, CHART_ROWS = 520, 14, 17
PIXELS_PER_CHARACTER = 7
DEFAULT_WIDTH, ROW_POINTS = 9.0, 15.0
_GAP_WIDTH = 3.0
_WIDEST_BESIDE_CHARTS = 125
_MOST_REMARKS = 8
_REMARK_ROW = 3
_NARROWEST_TEXT, _WIDEST_TEXT = 70, 160
_TO_THE_RIGHT = "The figures behind the charts are to the right."


@dataclass(frozen=True)
class Area:
    """Cells that are written together. A table's area has its exhibit; a run of text has none."""

    name: str
    sheet: str
    box: Box
    cells: Block
    exhibit: Exhibit | None = None


@dataclass(frozen=True)
class Frame:
    """A chart's place: `CHART_ROWS` down from `row`, and `x` pixels from the sheet's left edge."""

    chart: Chart
    source: Area
    row: int
    x: int

    @property
    def in_percent(self) -> bool:
        chart, formats = self.chart, self.source.exhibit.formats if self.source.exhibit else {}
        first = (*chart.series, *chart.points, *(low for low, _ in chart.bands))[0]
        return "%" in formats.get(first, formats.get("*", ""))


@dataclass
class Page:
    """One sheet, laid out. Widths are in characters and heights in points."""

    name: str
    stacked: bool
    #: How many of the tables are printed, if not all.
    printed: int | None = None
    areas: list[Area] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=list)
    looks: list[tuple[Box, Look]] = field(default_factory=list)
    widths: dict[int, float] = field(default_factory=dict)
    heights: dict[int, float] = field(default_factory=dict)
    #: The first cell that scrolls.
    freeze: Box | None = None

    @property
    def tables(self) -> list[Area]:
        return [area for area in self.areas if area.exhibit]

    def pixels_before(self, column: int) -> int:
        widths = (self.widths.get(before, DEFAULT_WIDTH) for before in range(1, column))
        return round(PIXELS_PER_CHARACTER * sum(widths))

    def column_at(self, x: int) -> tuple[int, int]:
        """The column that lies `x` pixels from the left edge, and how far into it that is."""
        column = 1
        while self.pixels_before(column + 1) <= x:
            column += 1
        return column, x - self.pixels_before(column)

    def heat_maps(self) -> Iterator[tuple[Box, dict[float, str]]]:
        """The values of each heat map, and the colours at the points of its scale."""
        for area in self.tables:
            if area.exhibit and area.exhibit.heat:
                box, labels = area.box, label_columns(area.cells)
                values = [cell for row in area.cells[1:] for cell in row[labels:]]
                if scale := heat_scale(values, area.exhibit.heat):
                    size = box.height - 1, box.width - labels
                    yield Box(box.top + 1, box.left + labels, *size), scale


def lay_out(report: Report, names: Sequence[str]) -> list[Page]:
    """A page for each of the report's sheets, under these names."""
    builders: list[_Builder] = []
    for sheet, name in zip(report.sheets, names, strict=True):
        builder = _Builder(Page(name, sheet.stacked, sheet.printed))
        subtitle = sheet.subtitle or report.subtitle
        builder.text("title", 1, 1, [(sheet.title, looks.TITLE), (subtitle, looks.SUBTITLE)])
        builder.page.heights[1] = 24
        if report.warnings:
            # One line whatever their number, so that the first table keeps its cells.
            where = "on the summary sheet" if builders else "under the first table"
            builder.text("alert", _REMARK_ROW, 1, [(_alert(report, where), looks.ALERT)])
        if sheet.stacked:
            builder.stack(sheet, None if builders else report)
        else:
            builder.spread(sheet, alerted=bool(report.warnings))
        builders.append(builder)
    areas = {id(area.exhibit): area for builder in builders for area in builder.page.tables}
    for sheet, builder in zip(report.sheets, builders, strict=True):
        builder.place([(chart, areas[id(exhibit)]) for exhibit, chart in sheet.charts])
    return [builder.page for builder in builders]


def _alert(report: Report, where: str) -> str:
    count = len(report.warnings)
    return f"Read the {'warning' if count == 1 else f'{count} warnings'} {where}."


def _brief(opening: str, texts: Sequence[str]) -> list[str]:
    shown = [f"{opening} {text}" for text in texts[:_MOST_REMARKS]]
    more = len(texts) - len(shown)
    return shown + [f"And {more} more, on the {AUDIT} sheet."] * bool(more)


def _notes(exhibits: Sequence[Exhibit]) -> list[str]:
    """Each note once. Where there are several, one that is a single table's own names it."""
    titles: dict[str, list[str]] = {}
    for exhibit in exhibits:
        if exhibit.note:
            titles.setdefault(exhibit.note, []).append(exhibit.title)
    several = len(titles) > 1
    return [f"{of[0]}. {note}" if several and len(of) == 1 else note for note, of in titles.items()]


def _lines(texts: Iterable[str], width: float, look: Look) -> list[tuple[str, Look]]:
    """Paragraphs cut into lines, which need no merged cells and leave row heights alone."""
    characters = int(width * (1.08 if look.bold else 1.15))
    return [(line, look) for text in texts for line in textwrap.wrap(text, characters)]


class _Builder:
    def __init__(self, page: Page) -> None:
        self.page = page
        self._names: set[str] = set()
        #: The first chart's row and x, and how many charts stand side by side.
        self._chart_grid = (HEADER_ROW, 0, 1)

    def text(self, name: str, row: int, column: int, lines: Sequence[tuple[str, Look]]) -> int:
        """Lines down one column. Gives the next free row."""
        if lines:
            box = Box(row, column, len(lines))
            cells = [[storable(line)] for line, _ in lines]
            name = range_name(f"text_{name}", self._names)
            self.page.areas.append(Area(name, self.page.name, box, cells))
            self.page.looks += [(Box(row + i, column), look) for i, (_, look) in enumerate(lines)]
        return row + len(lines)

    def table(self, exhibit: Exhibit, row: int, column: int) -> Area:
        """A table with its header on `row`, and its heading above that."""
        page, cells = self.page, cells_of(exhibit.table)
        self.text(exhibit.name, row - 1, column, [(exhibit.title, looks.HEADING)])
        box = Box(row, column, len(cells), len(cells[0]))
        styles = column_styles(exhibit, cells)
        for at, style in enumerate(styles, column):
            page.widths[at] = max(page.widths.get(at, 0), style.width)
        at = column
        for runs, alike in groupby(((1, style.header), *style.runs) for style in styles):
            top, width = row, len(list(alike))
            for count, look in runs:
                page.looks.append((Box(top, at, count, width), look))
                top += count
            at += width
        name = range_name(exhibit.name, self._names)
        page.areas.append(Area(name, page.name, box, cells, exhibit))
        return page.areas[-1]

    def spread(self, sheet: Sheet, *, alerted: bool) -> None:
        """Tables side by side. Column A is kept for the charts and notes, if there are charts."""
        page = self.page
        charts = len(sheet.charts)
        column = 2 if charts else 1
        for exhibit in sheet.exhibits:
            box = self.table(exhibit, HEADER_ROW, column).box
            width = sum(page.widths[at] for at in range(box.left, box.right + 1))
            title = min(len(exhibit.title), _WIDEST_TEXT)
            page.widths[box.right + 1] = max(_GAP_WIDTH, 1.15 * title + 2 - width)
            column = box.right + 2
        self._fit_heights()
        notes = _notes(sheet.exhibits)
        if charts:
            across = min(charts, 2)
            pixels = across * (CHART_PIXELS + CHART_GAP_PIXELS)
            page.widths[1] = width = pixels / PIXELS_PER_CHARACTER + 1
            lines = _lines([*notes, _TO_THE_RIGHT], width, looks.NOTE)
            self._chart_grid = self.text("notes", HEADER_ROW + 1, 1, lines) + 1, 0, across
        else:
            first = page.tables[0].box
            width = page.pixels_before(first.right + 1) / PIXELS_PER_CHARACTER
            lines = _lines(notes, min(max(width, _NARROWEST_TEXT), _WIDEST_TEXT), looks.NOTE)
            above = len(lines) == 1 and not alerted
            lowest = max(area.box.bottom for area in page.tables)
            clear = first.bottom if width >= _NARROWEST_TEXT else lowest
            self.text("notes", _REMARK_ROW if above else clear + 2, 1, lines)
        lone_grid = len(sheet.exhibits) == 1 and not charts
        page.freeze = Box(HEADER_ROW + 1, 1 + lone_grid * label_columns(page.tables[0].cells))

    def stack(self, sheet: Sheet, summarised: Report | None) -> None:
        """Tables one under another, with the charts to the right if there is room.

        A report's summary has its warnings under the first table, and its notes under the last.
        """
        page = self.page
        widths: dict[int, float] = {}
        for exhibit in sheet.exhibits:
            for at, style in enumerate(column_styles(exhibit, cells_of(exhibit.table)), 1):
                widths[at] = max(widths.get(at, 0), style.width)
        width = max(sum(widths.values()), _NARROWEST_TEXT)
        row = HEADER_ROW
        for exhibit in sheet.exhibits:
            lines = _lines([exhibit.note], width, looks.NOTE)
            if summarised and exhibit is sheet.exhibits[0]:
                lines[:0] = _lines(_brief("Warning:", summarised.warnings), width, looks.WARNING)
            if summarised and exhibit is sheet.exhibits[-1]:
                lines += _lines(_brief("Note on the data.", summarised.notes), width, looks.NOTE)
            below = self.table(exhibit, row, 1).box.bottom + 1
            row = self.text(f"{exhibit.name}_note", below, 1, lines) + 2
        self._fit_heights()
        page.widths[len(widths) + 1] = _GAP_WIDTH + width - sum(widths.values())
        if width > _WIDEST_BESIDE_CHARTS:
            self._chart_grid = row - 1, 0, 2
        else:
            across = 1 + (len(sheet.charts) > 3)
            self._chart_grid = HEADER_ROW - 1, page.pixels_before(len(widths) + 2), across

    def place(self, charts: Sequence[tuple[Chart, Area]]) -> None:
        row, x, across = self._chart_grid
        drawn = [(plots.without_empty_series(chart, area.cells), area) for chart, area in charts]
        drawn = [(chart, area) for chart, area in drawn if len(plots.plotted(chart, area.cells))]
        for position, (chart, area) in enumerate(drawn):
            down, along = divmod(position, across)
            left = x + along * (CHART_PIXELS + CHART_GAP_PIXELS)
            self.page.frames.append(Frame(chart, area, row + down * (CHART_ROWS + 1), left))

    def _fit_heights(self) -> None:
        """Excel does not fit a row to wrapped text until the cell is edited."""
        page = self.page
        for area in page.tables:
            for row, cells in enumerate(area.cells, area.box.top):
                for column, cell in enumerate(cells, area.box.left):
                    room = page.widths[column] - 1
                    if row == area.box.top:
                        room /= 1.08
                    if isinstance(cell, str) and len(cell) > room:
                        lines = len(textwrap.wrap(cell, math.floor(room)))
                        height = min(ROW_POINTS * lines, 400)
                        page.heights[row] = max(page.heights.get(row, ROW_POINTS), height)
