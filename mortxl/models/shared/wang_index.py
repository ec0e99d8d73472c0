"""The forecast of the Wang transform's kt: Xu (2014), section 5.4."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import scipy

from mortxl.core.arrays import Array, Integers
from mortxl.stats.arima import fit_arima
from mortxl.stats.arma import Arma, fit_arma, regress_ar1
from mortxl.stats.arma_likelihood import autocovariances
from mortxl.stats.process import Draws, correlated_normals, interpolate
from mortxl.stats.splines import regression_spline


class StationaryIndex:
    """kt, less its mean, is smoothed, and the smooth series returns to zero as an AR(1).

    The AR(1) is by least squares: on so smooth a series, the exact likelihood finds a unit root.
    The smooth series has almost no innovations, so paths add a second AR(1) for what smoothing
    took away. Together they carry the variance of kt itself.

    Two estimates set the pace of the forecast, and paths may draw the error of each: the mean of
    kt, and the value at which the smooth series ends.

    It takes and forecasts running sums of kt, so that leaving a year out loses no later change.
    """

    def __init__(self, sums: Array, years: Integers, splines: int) -> None:
        # The kt that spans a gap is the yearly shift all through it.
        step = np.gcd.reduce(np.diff(years))
        even = np.arange(years[0], years[-1] + 1, step)
        kt, years = np.diff(interpolate(sums[0], years, even)) / step, even[1:]
        kt = kt - kt.mean()
        smoother: Array = np.eye(len(kt))
        if splines:
            smoother = regression_spline(years.astype(float), smoother, splines)
        smooth = smoother @ kt
        self._smooth = fit_arima(smooth[None], years, regress_ar1 if splines else _unsmoothed)
        self._rough = fit_arima((kt - smooth)[None], years, lambda k: fit_arma(k, (1, 0, 0)))
        rough, end = self._rough.models[0], smoother[-1] - 1 / len(kt)
        covariance = scipy.linalg.toeplitz(autocovariances(rough.ar, rough.ma, len(kt)))
        self._end_error = rough.sigma * np.sqrt(end @ covariance @ end)

    @property
    def last(self) -> Array:
        return np.zeros(1)

    @property
    def figures(self) -> Mapping[str, list[float]]:
        smooth, rough = self._smooth.models[0], self._rough.models[0]
        return {
            "ar1": [float(smooth.ar[0])],
            "sigma": [smooth.sigma],
            "rough_ar1": [float(rough.ar[0])],
            "rough_sigma": [rough.sigma],
        }

    def paths(self, horizon: int, draws: Draws | None) -> Array:
        return self._yearly(horizon, draws).cumsum(axis=2)

    def _yearly(self, horizon: int, draws: Draws | None) -> Array:
        rough = self._rough.paths(horizon, draws) - self._rough.paths(horizon, None)
        paths = self._smooth.paths(horizon, draws) + rough
        if draws is None or not draws.parameters:
            return paths
        steps = np.arange(horizon + 1)
        left = self._smooth.models[0].ar[0] ** steps
        memory = interpolate(left, steps * self._smooth.step, steps[1:])
        error: Array = self._end_error * correlated_normals(np.eye(1), 1, draws)
        return paths + error * memory


def _unsmoothed(kt: Array) -> Arma:
    """With no rough series to carry the standard error of the mean, this AR(1) must."""
    model = regress_ar1(kt)
    return replace(model, mean_error=model.sigma / (1 - model.ar[0]) / np.sqrt(len(kt)))
