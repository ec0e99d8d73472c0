"""The numbers behind a chart: a fan's stacked layers, and round ends for an axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.cells import Block
from mortxl.core.tables import Chart
from mortxl.sheets.columns import is_number, storable


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    step: float


def position_of(name: str, cells: Block) -> int:
    return [str(header) for header in cells[0]].index(str(storable(name)))


def numbers_in(name: str, cells: Block) -> Array:
    """A column, with NaN for each cell that is not a number."""
    at = position_of(name, cells)
    return np.array([row[at] if is_number(row[at]) else np.nan for row in cells[1:]], dtype=float)


def fan_edges(chart: Chart, cells: Block) -> Array:
    """The fan's edges from the lowest up, of shape (edge, row), with a value in every row.

    An area chart takes a gap for zero. So where there is no fan, it is given no width and
    follows the history, and it then opens from the last point observed.
    """
    names = [low for low, _ in chart.bands] + [high for _, high in reversed(chart.bands)]
    edges = np.array([numbers_in(name, cells) for name in names])
    missing = np.isnan(edges).any(axis=0)
    spine = np.where(missing, np.nan, edges[0])
    for name in (*chart.series, *chart.points):
        spine = np.where(np.isnan(spine), numbers_in(name, cells), spine)
    known = np.flatnonzero(spine > 0 if chart.log_y else np.isfinite(spine))
    filled = np.interp(np.arange(len(spine)), known, spine[known]) if len(known) else 1.0
    return np.where(missing, filled, edges)


def fan_layers(edges: Array) -> Array:
    """What to stack: an unseen base, then the thickness of each shaded layer."""
    return np.diff(edges, axis=0, prepend=0)


def band_label(band: tuple[str, str]) -> str:
    return f"{band[0]} to {band[1]}"


def without_empty_series(chart: Chart, cells: Block) -> Chart:
    """So that the legend names only what is drawn."""

    def filled(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in names if not np.isnan(numbers_in(name, cells)).all())

    return replace(chart, series=filled(chart.series), points=filled(chart.points))


def plotted(chart: Chart, cells: Block) -> Array:
    """Every value that the chart shows."""
    names = (*chart.series, *chart.points, *(edge for band in chart.bands for edge in band))
    values = np.ravel([numbers_in(name, cells) for name in names])
    return values[values > 0 if chart.log_y else np.isfinite(values)]


def linear_scale(values: Sequence[float] | Array, steps: int = 7) -> Scale:
    """Round ends just outside the values. Left to itself, Excel starts most axes at zero."""
    low, high = float(min(values)), float(max(values))
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        margin = abs(low) / 10 or 1.0
        low, high = low - margin, high + margin
    rough = (high - low) / steps
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    ends = (math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9), 1)
    return Scale(*(float(f"{end * step:.12g}") for end in ends))


def are_counting_numbers(values: Array) -> bool:
    return len(values) > 1 and bool(((values >= 0) & (values == np.round(values))).all())


def whole_scale(values: Array, steps: int) -> Scale:
    """Round ends and whole steps, for years or ages."""
    scale = linear_scale(values, steps)
    return Scale(math.floor(scale.low), math.ceil(scale.high), math.ceil(scale.step))


def log_scale(values: Array) -> Scale:
    low = math.floor(math.log10(values.min()))
    return Scale(10.0**low, 10.0 ** max(math.ceil(math.log10(values.max())), low + 1), 10)


def tick_format(scale: Scale, percent: bool) -> str:
    """As many decimals as the axis's step needs."""
    decimals = max(0, -math.floor(math.log10(scale.step * (100 if percent else 1)) + 1e-9))
    return "#,##0" + ("." + "0" * decimals) * bool(decimals) + "%" * percent
