"""B-splines, and penalised splines (Eilers and Marx, 1996) that choose their own smoothness."""

import math

import numpy as np
import scipy

from mortxl.core.arrays import Array

_PENALTIES = np.logspace(-7, 5, 61)


def bspline_basis(x: Array, functions: int) -> Array:
    """Cubic B-splines on equally spaced knots over the range of x; of lower degree if under 4.

    They are differences of truncated powers, which spares the import of scipy.interpolate.
    """
    degree = min(3, functions - 1)
    if degree == 0:
        return np.ones((len(x), 1))
    segments = functions - degree
    position = (x - x.min()) / (np.ptp(x) or 1) * segments
    powers = np.maximum(position[:, None] - np.arange(-degree, functions + 1), 0) ** degree
    basis: Array = np.diff(powers, degree + 1, axis=1) * (-1) ** (degree + 1)
    return np.where(basis > 1e-9, basis, 0) / math.factorial(degree)


def regression_spline(x: Array, y: Array, functions: int) -> Array:
    """The least squares fit of y on that many B-splines."""
    basis = bspline_basis(x, functions)
    fitted: Array = basis @ np.linalg.lstsq(basis, y)[0]
    return fitted


def penalised_spline(basis: Array, y: Array, weights: Array, *, known_scale: bool) -> Array:
    """Coefficients under a second-difference penalty, whose size is chosen by REML.

    With `known_scale` the weights are the inverse variances of y; otherwise only in proportion.
    """
    return spline_and_penalty(basis, y, weights, known_scale=known_scale)[0]


def spline_and_penalty(
    basis: Array, y: Array, weights: Array, *, known_scale: bool, differences: Array | None = None
) -> tuple[Array, Array]:
    """The coefficients of `penalised_spline`, and the penalty matrix that it chose."""
    if differences is None:
        differences = np.diff(np.eye(basis.shape[1]), 2, axis=0)
    gram = basis.T @ (weights[:, None] * basis)
    roughness = differences.T @ differences * (np.trace(gram) / basis.shape[1])
    # One decomposition makes both matrices diagonal, so that every penalty is tried at once.
    rough, vectors = scipy.linalg.eigh(roughness, gram + roughness)
    rough = np.clip(rough, 0, 1)
    projected = vectors.T @ (basis.T @ (weights * y))
    diagonal = 1 - rough + _PENALTIES[:, None] * rough
    squares = np.maximum(weights @ y**2 - (projected**2 / diagonal).sum(axis=1), 1e-300)
    misfit = squares if known_scale else (np.count_nonzero(weights) - 2) * np.log(squares)
    criterion = misfit + np.log(diagonal).sum(axis=1) - len(differences) * np.log(_PENALTIES)
    best = np.argmin(criterion)
    return vectors @ (projected / diagonal[best]), _PENALTIES[best] * roughness


def walk_behind(y: Array, precision: Array) -> Array:
    """The random walk with drift that lies behind y, whose noise has these inverse variances."""
    identity = np.eye(len(y))
    about_drift = scipy.linalg.null_space(np.ones((1, len(y) - 1))).T @ np.diff(identity, axis=0)
    return spline_and_penalty(identity, y, precision, known_scale=True, differences=about_drift)[0]


def smooth_log_rate(
    basis: Array, events: Array, exposure: Array, *, known_scale: bool, tolerance: float = 1e-5
) -> Array:
    """The log of a smooth rate, by a Poisson penalised spline. Exposure may be 0 in places."""
    present = exposure > 0
    expected = np.where(present, events + min(0.5, 0.1 * events[events > 0].min()), 0)
    log_rate: Array = np.log(np.divide(expected, exposure, np.ones_like(expected), where=present))
    for _ in range(40):
        change = np.divide(events - expected, expected, np.zeros_like(expected), where=present)
        working = log_rate + np.minimum(change, 50)
        previous = log_rate
        log_rate = basis @ penalised_spline(basis, working, expected, known_scale=known_scale)
        expected = exposure * np.exp(np.clip(log_rate, -40, 10))
        if np.abs(log_rate - previous).max() < tolerance:
            break
    return log_rate
