"""The view a year from now: simulate a year's deaths, refit, and forecast again.

Richards, Currie and Ritchie (2014), "A value-at-risk framework for longevity trend risk".
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mortxl.analysis.bootstrap import Refits, poisson, refit_each, shuffled_by_age, with_observed
from mortxl.analysis.excess import EXCESS_DECAY
from mortxl.analysis.fitted_model import FittedModel
from mortxl.analysis.simulation import BLOCK_PATHS, Simulation, stream
from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError
from mortxl.data.experience import Experience
from mortxl.models.shared.jump_off import stationary_exposure
from mortxl.models.shared.sampling import SEED
from mortxl.models.shared.weights import YEAR_WEIGHTS

# Refits are dear and a year's rates cheap, so each refit stands for this many simulated years.
_STRATUM = 10


def one_year_values(
    fit: FittedModel,
    horizon: int,
    count: int,
    value: Callable[[Array], Array],
    step: Callable[[int], None] = lambda done: None,
) -> Refits[Array]:
    """`value` of `count` sets of rates: a simulated year, then the forecast made after it."""
    if len(fit.outlook.years(1)) > 1:
        raise MortxlError(
            "It needs populations that end in the same year. Choose such years, or set refits=0."
        )
    following = int(fit.data.years[-1]) + 1
    if (fit.options[YEAR_WEIGHTS] or {}).get(following, 1) < 1:
        raise MortxlError(f"year_weights discounts {following}, so no refit would learn from it.")
    # A fading excess is an assumption, which the refits neither estimate nor revise.
    trend = fit.under(fit.options.updated(**{EXCESS_DECAY.name: None}))
    excess = fit.outlook.rates(horizon + 1) / trend.outlook.rates(horizon + 1)
    years = _next_years(trend, count)

    def revalue(refit: FittedModel, position: int) -> Array:
        step(position)
        rates = np.concatenate([years[None, position], refit.outlook.rates(horizon)], axis=-1)
        values: Array = value((rates * excess)[..., :horizon])[0]
        return values

    return refit_each(trend, _extended(trend, years), revalue)


def _next_years(fit: FittedModel, count: int) -> Array:
    """Shape (count, population, age, 1): evenly spread from light mortality to heavy."""
    many = fit.under(fit.options.updated(paths=count * _STRATUM, refits=None))
    simulation = Simulation(many.without_sampling_noise(), 1)
    centre = fit.outlook.rates(1)[0, :, :, 0]
    lives = np.array([stationary_exposure(fit.data, rates) for rates in centre])
    deaths = simulation.collect(lambda rates: (rates[..., 0] * lives).sum(axis=2))
    middles = np.arange(count) * _STRATUM + (_STRATUM - 1) // 2
    years = np.empty((count, *centre.shape, 1))
    # Each run is spread by itself. The runs are then paired as their ranks are on real paths.
    pattern = np.sort(deaths.sum(axis=1).argsort()[middles])
    chosen = []
    for run in fit.runs:
        own = deaths[:, run.sample.rows].sum(axis=1)
        chosen.append(own.argsort()[middles][own[pattern].argsort().argsort()])
    for block, rates in enumerate(simulation.blocks()):
        for run, paths in zip(fit.runs, chosen, strict=True):
            here, rows = paths // BLOCK_PATHS == block, run.sample.rows
            years[here, rows] = rates[paths[here] % BLOCK_PATHS, rows]
    return years


def _extended(fit: FittedModel, years: Array) -> Iterator[Experience]:
    """The data with one more year, observed with the noise of its own size."""
    data = fit.data
    values = {name: np.dstack([array, array[..., -1:]]) for name, array in data.values.items()}
    if data.has_counts:
        values["exposure"][..., -1] = _next_exposure(data, fit.outlook.rates(1)[0, :, :, 0])
    longer = replace(data, years=np.append(data.years, data.years[-1] + 1), values=values)
    residuals = fit.residuals()
    for position, rates in enumerate(years):
        rng = stream(fit.options[SEED], "one year", position)
        if data.has_counts:
            observed = np.dstack([data.deaths, poisson(rates * longer.exposure[..., -1:], rng)])
        else:
            observed = np.dstack([data.rates, rates * np.exp(_noise(residuals, rng))])
        yield with_observed(longer, observed)


def _noise(residuals: Array, rng: np.random.Generator) -> Array:
    """A log rate's own noise: a residual's change from year to year leaves out lasting misfit."""
    return shuffled_by_age(np.diff(residuals, axis=2) / np.sqrt(2), 1, rng)


def _next_exposure(data: Experience, rates: Array) -> Array:
    """Each cohort a year older. The first age, any bands and any gaps keep the last year's."""
    last = data.exposure[..., -1]
    if (data.age_widths > 1).any() or data.open_top:
        return last
    aged = last[:, :-1] * np.exp(-(rates[:, :-1] + rates[:, 1:]) / 2)
    return np.hstack([last[:, :1], np.where(np.isnan(aged), last[:, 1:], aged)])
