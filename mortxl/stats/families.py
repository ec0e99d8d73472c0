"""Likelihoods with their canonical links, as the Newton engine needs them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Array

_LARGEST_EXPONENT = 200.0
_LONGEST_COUNT_STEP = 5.0


@dataclass(frozen=True)
class Family:
    """`evaluate(predictor)` gives the deviance, and each cell's score and information.

    A change in the deviance below `rounding` cannot be told from rounding error.
    """

    evaluate: Callable[[Array], tuple[float, Array, Array]]
    rounding: float
    #: How far a step may move a predictor. One thrown far out has no information to come back by.
    longest_step: float = np.inf


def x_log_ratio(x: Array, y: Array) -> Array:
    """x log(x / y), which is 0 where x is."""
    result: Array = x * np.log(np.divide(x, y, out=np.ones_like(x), where=x > 0))
    return result


def poisson(events: Array, exposure: Array, weights: Array) -> Family:
    events, exposure = weights * events, weights * exposure
    saturated = x_log_ratio(events, exposure).sum() - events.sum()

    def evaluate(predictor: Array) -> tuple[float, Array, Array]:
        expected = exposure * np.exp(np.minimum(predictor, _LARGEST_EXPONENT))
        return (
            2 * float(saturated - events @ predictor + expected.sum()),
            events - expected,
            expected,
        )

    return Family(evaluate, 1e-13 * float(events.sum()), _LONGEST_COUNT_STEP)


def binomial(events: Array, trials: Array, weights: Array) -> Family:
    events, trials = weights * events, weights * trials
    saturated = (x_log_ratio(events, trials) + x_log_ratio(trials - events, trials)).sum()

    def evaluate(predictor: Array) -> tuple[float, Array, Array]:
        predictor = np.minimum(predictor, _LARGEST_EXPONENT)
        odds = np.exp(predictor)
        expected = trials * odds / (1 + odds)
        deviance = 2 * float(saturated - events @ predictor + trials @ np.log1p(odds))
        return deviance, events - expected, expected / (1 + odds)

    return Family(evaluate, 1e-13 * float(events.sum()), _LONGEST_COUNT_STEP)


def least_squares(values: Array, weights: Array) -> Family:
    def evaluate(predictor: Array) -> tuple[float, Array, Array]:
        score = weights * (values - predictor)
        return float(score @ (values - predictor)), score, weights

    return Family(evaluate, 1e-20 * float(weights @ values**2) + 1e-300)
