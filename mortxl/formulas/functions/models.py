"""X_FIT and X_FORECAST for every model X, and the same with the model's name in a cell."""

from collections.abc import Iterator
from functools import partial

from mortxl.analysis.fitted_model import check_horizon
from mortxl.analysis.parts import EXHIBIT, PART
from mortxl.analysis.results import fit_table, forecast_table
from mortxl.core.cells import Block, Cells, single_cell
from mortxl.core.options import Options
from mortxl.formulas.fitting import fit_of, formula_options, model_of
from mortxl.formulas.function import DATA, EXPOSURES, HORIZON, MODEL, OPTIONS, Function
from mortxl.models.catalogue import models
from mortxl.models.protocol import Model


def _fit(model: Cells, data: Cells, exposures: Cells, options: Options) -> Block:
    return fit_table(fit_of(model_of(model), data, exposures, options)).to_block()


def _forecast(
    model: Cells, data: Cells, horizon: Cells, exposures: Cells, options: Options
) -> Block:
    years = check_horizon(single_cell(horizon, HORIZON.name))
    return forecast_table(fit_of(model_of(model), data, exposures, options), years).to_block()


def _functions_of(model: Model) -> Iterator[Function]:
    slow = " It takes seconds." if model.slow else ""
    options = formula_options(model)
    for name in (model.name, *model.aliases):
        yield Function(
            f"{name}_FIT",
            f"Fits {model.title}, and gives its parameters and a summary.{slow}",
            (DATA, EXPOSURES, OPTIONS),
            partial(_fit, model.name),
            (*options, PART, EXHIBIT),
        )
        yield Function(
            f"{name}_FORECAST",
            f"A grid of rates forecast by {model.title}.{slow}",
            (DATA, HORIZON, EXPOSURES, OPTIONS),
            partial(_forecast, model.name),
            (*options, EXHIBIT),
        )


FUNCTIONS = (
    Function(
        "MORT_FIT",
        "Fits the model named, and gives its parameters and a summary.",
        (MODEL, DATA, EXPOSURES, OPTIONS),
        _fit,
        (*formula_options(), PART, EXHIBIT),
    ),
    Function(
        "MORT_FORECAST",
        "A grid of rates forecast by the model named.",
        (MODEL, DATA, HORIZON, EXPOSURES, OPTIONS),
        _forecast,
        (*formula_options(), EXHIBIT),
    ),
    *(function for model in models().values() for function in _functions_of(model)),
)
