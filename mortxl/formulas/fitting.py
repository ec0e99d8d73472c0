"""A formula's arguments as a fit, made once however many cells ask for it."""

from typing import Any

from mortxl.analysis.fit import Fit, fit_key, fit_model
from mortxl.analysis.options import options_of_model
from mortxl.core.cells import Cells, single_cell
from mortxl.core.options import Option, Options
from mortxl.data.reading import READ_OPTIONS
from mortxl.formulas.cache import cached
from mortxl.formulas.inputs import experience_of
from mortxl.models.catalogue import find_model, models
from mortxl.models.protocol import Model


def model_of(cells: Cells) -> Model:
    return find_model(single_cell(cells, "model"))


def fit_of(model: Model, data: Cells, exposures: Cells, options: Options) -> Fit:
    experience = experience_of(data, exposures, options)
    # An Experience hashes by identity, and equal ranges give the very same one.
    key = ("fit", experience, fit_key(model, options))
    return cached(key, lambda: fit_model(model, experience, options)).under(options)


def formula_options(*chosen: Model) -> tuple[Option[Any], ...]:
    """The options of a formula that fits one of these models, or any model if none is given."""
    options = [
        option for model in chosen or models().values() for option in options_of_model(model)
    ]
    return tuple({id(option): option for option in (*options, *READ_OPTIONS)}.values())
