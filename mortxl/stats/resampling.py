"""The model-based bootstrap of a time series (Kreiss and Lahiri, 2012)."""

import numpy as np
import scipy

from mortxl.core.arrays import Array, Integers
from mortxl.stats.arma import Arma


def resample_arma(model: Arma, count: int, rng: np.random.Generator) -> Array:
    """Series (count, time) that begin as the observed one does, and go on by redrawn residuals."""
    residuals = model.residuals - model.residuals.mean()
    size = len(residuals)
    # The first half lets an autoregression forget that it started from rest.
    shocks = rng.choice(residuals, (count, 2 * size))
    moved = scipy.signal.lfilter(np.append(1, model.ma), np.append(1, -model.ar), shocks)
    series: Array = model.mean + moved[:, size:]
    for order in reversed(range(model.differences)):
        first = np.full((count, 1), np.diff(model.series, order)[0])
        series = np.hstack([first, series]).cumsum(axis=1)
    return series


def resample_random_walk(
    series: Array, times: Integers, count: int, rng: np.random.Generator
) -> Array:
    """The same for a random walk with drift, whose times may be spaced in any way."""
    gaps = np.diff(times)
    expected = gaps * (series[-1] - series[0]) / gaps.sum()
    residuals = (np.diff(series) - expected) / np.sqrt(gaps)
    shocks = rng.choice(residuals - residuals.mean(), (count, len(gaps))) * np.sqrt(gaps)
    return np.hstack([np.full((count, 1), series[0]), expected + shocks]).cumsum(axis=1)
