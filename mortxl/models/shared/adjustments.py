"""Lee-Carter's second stage: kt estimated again, year by year, with ax and bx held."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError, some_of
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.life.expectancy import first_age_expectancy
from mortxl.models.shared.bilinear import Bilinear
from mortxl.models.shared.links import to_rates
from mortxl.models.shared.log_rates import log_rates

ADJUST = Option(
    "adjust",
    kinds.choice("none", "deaths", "deaths_by_age", "e0"),
    "none",
    "Estimate kt again to match each year's total deaths, its deaths by age, or its life "
    "expectancy at the first age.",
)

_MOST_STEPS = 60


def adjusted(data: Experience, fit: Bilinear, adjust: str, link: str = "log") -> Bilinear:
    if adjust == "none":
        return fit
    if data.is_fertility or (adjust != "e0" and not data.has_counts):
        raise MortxlError(f"adjust={adjust} needs deaths and exposures. Set adjust=none.")

    def rates(kt: Array) -> Array:
        return to_rates(fit.ax[:, None] + fit.bx.T * kt, link)

    if adjust == "e0":
        # Zeros are valid in a life table, except in its open top age.
        usable = ~np.isnan(data.rates[0])
        usable[-1] &= data.rates[0, -1] > 0
        observed = np.where(usable, data.rates[0], np.exp(log_rates(data, Options())[0][0]))
        target = _life_expectancy(data, observed)
        return _solve(lambda kt: _life_expectancy(data, rates(kt)) - target, fit, data, adjust)

    present = ~np.isnan(data.rates[0])
    deaths, exposure = np.where(present, data.deaths[0], 0), np.where(present, data.exposure[0], 0)
    # Weighting the ages' differences by bx gives the score of the Poisson likelihood in kt.
    by_age = fit.bx[0] if adjust == "deaths_by_age" else np.ones(len(data.ages))
    return _solve(lambda kt: by_age @ (exposure * rates(kt) - deaths), fit, data, adjust)


def _life_expectancy(data: Experience, rates: Array) -> Array:
    return first_age_expectancy(rates, data.ages, data.age_widths, data.sexes[0])


def _solve(gap: Callable[[Array], Array], fit: Bilinear, data: Experience, adjust: str) -> Bilinear:
    """Newton's method on all years at once, never moving a log rate by more than 1 in a step."""
    kt: Array = fit.kt[0]
    unit = 1 / np.abs(fit.bx).max()
    for _ in range(_MOST_STEPS):
        here = gap(kt)
        slope = (gap(kt + 1e-6 * unit) - here) / (1e-6 * unit)
        step = np.divide(here, slope, np.full_like(kt, unit), where=slope != 0)
        kt = kt - np.clip(step, -unit, unit)
        unsolved = ~(np.abs(step) < 1e-7 * unit)
        if not unsolved.any():
            return replace(fit, kt=kt[None])
    warning = (
        f"No kt matches the {adjust.replace('_', ' ')} of {some_of(data.years[unsolved])}, as can "
        "happen when bx changes sign. There kt is left as first estimated."
    )
    return replace(fit, kt=np.where(unsolved, fit.kt, kt), warnings=[warning])
