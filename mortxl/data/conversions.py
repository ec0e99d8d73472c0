"""Between the central rate m and the probability of death q: Xu (2014), section 5.6.

At a single age q = m / (1 + (1 - a) m), where a, the time lived in it by those who die, is 1/2,
except at age 0, which follows Coale and Demeny. A band of n ages follows Reed and Merrell,
q = 1 - exp(-n m - 0.008 n^3 m^2), whose second term allows for mortality's rise within the band.

Ages are on the last axis but one of every array here, and years on the last.
"""

import numpy as np

from mortxl.core.arrays import Array, Integers

_REED_MERRELL = 0.008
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


def band_hazard(m: Array, widths: Integers) -> Array:
    """Minus the log of the chance of surviving a band of several ages."""
    hazard: Array = widths * m * (1 + _REED_MERRELL * widths**2 * m)
    return hazard


def m_to_q(m: Array, ages: Integers, widths: Integers, sex: str | None) -> Array:
    """Probabilities of death. A rate above 2 gives 1, the most that a probability can be."""
    q: Array = m / (1 + 0.5 * m)
    if ages[0] == 0 and widths[0] == 1:
        m0 = m[..., 0, :]
        q[..., 0, :] = m0 / (1 + (1 - infant_time_lived(m0, sex)) * m0)
    wide = widths > 1
    if wide.any():
        q[..., wide, :] = -np.expm1(-band_hazard(m[..., wide, :], widths[wide, None]))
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
        n = widths[wide, None]
        force = -np.log1p(-np.minimum(q[..., wide, :], 1 - 1e-12)) / n
        m[..., wide, :] = 2 * force / (1 + np.sqrt(1 + 4 * _REED_MERRELL * n**2 * force))
    return m
