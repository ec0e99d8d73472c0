"""Principal components of curves: weighted, or robust as in Hyndman and Ullah (2007).

Curves are the rows of an array (time, point). `widths` are the points' weights in an integral.
"""

from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Array

_MEDIAN_STEPS = 500


@dataclass(frozen=True)
class Components:
    """Each row of `basis` (component, point) has a square that integrates to 1."""

    centre: Array
    basis: Array
    #: Shape (component, time).
    scores: Array
    #: Each component's share of the weighted variation about the centre.
    shares: Array

    @property
    def curves(self) -> Array:
        return self.centre + self.scores.T @ self.basis


def principal_components(
    curves: Array, widths: Array, count: int, centre: Array, weights: Array
) -> Components:
    """The components that minimise the weighted sum of integrated squared errors."""
    centred = (curves - centre) * np.sqrt(widths)
    _, singular, vectors = np.linalg.svd(centred * np.sqrt(weights)[:, None], full_matrices=False)
    vectors = vectors[:count] * np.where(vectors[:count].sum(axis=1, keepdims=True) < 0, -1, 1)
    total = singular @ singular
    shares = singular[:count] ** 2 / total if total > 1e-20 else np.eye(count)[0]
    return Components(centre, vectors / np.sqrt(widths), vectors @ centred.T, shares)


def l1_median(curves: Array, widths: Array, weights: Array) -> Array:
    """The curve with the least weighted sum of distances to the others, by Weiszfeld's steps."""
    median: Array = weights @ curves / weights.sum()
    for _ in range(_MEDIAN_STEPS):
        pull = weights / np.maximum(np.sqrt((curves - median) ** 2 @ widths), 1e-12)
        previous, median = median, pull @ curves / pull.sum()
        if np.abs(median - previous).max() < 1e-9:
            break
    return median


def pursuit_errors(centred: Array, widths: Array, count: int) -> Array:
    """Each curve's integrated squared error about `count` components that outliers cannot turn.

    Each component is the direction, among those of the curves themselves, along which the first
    quartile of the distances between pairs is greatest (Hubert, Rousseeuw and Verboven, 2002).
    """
    rest = centred * np.sqrt(widths)
    first, second = np.triu_indices(len(rest), 1)
    half = len(rest) // 2 + 1
    quartile = half * (half - 1) // 2 - 1
    for _ in range(count):
        directions = rest / np.maximum(np.linalg.norm(rest, axis=1, keepdims=True), 1e-9)
        along = directions @ rest.T
        spread = np.partition(np.abs(along[:, first] - along[:, second]), quartile)[:, quartile]
        best = spread.argmax()
        rest = rest - np.outer(along[best], directions[best])
    errors: Array = (rest**2).sum(axis=1)
    return errors
