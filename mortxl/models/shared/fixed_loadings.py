"""Models whose age loadings are given, not estimated: [ax +] sum of f(x) kt [+ f(x) gc]."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Projection
from mortxl.models.shared.cohorts import Cohorts, clipped_cohorts
from mortxl.models.shared.likelihood import TermFit, fit_terms
from mortxl.models.shared.links import LINK, to_predictor
from mortxl.models.shared.log_rates import log_rates
from mortxl.models.shared.projection import PeriodTerm, project
from mortxl.models.shared.time_series import period_process
from mortxl.stats.terms import Factor, Term

_SMOOTH_FROM_AGE = 35
_TOO_YOUNG = (
    f"This model's curve in age cannot follow mortality below age {_SMOOTH_FROM_AGE}, so the rates "
    "there may be out by a multiple. Fit ages from about 55, or choose LC or PLAT."
)


@dataclass(frozen=True)
class CohortEffect:
    """`degree` is that of the polynomial in the year of birth which the other terms can absorb."""

    degree: int
    loading: Array | float = 1.0


@dataclass(frozen=True)
class Structure:
    """`periods` holds the loading of each period index, by the index's name."""

    periods: Mapping[str, Array | float]
    #: Whether there is an ax. If so, each period index sums to 0.
    static_age: bool = False
    cohort: CohortEffect | None = None

    def loadings(self, data: Experience) -> Array:
        """Shape (index, age)."""
        return np.array([np.broadcast_to(f, len(data.ages)) for f in self.periods.values()], float)


def middle_ages(data: Experience) -> Array:
    """The ages themselves; for a band, the mean of the ages in it."""
    return data.ages + (data.age_widths - 1) / 2


def fit_structure(data: Experience, options: Options, structure: Structure) -> Estimate:
    cohorts = None if structure.cohort is None else clipped_cohorts(data, options)
    terms = starting_terms(data, options, structure, cohorts)
    weights = None if cohorts is None else cohorts.weights
    fit = fit_terms(data, options, terms, link=options[LINK], weights=weights)
    return estimate_of(data, structure, cohorts, fit)


def starting_terms(
    data: Experience, options: Options, structure: Structure, cohorts: Cohorts | None
) -> list[Term]:
    """Least squares on the observed rates, with no cohort effect."""
    observed = to_predictor(log_rates(data, Options())[0][0], options[LINK])
    start = _split(data, structure, observed)
    terms: list[Term] = [
        [Factor(name, "year", start[name]), Factor(f"{name}_loading", "age", loading, free=False)]
        for name, loading in zip(structure.periods, structure.loadings(data), strict=True)
    ]
    if structure.static_age:
        terms.append([Factor("ax", "age", start["ax"])])
    if structure.cohort and cohorts:
        loading = np.broadcast_to(structure.cohort.loading, len(data.ages))
        terms.append([cohorts.factor(), Factor("gc_loading", "age", loading, free=False)])
    return terms


def estimate_of(
    data: Experience, structure: Structure, cohorts: Cohorts | None, fit: TermFit
) -> Estimate:
    """Put a fit of `starting_terms` under the model's constraints, and say how it forecasts."""
    fit = _identified(data, structure, cohorts, fit)
    names, loadings = list(structure.periods), structure.loadings(data)
    parameters = len(names) * len(data.years)
    if structure.static_age:
        parameters += len(data.ages) - len(names)
    if structure.cohort and cohorts:
        parameters += cohorts.count - structure.cohort.degree - 1
    _check_determined(data, fit, parameters)

    def forecast(options: Options) -> Projection:
        values, cohort = fit.values, None
        if cohorts is not None:
            # Thin cohorts' noise reaches the period indices through the constraints.
            gc = cohorts.steadied(values["gc_loading"], values["gc"], options)
            steady = replace(fit, values={**values, "gc": gc})
            values = _identified(data, structure, cohorts, steady).values
            cohort = cohorts.term(values["gc_loading"], values["gc"], options)
        process = period_process(np.array([values[name] for name in names]), data, options)
        periods = [PeriodTerm(loadings, process, names)]
        return project(data, options, values.get("ax", 0.0), periods, cohort, fit.link)

    estimate = Estimate(
        fitted=fit.rates,
        parameters=parameters,
        project=forecast,
        converged=fit.converged,
        age={"ax": fit.values["ax"]} if structure.static_age else {},
        period={name: fit.values[name] for name in names},
        link=fit.link,
        summary=fit.summary,
        warnings=[_TOO_YOUNG] * bool(not structure.static_age and data.ages[0] < _SMOOTH_FROM_AGE),
        repairs=fit.repairs,
    )
    return estimate if cohorts is None else cohorts.added_to(estimate, fit.values["gc"])


def _identified(
    data: Experience, structure: Structure, cohorts: Cohorts | None, fit: TermFit
) -> TermFit:
    """Take gc's polynomial out, and let the other terms take up all that gc then leaves."""
    surface, values = fit.predictor[0], {}
    if structure.cohort and cohorts:
        values["gc"] = fit.values["gc"] - cohorts.trend(fit.values["gc"], structure.cohort.degree)
        surface = surface - fit.values["gc_loading"][:, None] * values["gc"][cohorts.positions]
    return fit.constrained(**values, **_split(data, structure, surface))


def _split(data: Experience, structure: Structure, surface: Array) -> dict[str, Array]:
    """ax and the period indices of an (age, year) surface, by least squares."""
    ax = surface.mean(axis=1) * structure.static_age
    indices = np.linalg.lstsq(structure.loadings(data).T, surface - ax[:, None])[0]
    values = dict(zip(structure.periods, indices, strict=True))
    return {**values, "ax": ax} if structure.static_age else values


def _check_determined(data: Experience, fit: TermFit, parameters: int) -> None:
    used = ((fit.weights > 0) & ~np.isnan(data.rates))[0]
    repaired = np.any([used, *(repair.cells[0] for repair in fit.repairs)], axis=0)
    if fit.rank(repaired) >= parameters:
        return
    by_age, by_year = used.sum(axis=1), used.sum(axis=0)
    raise MortxlError(
        f"The data does not determine all {parameters} parameters. The thinnest age is "
        f"{data.ages[by_age.argmin()]}, with {by_age.min()} cells, and the thinnest year "
        f"{data.years[by_year.argmin()]}, with {by_year.min()}. Leave out ages with gaps, add "
        "years, lower any clip, or choose a simpler model."
    )
