"""The naive baseline: the log rate at each age is a random walk with a drift of its own."""

from dataclasses import replace
from functools import partial

import numpy as np

from mortxl.core.arrays import Array, Integers, Mask
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared.jump_off import JUMP_OFF
from mortxl.models.shared.log_rates import log_rates
from mortxl.models.shared.noise import age_weights, age_weights_summary
from mortxl.models.shared.projection import PeriodTerm, project
from mortxl.models.shared.time_series import LOOK_BACK, recent_process
from mortxl.models.shared.weights import temper
from mortxl.stats.random_walk import RandomWalk, fit_random_walk

_NOISY_RULE = "the drift is the slope of the least squares line through the years"


def fit_random_walks(data: Experience, options: Options) -> Estimate:
    logs, repairs = log_rates(data, options)
    noisy = age_weights(data)[0] < 1
    walk = _walks(temper(logs[0], data, options), data.years, noisy)

    def forecast(options: Options) -> Projection:
        process = recent_process(logs[0], data, options, partial(_walks, noisy=noisy))
        return project(data, options, 0.0, [PeriodTerm(np.eye(len(data.ages)), process)])

    # The fitted rates are the walks' expected course: a line that ends in the last year.
    line = walk.last[:, None] + walk.drift[:, None] * (data.years - data.years[-1])
    return Estimate(
        fitted=np.exp(line)[None],
        parameters=2 * len(data.ages),
        project=forecast,
        age={"drift": walk.drift, "sigma": np.sqrt(walk.covariance.diagonal())},
        summary=age_weights_summary(data, _NOISY_RULE),
        repairs=repairs,
    )


def _walks(logs: Array, years: Integers, noisy: Mask) -> RandomWalk:
    """At a noisy age the first and last years differ mostly by chance, and tell no drift."""
    walk = fit_random_walk(logs, years)
    if not noisy.any():
        return walk
    centred = years - years.mean()
    slopes = logs @ centred / (centred @ centred)
    return replace(walk, drift=np.where(noisy, slopes, walk.drift))


MODELS = (
    Model(
        name="RWD",
        title="a random walk with drift at each age",
        equation="log m(x,t) = log m(x,t-1) + drift(x) + noise, correlated between ages",
        constraints="none",
        source="the naive baseline",
        advice="The baseline that a model should beat in a backtest. It takes the chance in each "
        "year's deaths for lasting change, so its intervals are too wide where deaths are few.",
        fit=fit_random_walks,
        options=(JUMP_OFF.with_default("actual"), LOOK_BACK),
        fertility=True,
    ),
)
