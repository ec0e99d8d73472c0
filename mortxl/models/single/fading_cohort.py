"""M8 of Cairns and others (2009): logit q(x,t) = kt1 + (x - xbar) kt2 + (xc - x) gc.

The likelihood usually goes on rising as the pivot age xc leaves the fitted ages behind. There the
cohort term swells to imitate a bend in age, and the period indices swell to cancel it. The two are
forecast apart, so the cancelling fails and the forecast is out by a multiple. An estimated xc is
therefore the likeliest of those at which the cohort term keeps a believable size.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import scipy

from mortxl.core import kinds
from mortxl.core.arrays import Array
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model
from mortxl.models.shared.cohorts import COHORT_OPTIONS, clipped_cohorts
from mortxl.models.shared.fixed_loadings import (
    CohortEffect,
    Structure,
    estimate_of,
    middle_ages,
    starting_terms,
)
from mortxl.models.shared.likelihood import TermFit, fit_terms
from mortxl.models.shared.links import LINK
from mortxl.models.single.cairns_blake_dowd import CBD_OPTIONS, line_in_age

PIVOT_AGE: Option[float | None] = Option(
    "pivot_age",
    kinds.number(-1000, 1000),
    None,
    "The age xc at which the cohort effect has faded to nothing. Estimated, if left out.",
)

# In half ranges above the middle age. None is a fitted age, at which a cohort could go unseen.
_TRIED = np.array([0.01, 0.31, 0.61, 0.91, 1.21, 1.61, 2.2, 3, 4.5, 7])
# The cohort term's root mean square may reach this, or that multiple of its size at the middle age.
_BELIEVABLE_SIZE = 0.1
_BELIEVABLE_GROWTH = 1.1
_PIVOT_TOLERANCE = 0.01


def fit_m8(data: Experience, options: Options) -> Estimate:
    cohorts, ages = clipped_cohorts(data, options), middle_ages(data)

    def structure(pivot: float) -> Structure:
        return Structure(line_in_age(data), cohort=CohortEffect(degree=0, loading=pivot - ages))

    @cache
    def fit_at(pivot: float) -> TermFit:
        terms = starting_terms(data, options, structure(pivot), cohorts)
        return fit_terms(data, options, terms, link=options[LINK], weights=cohorts.weights)

    def size_at(pivot: float) -> float:
        gc = fit_at(pivot).values["gc"]
        term = (pivot - ages)[:, None] * (gc - cohorts.trend(gc, 0))[cohorts.positions]
        return float(np.sqrt(np.average(term**2, weights=cohorts.weights[0])))

    pivot, rule = options[PIVOT_AGE], "given"
    if pivot is None:
        pivot, rule = _likeliest_pivot(ages, lambda pivot: fit_at(pivot).deviance, size_at)
    estimate = estimate_of(data, structure(pivot), cohorts, fit_at(pivot))
    return replace(
        estimate,
        parameters=estimate.parameters + (PIVOT_AGE not in options),
        summary={**estimate.summary, PIVOT_AGE.name: pivot, "pivot_rule": rule},
    )


def _likeliest_pivot(
    ages: Array, deviance: Callable[[float], float], size: Callable[[float], float]
) -> tuple[float, str]:
    """The pivot, and in words what settled it."""
    pivots: list[float] = (ages.mean() + np.ptp(ages) / 2 * _TRIED).tolist()
    limit = max(_BELIEVABLE_SIZE, _BELIEVABLE_GROWTH * size(pivots[0]))
    held = "held at the highest age searched"
    too_far = next((i for i, pivot in enumerate(pivots) if size(pivot) > limit), None)
    if too_far is not None:
        edge = scipy.optimize.brentq(
            lambda pivot: size(pivot) - limit,
            pivots[too_far - 1],
            pivots[too_far],
            xtol=_PIVOT_TOLERANCE,
        )
        pivots[too_far:] = [float(edge)]
        held = "held where the cohort term reaches its largest believable size"
    best = int(np.argmin([deviance(pivot) for pivot in pivots]))
    if best in (0, len(pivots) - 1):
        inward = pivots[best] + _PIVOT_TOLERANCE * (-1 if best else 1)
        if deviance(inward) >= deviance(pivots[best]):
            return pivots[best], held if best else "held at the middle age, the lowest searched"
    found = scipy.optimize.minimize_scalar(
        deviance,
        bounds=(pivots[max(best - 1, 0)], pivots[min(best + 1, len(pivots) - 1)]),
        method="bounded",
        options={"xatol": _PIVOT_TOLERANCE},
    )
    return float(found.x), "the likeliest in the range searched"


MODELS = (
    Model(
        name="M8",
        aliases=("CBD3",),
        title="Cairns-Blake-Dowd with a cohort effect that fades with age",
        equation="logit q(x,t) = kt1 + (x - xbar) kt2 + (xc - x) gc, where c = t - x",
        constraints="sum gc = 0 over the estimated cohorts",
        source="Cairns and others (2009); Xu (2014), equation 3.28",
        advice="For pension ages, from about 55, where the cohorts' differences wear off in old "
        "age. The forecast hangs on pivot_age, so try several.",
        fit=fit_m8,
        options=(PIVOT_AGE, *CBD_OPTIONS, *COHORT_OPTIONS),
        min_ages=4,
    ),
)
