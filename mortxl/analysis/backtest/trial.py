"""One model at one origin: fitted to the past, and scored on the future."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mortxl.analysis.backtest import measures
from mortxl.analysis.backtest.entrants import Entrant
from mortxl.analysis.backtest.options import COVERAGE, COVERAGE_PATHS
from mortxl.analysis.backtest.splits import Split
from mortxl.analysis.fit import Fit, fit_model
from mortxl.analysis.goodness import Goodness, information_criteria
from mortxl.analysis.options import PATHS
from mortxl.analysis.preparation import without_unweighted_cells
from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.data.experience import Experience

#: How far past the first origin the spread across populations is followed, as in Xu 5.3.
SPREAD_YEARS = 50
_MOST_EXPECTED_DEATHS = 1e15


@dataclass(frozen=True)
class Outline:
    """What is kept of a fit at the first origin, beside its scores."""

    #: loglik, parameters, observations and bic. The likelihood is Poisson for every model.
    goodness: Mapping[str, float]
    #: Shape (age, year), over `SPREAD_YEARS`.
    spread: Array
    fitted_decline: Array


@dataclass(frozen=True)
class Trial:
    split: Split
    #: Central rates in the shape of `split.future`; None if there is a `failure`.
    forecast: Array | None = None
    #: By name, in the same shape or with one age; NaN where there is nothing to score.
    scores: Mapping[str, Array] = field(default_factory=dict)
    converged: bool = True
    warnings: Sequence[str] = ()
    failure: str = ""
    outline: Outline | None = None


def run_trial(entrant: Entrant, split: Split, options: Options, *, outlined: bool) -> Trial:
    """A model's failure is a result like any other, so that the rest of a backtest goes on."""
    try:
        return _trial(entrant, split, options, outlined)
    except MortxlError as error:
        return Trial(split, failure=str(error))
    except (ValueError, ArithmeticError) as error:
        return Trial(split, failure=f"The calculation broke down ({error}).")


def _trial(entrant: Entrant, split: Split, options: Options, outlined: bool) -> Trial:
    own = entrant.options(options)
    own = own.updated(paths=own.declare([COVERAGE_PATHS])[PATHS])
    fits = [fit_model(entrant.model, *split.for_fitting(pool, own)) for pool in split.pools]
    fits[0].require_all_populations("A backtest")
    future = split.future
    forecast, warnings = _forecast(split, fits, future.years)
    scores = _errors(future, forecast)
    if options[COVERAGE]:
        each = [_coverage(fit, future, options[COVERAGE]) for fit in fits]
        scores |= {name: _stacked(split, fits, [own[name] for own in each]) for name in each[0]}
    return Trial(
        split,
        forecast,
        scores,
        converged=all(fit.converged for fit in fits),
        warnings=warnings,
        outline=_outline(split, fits) if outlined else None,
    )


def _forecast(split: Split, fits: Sequence[Fit], years: Integers) -> tuple[Array, list[str]]:
    results = [fit.central_forecast(int(years[-1] - fit.data.years[-1])) for fit in fits]
    rates = [result.rates[..., np.searchsorted(result.years, years)] for result in results]
    warnings = dict.fromkeys(note for result in results for note in result.notes)
    return _stacked(split, fits, rates), list(warnings)


def _stacked(split: Split, fits: Sequence[Fit], arrays: Sequence[Array]) -> Array:
    """The pools' arrays as one, in the split's order of populations."""
    labels = [label for fit in fits for label in fit.data.populations]
    return np.concatenate(arrays)[[labels.index(label) for label in split.past.populations]]


def _errors(future: Experience, forecast: Array) -> dict[str, Array]:
    """Observed less forecast, as in Xu (5.4)."""
    observed = _observed(future)
    lived = measures.years_lived(future, observed) - measures.years_lived(future, forecast)
    forecast = np.maximum(forecast, np.finfo(float).tiny)
    errors = {"me": measures.positive_log(observed) - np.log(forecast), "e_me": lived}
    errors |= {"mae": np.abs(errors["me"]), "e_mae": np.abs(lived)}
    if future.has_counts:
        errors["deviance"] = Goodness(future, forecast, 1.0 - np.isnan(observed)).residuals() ** 2
    return errors


def _observed(future: Experience) -> Array:
    return without_unweighted_cells(future).rates


def _coverage(fit: Fit, future: Experience, level: float) -> dict[str, Array]:
    """Whether what was observed lies within its interval.

    An observed rate has Poisson noise about the true one, so with counts the paths get it too.
    """
    future = future.take([future.populations.index(label) for label in fit.data.populations])
    if future.has_counts:
        fit = fit.without_sampling_noise()
    simulation = fit.simulate(int(future.years[-1] - fit.data.years[-1]))
    columns = np.searchsorted(simulation.years, future.years)
    noise = np.random.default_rng(simulation.seed)

    def with_years_lived(rates: Array) -> Array:
        return np.concatenate([rates, measures.years_lived(future, rates)], axis=-2)

    def as_observed(paths: Array) -> Array:
        rates = paths[..., columns]
        if future.has_counts:
            exposure = np.where(future.exposure > 0, future.exposure, 1)
            rates = noise.poisson(np.minimum(rates * exposure, _MOST_EXPECTED_DEATHS)) / exposure
        return with_years_lived(rates)

    # These plotting positions give the stated coverage however few the paths are.
    tails = [(1 - level) / 2, (1 + level) / 2]
    low, high = np.quantile(simulation.collect(as_observed), tails, axis=0, method="weibull")
    observed = with_years_lived(_observed(future))
    inside = np.where(np.isnan(observed), np.nan, (low <= observed) & (observed <= high))
    return {
        "coverage": inside[:, :-1],
        "e_coverage": inside[:, -1:],
        "e_width": (high - low + 0 * observed)[:, -1:],
    }


def _outline(split: Split, fits: Sequence[Fit]) -> Outline:
    runs = [run for fit in fits for run in fit.runs]
    parameters = sum(run.estimate.parameters for run in runs)
    observations = sum(int(run.goodness.used.sum()) for run in runs)
    goodness: dict[str, float] = {"parameters": parameters, "observations": observations}
    if split.past.has_counts:
        loglik = float(sum(replace(run.goodness, link="log").loglik().sum() for run in runs))
        goodness |= {"loglik": loglik, **information_criteria(loglik, parameters, observations)}
    distant, _ = _forecast(split, fits, split.origin + 1 + np.arange(SPREAD_YEARS))
    declines = [measures.decline(fit.fitted().rates, fit.data.years) for fit in fits]
    return Outline(goodness, measures.spread(distant, split.pools), _stacked(split, fits, declines))
