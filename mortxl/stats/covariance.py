"""The covariance of a stationary, isotropic field on a lattice, as a function of distance."""

from dataclasses import dataclass

import numpy as np
import scipy

from mortxl.core.arrays import Array

# A little nugget keeps the kriging equations well conditioned.
_LEAST_NUGGET = 1e-3


@dataclass(frozen=True)
class StableCovariance:
    """C(h) = sill exp(-rate h^exponent), plus the nugget at h = 0."""

    sill: float
    rate: float
    exponent: float
    nugget: float

    def __call__(self, distance: Array) -> Array:
        # The floor keeps far tails from becoming subnormal numbers, which are slow.
        decay = np.exp(np.maximum(-self.rate * distance**self.exponent, -60))
        covariance: Array = self.sill * decay + self.nugget * (distance == 0)
        return covariance


def empirical_covariance(field: Array, farthest: float) -> tuple[Array, Array]:
    """Each distance that occurs, from 0, and the mean product of the values so far apart.

    The field has mean 0, a spacing of 1 and NaN for gaps.
    """
    size = [2 * n for n in field.shape]
    both = np.array([np.nan_to_num(field), ~np.isnan(field)])
    products, pairs = scipy.fft.irfft2(np.abs(scipy.fft.rfft2(both, size)) ** 2, size)
    squares = np.add.outer(*(np.minimum(np.arange(n), n - np.arange(n)) ** 2 for n in size))
    occurs = (pairs > 0.5) & (squares <= farthest**2)
    distinct, group = np.unique(squares[occurs], return_inverse=True)
    means = np.bincount(group, products[occurs]) / np.bincount(group, np.round(pairs[occurs]))
    return np.sqrt(distinct), means


def fit_stable(distances: Array, covariances: Array) -> StableCovariance:
    """Least squares. The first distance is 0, where the nugget makes the fit exact."""
    variance, apart, observed = covariances[0], distances[1:], covariances[1:]

    def errors(point: Array) -> Array:
        sill, log_range, exponent = point
        return np.asarray(sill * np.exp(-((apart / np.exp(log_range)) ** exponent)) - observed)

    ranges = np.log([apart[0] / 4, apart[-1]])
    bounds = [1e-6 * variance, ranges[0], 0.2], [(1 - _LEAST_NUGGET) * variance, ranges[1], 2]
    fits = [
        scipy.optimize.least_squares(errors, [variance / 2, start, 1], bounds=bounds)
        for start in np.linspace(ranges[0], ranges[1], 5)[1:-1]
    ]
    sill, log_range, exponent = min(fits, key=lambda fit: fit.cost).x.tolist()
    return StableCovariance(sill, float(np.exp(-log_range * exponent)), exponent, variance - sill)
