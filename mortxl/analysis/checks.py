"""Signs that a forecast should not be trusted, looked for in the same way for every model."""

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.data.experience import Experience
from mortxl.data.grids import CENTENARIANS, INCOMPLETE, NO_OLD_AGES
from mortxl.life.fertility import total_of
from mortxl.models.shared.runaway import Doubt
from mortxl.models.shared.shocks import LONGEST_SHOCK, shock_excess, standardised_levels

_LARGEST_FERTILITY_LEAP = 0.1
# A last year is incomplete if it is this far below the lowest of the years before it.
_SHORTFALL = 0.2
_SHORTFALL_DEVIATIONS = 5
_YEARS_BEFORE = (4, 10)
# Made-up rates from this age on move the value of an annuity little.
_OLDEST_THAT_MATTERS = 95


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


def unseen_ages(data: Experience, *, joint: bool) -> Doubt | None:
    """Ages beyond a population's own, at which its rates are made up, or borrowed if `joint`."""
    if data.is_fertility:
        return None
    seen = ~np.isnan(data.rates).all(axis=2)
    first = np.where(seen, data.ages, data.ages[-1]).min(axis=1)
    last = np.where(seen, data.ages, data.ages[0]).max(axis=1)
    above = (data.ages > last[:, None]) & (data.ages < CENTENARIANS)
    grave = (above & (data.ages < _OLDEST_THAT_MATTERS)).any(axis=1) & (not joint)
    short = above.any(axis=1) | (first > data.ages[0])
    if not short.any():
        return None
    i = (grave if grave.any() else short).argmax()
    return Doubt(
        NO_OLD_AGES if grave.any() else "no data at some ages",
        f"{data.populations[i]} has data only at ages {first[i]} to {last[i]}, so its rates at the "
        f"other ages are not estimates of its own. Set ages={first[i]} to {last[i]}.",
    )


def incomplete_year(data: Experience, weights: Array) -> Doubt | None:
    """A last year with far too few deaths, as when they are not all reported or not yet entered."""
    if data.is_fertility:
        return None
    counted = ~np.isnan(data.rates).all(axis=1) & (weights >= 1)
    levels = np.nan_to_num(np.exp(standardised_levels(data)))
    for population, level, kept in zip(data.populations, levels, counted, strict=True):
        years, level = data.years[kept], level[kept]
        before = level[:-1][-_YEARS_BEFORE[1] :]
        if len(before) < _YEARS_BEFORE[0] or years[-1] - years[-2] > 1:
            continue
        noise = np.diff(before).std(ddof=1) / np.sqrt(2)
        if before.min() - level[-1] > max(_SHORTFALL * before.min(), _SHORTFALL_DEVIATIONS * noise):
            return Doubt(
                INCOMPLETE,
                f"Mortality in {years[-1]} ({population}) is {1 - level[-1] / before[-1]:.0%} "
                "below the year before, as if deaths were missing, and the forecast builds on it. "
                f"Check the data, or set year_weights={years[-1]}: 0.",
            )
    return None
