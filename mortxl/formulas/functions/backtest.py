"""MORT_BACKTEST."""

from mortxl.analysis.backtest.entrants import entrants_of
from mortxl.analysis.backtest.options import BACKTEST_OPTIONS, BACKTEST_PART
from mortxl.analysis.backtest.run import run_backtest
from mortxl.core.cells import Block, Cells, single_cell
from mortxl.core.options import Options
from mortxl.formulas.cache import cached
from mortxl.formulas.fitting import formula_options
from mortxl.formulas.function import DATA, EXPOSURES, OPTIONS, Argument, Function
from mortxl.formulas.inputs import experience_of

_MODELS = Argument(
    "models",
    "Names with commas between, a range of names, or all. A model's own options go in brackets "
    "after its name.",
)
_LAST_FIT_YEAR = Argument("last_fit_year", "The last year that the models see.")


def _backtest(
    models: Cells, data: Cells, last_fit_year: Cells, exposures: Cells, options: Options
) -> Block:
    part, options = options[BACKTEST_PART], options.updated(part=None)
    entrants, experience = entrants_of(models), experience_of(data, exposures, options)
    origin = single_cell(last_fit_year, _LAST_FIT_YEAR.name)
    key = ("backtest", experience, tuple(e.label for e in entrants), repr(origin), options.key())
    result = cached(key, lambda: run_backtest(entrants, experience, origin, options))
    return result.table(part).to_block()


FUNCTIONS = (
    Function(
        "MORT_BACKTEST",
        "Fits models up to a year, and scores their forecasts on the years after it.",
        (_MODELS, DATA, _LAST_FIT_YEAR, EXPOSURES, OPTIONS),
        _backtest,
        (*BACKTEST_OPTIONS, BACKTEST_PART, *formula_options()),
    ),
)
