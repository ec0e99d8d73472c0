"""The exact Gaussian likelihood of a short ARMA series, from its covariance matrix.

A point holds atanh of the partial autocorrelations of the AR part, then of the MA part. So every
point is stationary and invertible, and a root near the unit circle is no steeper than any other.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy

from mortxl.core.arrays import Array

_LARGEST_PARTIAL = 0.99995
_ORIGIN = 5.0
_FIRST_STEP = 0.3
_MOST_STEPS = 60
_SINGULAR = 1e10


class Likelihood:
    """Of values scaled to a variance near 1, with the mean and the variance profiled out."""

    def __init__(self, values: Array, p: int, q: int, constant: bool) -> None:
        self._values, self._p, self._q, self._constant = values, p, q, constant
        self._columns = np.asfortranarray(np.column_stack([values, np.ones(len(values))]))
        # A view in which each row is the one above, moved right: the Toeplitz matrix, uncopied.
        self._lags = np.zeros(2 * len(values) - 1)
        self._matrix = np.lib.stride_tricks.sliding_window_view(self._lags, len(values))[::-1].T

    def coefficients(self, point: Array) -> tuple[Array, Array]:
        partials = [_LARGEST_PARTIAL * math.tanh(x) for x in point.tolist()]
        return _from_partials(partials[: self._p]), -_from_partials(partials[self._p :])

    def profile(self, point: Array) -> tuple[float, float, float, Array]:
        """Minus twice the log-likelihood but for a constant; the mean; its precision; residuals."""
        size = len(self._values)
        covariances = autocovariances(*self.coefficients(point), size)
        self._lags[size - 1 :] = covariances
        self._lags[:size] = covariances[::-1]
        root, failed = scipy.linalg.lapack.dpotrf(self._matrix, lower=True, clean=False)
        if failed:
            return _SINGULAR, 0.0, 1.0, self._values
        values, ones = scipy.linalg.lapack.dtrtrs(root, self._columns, lower=True)[0].T
        precision = float(ones @ ones)
        mean = float(values @ ones) / precision if self._constant else 0.0
        residuals = values - mean * ones
        squares = max(float(residuals @ residuals), 1e-300)
        criterion = size * math.log(squares / size) + 2 * float(np.log(root.diagonal()).sum())
        return criterion, mean, precision, residuals

    def maximise(self) -> Array:
        """From the conditional least squares estimates, as R's arima does."""
        start: Array = np.zeros(self._p + self._q)
        if not len(start):
            return start
        if len(self._values) - self._p > len(start):
            start = _least_squares(self._conditional_residuals, start, 1e-3)
        return _least_squares(self._scaled_residuals, np.clip(start, -2, 2), 1e-8)

    def _conditional_residuals(self, point: Array) -> Array:
        ar, ma = self.coefficients(point)
        filtered = np.convolve(self._values, np.append(1.0, -ar), "valid")
        return _divided(filtered, np.append(1.0, ma))

    def _scaled_residuals(self, point: Array) -> Array:
        """Residuals scaled so that their sum of squares is least where the likelihood is most."""
        criterion, _, _, residuals = self.profile(point)
        length = math.exp(min(criterion / (2 * len(residuals)), 50))
        return residuals * (length / math.sqrt(max(float(residuals @ residuals), 1e-300)))


def _least_squares(residuals: Callable[[Array], Array], start: Array, tolerance: float) -> Array:
    """Levenberg-Marquardt with a short first step: a long one can land where tanh is flat."""
    # MINPACK sizes its steps and differences by the point, so the origin is moved well away.
    found: Array = scipy.optimize.leastsq(
        lambda moved: residuals(moved - _ORIGIN),
        start + _ORIGIN,
        ftol=tolerance,
        factor=_FIRST_STEP / _ORIGIN / math.sqrt(len(start)),
        diag=np.ones(len(start)),
        maxfev=_MOST_STEPS * (len(start) + 1),
        epsfcn=1e-13,
        full_output=True,
    )[0]
    return found - _ORIGIN


def _divided(values: Array, polynomial: Array) -> Array:
    """The series that this polynomial in the lag turns into `values`, starting from rest."""
    band = polynomial[None].repeat(len(values), axis=0).T
    series: Array = scipy.linalg.lapack.dtbtrs(band, values, uplo="L")[0]
    return series


def autocovariances(ar: Array, ma: Array, count: int) -> Array:
    """At lags 0 to count - 1, for innovations of variance 1."""
    p, q = len(ar), len(ma)
    pure: Array = np.zeros(max(count + q, p + 1))
    pure[0] = 1.0
    if p:
        coefficients = ar.tolist()
        system = [[float(i == j) for i in range(p + 1)] for j in range(p + 1)]
        for lag, row in enumerate(system):
            for i, coefficient in enumerate(coefficients, 1):
                row[abs(lag - i)] -= coefficient
        first = scipy.linalg.lapack.dgesv(system, pure[: p + 1])[2]
        polynomial = np.array([1.0, *(-c for c in coefficients)])
        pure[: p + 1] = np.convolve(first, polynomial)[: p + 1]
        pure = _divided(pure, polynomial)
    if not q:
        return pure[:count]
    polynomial = np.array([1.0, *ma.tolist()])
    both_ways = np.concatenate([pure[q:0:-1], pure])
    return np.correlate(both_ways, np.correlate(polynomial, polynomial, "full"))[:count]


def _from_partials(partials: Sequence[float]) -> Array:
    """The Durbin-Levinson recursion, which maps (-1, 1) onto the stationary coefficients."""
    coefficients: list[float] = []
    for partial in partials:
        pairs = zip(coefficients, reversed(coefficients), strict=True)
        coefficients = [*(own - partial * mirror for own, mirror in pairs), partial]
    return np.array(coefficients)
