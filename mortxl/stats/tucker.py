"""The Tucker (1966) decomposition of a three-way array, by alternating least squares."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Array

_TOLERANCE = 1e-13
_MOST_SWEEPS = 2000


@dataclass(frozen=True)
class Tucker:
    """Each axis has a factor of shape (component, level), with orthonormal rows."""

    core: Array
    factors: Sequence[Array]
    converged: bool


def fit_tucker(cube: Array, sizes: Sequence[int]) -> Tucker:
    """No size may pass its axis's length, or the product of the other two sizes."""
    factors = [_leading(cube, axis, size) for axis, size in enumerate(sizes)]
    total, explained = np.sum(cube**2), -np.inf
    for _ in range(_MOST_SWEEPS):
        for axis, size in enumerate(sizes):
            factors[axis] = _leading(_reduced(cube, factors, but=axis), axis, size)
        core = _reduced(cube, factors)
        explained, before = float(np.sum(core**2)), explained
        if explained - before <= _TOLERANCE * total:
            return Tucker(core, factors, True)
    return Tucker(core, factors, False)


def _reduced(cube: Array, factors: Sequence[Array], but: int | None = None) -> Array:
    for axis, factor in enumerate(factors):
        if axis != but:
            cube = np.moveaxis(np.tensordot(factor, cube, (1, axis)), 0, axis)
    return cube


def _leading(cube: Array, axis: int, count: int) -> Array:
    """The first singular vectors along an axis, each signed to have a positive sum."""
    flat = np.moveaxis(cube, axis, 0).reshape(cube.shape[axis], -1)
    wide = flat.shape[1] > len(flat)
    vectors = np.linalg.svd(flat @ flat.T if wide else flat, full_matrices=False)[0][:, :count].T
    return np.where(vectors.sum(axis=1, keepdims=True) < 0, -vectors, vectors)
