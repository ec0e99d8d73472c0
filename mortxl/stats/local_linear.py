"""Local linear smoothing with a Gaussian kernel (Bowman and Azzalini, 1997)."""

import numpy as np
import scipy

from mortxl.core.arrays import Array


def local_linear(x: Array, at: Array, bandwidth: float, weights: Array | float = 1.0) -> Array:
    """The matrix (at, x) that turns values at `x` into their smooth at `at`."""
    offsets = x - at[:, None]
    exponent = 0.5 * (offsets / bandwidth) ** 2
    # The floor keeps a second point in play where the kernel reaches only one.
    kernel = (np.exp(exponent.min(axis=1, keepdims=True) - exponent) + 1e-12) * weights
    kernel /= kernel.sum(axis=1, keepdims=True)
    mean = (kernel * offsets).sum(axis=1, keepdims=True)
    centred = offsets - mean
    variance = (kernel * centred**2).sum(axis=1, keepdims=True)
    smoother: Array = kernel * (1 - mean * centred / variance)
    return smoother


def bandwidth_for(x: Array, degrees_of_freedom: float) -> float:
    """The bandwidth whose smoother has this trace: 2 for a straight line, len(x) for none."""

    def excess(log_bandwidth: float) -> float:
        return float(np.trace(local_linear(x, x, np.exp(log_bandwidth)))) - degrees_of_freedom

    narrow, wide = np.log(np.diff(x).min() / 4), np.log(100 * np.ptp(x))
    if excess(narrow) <= 0 or excess(wide) >= 0:
        return float(np.exp(narrow if excess(narrow) <= 0 else wide))
    return float(np.exp(scipy.optimize.brentq(excess, narrow, wide, xtol=1e-8)))
