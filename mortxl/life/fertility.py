"""The total fertility rate: the children born to a woman who lives through one year's rates."""

from typing import Any

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.data.experience import AGES, POPULATIONS, UNDATED, Experience
from mortxl.life.checks import check_central, one_population
from mortxl.life.lookup import look_up
from mortxl.life.options import CAUTIONS

FERTILITY_OPTIONS: tuple[Option[Any], ...] = (AGES, POPULATIONS, CAUTIONS)


def total_of(rates: Array, data: Experience) -> Array:
    """From rates (..., age, year) at the data's ages."""
    total: Array = data.age_widths @ rates
    return total


def total_fertilities(data: Experience, year: Any, options: Options) -> Array:
    """One value for each cell of `year`."""
    if not data.is_fertility:
        raise MortxlError(
            "These rates were read as mortality. If they are births per woman, set measure=fx."
        )
    check_central(data, options)
    data = one_population(data, options).select(ages=options[AGES])

    def totals(_: int, years: Integers) -> Array:
        wanted = years * (data.years[0] != UNDATED)
        for absent in np.setdiff1d(wanted, data.years):
            raise MortxlError(
                f"There are no rates for {absent}; they run from {data.years[0]} to "
                f"{data.years[-1]}. Choose another year, or forecast further."
            )
        rates = data.rates[0][:, np.searchsorted(data.years, wanted)]
        for age, column in np.argwhere(np.isnan(rates)):
            raise MortxlError(
                f"There is no rate at age {data.ages[age]} in {years[column]}, so no total. Fill "
                "it, narrow the ages, or use the rates of MORT_GRADUATE."
            )
        return total_of(rates, data)

    return look_up(totals, 0, year)
