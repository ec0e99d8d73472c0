"""Simulated quantities, and capital."""

from collections.abc import Callable
from functools import partial

from mortxl.analysis.capital_tables import table_by_age, table_of_portfolio
from mortxl.analysis.fit import Fit
from mortxl.analysis.fitted_model import check_horizon
from mortxl.analysis.simulation_options import CAPITAL_OPTIONS, FAN_OPTIONS
from mortxl.core.cells import Block, Cells, single_cell
from mortxl.core.options import Options
from mortxl.core.tables import Table
from mortxl.formulas.cache import cached, content_key
from mortxl.formulas.fitting import fit_of, formula_options, model_of
from mortxl.formulas.function import DATA, EXPOSURES, HORIZON, MODEL, OPTIONS, Argument, Function
from mortxl.formulas.functions.life import INTEREST
from mortxl.models.protocol import Model

_MODELS = Argument(
    "models", "Models' names, in a range or with commas between: LC, LC(method=svd), CBD."
)


def _simulate(
    model: Cells, data: Cells, horizon: Cells, exposures: Cells, options: Options
) -> Block:
    years = check_horizon(single_cell(horizon, HORIZON.name))
    fit = fit_of(model_of(model), data, exposures, options)
    key = ("fan", fit.source, fit.model.name, years, options.key())
    return cached(key, lambda: fit.simulate(years).fan()).to_block()


def _capital(
    tabulate: Callable[..., Table],
    models: Cells,
    data: Cells,
    lives: Cells,
    interest: Cells,
    exposures: Cells,
    options: Options,
) -> Block:
    def fitter(model: Model, own: Options) -> Fit:
        return fit_of(model, data, exposures, own)

    key = (tabulate, content_key(models, data, lives, interest, exposures), options.key())
    return cached(key, lambda: tabulate(models, fitter, options, lives, interest)).to_block()


FUNCTIONS = (
    Function(
        "MORT_SIMULATE",
        "A fan, or sample paths, of a rate, a life expectancy or an annuity value.",
        (MODEL, DATA, HORIZON, EXPOSURES, OPTIONS),
        _simulate,
        (*FAN_OPTIONS, *formula_options()),
    ),
    Function(
        "MORT_CAPITAL",
        "An annuity's value-at-risk in run-off and over one year, beside Solvency II's stress, by "
        "model and age. It takes seconds.",
        (
            _MODELS,
            DATA,
            Argument("age", "An age, or a range of ages."),
            INTEREST,
            EXPOSURES,
            OPTIONS,
        ),
        partial(_capital, table_by_age),
        (*CAPITAL_OPTIONS, *formula_options()),
    ),
    Function(
        "MORT_PORTFOLIO",
        "The value and capital of a portfolio of annuities, valued path by path. It takes seconds.",
        (
            _MODELS,
            DATA,
            Argument("portfolio", "A table headed age, population, amount and deferment."),
            INTEREST,
            EXPOSURES,
            OPTIONS,
        ),
        partial(_capital, table_of_portfolio),
        (*CAPITAL_OPTIONS, *formula_options()),
    ),
)
