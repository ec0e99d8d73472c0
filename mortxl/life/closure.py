"""Closing rates of shape (..., age, year) to age 120 by a law fitted to each year's old ages."""

import numpy as np

from mortxl.core.arrays import Array, Integers, Mask
from mortxl.life.laws import Law, exposure_shares

LAST_AGE = 120
#: The central rate at which q is 1.
CERTAIN_DEATH = 2.0
#: A law needs rates at this age or above, and at so many ages.
YOUNGEST_TOP, FEWEST_AGES = 79, 5

_FIT_FROM, _FIT_TO, _FIT_AT_LEAST = 80, 99, 10
#: No younger age has a bearing on a closure.
YOUNGEST_FITTED = YOUNGEST_TOP - _FIT_AT_LEAST + 1
_EMPTY_FROM, _ERRATIC_FROM = 90, 95
# A table that ends with q = 1 at this age or later was closed by its maker.
_WHOLE_FROM = 110
_STEADY_STEP = (0.8, 1.5)
_POOLED_YEARS = 10
# The noise in a rate at which a year's own shape, and own level, get half the weight.
_SHAPE_NOISE, _LEVEL_NOISE = 0.02, 0.3
_SUDDEN_TILT = 0.06


def close(m: Array, first_age: int, law: Law, sex: str | None) -> tuple[Array, Mask]:
    """Rates from `first_age` to 120, and which are not the given ones.

    Where no law can be fitted, the rates above those given are NaN.
    """
    whole = first_age + m.shape[-2] > _WHOLE_FROM and bool((m[..., -1, :] == CERTAIN_DEATH).all())
    m = m[..., : max(LAST_AGE - first_age, 0), :]
    ages = np.arange(first_age, LAST_AGE + 1)
    given = m.shape[-2]
    closed = np.full((*m.shape[:-2], len(ages), m.shape[-1]), np.nan)
    closed[..., :given, :] = m
    replaced = np.zeros(closed.shape, dtype=bool)
    replaced[..., given:, :] = True
    window = _fitted_ages(ages[:given])
    if len(window):
        old = slice(min(max(_FIT_FROM - first_age, 0), given), None)
        replaced[..., :given, :][..., old, :] = _unusable(m[..., old, :], ages[old], whole)
        steady = _steadied(m[..., window - first_age, :], window)
        curve = np.minimum(law(steady, window, ages[old], sex), CERTAIN_DEATH)
        if ages[given - 1] > _FIT_TO + 1:
            # Rates kept far above the ages fitted may have outrun the law: do not fall back to it.
            top = np.where(replaced[..., given - 1 : given, :], 0, m[..., -1:, :])
            above = curve[..., given - len(ages) :, :]
            np.maximum(above, top, out=above)
        np.copyto(closed[..., old, :], curve, where=replaced[..., old, :])
    closed[..., -1, :] = CERTAIN_DEATH
    return closed, replaced


def _fitted_ages(ages: Integers) -> Integers:
    """80 to 99, or the top ten ages of a grid that ends before 89. None if that is too few."""
    if len(ages) < FEWEST_AGES or ages[-1] < YOUNGEST_TOP:
        return ages[:0]
    first = min(_FIT_FROM, ages[-1] - _FIT_AT_LEAST + 1)
    return ages[(ages >= first) & (ages <= max(_FIT_TO, ages[0] + _FIT_AT_LEAST - 1))]


def _unusable(m: Array, ages: Integers, whole: bool) -> Mask:
    """Missing rates; all from a rate of 0 or 2 at 90 or over; all from 95 if those are erratic."""
    missing, ages = np.isnan(m), ages[: m.shape[-2]]
    oldest = m[..., ages >= _EMPTY_FROM, :]
    if not oldest.size or (whole and (oldest > 0).all()):
        return missing
    # A table may end itself with q = 1.
    ending = np.zeros(m.shape, dtype=bool)
    ending[..., -1, :] = m[..., -1, :] == CERTAIN_DEATH
    extreme = ((m <= 0) | (m >= CERTAIN_DEATH)) & ~ending & (ages >= _EMPTY_FROM)[:, None]
    below, above = m[..., :-1, :], m[..., 1:, :]
    jumps = (above < _STEADY_STEP[0] * below) | (above > _STEADY_STEP[1] * below)
    jumps = (jumps & ~ending[..., 1:, :])[..., ages[1:] >= _ERRATIC_FROM, :]
    erratic = jumps.any(axis=-2, keepdims=True) & (ages >= _ERRATIC_FROM)[:, None]
    unusable: Mask = missing | erratic | np.logical_or.accumulate(extreme, axis=-2)
    return unusable


def _steadied(m: Array, ages: Integers) -> Array:
    """Each year's rates, drawn towards those of the last ten years as far as they are noisy.

    Smooth rates, such as a forecast's, stay as they are. A year that has under half of its
    exposure observed, or no deaths in ten years, is NaN.
    """
    shares = exposure_shares(ages)[None, :]
    seen = ~np.isnan(m)
    own = np.where(seen, m, 0.0)
    usual = _recent_mean(own, seen)
    # An age never seen in ten years takes the rate below it, raised by a usual year of age.
    for row in np.flatnonzero(np.isnan(usual).any(axis=-1).reshape(-1, len(ages)).any(axis=0)):
        beside = usual[..., row - 1, :] * 1.1 if row else usual[..., 1, :] / 1.1
        np.copyto(usual[..., row, :], beside, where=np.isnan(usual[..., row, :]))
    level = _ratio(shares @ own, shares @ (usual * seen))
    relative = np.where(seen & (usual > 0), _ratio(own, usual), level)
    # Second differences in age have six times the variance of the noise, and none of the trend.
    noise = (shares[:, 1:-1] @ np.diff(relative, 2, axis=-2) ** 2) / (6 * shares[:, 1:-1].sum())
    noise = _recent_mean(np.nan_to_num(noise), ~np.isnan(noise))
    expected = usual * (1 + (level - 1) / (1 + noise / _LEVEL_NOISE**2))
    # Rates split from age bands are smooth, and show their noise as a sudden tilt.
    tilt = shares @ (relative - level) ** 2 / _SUDDEN_TILT**2
    blended = expected + seen * (own - expected) / (1 + noise / _SHAPE_NOISE**2 + tilt**2)
    return np.where(shares @ seen >= 0.5, blended, np.nan)


def _recent_mean(values: Array, seen: Mask) -> Array:
    """The mean over each year and the nine before it; the first ten years share theirs."""
    count = values.shape[-1]
    columns = np.arange(count)
    last = np.maximum(columns, min(_POOLED_YEARS, count) - 1)
    window = ((columns[:, None] <= last) & (columns[:, None] > last - _POOLED_YEARS)).astype(float)
    return _ratio(values @ window, window.sum(axis=0) if seen.all() else seen @ window)


def _ratio(top: Array, bottom: Array) -> Array:
    return top / np.where(bottom > 0, bottom, np.nan)
