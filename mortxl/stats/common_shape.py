"""The curve that many share, each under its own shape parameters.

Kneip and Engel (1995), as Fang, Haerdle and Park (2018, 4.2) adapt it to incomplete curves.
"""

from dataclasses import dataclass, replace

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError
from mortxl.stats.local_linear import local_linear
from mortxl.stats.shape_matching import Curve, Matcher, Shapes

_MOST_ROUNDS = 100
_TOLERANCE = 1e-3
_DELAY_TOLERANCE = 0.01


@dataclass(frozen=True)
class CommonShape:
    curve: Curve
    shapes: Shapes
    start: Curve
    rounds: int
    converged: bool


def fit_common_shape(curves: Matcher, bandwidth: float) -> CommonShape:
    """Scales and stretches average 1, and delays and shifts 0. It ends when the loss settles."""
    start = trimmed_mean(curves, bandwidth)
    # A delay and a shift can stand in for each other, so the delay has the first turn.
    shapes = replace(curves, with_shift=False).match(start, _DELAY_TOLERANCE)
    best, least = CommonShape(start, shapes, start, 0, False), np.inf
    for rounds in range(1, _MOST_ROUNDS + 1):
        normalised = _normalised(shapes)
        curve = _aligned_mean(curves, normalised, bandwidth)
        shapes = curves.refine(curve, normalised, _DELAY_TOLERANCE)
        loss = shapes.loss.mean()
        if loss < least or rounds <= 2:
            best = CommonShape(curve, normalised, start, rounds, False)
        if rounds > 2 and loss >= least * (1 - _TOLERANCE):
            return replace(best, converged=True)
        least = loss
    return best


def trimmed_mean(curves: Matcher, bandwidth: float) -> Curve:
    """The mean, as they stand, of the middle half of the curves by length."""
    first, last = curves.ends
    low, high = np.quantile(last - first, [0.25, 0.75], method="nearest")
    middle = curves.only((last - first >= low) & (last - first <= high))
    return _aligned_mean(middle, middle.unchanged(), bandwidth)


def _normalised(shapes: Shapes) -> Shapes:
    """The same matches, to a curve that is moved and scaled to meet (9) and (10)."""
    if not shapes.scale.any():
        raise MortxlError("The curves have no trend in common. Choose a reference population.")
    # A curve of scale 0 is matched by any delay and stretch.
    placed = shapes.scale > 0
    stretch, scale = shapes.stretch[placed].mean(), shapes.scale / shapes.scale.mean()
    delay = shapes.centre - (shapes.centre - shapes.delay) * stretch
    return replace(
        shapes,
        delay=delay - delay[placed].mean(),
        stretch=shapes.stretch / stretch,
        scale=scale,
        shift=shapes.shift - scale * shapes.shift.mean(),
    )


def _aligned_mean(curves: Matcher, shapes: Shapes, bandwidth: float) -> Curve:
    """Their (13). Where only some curves reach, the sum is divided by the scales of those."""
    moved, own = shapes.reference_times(curves.times), curves.weights > 0
    counted = own & (shapes.scale > 0)[:, None]
    first, last = moved[counted].min(), moved[counted].max()
    times = np.linspace(first, last, int(last - first) + 2)
    sums, scales = np.zeros((2, len(times)))
    for i in np.flatnonzero(shapes.scale):
        one = Curve(moved[i, own[i]], curves.values[i, own[i]] - shapes.shift[i])
        covered = one.covers(times)
        sums += covered * one.at(times)
        scales += covered * shapes.scale[i]
    known = scales > 0
    smoother: Array = local_linear(times[known], times, bandwidth, scales[known])
    return Curve(times, smoother @ (sums[known] / scales[known]))
