"""Life tables, life expectancy, annuities, assurances and survival."""

from collections.abc import Callable
from typing import Any

from mortxl.core.arrays import Array
from mortxl.core.cells import Block, Cells, as_block, plain, single_cell
from mortxl.core.options import Option, Options
from mortxl.data.grids import grid_table
from mortxl.data.reading import READ_OPTIONS
from mortxl.formulas.cache import cached
from mortxl.formulas.function import OPTIONS, Argument, Function
from mortxl.formulas.inputs import experience_of
from mortxl.life import options as declared
from mortxl.life import quantities
from mortxl.life.export import qx_grid
from mortxl.life.mortality import Mortality

RATES = Argument("rates", "Death rates with their labels, such as the spill of a forecast.")
INTEREST = Argument("interest", "A rate such as 3%, or two columns of terms and spot rates.")
_AGE = Argument("age", "The exact age, or a range of ages.")
_YEAR = Argument("year", "The year at whose start that age is reached, or a range of years.")


def with_reading(options: tuple[Option[Any], ...]) -> tuple[Option[Any], ...]:
    return (*options, *(option for option in READ_OPTIONS if option not in options))


def _mortality(rates: Cells, options: Options) -> Mortality:
    data = experience_of(rates, None, options)
    # An Experience is keyed by identity, and the same cells give the same one.
    key = ("mortality", data, options.only(declared.RATE_OPTIONS).key())
    return cached(key, lambda: Mortality.of(data, options))


def _life_table(rates: Cells, year: Cells, options: Options) -> Block:
    mortality = _mortality(rates, options)
    return quantities.table(mortality, single_cell(year, "year"), options).to_block()


def _qx_table(rates: Cells, options: Options) -> Block:
    return grid_table(qx_grid(experience_of(rates, None, options), options), "qx").to_block()


def _for_each_cell(quantity: Callable[..., Array]) -> Callable[..., Block]:
    def evaluate(rates: Cells, *arguments: Any) -> Block:
        *ranges, options = arguments
        values = quantity(_mortality(rates, options), *map(as_block, ranges), options)
        return [[plain(value) for value in row] for row in values.tolist()]

    return evaluate


FUNCTIONS = (
    Function(
        "LIFE_TABLE",
        "A period or cohort life table, closed to age 120.",
        (
            RATES,
            Argument("year", "The year, or that in which a cohort is at the first age."),
            OPTIONS,
        ),
        _life_table,
        with_reading(declared.TABLE_OPTIONS),
    ),
    Function(
        "LIFE_EXPECTANCY",
        "The complete expectation of life, on a period basis unless basis=cohort.",
        (RATES, _AGE, _YEAR, OPTIONS),
        _for_each_cell(quantities.expectancies),
        with_reading(declared.EXPECTANCY_OPTIONS),
        single=True,
    ),
    Function(
        "ANNUITY",
        "The value of a life annuity of 1 a year, on a cohort basis unless basis=period.",
        (RATES, _AGE, _YEAR, INTEREST, OPTIONS),
        _for_each_cell(quantities.annuities),
        with_reading(declared.ANNUITY_OPTIONS),
        single=True,
    ),
    Function(
        "ASSURANCE",
        "The value of 1 paid at the end of the year of death, within a term or whenever it comes.",
        (RATES, _AGE, _YEAR, INTEREST, OPTIONS),
        _for_each_cell(quantities.assurances),
        with_reading(declared.ASSURANCE_OPTIONS),
        single=True,
    ),
    Function(
        "SURVIVAL",
        "The probability of living a number of years, on a cohort basis unless basis=period.",
        (RATES, _AGE, _YEAR, Argument("duration", "The years to live, or a range."), OPTIONS),
        _for_each_cell(quantities.survivals),
        with_reading(declared.SURVIVAL_OPTIONS),
        single=True,
    ),
    Function(
        "QX_TABLE",
        "A grid of probabilities of death at single ages, closed to age 120.",
        (RATES, OPTIONS),
        _qx_table,
        with_reading(declared.GRID_OPTIONS),
    ),
)
