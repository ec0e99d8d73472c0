"""Cairns, Blake and Dowd (2006): logit q(x,t) is a line in age. M6 and M7 add a cohort effect."""

from mortxl.core.arrays import Array
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model
from mortxl.models.shared.cohorts import COHORT_OPTIONS, STATIONARY_COHORT_OPTIONS
from mortxl.models.shared.fixed_loadings import CohortEffect, Structure, fit_structure, middle_ages
from mortxl.models.shared.links import LINK
from mortxl.models.shared.projection import PROJECTION_OPTIONS

CBD_OPTIONS = (LINK.with_default("logit"), *PROJECTION_OPTIONS)


def line_in_age(data: Experience) -> dict[str, Array]:
    centred = middle_ages(data) - middle_ages(data).mean()
    return {"kt1": centred**0, "kt2": centred}


def fit_cbd(data: Experience, options: Options) -> Estimate:
    return fit_structure(data, options, Structure(line_in_age(data)))


def fit_m6(data: Experience, options: Options) -> Estimate:
    return fit_structure(data, options, Structure(line_in_age(data), cohort=CohortEffect(degree=1)))


def fit_m7(data: Experience, options: Options) -> Estimate:
    periods = line_in_age(data)
    periods["kt3"] = periods["kt2"] ** 2 - periods["kt2"].var()
    return fit_structure(data, options, Structure(periods, cohort=CohortEffect(degree=2)))


MODELS = (
    Model(
        name="CBD",
        title="Cairns-Blake-Dowd",
        equation="logit q(x,t) = kt1 + (x - xbar) kt2",
        constraints="none",
        source="Cairns, Blake and Dowd (2006); Xu (2014), equation 3.24",
        advice="For pension ages, from about 55, and steady on small populations. Rates are smooth "
        "in age; there is no cohort effect.",
        fit=fit_cbd,
        options=CBD_OPTIONS,
        min_ages=2,
    ),
    Model(
        name="M6",
        aliases=("CBD1",),
        title="Cairns-Blake-Dowd with a cohort effect",
        equation="logit q(x,t) = kt1 + (x - xbar) kt2 + gc, where c = t - x",
        constraints="sum gc = sum c gc = 0 over the estimated cohorts",
        source="Cairns and others (2009); Xu (2014), equation 3.26",
        advice="For pension ages, from about 55, where CBD's residuals show diagonals. If logit q "
        "bends in age, the cohort effect imitates the bend and the forecast runs away: use M7.",
        fit=fit_m6,
        options=(*CBD_OPTIONS, *COHORT_OPTIONS),
        min_ages=4,
    ),
    Model(
        name="M7",
        aliases=("CBD2",),
        title="Cairns-Blake-Dowd with curvature and a cohort effect",
        equation="logit q(x,t) = kt1 + (x - xbar) kt2 + ((x - xbar)^2 - var x) kt3 + gc",
        constraints="sum gc = sum c gc = sum c^2 gc = 0 over the estimated cohorts",
        source="Cairns and others (2009); Xu (2014), equation 3.27",
        advice="For pension ages, from about 55, in a large population. Usually the closest fit of "
        "its family.",
        fit=fit_m7,
        options=(*CBD_OPTIONS, *STATIONARY_COHORT_OPTIONS),
        min_ages=5,
    ),
)
