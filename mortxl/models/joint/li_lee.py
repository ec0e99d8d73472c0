"""Li and Lee (2005): log m(x,t,i) = ax(i) + bx kt + bxi kti, and its simpler relatives.

The common bx kt is Lee-Carter on the whole group. Each population is then fitted about it.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared.bilinear import METHOD, Bilinear, choose_method, decompose, fit_bilinear
from mortxl.models.shared.likelihood import fit_terms
from mortxl.models.shared.links import to_rates
from mortxl.models.shared.log_rates import log_rates
from mortxl.models.shared.own_trends import OWN_INDEX, fit_own_trends
from mortxl.models.shared.pooling import (
    JOINT_PROJECTION_OPTIONS,
    group_of,
    group_rule,
    unweighted_logs,
)
from mortxl.models.shared.projection import PROJECTION_OPTIONS, PeriodTerm, project
from mortxl.models.shared.time_series import period_process
from mortxl.models.shared.weights import year_weights
from mortxl.stats.terms import Factor

_SVD_FIRST = replace(
    METHOD,
    default="svd",
    help="svd: least squares on log rates. poisson: maximum likelihood, which needs counts.",
)


def fit_one_surface(data: Experience, options: Options) -> Estimate:
    method = choose_method(data, options)
    common = _common_trend(data, options, method)
    return _about(common, common.ax, data, method)


def fit_common_factor(data: Experience, options: Options) -> Estimate:
    method = choose_method(data, options)
    common = _common_trend(data, options, method)
    trend = common.bx.T @ common.kt
    exact = method == "svd"
    logs, repairs = unweighted_logs(data, options) if exact else log_rates(data, Options())
    ax: Array = np.average(logs - trend, axis=2, weights=year_weights(data, options))
    if method == "poisson":
        levels = [[Factor("ax", "population_age", ax.ravel())]]
        fit = fit_terms(data, options, levels, offset=trend)
        ax, repairs = fit.values["ax"].reshape(ax.shape), list(fit.repairs)
        common = replace(common, converged=common.converged and fit.converged)
    estimate = _about(replace(common, repairs=[*common.repairs, *repairs]), ax, data, method)
    return replace(estimate, population=_explanation_ratios(data, common=estimate.fitted))


def fit_li_lee(
    data: Experience, options: Options, methods: tuple[str, str] | None = None
) -> Estimate:
    """`methods` are those of the common step and of the populations' own."""
    first, second = methods or [choose_method(data, options)] * 2
    common = _common_trend(data, options, first)
    trend = common.bx.T @ common.kt
    own = fit_own_trends(data, options, second, trend)
    base = _about(common, own.ax, data, first)
    fitted = to_rates(trend + own.predictor, "log")

    def forecast(options: Options) -> Projection:
        terms = [_common_term(common, data, options), own.term(options)]
        projection = project(data, options, own.ax, terms)
        return replace(projection, warnings=[*projection.warnings, *own.forecast_warnings(options)])

    return replace(
        base,
        fitted=fitted,
        parameters=base.parameters + own.trend_parameters,
        project=forecast,
        age={**base.age, "bxi": own.bxi},
        period={**base.period, "kti": own.kti},
        population=_explanation_ratios(data, common=base.fitted, augmented=fitted)
        | own.persistence,
        warnings=[*common.warnings, *own.fit_warnings],
        repairs=[*common.repairs, *own.repairs],
    )


def _common_trend(data: Experience, options: Options, method: str) -> Bilinear:
    group, filled = group_of(data, options)
    common = fit_bilinear(group, options, method)
    return replace(common, repairs=[*filled, *common.repairs])


def _common_term(common: Bilinear, data: Experience, options: Options) -> PeriodTerm:
    return PeriodTerm(common.bx, period_process(common.kt, data, options), ["kt"])


def _about(common: Bilinear, ax: Array, data: Experience, method: str) -> Estimate:
    """The model ax + bx kt, where `ax` is the group's or each population's."""
    return Estimate(
        fitted=np.broadcast_to(
            to_rates(ax[..., None] + common.bx.T @ common.kt, "log"), data.shape
        ),
        parameters=common.parameters + ax.size - common.ax.size,
        project=lambda options: project(data, options, ax, [_common_term(common, data, options)]),
        converged=common.converged,
        age={"ax": ax, "bx": common.bx[0]},
        period={"kt": common.kt[0]},
        summary={
            "method": method,
            "group": group_rule(data),
            "variance_explained": common.variance_explained,
        },
        warnings=common.warnings,
        repairs=common.repairs,
    )


def _explanation_ratios(data: Experience, **fitted: Array) -> dict[str, Array]:
    """Li and Lee's R: the share of a population's variation in log rates that a fit explains."""
    logs, _ = log_rates(data, Options())
    variation = np.maximum(logs.var(axis=2).mean(axis=1), 1e-300)
    separate = np.array([decompose(surface).variance_explained for surface in logs])
    return {"explained_separate": separate} | {
        f"explained_{name}": 1 - ((logs - np.log(rates)) ** 2).mean(axis=(1, 2)) / variation
        for name, rates in fitted.items()
    }


_LI_LEE = Model(
    name="JLC",
    title="the Li-Lee model",
    equation="log m(x,t,i) = ax(i) + bx kt + bxi kti",
    constraints="sum bx = 1 and sum kt = 0; for each population, sum bxi = 1 and sum kti = 0",
    source="Li and Lee (2005); Xu (2014), section 3.3.1",
    advice="Populations that may part for a time but share one trend in the long run. Check the "
    "explanation ratios in part=population to see which belong in the group.",
    fit=fit_li_lee,
    options=(_SVD_FIRST, OWN_INDEX, *JOINT_PROJECTION_OPTIONS),
    joint=True,
    populations=(2, None),
    min_years=5,
)

MODELS = (
    Model(
        name="CLC",
        title="the common Lee-Carter model",
        equation="log m(x,t,i) = ax + bx kt, the same for every population",
        constraints="sum bx = 1 and sum kt = 0",
        source="Lee and Carter (1992); Xu (2014), table 3.1",
        advice="One surface for all: for populations too small or too alike to tell apart, and as "
        "the null against which the other joint models are tested.",
        fit=fit_one_surface,
        options=(METHOD, *PROJECTION_OPTIONS),
        joint=True,
    ),
    Model(
        name="SJLC",
        title="the common factor model",
        equation="log m(x,t,i) = ax(i) + bx kt",
        constraints="sum bx = 1 and sum kt = 0",
        source="Li and Lee (2005); Xu (2014), section 3.3.1",
        advice="Each population keeps its own level, and all improve as the whole group does. "
        "Steady for small populations, and the ratios between them never change.",
        fit=fit_common_factor,
        options=(_SVD_FIRST, *JOINT_PROJECTION_OPTIONS),
        joint=True,
    ),
    _LI_LEE,
    replace(
        _LI_LEE,
        name="PJLC",
        title="the Poisson Li-Lee model",
        source="Li (2013); Xu (2014), section 3.3.1",
        advice="Li-Lee with the common trend by Poisson likelihood, so that it follows the ages "
        "where deaths occur. Its own indices revert quickly, as Xu's do; own_index=ar1 forecast "
        "better in our backtests.",
        fit=partial(fit_li_lee, methods=("poisson", "svd")),
        options=(OWN_INDEX.with_default("yule_walker"), *JOINT_PROJECTION_OPTIONS),
        needs_counts=True,
    ),
)
