"""What every time-series model offers: its centre, or random paths, by calendar year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, cast

import numpy as np

from mortxl.core.arrays import Array, Integers


@dataclass(frozen=True)
class Draws:
    """A request for random paths. Where a function takes None for it, it gives the centre."""

    paths: int
    rng: np.random.Generator
    #: Whether each path also draws the process's drift or mean from its sampling distribution.
    parameters: bool = False
    #: The seeds of other requests, each with the weight that its normal draws have in these.
    links: Sequence[tuple[np.random.SeedSequence, float]] = ()

    def normals(self, shape: tuple[int, ...]) -> Array:
        """Standard normals. The n-th call is correlated with the n-th of each linked request."""
        own = self.rng.spawn(1)[0]
        noise = own.standard_normal(shape)
        if self.links:
            noise *= np.sqrt(max(1 - sum(weight**2 for _, weight in self.links), 0))
        for seed, weight in self.links:
            key = (*seed.spawn_key, _seed_of(own).spawn_key[-1])
            other = np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=key))
            noise += weight * other.standard_normal(shape)
        return noise

    def split(self, factor: Array) -> list["Draws"]:
        """A request for each row of the Cholesky factor of their correlations.

        The number and order of later requests cannot change an earlier one's numbers.
        """
        streams = self.rng.spawn(len(factor))
        seeds = [_seed_of(rng) for rng in streams]
        return [
            replace(self, rng=rng, links=tuple(zip(seeds[:i], factor[i, :i], strict=True)))
            for i, rng in enumerate(streams)
        ]


def _seed_of(rng: np.random.Generator) -> np.random.SeedSequence:
    return cast("np.random.SeedSequence", rng.bit_generator.seed_seq)


class Process(Protocol):
    @property
    def last(self) -> Array:
        """The value of each series from which its paths start."""

    @property
    def figures(self) -> Mapping[str, list[float] | list[str]]:
        """What was estimated, by name, with a value for each series."""

    def paths(self, horizon: int, draws: Draws | None) -> Array:
        """Shape (path, series, horizon), with one path for the centre."""


def matrix_root(covariance: Array) -> Array:
    """The symmetric R with R R = covariance, which exists where a Cholesky factor may not."""
    values, vectors = np.linalg.eigh(covariance)
    root: Array = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return root


def correlated_normals(root: Array, horizon: int, draws: Draws) -> Array:
    """Shape (path, series, horizon). A longer horizon keeps the numbers of a shorter one."""
    noise = draws.normals((horizon, draws.paths, len(root)))
    return np.ascontiguousarray((noise @ root.T).transpose(1, 2, 0))


def interpolate(values: Array, times: Array | Integers, wanted: Array | Integers) -> Array:
    """Linear interpolation along the last axis, holding the end values beyond the ends."""
    position = np.interp(wanted, times, np.arange(len(times)))
    below = position.astype(int)
    above = np.minimum(below + 1, len(times) - 1)
    result: Array = values[..., below] + (position - below) * (
        values[..., above] - values[..., below]
    )
    return result
