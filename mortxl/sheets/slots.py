"""The template's ready-made charts, which a button fills without having to make any.

Each chart plots a fixed block of a hidden sheet, with columns for every kind of series. Charts
leave out hidden rows and columns, so hiding those that a result does not use fits the chart, and
its legend, to that result. No two blocks share a row or a column.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.cells import Block
from mortxl.core.tables import Chart
from mortxl.sheets import plots
from mortxl.sheets.addresses import NAME_PREFIX, Box
from mortxl.sheets.columns import storable
from mortxl.sheets.layout import Frame

SLOT_PREFIX = f"{NAME_PREFIX}ready_chart_"
#: A block's size and columns are part of the template's format: users' workbooks have them.
MOST_BANDS, MOST_LINES, MOST_BARS, MOST_POINTS = 3, 8, 8, 2
#: Each group's first column in a block, which starts with the column of x.
FAN = 1
LINES = FAN + 2 * MOST_BANDS
BARS = LINES + MOST_LINES
POINTS = BARS + MOST_BARS
WIDTH = POINTS + MOST_POINTS
#: The chart's, x and y titles come first, then the series' names, then the values.
TITLE_ROWS, MOST_ROWS = 3, 600
HEIGHT = TITLE_ROWS + 1 + MOST_ROWS


@dataclass(frozen=True)
class Filling:
    """The cells for the top of a block, the columns of it that stay visible, and the y axis."""

    cells: Block
    visible: frozenset[int]
    scale: plots.Scale
    tick_format: str


def slot_box(number: int) -> Box:
    return Box(1 + number * HEIGHT, 1 + number * WIDTH, HEIGHT, WIDTH)


def slot_name(position: int) -> str:
    """The name, on a result sheet, of the block behind the chart `shape_name(position)`."""
    return f"{SLOT_PREFIX}{position + 1}"


def shape_name(position: int) -> str:
    return f"Chart {position + 1}"


def filling(frame: Frame) -> Filling | None:
    """None if a ready-made chart cannot show all of this one."""
    chart, cells = frame.chart, frame.source.cells
    bars = chart.kind == "bar"
    values = plots.plotted(chart, cells)
    if (
        len(cells) - 1 > MOST_ROWS
        or len(chart.bands) > MOST_BANDS
        or len(chart.series) > (MOST_BARS if bars else MOST_LINES)
        or len(chart.points) > MOST_POINTS
    ):
        return None
    at = plots.position_of(chart.x, cells)
    columns: dict[int, list[Any]] = {0: [row[at] for row in cells]}
    for first, names in ((BARS if bars else LINES, chart.series), (POINTS, chart.points)):
        for column, name in enumerate(names, first):
            columns[column] = [str(name), *_scaled(chart, plots.numbers_in(name, cells))]
    if chart.bands:
        columns |= _fan_columns(chart, cells)
    y_title = f"{chart.y_title} (log 10)" if chart.log_y else chart.y_title
    rows = [[title, *[None] * (WIDTH - 1)] for title in (chart.title, chart.x_title, y_title)]
    rows += [
        [columns[column][row] if column in columns else None for column in range(WIDTH)]
        for row in range(len(cells))
    ]
    scale = plots.linear_scale(np.append(values, 0) if bars else _scaled(chart, values))
    ticks = plots.tick_format(scale, frame.in_percent and not chart.log_y)
    return Filling([list(map(storable, row)) for row in rows], frozenset(columns), scale, ticks)


def _scaled(chart: Chart, values: Array) -> Array:
    return np.log10(np.where(values > 0, values, np.nan)) if chart.log_y else values


def _fan_columns(chart: Chart, cells: Block) -> dict[int, list[Any]]:
    """A fan with fewer bands than there is room for takes the innermost shades."""
    base, *layers = plots.fan_layers(_scaled(chart, plots.fan_edges(chart, cells)))
    labels = [plots.band_label(band) for band in chart.bands]
    named = zip((*labels, *labels[-2::-1]), layers, strict=True)
    first = FAN + 1 + MOST_BANDS - len(labels)
    return {FAN: [" ", *base]} | {i: [name, *layer] for i, (name, layer) in enumerate(named, first)}
