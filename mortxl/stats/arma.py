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

Order: TypeAlias = tuple[int, int, int]

_LARGEST_PARTIAL_CORRELATION = 0.9995
_STEEPEST_AR1 = 0.99
_KPSS_5_PERCENT = 0.463
_LARGEST_AUTOMATIC_LAG = 3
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
        """For each step ahead: the centre, its slope in `mean`, and the response to a shock."""
        values = np.diff(self.series, self.differences)
        size = len(values)
        covariances = _autocovariances(self.ar, self.ma, size + steps)
        ahead = covariances[np.arange(size, size + steps)[:, None] - np.arange(size)]
        past = np.column_stack([values - self.mean, np.ones(size)])
        pulled = ahead @ np.linalg.solve(scipy.linalg.toeplitz(covariances[:size]), past)
        centre, slope = self.mean + pulled[:, 0], 1 - pulled[:, 1]
        response = _responses(self.ar, self.ma, steps)
        for order in reversed(range(self.differences)):
            centre = np.diff(self.series, order)[-1] + centre.cumsum()
            slope, response = slope.cumsum(), response.cumsum()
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
    likelihood = _Likelihood((values - shift) / scale, p, constant)
    partials = likelihood.maximise(q)
    deviance, mean, precision, residuals = likelihood.profile(partials)
    sigma = scale * float(np.sqrt(residuals @ residuals / spare))
    return Arma(
        series,
        d,
        *likelihood.coefficients(partials),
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
    most = min(_LARGEST_AUTOMATIC_LAG, (len(series) - d) // 6)
    tried: dict[tuple[int, int, bool], tuple[float, Arma]] = {}
    candidates = [(2, 2, True), (0, 0, True), (1, 0, True), (0, 1, True), (0, 0, False)]
    while True:
        fresh = {
            (p, q, c and d < 2) for p, q, c in candidates if 0 <= min(p, q) <= max(p, q) <= most
        }
        fresh -= tried.keys()
        for p, q, constant in sorted(fresh):
            model = fit_arma(series, (p, d, q), constant)
            tried[p, q, constant] = (np.inf if _near_unit_root(model) else model.aicc, model)
        p, q, constant = min(tried, key=lambda key: tried[key][0])
        if not fresh:
            return tried[p, q, constant][1]
        candidates = [(p + i, q + j, constant) for i in (-1, 0, 1) for j in (-1, 0, 1)]
        candidates.append((p, q, not constant))


class _Likelihood:
    """Minus twice the log-likelihood in partial autocorrelations, with the rest profiled out."""

    def __init__(self, values: Array, p: int, constant: bool) -> None:
        self._values, self._p, self._constant = values, p, constant
        self._columns = np.asfortranarray(np.column_stack([values, np.ones(len(values))]))
        self._lags = np.abs(np.subtract.outer(*[np.arange(len(values))] * 2))

    def coefficients(self, partials: Array) -> tuple[Array, Array]:
        return _from_partials(partials[: self._p]), -_from_partials(partials[self._p :])

    def profile(self, partials: Array) -> tuple[float, float, float, Array]:
        """The criterion, the mean, the mean's relative precision and the residuals."""
        size = len(self._values)
        covariance = _autocovariances(*self.coefficients(partials), size)[self._lags]
        root, failed = scipy.linalg.lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        if failed:
            return 1e10, 0.0, 1.0, self._values
        values, ones = scipy.linalg.lapack.dtrtrs(root, self._columns, lower=True)[0].T
        mean = values @ ones / (ones @ ones) if self._constant else 0.0
        residuals = values - mean * ones
        squares = max(residuals @ residuals, 1e-300)
        criterion = size * np.log(squares / size) + 2 * np.log(root.diagonal()).sum()
        return float(criterion), float(mean), float(ones @ ones), residuals

    def maximise(self, q: int) -> Array:
        start = np.zeros(self._p + q)
        if not len(start):
            return start
        start[: min(self._p, 1)] = self._values[1:] @ self._values[:-1] / len(self._values)
        # On the scale of atanh, a root near the unit circle is no steeper than any other.
        bound = np.arctanh(_LARGEST_PARTIAL_CORRELATION)
        found = scipy.optimize.minimize(
            lambda point: self.profile(np.tanh(point))[0] / len(self._values),
            np.arctanh(np.clip(start, -0.95, 0.95)),
            method="L-BFGS-B",
            bounds=[(-bound, bound)] * len(start),
            options={"ftol": 1e-10, "gtol": 1e-5, "eps": 1e-7},
        )
        partials: Array = np.tanh(found.x)
        return partials


def _from_partials(partials: Array) -> Array:
    """The Durbin-Levinson recursion, which maps (-1, 1) onto the stationary coefficients."""
    coefficients: list[float] = []
    for partial in partials.tolist():
        pairs = zip(coefficients, reversed(coefficients), strict=True)
        coefficients = [*(own - partial * mirror for own, mirror in pairs), partial]
    return np.array(coefficients)


def _recur(ar: Array, inputs: Array) -> Array:
    """y with y[t] = inputs[t] + ar[0] y[t-1] + ..., starting from rest."""
    band = np.repeat(np.append(1.0, -ar)[:, None], len(inputs), axis=1)
    solved: Array = scipy.linalg.lapack.dtbtrs(band, inputs, uplo="L")[0]
    return solved


def _responses(ar: Array, ma: Array, count: int) -> Array:
    return _recur(ar, np.concatenate([[1.0], ma, np.zeros(count)])[:count])


def _autocovariances(ar: Array, ma: Array, count: int) -> Array:
    """At lags 0 to count - 1, for innovations of variance 1 (Brockwell and Davis, 1991, 3.3)."""
    p, q = len(ar), len(ma)
    inputs = np.zeros(max(count, p + 1, q + 1))
    inputs[: q + 1] = np.correlate(np.append(1.0, ma), _responses(ar, ma, q + 1), "full")[q:]
    system = np.eye(p + 1)
    for lag in range(p + 1):
        for i in range(p):
            system[lag, abs(lag - i - 1)] -= ar[i]
    first = scipy.linalg.lapack.dgesv(system, inputs[: p + 1])[2]
    inputs[: p + 1] = np.convolve(first, np.append(1.0, -ar))[: p + 1]
    return _recur(ar, inputs)[:count]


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
