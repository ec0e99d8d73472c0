"""Rates in age bands, split into single ages."""

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.data.conversions import band_hazard

_GOMPERTZ_FROM = 30
_STEEPEST = 0.2


def single_ages(m: Array, ages: Integers, widths: Integers) -> Array:
    """Rates (..., age, year) at every age from the first to the end of the last band.

    The chance of surviving each band is kept. Within an adult band, mortality rises as it does
    between the neighbouring bands. An age in no band is NaN.
    """
    count = int(ages[-1] + widths[-1] - ages[0])
    if count == len(ages):
        return m
    single = np.full((*m.shape[:-2], count, m.shape[-1]), np.nan)
    middles = ages + widths / 2
    logs = np.log(np.where(m > 0, m, np.nan))
    for row, (start, width) in enumerate(zip(ages - ages[0], widths, strict=True)):
        rate = m[..., row : row + 1, :]
        if width > 1:
            low, high = max(row - 1, 0), min(row + 1, len(ages) - 1)
            rise = (logs[..., high, :] - logs[..., low, :]) / max(middles[high] - middles[low], 1)
            slope = np.clip(np.nan_to_num(rise), 0, _STEEPEST) * (ages[row] >= _GOMPERTZ_FROM)
            shape = np.exp(slope[..., None, :] * np.arange(width)[:, None])
            force = band_hazard(rate, width) * shape / shape.sum(axis=-2, keepdims=True)
            # The central rate whose q = m / (1 + m/2) is 1 - exp(-force).
            rate = 2 * np.tanh(force / 2)
        single[..., start : start + width, :] = rate
    return single
