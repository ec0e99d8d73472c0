"""Currie (2006) and Plat (2009): a static age pattern, period indices and a cohort effect."""

import numpy as np

from mortxl.core import kinds
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model
from mortxl.models.shared.cohorts import COHORT_OPTIONS, STATIONARY_COHORT_OPTIONS
from mortxl.models.shared.fixed_loadings import CohortEffect, Structure, fit_structure, middle_ages
from mortxl.models.shared.links import LINK
from mortxl.models.shared.projection import PROJECTION_OPTIONS

FACTORS = Option(
    "factors",
    kinds.integer(2, 3),
    3,
    "How many period indices: 3, or 2 to leave out that of the younger ages.",
)


def fit_apc(data: Experience, options: Options) -> Estimate:
    structure = Structure({"kt": 1.0}, static_age=True, cohort=CohortEffect(degree=1))
    return fit_structure(data, options, structure)


def fit_plat(data: Experience, options: Options) -> Estimate:
    below = middle_ages(data).mean() - middle_ages(data)
    periods = {"kt1": np.ones_like(below), "kt2": below}
    if options[FACTORS] == 3:
        periods["kt3"] = np.maximum(below, 0)
    structure = Structure(periods, static_age=True, cohort=CohortEffect(degree=2))
    return fit_structure(data, options, structure)


MODELS = (
    Model(
        name="APC",
        title="the age-period-cohort model",
        equation="log m(x,t) = ax + kt + gc, where c = t - x",
        constraints="sum kt = 0; sum gc = sum c gc = 0 over the estimated cohorts",
        source="Currie (2006); Xu (2014), equation 3.32",
        advice="The simplest and steadiest cohort model. All ages improve at one pace in the long "
        "run, so it suits a limited range of ages.",
        fit=fit_apc,
        options=(LINK, *COHORT_OPTIONS, *PROJECTION_OPTIONS),
        min_ages=3,
    ),
    Model(
        name="PLAT",
        title="Plat's model",
        equation="log m(x,t) = ax + kt1 + (xbar - x) kt2 + max(xbar - x, 0) kt3 + gc",
        constraints="each kt sums to 0; sum gc = sum c gc = sum c^2 gc = 0 over the estimated "
        "cohorts",
        source="Plat (2009); Xu (2014), equation 3.33",
        advice="A cohort model for all adult ages, from about 20, in which ages are not perfectly "
        "correlated. For pension ages alone, set factors=2.",
        fit=fit_plat,
        options=(FACTORS, LINK, *STATIONARY_COHORT_OPTIONS, *PROJECTION_OPTIONS),
        min_ages=4,
        min_years=4,
    ),
)
