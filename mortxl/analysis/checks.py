"""Signs that a forecast should not be trusted, looked for in the same way for every model."""

from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Array, Integers, Mask
from mortxl.data.experience import Experience
from mortxl.data.grids import CENTENARIANS, RUNS_AWAY, WILD_AT_THE_TOP
from mortxl.life.fertility import total_of
from mortxl.models.shared.shocks import LONGEST_SHOCK, shock_excess

# The change in a log rate that is still believable: a leeway, and so much for each year ahead.
_RISE = (0.9, 0.015)
_FALL = (1.5, 0.09)
_NEGLIGIBLE_FERTILITY = 0.005
_LARGEST_FERTILITY_LEAP = 0.1
# Old ages move less, and hold most of a pension's value. Their limits are for the mean of a few
# neighbours, and lie above the fastest change in any HMD population from 1946 to 2019.
_OLD_AGE = 60
_NEIGHBOURS = 2
_OLD_LEEWAY = 0.35
_OLD_FALL_BY_AGE = ((75, 85, 95), (0.06, 0.045, 0.03))


@dataclass(frozen=True)
class Doubt:
    """In a few words for a grid's header, and in full."""

    caution: str
    warning: str


def runaway(data: Experience, rates: Array, years: Integers) -> Doubt | None:
    """Whether central `rates` move faster than any population's have for long."""
    younger = data.ages <= CENTENARIANS
    if younger.any() and (change := _wildest(data.take(ages=younger), rates[:, younger], years)):
        remedy = "Try other ages or years, or another model or time series."
        return Doubt(RUNS_AWAY, f"The forecast runs away: {change}. {remedy}")
    if not younger.all() and (change := _wildest(data, rates, years)):
        remedy = f"Fit ages up to {CENTENARIANS}, and let the closure supply the rest."
        return Doubt(WILD_AT_THE_TOP, f"The oldest ages are unsteady: {change}. {remedy}")
    return None


def _wildest(data: Experience, rates: Array, years: Integers) -> str | None:
    rates, years = rates[..., years > data.years[-1]], years[years > data.years[-1]]
    logs = np.log(np.maximum(rates, 1e-300))
    change, ahead = logs - logs[..., :1], years - years[0]
    wild = (change > _RISE[0] + _RISE[1] * ahead) | (-change > _FALL[0] + _FALL[1] * ahead)
    wild |= _wild_in_old_age(data.ages, change, ahead)
    if data.is_fertility:
        wild = (change > _FALL[0] + _RISE[1] * ahead) & (rates > _NEGLIGIBLE_FERTILITY)
    if not wild.any():
        return None
    year, population, _ = np.argwhere(wild.transpose(2, 0, 1))[0]
    near = np.convolve(wild[population, :, year], np.ones(2 * _NEIGHBOURS + 1))
    age = (np.abs(change[population, :, year]) * (near[_NEIGHBOURS:-_NEIGHBOURS] > 0)).argmax()
    return (
        f"by {years[year]} the rate at age {data.ages[age]} ({data.populations[population]}) is "
        f"{np.exp(change[population, age, year]):.3g} times that of {years[0]}"
    )


def _wild_in_old_age(ages: Integers, change: Array, ahead: Integers) -> Mask:
    near = np.abs(ages[:, None] - ages) <= _NEIGHBOURS
    mean = near / near.sum(axis=1, keepdims=True) @ change
    fall = np.interp(ages, *_OLD_FALL_BY_AGE)[:, None]
    wild: Mask = (mean > _OLD_LEEWAY + _RISE[1] * ahead) | (-mean > _OLD_LEEWAY + fall * ahead)
    return wild & (ages >= _OLD_AGE)[:, None]


def fertility_leap_warning(data: Experience, rates: Array, years: Integers) -> str | None:
    """Whether the total fertility of central `rates` starts far from where the data ended."""
    if not data.is_fertility:
        return None
    last = total_of(data.rates, data)[:, -1]
    first = total_of(rates, data)[:, np.searchsorted(years, data.years[-1] + 1)]
    for i in np.flatnonzero(np.abs(first - last) > _LARGEST_FERTILITY_LEAP * last):
        return (
            f"Total fertility ({data.populations[i]}) leaps from {last[i]:.2f} in {data.years[-1]} "
            f"to {first[i]:.2f} a year later. Set jump_off=actual, or choose another model."
        )
    return None


def recent_shock(data: Experience, weights: Array) -> Doubt | None:
    """The fully weighted years near the end that lie far above the trend of the years before."""
    excess = shock_excess(data) * (weights >= 1) * (data.years > data.years[-1] - LONGEST_SHOCK)
    columns = np.flatnonzero(excess.any(axis=0))
    if not len(columns):
        return None
    first, last = data.years[columns[[0, -1]]]
    worst = excess[:, columns[0]].argmax()
    span = f"{first} to {last}" if last > first else first
    return Doubt(
        f"shock in {first}: see year_weights",
        f"A shock in the last years: mortality in {first} ({data.populations[worst]}) is "
        f"{np.expm1(excess[worst, columns[0]]):.0%} above trend, and the forecast builds on it. To "
        f"discount it, set year_weights={span}: 0.",
    )
