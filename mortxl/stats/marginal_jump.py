"""A sampler's move that changes a pair of series together with their parameters.

Where the data says little about a series, it and its variance pin each other, and Gibbs steps only
creep. This move integrates the series out, picks among candidate parameters in proportion to
their importance weights, and then draws the series afresh.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from mortxl.core.arrays import Array
from mortxl.stats.latent_poisson import LatentPoisson
from mortxl.stats.paired_series import Pair

_CANDIDATES = 10
_FREEDOM = 6
# Beyond this the prior has next to no mass, and a precision may fail to factor.
_FURTHEST = 7.0


@dataclass(frozen=True)
class Jump:
    """Candidates come from a Student distribution over `Pair.coordinates`."""

    centre: Array
    root: Array

    @classmethod
    def fitted_to(cls, coordinates: Array) -> "Jump":
        covariance = np.cov(coordinates.T) + 1e-3 * np.eye(coordinates.shape[1])
        return cls(coordinates.mean(axis=0), np.linalg.cholesky(covariance))

    def _candidates(self, current: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Shape (chain, candidate, coordinate), with the current first; and their log density."""
        shape = (len(current), _CANDIDATES, len(self.centre))
        standard = rng.standard_normal(shape)
        standard /= np.sqrt(rng.chisquare(_FREEDOM, (*shape[:2], 1)) / _FREEDOM)
        standard[:, 0] = np.linalg.solve(self.root, (current - self.centre).T).T
        density = -(_FREEDOM + shape[2]) / 2 * np.log1p((standard**2).sum(axis=2) / _FREEDOM)
        return self.centre + standard @ self.root.T, density

    def made(
        self,
        model: LatentPoisson,
        pair: Pair,
        effects: Array,
        block: slice,
        rng: np.random.Generator,
    ) -> tuple[Pair, Array]:
        """The new pair and effects. In `block` the two series take turns, sharing their cells."""
        gram, target = model.given_the_rest(effects, block)
        chains, size = target.shape
        candidates, density = self._candidates(pair.coordinates(), rng)
        tried, prior = pair.at(np.clip(candidates, -_FURTHEST, _FURTHEST).reshape(density.size, -1))
        bands = tried.precision(size // 2)
        bands[..., 0] += gram.diagonal()
        bands[:, :-1, 1] += gram.diagonal(1)
        # Laid end to end, all the candidates' equations are one banded system.
        lapack, width = scipy.linalg.lapack, bands.shape[2]
        root, failed = lapack.dpbtrf(bands.reshape(-1, width).T, lower=True, overwrite_ab=True)
        if failed:
            return pair, effects
        pulled = lapack.dtbtrs(root, np.repeat(target, _CANDIDATES, axis=0).ravel(), uplo="L")[0]
        roots, pulled = root.T.reshape(-1, size, width), pulled.reshape(-1, size)
        evidence = (tried.log_determinant(size // 2) + (pulled**2).sum(axis=1)) / 2
        evidence -= np.log(roots[..., 0]).sum(axis=1)
        weights = (evidence + prior).reshape(density.shape) - density
        inside = np.abs(candidates).max(axis=2) < _FURTHEST
        lots = np.where(inside, weights + rng.gumbel(size=weights.shape), -np.inf)
        chosen = lots.argmax(axis=1) + _CANDIDATES * np.arange(chains)
        sides = pulled[chosen].ravel() + rng.standard_normal(chains * size)
        drawn = lapack.dtbtrs(roots[chosen].reshape(-1, width).T, sides, uplo="L", trans="T")[0]
        proposal = effects.copy()
        proposal[:, block] = drawn.reshape(chains, size)
        accepted = model.accepts(effects, proposal, rng) & inside[:, 0]
        moved = np.where(accepted[:, None], proposal, effects)
        return tried.take(chosen).where(accepted, pair), moved
