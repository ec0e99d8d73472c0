"""Signs that a forecast should not be trusted, looked for in the same way for every model."""

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.data.experience import Experience
from mortxl.life.fertility import total_of
from mortxl.models.shared.runaway import Doubt
from mortxl.models.shared.shocks import LONGEST_SHOCK, shock_excess

_LARGEST_FERTILITY_LEAP = 0.1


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
