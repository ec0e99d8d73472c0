"""One ARIMA series by exact Gaussian likelihood, and the automatic choice of its order.

statsmodels gives the same estimates, and the tests use it as their oracle, but its import alone
takes seconds. These series are short, so the likelihood comes from their covariance matrix.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import scipy

from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError
from mortxl.stats.arma_likelihood import Likelihood, autocovariances

Order: TypeAlias = tuple[int, int, int]

_STEEPEST_AR1 = 0.99
_KPSS_5_PERCENT = 0.463
_LARGEST_AUTOMATIC_LAG = 5
_VALUES_PER_LAG = 6
# The changes of p and q that the search tries, in order. It takes the first that is better.
_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
_SMALLEST_AUTOMATIC_ROOT = 1.01


@dataclass(frozen=True)
class Arma:
    """After `differences` differences, `series` is ARMA about `mean` (a drift, after one)."""

    series: Array
    differences: int
    ar: Array
    ma: Array
    constant: bool
    mean: float
    mean_error: float
    sigma: float
    loglik: float
    residuals: Array

    @property
    def order(self) -> Order:
        return len(self.ar), self.differences, len(self.ma)

    @property
    def label(self) -> str:
        constant = f" with {'drift' if self.differences else 'mean'}" if self.constant else ""
        return "ARIMA({},{},{})".format(*self.order) + constant

    @property
    def aicc(self) -> float:
        count, size = len(self.ar) + len(self.ma) + self.constant + 1, len(self.residuals)
        return -2 * self.loglik + 2 * count * size / max(size - count - 1, 1e-9)

    def forecast(self, steps: int) -> tuple[Array, Array, Array]:
        """For each step ahead: the centre, its slope in `mean`, and its slope in each step's shock.

        The last is a lower triangle, in units of `sigma`.
        """
        values = np.diff(self.series, self.differences)
        size = len(values)
        covariances = autocovariances(self.ar, self.ma, size + steps)
        root, failed = scipy.linalg.lapack.dpotrf(scipy.linalg.toeplitz(covariances), lower=True)
        if failed:
            raise MortxlError(
                f"{self.label} is too near a unit root to forecast this series. Choose a lower "
                "order, or one more difference."
            )
        past = np.column_stack([values - self.mean, np.ones(size)])
        shocks = scipy.linalg.solve_triangular(root[:size, :size], past, lower=True)
        pulled = root[size:, :size] @ shocks
        centre, slope, response = self.mean + pulled[:, 0], 1 - pulled[:, 1], root[size:, size:]
        for order in reversed(range(self.differences)):
            centre = np.diff(self.series, order)[-1] + centre.cumsum()
            slope, response = slope.cumsum(), response.cumsum(axis=0)
        return centre, slope, response


def fit_arma(series: Array, order: Order, constant: bool = True) -> Arma:
    """Stationary and invertible estimates. A twice differenced series gets no constant."""
    p, d, q = order
    constant = constant and d < 2
    values = np.diff(series, d)
    size, spare = len(values), len(values) - p - q - constant
    if spare < 1:
        raise MortxlError(
            f"ARIMA({p},{d},{q}) needs at least {p + d + q + constant + 1} values, and the series "
            f"has {len(series)}. Choose a lower order, or give more data."
        )
    # Optimisers stop early on a series of tiny numbers, so it is standardised.
    shift = float(values.mean()) if constant else 0.0
    scale = float(np.sqrt(np.mean((values - shift) ** 2)))
    if scale <= 1e-12 * np.abs(series).max():
        zeros = np.zeros(size)
        return Arma(series, d, np.zeros(p), np.zeros(q), constant, shift, 0.0, 0.0, np.inf, zeros)
    likelihood = Likelihood((values - shift) / scale, p, q, constant)
    point = likelihood.maximise()
    deviance, mean, precision, residuals = likelihood.profile(point)
    sigma = scale * float(np.sqrt(residuals @ residuals / spare))
    return Arma(
        series,
        d,
        *likelihood.coefficients(point),
        constant,
        mean=shift + scale * mean,
        mean_error=sigma / np.sqrt(precision) if constant else 0.0,
        sigma=sigma,
        loglik=-0.5 * (deviance + size * (1 + np.log(2 * np.pi * scale**2))),
        residuals=residuals * scale,
    )


def regress_ar1(series: Array) -> Arma:
    """An AR(1) about zero, by least squares on the value before, and kept stationary."""
    before, after = series[:-1], series[1:]
    slope = float(np.clip(before @ after / (before @ before or 1), -_STEEPEST_AR1, _STEEPEST_AR1))
    residuals = after - slope * before
    sigma = float(np.sqrt(residuals @ residuals / max(len(residuals) - 1, 1)))
    return Arma(
        series, 0, np.array([slope]), np.zeros(0), False, 0.0, 0.0, sigma, np.nan, residuals
    )


def choose_arma(series: Array, most_differences: int = 2) -> Arma:
    """Hyndman and Khandakar (2008): differences by KPSS tests, then a stepwise search on AICc."""
    d = 0
    while (
        d < most_differences and len(series) - d > 4 and _kpss(np.diff(series, d)) > _KPSS_5_PERCENT
    ):
        d += 1
    most = min(_LARGEST_AUTOMATIC_LAG, (len(series) - d) // _VALUES_PER_LAG)
    tried: dict[tuple[int, int, bool], tuple[float, Arma]] = {}

    def score(candidate: tuple[int, int, bool]) -> float:
        p, q, constant = candidate
        if min(p, q) < 0 or max(p, q) > most or (constant and d == 2):
            return np.inf
        if candidate not in tried:
            model = fit_arma(series, (p, d, q), constant)
            tried[candidate] = (np.inf if _near_unit_root(model) else model.aicc, model)
        return tried[candidate][0]

    firsts = [(p, q, d < 2) for p, q in ((min(2, most),) * 2, (0, 0), (1, 0), (0, 1))]
    best = min([*firsts, (0, 0, False)], key=score)
    while True:
        p, q, constant = best
        neighbours = [*((p + i, q + j, constant) for i, j in _MOVES), (p, q, not constant)]
        better = next((near for near in neighbours if score(near) < score(best)), None)
        if better is None:
            return tried[best][1]
        best = better


def _kpss(values: Array) -> float:
    """The statistic of Kwiatkowski, Phillips, Schmidt and Shin (1992) for a stationary level."""
    centred, size = values - values.mean(), len(values)
    lags = int(3 * np.sqrt(size) / 13)
    variance = centred @ centred + 2 * sum(
        (1 - lag / (lags + 1)) * (centred[lag:] @ centred[:-lag]) for lag in range(1, lags + 1)
    )
    if variance <= 1e-20 * (values @ values):
        return 0.0
    return float((centred.cumsum() ** 2).sum() / (size * variance))


def _near_unit_root(model: Arma) -> bool:
    inverse_roots = np.append(np.roots(np.append(1, -model.ar)), np.roots(np.append(1, model.ma)))
    return bool((np.abs(inverse_roots) > 1 / _SMALLEST_AUTOMATIC_ROOT).any())
