"""Improvement rates: found, converged to a long-term rate, and applied to a base table."""

from mortxl.core.cells import Block, Cells, is_blank, single_cell, to_whole_number
from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.data.grids import grid_table
from mortxl.formulas.function import HORIZON, OPTIONS, Argument, Function
from mortxl.formulas.functions.life import RATES, with_reading
from mortxl.formulas.inputs import experience_of
from mortxl.life.improvement import Improvements, converged, improvements_in, projected
from mortxl.life.options import CONVERGENCE, IMPROVEMENT_OPTIONS, PROJECTION_OPTIONS
from mortxl.life.quantities import calendar_year

_IMPROVEMENTS = Argument(
    "improvements", "A grid of improvement rates, two columns of ages and rates, or one rate."
)


def _rates(rates: Cells, earlier: Cells, options: Options) -> Block:
    left_out = is_blank(earlier) or earlier in (0, [[0]], [[None]])
    if isinstance(earlier, str) and not left_out:
        raise MortxlError('Options come third: IMPROVEMENT_RATES(rates, , "options").')
    before = None if left_out else experience_of(earlier, None, options)
    data = experience_of(rates, None, options)
    return improvements_in(data, before, options).to_table().to_block()


def _converge(improvements: Cells, year: Cells, long_term_rate: Cells, options: Options) -> Block:
    result = converged(
        Improvements.of(improvements),
        calendar_year(single_cell(year, "year")),
        Improvements.of(long_term_rate, "long_term_rate"),
        options,
    )
    return result.to_table().to_block()


def _apply(
    base: Cells, base_year: Cells, improvements: Cells, horizon: Cells, options: Options
) -> Block:
    result = projected(
        experience_of(base, None, options),
        calendar_year(single_cell(base_year, "base_year"), "base_year"),
        Improvements.of(improvements),
        to_whole_number(single_cell(horizon, "horizon"), "horizon"),
        options,
    )
    return grid_table(result, "qx").to_block()


FUNCTIONS = (
    Function(
        "IMPROVEMENT_RATES",
        "A grid of the yearly fall in the probability of death at each age.",
        (
            RATES,
            Argument("earlier", "Rates for the years before, such as a model's fitted ones.", True),
            OPTIONS,
        ),
        _rates,
        with_reading(IMPROVEMENT_OPTIONS),
    ),
    Function(
        "IMPROVEMENT_CONVERGE",
        "Improvement rates that move from those of a year to a long-term rate.",
        (
            _IMPROVEMENTS,
            Argument("year", "The last year whose improvements are kept."),
            Argument("long_term_rate", "A rate such as 1.5%, or two columns of ages and rates."),
            OPTIONS,
        ),
        _converge,
        (CONVERGENCE,),
    ),
    Function(
        "IMPROVEMENT_APPLY",
        "A grid of probabilities of death: a base table, improved year by year.",
        (
            Argument("base", "The base table, with its ages and a heading such as qx."),
            Argument("base_year", "The year to which the base table applies."),
            _IMPROVEMENTS,
            HORIZON,
            OPTIONS,
        ),
        _apply,
        with_reading(PROJECTION_OPTIONS),
    ),
)
