"""Years in which mortality leapt above its trend, as in a pandemic or a war."""

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.data.experience import Experience

#: A rise that lasts longer than this is the new trend.
LONGEST_SHOCK = 4
_TREND_YEARS = (8, 25)
_DEVIATIONS = 3.0
_SMALLEST_SHOCK = 0.04


def shock_excess(data: Experience) -> Array:
    """Shape (population, year): a shock's log excess over the trend, and 0 in ordinary years."""
    excess = np.zeros((len(data.populations), len(data.years)))
    if not data.is_fertility:
        for own, level in zip(excess, standardised_levels(data), strict=True):
            known = ~np.isnan(level)
            own[known] = _excess(level[known], data.years[known])
    return excess


def _excess(level: Array, years: Integers) -> Array:
    """A slowing trend is no shock, so each year is compared with the last ordinary one."""
    excess = np.zeros(len(level))
    changes = np.diff(level) / np.diff(years)
    # Most years cannot begin a shock, and are passed over quickly.
    rises = changes - changes.sum() / max(len(changes), 1) > _SMALLEST_SHOCK / 2
    for last in np.flatnonzero(rises).tolist():
        if last + 1 < _TREND_YEARS[0] or excess[last]:
            continue
        ordinary = np.flatnonzero(excess[: last + 1] == 0)[-_TREND_YEARS[1] :]
        gaps, gap = np.diff(years[ordinary]), years[last + 1] - years[last]
        past = np.diff(level[ordinary]) / gaps
        spread = past.std(ddof=1) * np.sqrt(np.median(gaps) * gap)
        least = max(_DEVIATIONS * spread, _SMALLEST_SHOCK)
        for year in range(last + 1, min(last + 1 + LONGEST_SHOCK, len(level))):
            above = level[year] - level[last] - past.mean() * gap
            if above <= (least if year == last + 1 else least / 2):
                break
            excess[year] = above
    return excess


def standardised_levels(data: Experience) -> Array:
    """Shape (population, year): the log of the death rate in a population of fixed ages."""
    known = ~np.isnan(data.rates)
    rates = np.where(known, data.rates, 0)
    typical = rates.sum(axis=2, keepdims=True) / np.maximum(known.sum(axis=2, keepdims=True), 1)
    widths = data.age_widths[:, None]
    lives = widths * np.exp(-np.cumsum(typical * widths, axis=1))
    observed, expected = (lives * rates).sum(axis=1), (lives * typical * known).sum(axis=1)
    ratio: Array = np.divide(observed, expected, np.full_like(observed, np.nan), where=observed > 0)
    return np.log(ratio)
