"""A time series in which some times count only in part.

A weight of w stands for the fraction w of a fit that has that time, and the rest of one that has
not. So every result moves steadily from leaving a time out to counting it in full.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Array, Integers, Mask
from mortxl.stats.process import Draws, Process, interpolate


def weight_levels(weights: Array) -> list[tuple[float, Mask]]:
    """Sets of times with shares, such that a time's weight is the sum of its sets' shares."""
    levels = np.unique(weights[weights > 0])
    shares = np.diff(levels, prepend=0).tolist()
    return [(share, weights >= level) for share, level in zip(shares, levels, strict=True)]


def pull_to_trend(values: Array, times: Integers, weights: Array) -> Array:
    """Keep the fraction `weights` of each time's departure from the trend of the heavier times.

    A trend joins its times, and goes on beyond them at their average slope.
    """
    if (weights >= 1).all():
        return values
    pulled = np.zeros(values.shape)
    for share, kept in weight_levels(weights):
        known, at = values[..., kept], times[kept]
        slope = (known[..., -1:] - known[..., :1]) / (at[-1] - at[0])
        trend = interpolate(known, at, times) + slope * (times - np.clip(times, at[0], at[-1]))
        pulled += share * np.where(kept, values, trend)
    return np.where(weights >= 1, values, pulled)


@dataclass(frozen=True)
class Part:
    share: float
    process: Process
    #: How long before the whole series this part's times end.
    lead: int


@dataclass(frozen=True)
class WeightedProcess:
    """Its centre, and its variance about that, are the means of its parts' by their shares."""

    parts: Sequence[Part]
    last: Array

    @property
    def figures(self) -> Mapping[str, list[float] | list[str]]:
        """The parts' mean, or for words those of the largest part."""
        figures = dict(max(self.parts, key=lambda part: part.share).process.figures)
        for name, values in figures.items():
            if not isinstance(values[0], str):
                each = np.array([part.process.figures[name] for part in self.parts])
                figures[name] = (np.array([part.share for part in self.parts]) @ each).tolist()
        return figures

    def expected(self, series: Array, times: Integers) -> Array:
        """The series, with each part's forecast standing in for the times after its end."""
        total = series.copy()
        for part in self.parts:
            ahead = times - (times[-1] - part.lead)
            later = ahead > 0
            if later.any():
                centre = part.process.paths(part.lead, None)[0][:, ahead[later] - 1]
                total[:, later] += part.share * (centre - series[:, later])
        return total

    def paths(self, horizon: int, draws: Draws | None) -> Array:
        total = np.zeros(())
        for part in self.parts:
            centre = part.process.paths(part.lead + horizon, None)[..., part.lead :]
            total = total + part.share * centre
            if draws is not None:
                paths = part.process.paths(part.lead + horizon, draws)[..., part.lead :]
                total = total + np.sqrt(part.share) * (paths - centre)
        return total


def fit_weighted(
    series: Array, times: Integers, weights: Array, fit: Callable[[Array, Integers], Process]
) -> Process:
    """`fit` takes series (series, time) and their times. The greatest weight must be 1."""
    if (weights >= 1).all():
        return fit(series, times)
    parts = [
        Part(share, fit(series[:, kept], times[kept]), int(times[-1] - times[kept][-1]))
        for share, kept in weight_levels(weights)
    ]
    return WeightedProcess(parts, pull_to_trend(series, times, weights)[:, -1])
