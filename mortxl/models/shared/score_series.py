"""The time series of a functional model's scores."""

from dataclasses import replace
from functools import partial

import numpy as np

from mortxl.core import kinds
from mortxl.core.cells import Cell
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.shared.smoothing import exposure_or_stand_in
from mortxl.models.shared.time_series import (
    LOOK_BACK,
    PERIOD_MODEL,
    PERIOD_ORDER,
    period_process,
    recent_process,
)
from mortxl.stats.arima import fit_arima
from mortxl.stats.arma import fit_arma
from mortxl.stats.components import Components
from mortxl.stats.noisy_walk import fit_noisy_walk
from mortxl.stats.process import Process

_FERTILITY_LOOK_BACK = 30
_FEWEST_IN_LOOK_BACK = 10

_MODEL = replace(
    PERIOD_MODEL,
    kind=kinds.choice("random_walk", "arima", "damped"),
    help="How the scores are forecast: a random walk with drift, ARIMA, or a trend that dies away. "
    "For fertility the default is damped.",
)
SCORE_OPTIONS = (
    _MODEL,
    PERIOD_ORDER,
    replace(LOOK_BACK, help=f"{LOOK_BACK.help[:-1]}; {_FERTILITY_LOOK_BACK} for damped fertility."),
)


def score_process(
    found: Components, data: Experience, options: Options
) -> tuple[Process, dict[str, Cell]]:
    """The process of the scores, which run over the data's years, and the options as used."""
    model, ordered = options[_MODEL], options[PERIOD_ORDER] != "auto"
    if data.is_fertility and _MODEL not in options and not ordered:
        # Fertility swings. A drift carries its past fall on until there are no births, and
        # automatic ARIMA differences a score twice, which can give twenty children a woman.
        model = "damped"
    if model == "arima" or ordered:
        return period_process(found.scores, data, options), {}
    if model == "random_walk":
        # Taken for lasting shocks, a small population's sampling noise would swamp the fan.
        events = np.nansum(exposure_or_stand_in(data) * data.rates, axis=(0, 2))
        walk = partial(fit_noisy_walk, index=found.basis @ events)
        return recent_process(found.scores, data, options, walk), {}
    used: dict[str, Cell] = {_MODEL.name: model}
    late = np.count_nonzero(data.years > data.years[-1] - _FERTILITY_LOOK_BACK)
    if data.is_fertility and options[LOOK_BACK] is None and late >= _FEWEST_IN_LOOK_BACK:
        # Baby booms and the fall from large families would otherwise set the width of the fan.
        options = options.updated(look_back=_FERTILITY_LOOK_BACK)
        used[LOOK_BACK.name] = _FERTILITY_LOOK_BACK
    damped = partial(fit_arima, fit=partial(fit_arma, order=(1, 1, 0), constant=False))
    return recent_process(found.scores, data, options, damped), used
