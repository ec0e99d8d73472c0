"""The life functions on closed rates and parsed options, which formulas and Python share."""

from functools import partial
from typing import Any

from mortxl.core.arrays import Array
from mortxl.core.cells import to_whole_number
from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.core.tables import Table
from mortxl.data.options import LATEST_YEAR
from mortxl.life.lookup import look_up
from mortxl.life.mortality import Mortality
from mortxl.life.options import ABRIDGED, AGE, BASIS, COHORT_BASIS
from mortxl.life.table import table_of
from mortxl.life.values import Contract, survival


def calendar_year(cell: object, name: str = "year") -> int:
    year = to_whole_number(cell, name)
    if not 0 <= year <= LATEST_YEAR:
        raise MortxlError(f"{name} must be a calendar year such as 2030, and is {year:g}.")
    return year


def table(mortality: Mortality, year: object, options: Options) -> Table:
    abridged = mortality.banded if options[ABRIDGED] is None else bool(options[ABRIDGED])
    return table_of(mortality, calendar_year(year), options[BASIS], abridged, options[AGE])


def expectancies(mortality: Mortality, age: Any, year: Any, options: Options) -> Array:
    return look_up(partial(mortality.expectancy, basis=options[BASIS]), age, year)


def annuities(mortality: Mortality, age: Any, year: Any, interest: Any, options: Options) -> Array:
    return look_up(partial(Contract.of(interest, options).annuity, mortality), age, year)


def assurances(mortality: Mortality, age: Any, year: Any, interest: Any, options: Options) -> Array:
    return look_up(partial(Contract.of(interest, options).assurance, mortality), age, year)


def survivals(mortality: Mortality, age: Any, year: Any, duration: Any, options: Options) -> Array:
    measure = partial(survival, mortality, basis=options[COHORT_BASIS])
    return look_up(measure, age, year, duration=duration)
