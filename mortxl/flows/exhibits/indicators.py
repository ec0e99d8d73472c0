"""The figures that sum up a year's rates: life expectancy, or total fertility."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.life.closure import FEWEST_AGES, YOUNGEST_TOP
from mortxl.life.fertility import total_of
from mortxl.life.mortality import Mortality
from mortxl.life.options import CLOSURE

LIFE_EXPECTANCY, FERTILITY = "Life expectancy", "Fertility"
_PENSION_AGE = 65


@dataclass(frozen=True)
class Indicators:
    """`compute(rates (..., age, year), population, years)` gives an array for each of `names`."""

    sheet: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    number_format: str
    note: str
    compute: Callable[[Array, int, Integers], list[Array]]

    def of(self, rates: Array, population: int, years: Integers) -> Array:
        """Shape (..., indicator, year), with NaN for a year whose rates give no figure."""
        result = np.full((*rates.shape[:-2], len(self.names), len(years)), np.nan)
        known = np.flatnonzero(np.isfinite(rates).reshape(-1, *rates.shape[-2:]).any(axis=(0, 1)))
        groups = [known] * bool(len(known))
        for group in groups:
            try:
                values = self.compute(rates[..., group], population, years[group])
                result[..., group] = np.stack(values, axis=-2)
            except MortxlError:
                # One year with a gap must not cost the others their figures.
                groups += np.array_split(group, 2) if len(group) > 1 else []
        return result


def indicators_of(data: Experience, options: Options) -> Indicators:
    first, top = int(data.ages[0]), int(data.ages[-1] + data.age_widths[-1] - 1)
    names: tuple[str, ...]
    if data.is_fertility:
        note = "The total fertility rate is the sum of one year's rates over the ages fitted."
        names, units = ("Total fertility rate", "Mean age at birth"), ("Children per woman", "Age")
        return Indicators(FERTILITY, names, units, "0.00", note, partial(_fertility, data))
    closure = options[CLOSURE]
    if closure != "none" and (top < YOUNGEST_TOP or top - first + 1 < FEWEST_AGES):
        name = f"Years lived from {first} to {top + 1}"
        note = (
            "These ages are too few or too young to close a life table, so this is the partial "
            "life expectancy over the ages fitted, on each year's rates."
        )
        return Indicators(LIFE_EXPECTANCY, (name,), ("Years",), "0.00", note, partial(_lived, data))
    ages = [first, *[_PENSION_AGE] * (first < _PENSION_AGE < top)]
    names = tuple(f"Life expectancy at {age or 'birth'}" for age in ages)
    note = "Period life expectancy, on each year's rates; " + (
        f"age {data.ages[-1]} is taken as open."
        if closure == "none"
        else f"ages above {top} are extrapolated (closure={closure})."
    )

    def expectancies(rates: Array, population: int, years: Integers) -> list[Array]:
        mortality = Mortality.of_rates(rates, data, population, years, options)
        return [mortality.expectancy(age, years, "period") for age in ages]

    return Indicators(LIFE_EXPECTANCY, names, ("Years",) * len(ages), "0.00", note, expectancies)


def _fertility(data: Experience, rates: Array, population: int, years: Integers) -> list[Array]:
    births = rates * data.age_widths[:, None]
    total = total_of(rates, data)
    middles = data.ages + data.age_widths / 2
    return [total, (births * middles[:, None]).sum(axis=-2) / np.where(total > 0, total, np.nan)]


def _lived(data: Experience, rates: Array, population: int, years: Integers) -> list[Array]:
    """Each age's years lived are its deaths over its rate."""
    q = data.take([population]).to_q(rates[..., None, :, :])[..., 0, :, :]
    alive = np.cumprod(np.concatenate([np.ones_like(q[..., :1, :]), 1 - q[..., :-1, :]], -2), -2)
    per_life = np.where(rates == 0, data.age_widths[:, None], q / np.where(rates == 0, 1, rates))
    return [(alive * per_life).sum(axis=-2)]
