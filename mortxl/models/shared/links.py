"""The scales on which a model can be linear.

The logit is that of q = m / (1 + m/2), which is deaths over the initial exposure E + D/2.
"""

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array
from mortxl.core.options import Option

LINK = Option(
    "link",
    kinds.choice("log", "logit"),
    "log",
    "log: Poisson deaths on central exposure. logit: binomial deaths on initial exposure.",
)

_HIGHEST_RATE_WITH_A_LOGIT = 1.99
# Beyond this a forecast has run away long since, and the exponential would overflow.
_WIDEST_PREDICTOR = 100.0


def to_predictor(log_rates: Array, link: str) -> Array:
    if link == "log":
        return log_rates
    rates = np.minimum(np.exp(log_rates), _HIGHEST_RATE_WITH_A_LOGIT)
    predictor: Array = np.log(rates / (1 - rates / 2))
    return predictor


def to_rates(predictor: Array, link: str, *, overwrite: bool = False) -> Array:
    """Central rates. With `overwrite`, the predictor's memory may be used for them."""
    out = predictor if overwrite else None
    rates: Array = np.clip(predictor, -_WIDEST_PREDICTOR, _WIDEST_PREDICTOR, out=out)
    np.exp(rates, out=rates)
    return rates if link == "log" else rates / (1 + rates / 2)


def initial_exposure(deaths: Array, exposure: Array) -> Array:
    """Lives at the start of the year, who cannot be fewer than the deaths."""
    return np.maximum(exposure + deaths / 2, deaths)
