"""Sampling all the effects of a Poisson log-linear model at once, under a Gaussian prior.

The likelihood is split into a quadratic about a fixed point and a small remainder. The quadratic
and the prior make a Gaussian that can be drawn from, and the remainder corrects each draw exactly.
Effects that trade off against each other, as age, period and cohort do, then mix freely.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from mortxl.core.arrays import Array, Mask

_NEWTON_STEPS = 60


@dataclass(frozen=True)
class LatentPoisson:
    """Expected counts are exposure exp(design x), with `design` a sparse matrix (cell, effect).

    x starts with `levels` effects of which each cell has one, with independent priors of mean 0
    and precision `level_precision`. The others have mean 0 and a precision that the caller gives.
    """

    design: Any
    counts: Array
    exposure: Array
    levels: int
    level_precision: float
    #: The linear predictor about which the likelihood is expanded.
    point: Array

    @cached_property
    def _expected(self) -> Array:
        return self.exposure * np.exp(self.point)

    @cached_property
    def _equations(self) -> tuple[Array, Array]:
        """The quadratic is x target - x gram x / 2."""
        gram = (self.design.T @ self.design.multiply(self._expected[:, None])).toarray()
        return gram, self.design.T @ (self.counts + self._expected * (self.point - 1))

    def given_the_rest(self, effects: Array, block: slice) -> tuple[Array, Array]:
        """The quadratic in one block of effects: its matrix, and its target for each chain."""
        gram, target = self._equations
        others = effects.copy()
        others[:, block] = 0
        return gram[block, block], target[block] - others @ gram[block].T

    @cached_property
    def _quadratic(self) -> tuple[Array, Array, Array, Array, Array]:
        """With the levels solved out: their precision, mean and slopes; the others' equations."""
        n, (gram, target) = self.levels, self._equations
        own = gram.diagonal()[:n] + self.level_precision
        mean, slopes = target[:n] / own, gram[:n, n:] / own[:, None]
        rest = gram[n:, n:] - gram[n:, :n] @ slopes
        return own, mean, slopes, rest, target[n:] - gram[n:, :n] @ mean

    def gaussian(self, precision: Array, noise: Array) -> tuple[Array, Array]:
        """The approximation's mean (chain, effect), and draws about 0 from standard `noise`.

        Only the upper triangle of `precision` (chain, effect, effect) is read, and it is
        overwritten. `noise` is (draw, chain, effect).
        """
        own, level_mean, slopes, gram, target = self._quadratic
        precision += gram
        rest = np.empty((len(noise) + 1, *precision.shape[:2]))
        lapack = scipy.linalg.lapack
        for chain, matrix in enumerate(precision):
            root, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
            if failed:
                raise np.linalg.LinAlgError("the posterior has no single peak")
            pulled = lapack.dtrtrs(root, target, lower=True)[0]
            sides = np.vstack([pulled, noise[:, chain, self.levels :]]).T
            rest[:, chain] = lapack.dtrtrs(root, sides, lower=True, trans=1)[0].T
        levels = np.concatenate(
            [np.tile(level_mean, (1, len(precision), 1)), noise[..., : self.levels] / np.sqrt(own)]
        )
        whole = np.concatenate([levels - rest @ slopes.T, rest], axis=2)
        return whole[0], whole[1:]

    def about(self, effects: Array) -> "LatentPoisson":
        """The same model, expanded about these effects."""
        return self._at(self.design @ effects)

    def _at(self, point: Array) -> "LatentPoisson":
        return replace(self, point=point)

    def at_mode(self, precision: Array) -> "LatentPoisson":
        """Expanded about the posterior's mode under one prior precision, by Newton's method."""
        model, no_noise = self, np.zeros((0, 1, self.design.shape[1]))
        for _ in range(_NEWTON_STEPS):
            mean = model.gaussian(precision[None].copy(), no_noise)[0][0]
            step = self.design @ mean - model.point
            model = model._at(model.point + np.clip(step, -1, 1))
            if np.abs(step).max() < 1e-4:
                break
        return model

    def _remainder(self, effects: Array) -> Array:
        """The log-likelihood less its quadratic, for each chain."""
        gap = np.minimum(self.design @ effects.T - self.point[:, None], 50)
        remainder: Array = self._expected @ (gap + gap * gap / 2 - np.expm1(gap))
        return remainder

    def accepts(self, effects: Array, proposal: Array, rng: np.random.Generator) -> Mask:
        """For each chain, whether to take a move that would be exact under the quadratic."""
        before, after = np.split(self._remainder(np.vstack([effects, proposal])), 2)
        accepted: Mask = after - before > -rng.standard_exponential(len(effects))
        return accepted

    def step(self, effects: Array, precision: Array, rng: np.random.Generator) -> Array:
        """New effects (chain, effect), by two Metropolis-Hastings moves.

        The first proposes a fresh draw. The second keeps part of the old one, and so gets on where
        counts are few and fresh draws are seldom accepted.
        """
        mean, draws = self.gaussian(precision, rng.standard_normal((2, *effects.shape)))
        chains = len(effects)
        angles = (np.full((chains, 1), np.pi / 2), rng.uniform(0, np.pi / 3, (chains, 1)))
        for angle, draw in zip(angles, draws, strict=True):
            proposal = mean + np.cos(angle) * (effects - mean) + np.sin(angle) * draw
            effects = np.where(self.accepts(effects, proposal, rng)[:, None], proposal, effects)
        return effects
