"""Whether a central forecast moves as no population's rates have, judged alike for every model."""

from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Array, Integers, Mask
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.data.grids import CENTENARIANS, RUNS_AWAY, WILD_AT_THE_TOP
from mortxl.models.shared.log_rates import log_rates

# The change in a log rate that is still believable: a leeway, and so much for each year ahead.
_RISE = (0.9, 0.015)
_FALL = (1.5, 0.09)
# One age's rate may be noise, so it is judged with its neighbours.
_NEIGHBOURS = 2
# Rates as low as a child's can change by a multiple and move no result.
_NEGLIGIBLE_RATE = 1e-4
_NEGLIGIBLE_FERTILITY = 0.005
# Old ages move less, and hold most of a pension's value. Their limits lie above the fastest change
# in any HMD population from 1946 to 2019.
_OLD_AGE = 60
_OLD_LEEWAY = 0.35
_OLD_FALL_BY_AGE = ((75, 85, 95), (0.06, 0.045, 0.03))
#: The share of the years lived in old age that the data must gain, and the forecast then lose.
_REVERSAL = 0.05


@dataclass(frozen=True)
class Doubt:
    """In a few words for a grid's header, and in full."""

    caution: str
    warning: str


def runaway(data: Experience, rates: Array, years: Integers) -> Doubt | None:
    """`rates` are central, of shape (population, age, year)."""
    rates, years = rates[..., years > data.years[-1]], years[years > data.years[-1]]
    younger = data.ages <= CENTENARIANS
    if younger.any():
        own = data.take(ages=younger), rates[:, younger], years
        if change := _wildest(*own) or _reversal(*own):
            remedy = "Try other ages or years, or another model or time series."
            return Doubt(RUNS_AWAY, f"The forecast runs away: {change}. {remedy}")
    if not younger.all() and (change := _wildest(data, rates, years)):
        remedy = f"Fit ages up to {CENTENARIANS}, and let the closure supply the rest."
        return Doubt(WILD_AT_THE_TOP, f"The oldest ages are unsteady: {change}. {remedy}")
    return None


def _wildest(data: Experience, rates: Array, years: Integers) -> str | None:
    logs = np.log(np.maximum(rates, 1e-300))
    change, ahead = logs - logs[..., :1], years - years[0]
    near = np.abs(data.ages[:, None] - data.ages) <= _NEIGHBOURS
    if data.is_fertility:
        wild = (change > _FALL[0] + _RISE[1] * ahead) & (rates > _NEGLIGIBLE_FERTILITY)
    else:
        means = near / near.sum(axis=1, keepdims=True)
        # With no closure, the top age's rate alone sets how long the oldest live.
        pooled = np.where(data.ages[:, None] > CENTENARIANS, rates, means @ rates)
        wild = _too_fast(pooled, ahead) | _too_fast_if_old(data.ages, means @ change, ahead)
    if not wild.any():
        return None
    year, population, _ = np.argwhere(wild.transpose(2, 0, 1))[0]
    age = (np.abs(change[population, :, year]) * (wild[population, :, year] @ near)).argmax()
    return (
        f"by {years[year]} the rate at age {data.ages[age]} ({data.populations[population]}) is "
        f"{np.exp(change[population, age, year]):.3g} times that of {years[0]}"
    )


def _too_fast(rates: Array, ahead: Integers) -> Mask:
    change = np.log((rates + _NEGLIGIBLE_RATE) / (rates[..., :1] + _NEGLIGIBLE_RATE))
    wild: Mask = (change > _RISE[0] + _RISE[1] * ahead) | (-change > _FALL[0] + _FALL[1] * ahead)
    return wild


def _too_fast_if_old(ages: Integers, change: Array, ahead: Integers) -> Mask:
    fall = np.interp(ages, *_OLD_FALL_BY_AGE)[:, None]
    wild = (change > _OLD_LEEWAY + _RISE[1] * ahead) | (-change > _OLD_LEEWAY + fall * ahead)
    return np.asarray(wild & (ages >= _OLD_AGE)[:, None])


def _reversal(data: Experience, rates: Array, years: Integers) -> str | None:
    """A cohort effect that only imitates a bend in age can turn a steady gain into a slow loss."""
    old = data.ages >= _OLD_AGE
    widths = data.age_widths[old, None]

    def lived(rates: Array) -> Array:
        return np.asarray((np.exp(-np.cumsum(rates[:, old] * widths, axis=1)) * widths).sum(axis=1))

    future = lived(rates)
    lost = future < (1 - _REVERSAL) * future[:, :1]
    for population in np.flatnonzero(lost.any(axis=1)).tolist():
        past = lived(np.exp(log_rates(data.take([population]), Options())[0]))[0]
        early, _, late = np.array_split(past[~np.isnan(past)], 3)
        if late.mean() > (1 + _REVERSAL) * early.mean():
            return (
                f"life expectancy at {data.ages[old][0]} ({data.populations[population]}) rose in "
                f"the data, but by {years[lost[population].argmax()]} has fallen {_REVERSAL:.0%}"
            )
    return None
