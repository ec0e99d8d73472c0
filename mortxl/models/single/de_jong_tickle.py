"""De Jong and Tickle (2006): log m(t) = Xa + Xb kt, where X is a design matrix of B-splines."""

from dataclasses import replace

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model
from mortxl.models.shared.bilinear import METHOD, choose_method, fit_bilinear
from mortxl.models.shared.projection import PROJECTION_OPTIONS
from mortxl.models.single.lee_carter import bilinear_estimate
from mortxl.stats.splines import bspline_basis

AGE_SPLINES: Option[int | None] = Option(
    "age_splines",
    kinds.integer(2, 100),
    None,
    "How many B-splines of age make up ax and bx. If left out: 3, and 1 for every 6 years of age.",
)

_AGES_PER_SPLINE = 6


def fit_de_jong_tickle(data: Experience, options: Options) -> Estimate:
    method, splines = choose_method(data, options), _spline_count(data, options)
    found = fit_bilinear(data, options, method, basis=_design(data, splines))
    estimate = bilinear_estimate(data, found, method)
    return replace(estimate, summary={**estimate.summary, AGE_SPLINES.name: splines})


def _spline_count(data: Experience, options: Options) -> int:
    given, most = options[AGE_SPLINES], int(np.count_nonzero(data.ages > 0))
    if given is None:
        return min(3 + round(int(np.ptp(data.ages)) / _AGES_PER_SPLINE), most)
    if given > most:
        raise MortxlError(f"age_splines={given} is more than the {most} ages above 0. Lower it.")
    return given


def _design(data: Experience, splines: int) -> Array:
    """Orthonormal columns. Age 0 is unlike its neighbours, and has a column to itself."""
    infant = data.ages == 0
    # Rates bend fastest in childhood, so the knots are closer there.
    position = (data.ages + data.age_widths / 2)[~infant] ** 0.75
    design = np.zeros((len(infant), splines + 1))
    design[~infant, 1:], design[:, 0] = bspline_basis(position, splines), infant
    vectors, sizes, _ = np.linalg.svd(design, full_matrices=False)
    return vectors[:, sizes > 1e-8 * sizes[0]]


MODELS = (
    Model(
        name="DT",
        title="De Jong-Tickle",
        equation="log m(x,t) = ax + bx kt, where ax and bx are sums of B-splines of age",
        constraints="sum bx = 1 and sum kt = 0",
        source="De Jong and Tickle (2006); Xu (2014), equation 3.22",
        advice="Lee-Carter that stays smooth in age however far it is forecast. For a small "
        "population, set method=poisson.",
        fit=fit_de_jong_tickle,
        options=(AGE_SPLINES, METHOD.with_default("svd"), *PROJECTION_OPTIONS),
        min_ages=4,
    ),
)
