"""TOTAL_FERTILITY: the total fertility rate of observed or forecast rates."""

from mortxl.core.cells import Block, Cells, as_block, plain
from mortxl.core.options import Options
from mortxl.data.reading import READ_OPTIONS
from mortxl.formulas.function import OPTIONS, Argument, Function
from mortxl.formulas.inputs import experience_of
from mortxl.life.fertility import FERTILITY_OPTIONS, total_fertilities


def _total_fertility(rates: Cells, year: Cells, options: Options) -> Block:
    values = total_fertilities(experience_of(rates, None, options), as_block(year), options)
    return [[plain(value) for value in row] for row in values.tolist()]


FUNCTIONS = (
    Function(
        "TOTAL_FERTILITY",
        "The total fertility rate: children per woman, on one year's rates.",
        (
            Argument("rates", "Fertility rates with their labels, such as a forecast's spill."),
            Argument("year", "The year, or a range of years."),
            OPTIONS,
        ),
        _total_fertility,
        (*FERTILITY_OPTIONS, *READ_OPTIONS),
        single=True,
    ),
)
