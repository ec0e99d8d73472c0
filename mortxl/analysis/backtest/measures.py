"""What is measured on a surface of rates of shape (..., population, age, year)."""

from collections.abc import Sequence

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.data.experience import Experience
from mortxl.life.expectancy import survivors


def positive_log(rates: Array) -> Array:
    """NaN where a rate is zero or missing."""
    return np.log(np.where(rates > 0, rates, np.nan))


def known_mean(values: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    """The mean of what is not NaN, and NaN where all is."""
    counts = np.sum(~np.isnan(values), axis=axis)
    return np.asarray(np.nansum(values, axis=axis) / np.where(counts > 0, counts, np.nan))


def years_lived(data: Experience, rates: Array) -> Array:
    """Life expectancy at the first age, up to the end of the last: it needs no closure.

    The age axis is kept, with a length of one.
    """
    if data.is_fertility:
        return np.full_like(rates[..., :1, :], np.nan)
    q = data.to_q(rates)
    lived = np.broadcast_to(data.age_widths[:, None], q.shape).astype(float)
    np.divide(q, rates, out=lived, where=rates != 0)
    total: Array = (survivors(q[..., :-1, :]) * lived).sum(axis=-2, keepdims=True)
    return total


def spread(rates: Array, pools: Sequence[list[int]]) -> Array:
    """Xu (5.12) by age and year: the standard deviation of log rates, averaged over the pools."""
    each = []
    for pool in pools:
        logs = positive_log(rates[pool])
        counts = np.sum(~np.isnan(logs), axis=0)
        squares = np.nansum((logs - known_mean(logs, 0)) ** 2, axis=0)
        each.append(np.sqrt(squares / np.where(counts > 1, counts - 1, np.nan)))
    return known_mean(np.array(each), 0)


def decline(rates: Array, years: Integers) -> Array:
    """Xu 5.11 by population: the yearly fall in the log rate, averaged over the ages.

    The yearly changes sum to the change between each age's first and last rates above zero.
    """
    logs = positive_log(rates)
    known = ~np.isnan(logs)
    first, last = known.argmax(axis=2), len(years) - 1 - known[..., ::-1].argmax(axis=2)
    start, end = (np.take_along_axis(logs, at[..., None], 2)[..., 0] for at in (first, last))
    return known_mean((start - end) / np.where(last > first, years[last] - years[first], np.nan), 1)
