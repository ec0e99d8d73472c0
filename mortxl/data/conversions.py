"""Between the central rate m and the probability of death q: Xu (2014), section 5.6.

q = n m / (1 + (n - a) m), where n is the width of the age band and a is the time lived in it by
those who die. A single age has a = 1/2, except age 0, which follows Coale and Demeny. In a wider
band the force of mortality is taken as constant, so q = 1 - exp(-n m).

Ages are on the last axis but one of every array here, and years on the last.
"""

import numpy as np

from mortxl.core.arrays import Array, Integers

_HIGH_INFANT_RATE = 0.107
# Intercept and slope of a0 in m0, and its value above the high rate. None is the sexes' mean.
_COALE_DEMENY: dict[str | None, tuple[float, float, float]] = {
    "female": (0.053, 2.800, 0.350),
    "male": (0.045, 2.684, 0.330),
    None: (0.049, 2.742, 0.340),
}


def infant_time_lived(m0: Array, sex: str | None) -> Array:
    """The part of the first year lived by infants who die in it."""
    intercept, slope, high = _COALE_DEMENY.get(sex, _COALE_DEMENY[None])
    return np.where(m0 < _HIGH_INFANT_RATE, intercept + slope * m0, high)


def m_to_q(m: Array, ages: Integers, widths: Integers, sex: str | None) -> Array:
    """Probabilities of death. A rate above 2 gives 1, the most that a probability can be."""
    q: Array = m / (1 + 0.5 * m)
    if ages[0] == 0 and widths[0] == 1:
        m0 = m[..., 0, :]
        q[..., 0, :] = m0 / (1 + (1 - infant_time_lived(m0, sex)) * m0)
    wide = widths > 1
    if wide.any():
        q[..., wide, :] = -np.expm1(-widths[wide, None] * m[..., wide, :])
    np.minimum(q, 1.0, out=q)
    return q


def q_to_m(q: Array, ages: Integers, widths: Integers, sex: str | None) -> Array:
    """The inverse of `m_to_q`."""
    m: Array = q / (1 - 0.5 * q)
    if ages[0] == 0 and widths[0] == 1:
        intercept, slope, high = _COALE_DEMENY.get(sex, _COALE_DEMENY[None])
        q0 = q[..., 0, :]
        linear = 1 - (1 - intercept) * q0
        low = 2 * q0 / (linear + np.sqrt(linear**2 + 4 * slope * q0**2))
        m[..., 0, :] = np.where(low < _HIGH_INFANT_RATE, low, q0 / (1 - (1 - high) * q0))
    wide = widths > 1
    if wide.any():
        m[..., wide, :] = -np.log1p(-np.minimum(q[..., wide, :], 1 - 1e-12)) / widths[wide, None]
    return m
