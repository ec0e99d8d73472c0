"""The weights of the members and the speed of convergence, as the hold-outs choose them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mortxl.core.arrays import Array
from mortxl.models.ensemble.blend import Blend
from mortxl.models.ensemble.holdouts import Holdout, holdout_error
from mortxl.models.ensemble.members import Member

_CONVERGENCES = (0.0, 0.005, 0.01)
# Errors this small are all as good as none.
_NEGLIGIBLE_ERROR = 1e-3


def member_errors(
    members: Sequence[Member], holdouts: Sequence[Holdout], long_term_rate: float
) -> Array:
    """NaN if the data is too short for any hold-out."""
    return np.array(
        [
            holdout_error(holdouts, [h.member_forecast(member, long_term_rate) for h in holdouts])
            for member in members
        ]
    )


def learned_weights(priors: Array, errors: Array) -> Array:
    """Small differences in past errors foretell little, and large ones much.

    A member with 1.2 times the best error keeps 97% of its weight; with 5 times, under 8%.
    """
    ratios = (errors + _NEGLIGIBLE_ERROR) / (errors.min() + _NEGLIGIBLE_ERROR)
    weights: Array = priors * np.exp(-(np.log(np.nan_to_num(ratios, nan=1)) ** 2))
    return weights


def holdout_forecasts(blend: Blend, holdouts: Sequence[Holdout]) -> list[Array]:
    return [blend.logs(holdout.trends, holdout.horizon) for holdout in holdouts]


def with_best_convergence(blend: Blend, holdouts: Sequence[Holdout]) -> Blend:
    """Populations converge only if that would have helped in the past."""
    if all(holdout.trends.alone.all() for holdout in holdouts):
        return blend
    return min(
        (replace(blend, convergence=speed) for speed in _CONVERGENCES),
        key=lambda tried: holdout_error(holdouts, holdout_forecasts(tried, holdouts)),
    )
