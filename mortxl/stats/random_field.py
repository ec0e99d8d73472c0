"""Gaussian random fields on a lattice of spacing 1: simulated freely, or through observed values.

Circulant embedding: Dietrich and Newsam (1997). Conditioning by simple kriging: Lantuejoul (2002).
"""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np
import scipy

from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError

Covariance: TypeAlias = Callable[[Array], Array]

_ROUNDING = 1e-10
_LARGEST_TORUS = 4_000_000
_VALUES_AT_ONCE = 1_000_000


class Embedding:
    """The lattice as a corner of a torus, on which the covariance matrix is circulant.

    With `positive`, the torus grows until that matrix has no negative eigenvalue.
    """

    def __init__(self, covariance: Covariance, shape: tuple[int, int], *, positive: bool) -> None:
        self.shape, least = shape, [2 * n for n in shape]
        while True:
            self.size = [2 * scipy.fft.next_fast_len(-(-n // 2)) for n in least]
            lags = [np.minimum(np.arange(n), n - np.arange(n)) for n in self.size]
            self._eigenvalues = scipy.fft.fft2(covariance(np.hypot.outer(*lags))).real
            if not positive or self._eigenvalues.min() >= -_ROUNDING * self._eigenvalues.max():
                return
            least = [max(n, int(1.5 * min(self.size))) for n in self.size]
            if least[0] * least[1] > _LARGEST_TORUS:
                raise MortxlError(
                    "The residuals are correlated over too long a range to be simulated exactly. "
                    "Fit other ages or years."
                )

    def simulate(self, count: int, rng: np.random.Generator, less: float = 0.0) -> Array:
        """Shape (count, *shape), without white noise of variance `less`. A transform gives two."""
        root = np.sqrt(np.maximum(self._eigenvalues - less, 0) / self._eigenvalues.size)
        fields = np.empty((count + count % 2, *self.shape))
        for i in range(0, count, 2):
            noise = rng.standard_normal((*self.size, 2)).view(complex)[..., 0]
            down = scipy.fft.fft(noise * root, axis=1)[:, : self.shape[1]]
            pair = scipy.fft.fft(down, axis=0)[: self.shape[0]]
            fields[i], fields[i + 1] = pair.real, pair.imag
        return fields[:count]

    def multiply(self, fields: Array) -> Array:
        """The lattice's covariance matrix times each of `fields`, in place."""
        eigenvalues = self._eigenvalues[:, : self.size[1] // 2 + 1]
        batch = max(_VALUES_AT_ONCE // self._eigenvalues.size, 1)
        for part in np.split(fields, range(batch, len(fields), batch)):
            whole = scipy.fft.irfft2(scipy.fft.rfft2(part, self.size) * eigenvalues, self.size)
            part[:] = whole[:, : self.shape[0], : self.shape[1]]
        return fields


class ConditionalField:
    """A field of mean 0 that takes the `observed` values, with NaN for gaps.

    It goes on for `more` columns after them. One Cholesky factor serves every simulation.
    """

    def __init__(self, covariance: Covariance, observed: Array) -> None:
        self._covariance, self._shape = covariance, observed.shape
        self._rows, self._columns = np.nonzero(~np.isnan(observed))
        self._values = observed[self._rows, self._columns]

    def mean(self, more: int) -> Array:
        """The simple kriging estimate."""
        mean: Array = self._kriged(self._values[None], self._embedding(more, positive=False))[0]
        return mean

    def simulate(self, more: int, count: int, rng: np.random.Generator, less: float = 0.0) -> Array:
        """Free fields, each corrected by the kriging estimate of what it misses the data by.

        `less` is a part of the nugget that only the observed values have.
        """
        embedding = self._embedding(more, positive=True)
        fields = embedding.simulate(count, rng, less)
        if less:
            errors = rng.normal(0, np.sqrt(less), (count, len(self._values)))
            fields[:, self._rows, self._columns] += errors
        fields += self._kriged(self._values - fields[:, self._rows, self._columns], embedding)
        return fields

    def _embedding(self, more: int, *, positive: bool) -> Embedding:
        shape = self._shape[0], self._shape[1] + more
        return Embedding(self._covariance, shape, positive=positive)

    def _kriged(self, values: Array, embedding: Embedding) -> Array:
        weights = np.zeros((len(values), *embedding.shape))
        solved = scipy.linalg.cho_solve(self._factor, values.T, check_finite=False)
        weights[:, self._rows, self._columns] = solved.T
        return embedding.multiply(weights)

    @cached_property
    def _factor(self) -> tuple[Array, bool]:
        by_lag = self._covariance(np.hypot.outer(*map(np.arange, self._shape)))
        matrix = np.zeros((len(self._values),) * 2)
        for i, (row, column) in enumerate(zip(self._rows, self._columns, strict=True)):
            matrix[i, i:] = by_lag[self._rows[i:] - row, np.abs(self._columns[i:] - column)]
        factor: tuple[Array, bool] = scipy.linalg.cho_factor(
            matrix.T, lower=True, overwrite_a=True, check_finite=False
        )
        return factor
