"""A random walk with drift, seen through noise that does not build up.

Changes over a time g have the covariance g S + 2 N, where S is the walk's and N the noise's. Short
and long changes together give both (Cochrane, 1988).
"""

from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.stats.process import Draws, correlated_normals, matrix_root
from mortxl.stats.random_walk import RandomWalk, fit_random_walk

_LONGEST_LAG = 10


@dataclass(frozen=True)
class NoisyWalk(RandomWalk):
    #: The root of the noise's covariance. Each path draws the error in `last` from it, once.
    noise_root: Array

    def paths(self, horizon: int, draws: Draws | None) -> Array:
        paths = super().paths(horizon, draws)
        return paths if draws is None else paths + correlated_normals(self.noise_root, 1, draws)


def fit_noisy_walk(series: Array, times: Integers, index: Array) -> RandomWalk:
    """The changes of `index @ series` count in full, as in a plain walk; noise is in the rest."""
    walk, lag = fit_random_walk(series, times), min(len(times) // 3, _LONGEST_LAG)
    variance = index @ walk.covariance @ index
    if lag < 2 or variance <= 0:
        return walk
    slopes = walk.covariance @ index / variance
    rest = series - np.outer(slopes, index @ series)
    (short, step), (long, reach) = (_changes(rest, times, each) for each in (1, lag))
    root = matrix_root((reach * long - step * short) / (reach - step))
    lasting = root @ root
    covariance = variance * np.outer(slopes, slopes) + lasting
    noise_root = matrix_root(step * (short - lasting) / 2)
    return NoisyWalk(walk.last, walk.drift, covariance, walk.span, noise_root)


def _changes(series: Array, times: Integers, lag: int) -> tuple[Array, float]:
    """The covariance per unit of time of changes about the drift, and their mean length."""
    gaps, share = times[lag:] - times[:-lag], 1 / (times[-1] - times[0])
    whole = series[:, -1:] - series[:, :1]
    shocks = series[:, lag:] - series[:, :-lag] - whole * share * gaps
    shocks /= np.sqrt(gaps * (1 - share * gaps))
    return shocks @ shocks.T / len(gaps), float(gaps.mean())
