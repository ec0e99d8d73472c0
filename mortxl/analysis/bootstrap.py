"""The uncertainty of a model's parameters, by refitting it to resampled data.

Semiparametric: Brouhns, Denuit and Van Keilegom (2005).
Residual: Koissi, Shapiro and Hognas (2006).
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
import scipy

from mortxl.analysis.fitted_model import FittedModel
from mortxl.analysis.goodness import Goodness
from mortxl.analysis.options import RESAMPLE
from mortxl.analysis.run import run_model
from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError
from mortxl.data.experience import Experience

T = TypeVar("T")
_SMALL_RESIDUAL = 0.02


@dataclass(frozen=True)
class Refits(Generic[T]):
    """What came of the refits that worked, and why the others did not."""

    results: tuple[T, ...]
    failures: tuple[str, ...]

    @property
    def cautions(self) -> tuple[str, ...]:
        total = len(self.results) + len(self.failures)
        return (f"{len(self.failures)} of {total} refits failed",) if self.failures else ()

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(f"{text}, and are left out. {self.failures[0]}" for text in self.cautions)


def refit_each(
    fit: FittedModel, samples: Iterable[Experience], use: Callable[[FittedModel, int], T]
) -> Refits[T]:
    """`use(refit, position)` for each sample. Over half failing is refused."""
    fit.require_all_populations("Refitting")
    results, failures = [], []
    for position, data in enumerate(samples):
        try:
            refit = replace(fit, data=data, runs=run_model(fit.model, data, fit.runs[0].options))
            if not refit.converged:
                raise MortxlError("The fit did not converge.")
            results.append(use(refit, position))
        except MortxlError as error:
            failures.append(str(error))
    if len(failures) > len(results):
        raise MortxlError(
            f"{len(failures)} of {len(failures) + len(results)} refits of {fit.model.name} failed, "
            f"too many to leave out. {failures[0]} Try a simpler model."
        )
    return Refits(tuple(results), tuple(failures))


def resampling(fit: FittedModel) -> str:
    """The way of resampling that is in force."""
    way = fit.options[RESAMPLE] or ("semiparametric" if fit.data.has_counts else "residual")
    if way == "semiparametric" and not fit.data.has_counts:
        raise MortxlError("resample=semiparametric needs deaths and exposures. Use residual.")
    return way


def resampled(fit: FittedModel, rng: np.random.Generator) -> Experience:
    """Data that might as well have been observed. What is missing stays missing."""
    data = fit.data
    if resampling(fit) == "semiparametric":
        return with_observed(data, poisson(data.deaths, rng))
    fitted = fit.on_data_grid([run.estimate.fitted for run in fit.runs])
    goodness = Goodness(data, fitted, np.ones(data.shape))
    residuals = goodness.residuals()
    known = ~np.isnan(residuals)
    if not data.has_counts:
        drawn = fitted * np.exp(shuffled_by_age(residuals, len(data.years), rng))
        return with_observed(data, np.where(known, drawn, data.rates))
    deaths = data.deaths.copy()
    for i, cells in enumerate(known):
        drawn = rng.choice(residuals[i][cells], np.count_nonzero(cells))
        deaths[i][cells] = deaths_with_residual((fitted[i] * data.exposure[i])[cells], drawn)
    return with_observed(data, deaths)


def poisson(means: Array, rng: np.random.Generator) -> Array:
    """Poisson counts, missing where the mean is."""
    return np.where(np.isnan(means), np.nan, rng.poisson(np.nan_to_num(means)))


def with_observed(data: Experience, observed: Array) -> Experience:
    """The data with other deaths, or other rates if it has no counts."""
    name = "deaths" if data.has_counts else "fx" if data.is_fertility else "mx"
    kept = {measure: array for measure, array in data.values.items() if measure not in ("mx", "qx")}
    return replace(data, values={**kept, name: observed})


def shuffled_by_age(residuals: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` draws from each age's own residuals, since a log rate's noise depends on the age."""
    known = np.count_nonzero(~np.isnan(residuals), axis=2, keepdims=True)
    picks = (rng.random((*residuals.shape[:2], count)) * known).astype(int)
    # Sorting puts the missing ones last.
    drawn: Array = np.nan_to_num(np.take_along_axis(np.sort(residuals, axis=2), picks, axis=2))
    return drawn


def deaths_with_residual(expected: Array, residual: Array) -> Array:
    """The deaths that have this Poisson deviance residual, or none if even that is too many."""
    # With u = deaths / expected, u (log u - 1) + 1 = s^2 / 2, which Lambert's W solves. W is
    # inexact near s = 0, where a series serves.
    s = residual / np.sqrt(expected)
    none, small = s <= -np.sqrt(2), np.abs(s) < _SMALL_RESIDUAL
    argument = (np.where(none | small, 1, s**2) / 2 - 1) / np.e
    ratio = np.exp(1 + scipy.special.lambertw(argument, np.where(s < 0, -1, 0)).real)
    ratio = np.where(small, 1 + s + s**2 / 6 - s**3 / 72, ratio)
    return np.where(none, 0.0, expected * ratio)
