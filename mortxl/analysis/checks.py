"""Signs that a forecast should not be trusted, looked for in the same way for every model."""

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.data.experience import Experience

RUNS_AWAY = "runs away"

# The change in a log rate that is still believable: a leeway, and so much for each year ahead.
_RISE = (0.9, 0.015)
_FALL = (1.5, 0.09)
_NEGLIGIBLE_FERTILITY = 0.005

_SHOCK_YEARS = 4
_TREND_YEARS = (8, 25)
_SHOCK_DEVIATIONS = 3.0
_SMALLEST_SHOCK = 0.04


def runaway_warning(data: Experience, rates: Array, years: Integers) -> str | None:
    """Whether central `rates` move faster than any population's have for long."""
    rates, years = rates[..., years > data.years[-1]], years[years > data.years[-1]]
    logs = np.log(np.maximum(rates, 1e-300))
    change, ahead = logs - logs[..., :1], years - years[0]
    wild = (change > _RISE[0] + _RISE[1] * ahead) | (-change > _FALL[0] + _FALL[1] * ahead)
    if data.is_fertility:
        wild = (change > _FALL[0] + _RISE[1] * ahead) & (rates > _NEGLIGIBLE_FERTILITY)
    if not wild.any():
        return None
    year, population, age = np.argwhere(wild.transpose(2, 0, 1))[0]
    return (
        f"The forecast runs away: by {years[year]} the rate at age {data.ages[age]} "
        f"({data.populations[population]}) is {np.exp(change[population, age, year]):.3g} times "
        f"that of {years[0]}. Try other ages or years, or another model or time series."
    )


def shock_warning(data: Experience, weights: Array) -> str | None:
    """Whether a fully weighted year near the end lies far above the trend of the years before."""
    before = slice(-_SHOCK_YEARS - _TREND_YEARS[1], -_SHOCK_YEARS)
    if data.is_fertility or len(data.years) < _SHOCK_YEARS + _TREND_YEARS[0]:
        return None
    for population, level in zip(data.populations, _standardised_levels(data), strict=True):
        past, past_years = level[before], data.years[before]
        if np.isnan(past).any():
            continue
        changes = np.diff(past) / np.diff(past_years)
        noise = changes.std(ddof=1)
        # A slowing trend is no shock, so each year is also compared with the last ordinary one.
        ordinary = past[-1]
        shocked = []
        for year, value, weight in zip(
            *(v[-_SHOCK_YEARS:] for v in (data.years, level, weights)), strict=True
        ):
            excess = value - ordinary - changes.mean()
            if excess > max(_SHOCK_DEVIATIONS * noise, _SMALLEST_SHOCK):
                shocked += [(year, excess)] * bool(weight >= 1)
            elif not np.isnan(value):
                ordinary = value
        if shocked:
            return (
                f"A shock in the last years: mortality in {shocked[0][0]} ({population}) is "
                f"{np.expm1(shocked[0][1]):.0%} above trend, and the forecast builds on it. To "
                f"discount it, set year_weights={shocked[0][0]} to {shocked[-1][0]}: 0."
            )
    return None


def _standardised_levels(data: Experience) -> Array:
    """Shape (population, year): the log of the death rate in a population of fixed ages."""
    known = ~np.isnan(data.rates)
    rates = np.where(known, data.rates, 0)
    typical = rates.sum(axis=2, keepdims=True) / np.maximum(known.sum(axis=2, keepdims=True), 1)
    widths = data.age_widths[:, None]
    lives = widths * np.exp(-np.cumsum(typical * widths, axis=1))
    observed, expected = (lives * rates).sum(axis=1), (lives * typical * known).sum(axis=1)
    ratio: Array = np.divide(observed, expected, np.full_like(observed, np.nan), where=observed > 0)
    return np.log(ratio)
