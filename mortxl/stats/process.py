"""What every time-series model offers: its centre, or random paths, by calendar year."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mortxl.core.arrays import Array, Integers


@dataclass(frozen=True)
class Draws:
    """A request for random paths. Where a function takes None for it, it gives the centre."""

    paths: int
    rng: np.random.Generator
    #: Whether each path also draws the process's drift or mean from its sampling distribution.
    parameters: bool = False


class Process(Protocol):
    @property
    def last(self) -> Array:
        """The value of each series from which its paths start."""

    @property
    def figures(self) -> Mapping[str, list[float] | list[str]]:
        """What was estimated, by name, with a value for each series."""

    def paths(self, horizon: int, draws: Draws | None) -> Array:
        """Shape (path, series, horizon), with one path for the centre."""


def matrix_root(covariance: Array) -> Array:
    """The symmetric R with R R = covariance, which exists where a Cholesky factor may not."""
    values, vectors = np.linalg.eigh(covariance)
    root: Array = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root


def correlated_normals(root: Array, horizon: int, draws: Draws) -> Array:
    """Shape (path, series, horizon). A longer horizon keeps the numbers of a shorter one."""
    noise = draws.rng.spawn(1)[0].standard_normal((horizon, draws.paths, len(root)))
    return np.ascontiguousarray((noise @ root.T).transpose(1, 2, 0))


def interpolate(values: Array, times: Array | Integers, wanted: Array | Integers) -> Array:
    """Linear interpolation along the last axis, holding the end values beyond the ends."""
    position = np.interp(wanted, times, np.arange(len(times)))
    below = position.astype(int)
    above = np.minimum(below + 1, len(times) - 1)
    result: Array = values[..., below] + (position - below) * (
        values[..., above] - values[..., below]
    )
    return result


def pull_to_trend(values: Array, times: Integers, weights: Array) -> Array:
    """Keep the fraction `weights` of each time's departure from the fully weighted times' trend.

    The trend joins the fully weighted times, and goes on beyond them at their average slope.
    """
    full = weights >= 1
    if full.all():
        return values
    known, at = values[..., full], times[full]
    slope = (known[..., -1:] - known[..., :1]) / (at[-1] - at[0])
    trend = interpolate(known, at, times) + slope * (times - np.clip(times, at[0], at[-1]))
    return np.where(full, values, trend + weights * (values - trend))
