"""The multivariate random walk with drift, on evenly or unevenly spaced times."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.stats.process import Draws, correlated_normals, matrix_root


@dataclass(frozen=True)
class RandomWalk:
    """The drift and covariance are per unit of time, and `span` is the time observed."""

    last: Array
    drift: Array
    covariance: Array
    span: float

    @property
    def figures(self) -> Mapping[str, list[float]]:
        return {"drift": self.drift.tolist(), "sigma": np.sqrt(np.diag(self.covariance)).tolist()}

    @cached_property
    def _root(self) -> Array:
        return matrix_root(self.covariance)

    def paths(self, horizon: int, draws: Draws | None) -> Array:
        steps = np.arange(1, horizon + 1)
        centre: Array = self.last[None, :, None] + self.drift[:, None] * steps
        if draws is None:
            return centre
        paths: Array = centre + correlated_normals(self._root, horizon, draws).cumsum(axis=2)
        drift_error = correlated_normals(self._root, 1, draws) / np.sqrt(self.span)
        return paths + drift_error * steps if draws.parameters else paths


def drift_and_shocks(series: Array, times: Integers) -> tuple[Array, Array]:
    """Of series (..., time): the drift, and the changes about it, scaled to one unit of time."""
    gaps = np.diff(times)
    drift = (series[..., -1] - series[..., 0]) / (times[-1] - times[0])
    return drift, (np.diff(series) - drift[..., None] * gaps) / np.sqrt(gaps)


def fit_random_walk(series: Array, times: Integers) -> RandomWalk:
    """From an array (series, time) of three times or more."""
    drift, shocks = drift_and_shocks(series, times)
    covariance = shocks @ shocks.T / (len(times) - 2)
    return RandomWalk(series[:, -1], drift, covariance, float(times[-1] - times[0]))
