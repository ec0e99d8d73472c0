"""Two autoregressions about zero with correlated innovations, as a prior inside a Gibbs sampler.

Every array leads with the chain, or with the posterior sample. A series starts from its own
stationary distribution, unless it is a random walk, which starts at 0.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mortxl.core.arrays import Array, Integers, Mask

PRIOR_FREEDOM = 4
_PINNED = 1e8
_CANDIDATES = 8


@dataclass(frozen=True)
class Pair:
    """The priors: `ar` is uniform where it is stationary (from 0 to 1, if there is one lag), and
    `covariance` is inverse Wishart with `PRIOR_FREEDOM` degrees and the mean diag(`guess`²).
    """

    #: Shape (chain, 2, lag), with one lag or two.
    ar: Array
    #: Shape (chain, 2, 2).
    covariance: Array
    guess: Array
    #: Whether the first series is a random walk. There is then one lag.
    walks: bool

    @classmethod
    def dispersed(
        cls, chains: int, guess: Array, rng: np.random.Generator, *, walks: bool
    ) -> "Pair":
        """Starting values that differ widely between chains."""
        ar = np.zeros((chains, 2, 1 if walks else 2))
        ar[..., 0] = rng.uniform(0.05, 0.95, (chains, 2))
        if walks:
            ar[:, 0] = 1
        sigma = guess * np.exp(rng.uniform(-1, 1, (chains, 2)))
        return cls(ar, sigma[:, :, None] ** 2 * np.eye(2), guess, walks)

    @property
    def sigma(self) -> Array:
        return np.sqrt(self.covariance.diagonal(axis1=1, axis2=2))

    @property
    def correlation(self) -> Array:
        correlation: Array = self.covariance[:, 0, 1] / self.sigma.prod(axis=1)
        return correlation

    def take(self, chains: Integers | slice) -> "Pair":
        return replace(self, ar=self.ar[chains], covariance=self.covariance[chains])

    def mean(self) -> "Pair":
        return replace(self, ar=self.ar.mean(0)[None], covariance=self.covariance.mean(0)[None])

    def precision(self, size: int) -> Array:
        """That of `size` values of each series, taken in turns, as bands (chain, 2 size, offset).

        Entry [i, d] is that of values i and i + d, which is LAPACK's lower band storage.
        """
        chains, _, lags = self.ar.shape
        filters = np.concatenate([np.ones((chains, 2, 1)), -self.ar], axis=2)
        weights = np.linalg.inv(self.covariance)
        products = np.einsum("cab,cai,cbj->cabij", weights, filters, filters)
        terms = [products.reshape(chains, -1), self._start_precision().reshape(chains, -1)]
        bands: Array = np.hstack(terms) @ _band_positions(size, lags)
        return bands.reshape(chains, 2 * size, -1)

    def log_determinant(self, size: int) -> Array:
        """That of `precision`."""
        starts: Array = np.linalg.slogdet(self._start_precision())[1].sum(axis=1)
        later: Array = (size - self.ar.shape[2]) * np.linalg.slogdet(self.covariance)[1]
        return starts - later

    def coordinates(self) -> Array:
        """Shape (chain, coordinate): the parameters on scales without ends, all about 0."""
        if self.walks:
            partials = 2 * self.ar[:, 1] - 1
        else:
            partials = np.hstack([self.ar[..., 0] / (1 - self.ar[..., 1]), self.ar[..., 1]])
        bounded = np.column_stack([self.correlation, partials])
        return np.hstack([np.log(self.sigma / self.guess), np.arctanh(bounded)])

    def at(self, coordinates: Array) -> tuple["Pair", Array]:
        """The inverse of `coordinates`, and the log of the prior's density on those scales."""
        ratios, bounded = np.exp(coordinates[:, :2]), np.tanh(coordinates[:, 2:])
        sigma, rho = ratios * self.guess, bounded[:, 0]
        covariance = sigma[:, :, None] * sigma[:, None, :]
        covariance[:, [0, 1], [1, 0]] *= rho[:, None]
        prior = (
            np.log1p(-(bounded**2)).sum(axis=1)
            - PRIOR_FREEDOM * coordinates[:, :2].sum(axis=1)
            - (PRIOR_FREEDOM + 3) / 2 * np.log1p(-(rho**2))
            - (PRIOR_FREEDOM - 3) / 2 * (ratios**-2).sum(axis=1) / (1 - rho**2)
        )
        if self.walks:
            ar = np.column_stack([np.ones(len(rho)), (1 + bounded[:, 1]) / 2])[..., None]
        else:
            first, second = bounded[:, 1:3], bounded[:, 3:]
            ar = np.stack([first * (1 - second), second], axis=2)
            prior += np.log1p(-second).sum(axis=1)
        return Pair(ar, covariance, self.guess, self.walks), prior

    def where(self, kept: Mask, other: "Pair") -> "Pair":
        """These parameters in the chains `kept`, and the other's in the rest."""
        ar = np.where(kept[:, None, None], self.ar, other.ar)
        covariance = np.where(kept[:, None, None], self.covariance, other.covariance)
        return Pair(ar, covariance, self.guess, self.walks)

    def _start_precision(self) -> Array:
        """Shape (chain, 2, lag, lag): the precision of each series' first values."""
        lags = self.ar.shape[2]
        precision = (1 - self.ar[..., -1:, None] ** 2) * np.eye(lags)
        if lags == 2:
            precision[..., 0, 1] = precision[..., 1, 0] = -self.ar[..., 0] * (1 + self.ar[..., 1])
        precision /= self.sigma[..., None, None] ** 2
        if self.walks:
            precision[:, 0] = _PINNED
        return precision

    def _start_density(self, series: Array) -> Array:
        precision, start = self._start_precision(), series[..., : self.ar.shape[2]]
        squares = np.einsum("csi,csij,csj->cs", start, precision, start)
        density: Array = (np.linalg.slogdet(precision)[1] - squares).sum(axis=1) / 2
        return density

    def updated(self, series: Array, rng: np.random.Generator) -> "Pair":
        """New parameters given `series` (chain, 2, time).

        Each is proposed from its distribution given the innovations alone, and accepted according
        to the density of the first values.
        """
        lags = self.ar.shape[2]
        now = series[..., lags:]
        past = np.stack([series[..., lags - i : -i] for i in range(1, lags + 1)], axis=2)
        pair, density = self, self._start_density(series)
        for which in (None, *range(self.walks, 2)):
            shocks = now - np.einsum("csl,cslt->cst", pair.ar, past)
            proposal = (
                pair._new_covariance(shocks, rng)
                if which is None
                else pair._new_ar(which, now[:, which], past[:, which], shocks[:, 1 - which], rng)
            )
            proposed = proposal._start_density(series)
            accepted = proposed - density > -rng.standard_exponential(len(series))
            density = np.where(accepted, proposed, density)
            pair = proposal.where(accepted, pair)
        return pair

    def _new_covariance(self, shocks: Array, rng: np.random.Generator) -> "Pair":
        scale = shocks @ shocks.swapaxes(1, 2) + (PRIOR_FREEDOM - 3) * np.diag(self.guess**2)
        normal = rng.standard_normal((len(shocks), 2, PRIOR_FREEDOM + shocks.shape[2]))
        root = np.linalg.cholesky(scale)
        covariance = root @ np.linalg.solve(normal @ normal.swapaxes(1, 2), root.swapaxes(1, 2))
        return Pair(self.ar, covariance, self.guess, self.walks)

    def _new_ar(
        self, which: int, now: Array, past: Array, others: Array, rng: np.random.Generator
    ) -> "Pair":
        """A regression given the other series' innovations: the first candidate that is allowed."""
        shared = self.covariance[:, 0, 1]
        slope = shared / self.covariance[:, 1 - which, 1 - which]
        variance = self.covariance[:, which, which] - slope * shared
        inverse = np.linalg.inv(past @ past.swapaxes(1, 2))
        centre = inverse @ (past @ (now - slope[:, None] * others)[..., None])
        root = np.linalg.cholesky(inverse * variance[:, None, None])
        candidates = centre + root @ rng.standard_normal((*past.shape[:2], _CANDIDATES))
        candidates = np.concatenate([candidates, self.ar[:, which, :, None]], axis=2)
        ar = self.ar.copy()
        ar[:, which] = candidates[np.arange(len(ar)), :, _allowed(candidates).argmax(axis=1)]
        return Pair(ar, self.covariance, self.guess, self.walks)

    def carried_on(self, series: Array, steps: int, noise: Array | None = None) -> Array:
        """`series` (chain, 2, time) with so many more values.

        `noise` (chain, 2, step) is standard normal; without it they are the expected values.
        """
        size, lags = series.shape[2], self.ar.shape[2]
        shocks = (
            np.zeros((len(series), 2, steps))
            if noise is None
            else np.linalg.cholesky(self.covariance) @ noise
        )
        whole = np.concatenate([series, shocks], axis=2)
        for time in range(size, size + steps):
            whole[..., time] += (whole[..., time - lags : time] * self.ar[..., ::-1]).sum(axis=2)
        return whole


@lru_cache(maxsize=4)
def _band_positions(size: int, lags: int) -> Array:
    """Where in the bands each term of `Pair.precision` counts, as a matrix of zeros and ones."""
    times = np.arange(lags, size)
    places = [
        (2 * (times - i) + a, 2 * (times - j) + b)
        for a, b, i, j in np.ndindex(2, 2, lags + 1, lags + 1)
    ]
    places += [(np.r_[2 * i + a], np.r_[2 * j + a]) for a, i, j in np.ndindex(2, lags, lags)]
    positions = np.zeros((len(places), 2 * size, 2 * lags + 2))
    for term, (rows, columns) in zip(positions, places, strict=True):
        if rows[0] >= columns[0]:
            term[columns, rows - columns] = 1
    return positions.reshape(len(places), -1)


def _allowed(candidates: Array) -> Mask:
    """Shape (chain, candidate), from coefficients (chain, lag, candidate)."""
    first, last = candidates[:, 0], candidates[:, -1]
    if candidates.shape[1] == 1:
        return (first > 0) & (first < 1)
    return (last > -1) & (np.abs(first) < 1 - last)
