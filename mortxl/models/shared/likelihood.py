"""Fitting a sum of age, period, cohort and population terms to experience, on the Newton engine.

A factor's axis is one of "age", "year", "cohort", "population", or "population_age",
"population_year" or "population_cohort", whose values are a flattened (population, level) array.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from mortxl.core.arrays import Array, Integers, Mask
from mortxl.core.cells import Cell
from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Repair
from mortxl.models.shared.links import initial_exposure, to_predictor, to_rates
from mortxl.models.shared.log_rates import log_rates
from mortxl.models.shared.noise import age_weights, age_weights_summary
from mortxl.models.shared.weights import cell_weights
from mortxl.stats import families
from mortxl.stats.newton import maximise
from mortxl.stats.normal_equations import Design
from mortxl.stats.terms import Factor, Term, predict

_THIN_DEATHS = 10
_THIN_RULE = (
    "too few deaths or survivors to fix a parameter: one death, at the rate of the nearby ages, is "
    "spread over the age, year or cohort"
)


@dataclass(frozen=True)
class TermFit:
    terms: Sequence[Term]
    axes: Mapping[str, Integers]
    link: str
    offset: Array
    values: Mapping[str, Array]
    weights: Array
    deviance: float
    converged: bool
    iterations: int
    repairs: Sequence[Repair]
    #: What it maximised, for the summary.
    criterion: Mapping[str, Cell]

    @property
    def summary(self) -> dict[str, Cell]:
        return {**self.criterion, "iterations": self.iterations}

    @property
    def predictor(self) -> Array:
        flat = predict(self.terms, self.values, self.axes)
        return self.offset + flat.reshape(self.weights.shape)

    @property
    def rates(self) -> Array:
        return to_rates(self.predictor, self.link)

    def constrained(self, **values: Array) -> "TermFit":
        """With these factors replaced by identified ones, checked to give the same fitted rates."""
        result = replace(self, values={**self.values, **values})
        moved = np.abs(result.predictor - self.predictor)[self.weights > 0]
        if not moved.max() < 1e-6:
            raise MortxlError(
                "The parameters are too unstable to be put under the model's constraints. Fit "
                "more years or ages with more deaths, or choose a simpler model."
            )
        return result

    def rank(self, cells: Mask) -> int:
        """How many parameters these cells determine, whatever the deaths in them."""
        design = Design(self.terms, self.axes)
        slopes = [
            (factor, predict([[f for f in term if f is not factor]], self.values, self.axes))
            if len(term) > 1
            else (factor, np.ones(()))
            for term in self.terms
            for factor in term
            if factor.free
        ]
        gram = np.block(
            [
                [design.cross_totals(row, column, cells.ravel() * a * b) for column, b in slopes]
                for row, a in slopes
            ]
        )
        scale = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
        return int(scipy.linalg.lapack.dpstrf(gram / scale / scale[:, None], tol=1e-11)[2])


def cohorts_of(data: Experience) -> tuple[Integers, Integers]:
    """The years of birth, and each (age, year) cell's position among them."""
    cohorts, positions = np.unique(data.years - data.ages[:, None], return_inverse=True)
    return cohorts, positions.reshape(data.shape[1:])


def axes_of(data: Experience, terms: Sequence[Term]) -> dict[str, Integers]:
    """Each cell's level on each axis that the terms use."""
    levels = dict(zip(("population", "age", "year"), np.indices(data.shape), strict=True))
    wanted = sorted({factor.axis for term in terms for factor in term})
    if any(axis.endswith("cohort") for axis in wanted):
        levels["cohort"] = np.broadcast_to(cohorts_of(data)[1], data.shape)
    for axis in set(wanted) - levels.keys():
        inner = levels[axis.removeprefix("population_")]
        levels[axis] = levels["population"] * (inner.max() + 1) + inner
    return {axis: levels[axis].ravel() for axis in wanted}


def fit_terms(
    data: Experience,
    options: Options,
    terms: Sequence[Term],
    *,
    link: str = "log",
    weights: Array | None = None,
    offset: Array | float = 0.0,
    max_iterations: int = 200,
) -> TermFit:
    """Poisson or binomial likelihood; for rates without counts, least squares on the link scale.

    `weights` stands in for `cell_weights`. A level with no weighted cell keeps its start.
    """
    axes = axes_of(data, terms)
    weights = cell_weights(data, options) if weights is None else weights
    offset = np.broadcast_to(offset, data.shape)
    criterion: dict[str, Cell]
    if data.has_counts:
        family, repairs = _count_family(data, terms, axes, link, weights)
        criterion = {"fitted_by": f"{'binomial' if link == 'logit' else 'Poisson'} likelihood"}
    else:
        logs, repairs = log_rates(data, options, weights > 0)
        observed = np.nan_to_num(to_predictor(logs, link))
        steadied = weights * age_weights(data)[:, :, None]
        family = families.least_squares(observed.ravel(), steadied.ravel())
        squares = f"least squares on the {link} of rates, as the data has no counts"
        criterion = {"fitted_by": squares, **age_weights_summary(data)}
    found = maximise(terms, axes, family, offset.ravel(), max_iterations)
    return TermFit(
        terms=terms,
        axes=axes,
        link=link,
        offset=offset,
        values=found.values,
        weights=weights,
        deviance=found.deviance,
        converged=found.converged,
        iterations=found.iterations,
        repairs=repairs,
        criterion=criterion,
    )


def _count_family(
    data: Experience, terms: Sequence[Term], axes: Mapping[str, Integers], link: str, weights: Array
) -> tuple[families.Family, list[Repair]]:
    present = ~np.isnan(data.rates)
    deaths, exposure = np.where(present, data.deaths, 0), np.where(present, data.exposure, 0)
    lives, weighted = initial_exposure(deaths, exposure), weights.ravel() > 0
    added = _deaths_for_thin_levels(terms, axes, deaths.ravel(), weighted)
    if link == "logit":
        survivors = (lives - deaths).ravel()
        added = np.maximum(added, _deaths_for_thin_levels(terms, axes, survivors, weighted))
    repairs = []
    if added.any():
        added = added.reshape(data.shape)
        repairs.append(Repair(added > 0, _THIN_RULE))
        more = added / np.minimum(_nearby_rates(data, deaths, exposure), 1)
        deaths, exposure, lives = deaths + added, exposure + more, lives + more + added / 2
    if link == "logit":
        return families.binomial(deaths.ravel(), lives.ravel(), weights.ravel()), repairs
    return families.poisson(deaths.ravel(), exposure.ravel(), weights.ravel()), repairs


def _deaths_for_thin_levels(
    terms: Sequence[Term], axes: Mapping[str, Integers], deaths: Array, weighted: Mask
) -> Array:
    """Where a level has almost no deaths, the likelihood has its maximum at or near infinity."""
    added = np.zeros(len(deaths))
    counted = np.where(weighted, deaths, 0)
    free = Counter(f.axis for term in terms for f in term if _free_by_level(f))
    for axis, parameters in free.items():
        levels = axes[axis]
        thin = np.bincount(levels, counted > 0) < parameters
        if parameters > 1:
            thin |= np.bincount(levels, counted) < _THIN_DEATHS
        if thin.any():
            cells = np.maximum(np.bincount(levels, weighted), 1)
            added = np.maximum(added, weighted * (thin / cells)[levels])
    return added


def _free_by_level(factor: Factor) -> bool:
    """A spline borrows from a level's neighbours. A single restriction lends it nothing."""
    columns = len(factor.values) if factor.basis is None else factor.basis.shape[1]
    return factor.free and columns >= len(factor.values) - 1


def _nearby_rates(data: Experience, deaths: Array, exposure: Array) -> Array:
    """Shape (population, age, 1): the crude rate over the nearest ages with enough deaths."""
    by_age, exposed = deaths.sum(axis=2), exposure.sum(axis=2)
    for population, total in zip(data.populations, by_age.sum(axis=1), strict=True):
        if total == 0:
            raise MortxlError(f"{population} has no deaths in these ages and years.")
    distance = np.abs(np.subtract.outer(*[np.arange(len(data.ages))] * 2))
    rates = np.full(by_age.shape, np.nan)
    for reach in range(len(data.ages)):
        near = distance <= reach
        enough = np.isnan(rates) & ((by_age @ near >= _THIN_DEATHS) | near.all())
        np.divide(by_age @ near, exposed @ near, out=rates, where=enough)
        if not np.isnan(rates).any():
            break
    return rates[:, :, None]
