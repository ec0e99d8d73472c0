"""Smooth curves that keep a shape. A shape is a matrix S, and a curve s keeps it if S s >= 0."""

import numpy as np
import scipy

from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError
from mortxl.stats.splines import spline_and_penalty

_L1_PENALTIES = np.logspace(-1, 2.5, 8)
_FOLDS = 3
_TENSION = 0.1


def slopes(x: Array) -> Array:
    """The matrix that takes values at x to the slopes between neighbours."""
    matrix: Array = np.diff(np.eye(len(x)), axis=0) / np.diff(x)[:, None]
    return matrix


def bends(x: Array) -> Array:
    """The matrix that takes values at x to the changes in slope."""
    return np.diff(slopes(x), axis=0)


def shaped_spline(
    basis: Array, shape: Array, y: Array, weights: Array, offset: Array, *, known_scale: bool
) -> Array:
    """The values of `offset` plus a penalised spline, which together keep the shape (Wood, 1994).

    The penalty is the one chosen for the free spline. It pulls toward a curve parallel to the
    offset, or toward any straight line if the offset is zero.
    """
    differences = _taut(basis.shape[1]) if offset.any() else None
    free, penalty = spline_and_penalty(
        basis, y - offset, weights, known_scale=known_scale, differences=differences
    )
    curve: Array = offset + basis @ free
    if (shape @ curve >= -1e-10).all():
        return curve
    # The dual of this quadratic programme is a non-negative least squares problem. The offset must
    # lie in the span of the basis.
    whole = np.linalg.lstsq(basis, curve)[0]
    root = np.linalg.cholesky(basis.T @ (weights[:, None] * basis) + penalty)
    pulls = scipy.linalg.solve_triangular(root, (shape @ basis).T, lower=True)
    pulls /= np.linalg.norm(pulls, axis=0)
    forces = scipy.optimize.nnls(pulls, -root.T @ whole, maxiter=100 * len(shape))[0]
    curve += basis @ scipy.linalg.solve_triangular(root.T, pulls @ forces)
    return curve


def _taut(size: int) -> Array:
    """Differences whose squares sum to those of the bends, plus a little of the steps'."""
    steps, inner = np.diff(np.eye(size), axis=0), np.eye(size - 1)
    turns = np.diff(inner, axis=0)
    mixed: Array = np.linalg.cholesky(turns.T @ turns + _TENSION * inner).T @ steps
    return mixed


def l1_curve(x: Array, y: Array, weights: Array, shape: Array, penalty: float) -> Array:
    """Minimises sum weights |y - s| + penalty sum |change in slope| (He and Ng, 1999)."""
    # The dual programme has a row for each point, and its multipliers are the curve.
    rough = bends(x)
    limits = np.concatenate([weights, np.full(len(rough), penalty)])
    found = scipy.optimize.linprog(
        np.concatenate([-y, np.zeros(len(rough) + len(shape))]),
        A_eq=np.vstack([np.eye(len(x)), rough, shape]).T,
        b_eq=np.zeros(len(x)),
        bounds=[*zip(-limits, limits, strict=True), *[(0, None)] * len(shape)],
    )
    if not found.success:
        raise MortxlError("The L1 smoother found no curve for this data. Set smoother=spline.")
    curve: Array = -found.eqlin.marginals
    return curve


def choose_l1_penalty(x: Array, ys: Array, weights: Array, shape: Array) -> float:
    """The penalty that best predicts left-out points of the curves in the rows of `ys`."""
    penalties = _L1_PENALTIES * np.median(weights[weights > 0]) * np.median(np.diff(x))
    errors = np.zeros(len(penalties))
    for turn, (y, weight) in enumerate(zip(ys, weights, strict=True)):
        out = np.arange(len(x)) % _FOLDS == turn % _FOLDS
        out[[0, -1]] = False
        for i, penalty in enumerate(penalties):
            errors[i] += (weight * out) @ np.abs(y - l1_curve(x, y, weight * ~out, shape, penalty))
    return float(penalties[errors.argmin()])
