"""Functional models that keep populations together: common components, and others that revert."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared import curves as shared
from mortxl.models.shared.bilinear import COMPONENTS as _COMPONENTS
from mortxl.models.shared.projection import PROJECTION_OPTIONS, PeriodTerm
from mortxl.models.shared.score_series import score_process
from mortxl.models.shared.smoothing import (
    SMOOTHING_OPTIONS,
    Smoothed,
    exposure_or_stand_in,
    smooth_years,
)
from mortxl.models.shared.time_series import PERIOD_ORDER, recent_process
from mortxl.models.shared.weights import year_weights
from mortxl.stats.arima import Arima, fit_arima
from mortxl.stats.arma import Arma, choose_arma, fit_arma
from mortxl.stats.components import Components

COMPONENTS = replace(_COMPONENTS, default=6, help="How many components the common curves have.")
RATIO_COMPONENTS = Option(
    "ratio_components", kinds.integer(1, 20), 6, "How many components each ratio has."
)
RATIO_ORDER = replace(
    PERIOD_ORDER,
    name="ratio_order",
    default=(1, 0, 0),
    help="The ARMA order p,0,q of the scores that must revert to zero, or auto.",
)

_SLOWEST_REVERSION = 0.99


def fit_product_ratio(data: Experience, options: Options) -> Estimate:
    smoothed = smooth_years(data, options)
    curves = smoothed.logs.transpose(0, 2, 1)
    mean = curves.mean(axis=0)
    product = _components(mean, data, options, COMPONENTS)
    ratios = [_components(own - mean, data, options, RATIO_COMPONENTS) for own in curves]
    loadings, scores = _of_each(ratios)
    # Log ratios to a geometric mean sum to zero, and so must their fits and their forecasts.
    loadings -= loadings.mean(axis=1, keepdims=True)
    level = product.centre + np.array([ratio.centre for ratio in ratios])
    estimate = _estimate(data, options, smoothed, level, product, loadings, scores)
    count = len(ratios[0].basis)
    return replace(
        estimate,
        parameters=estimate.parameters
        + (len(curves) - 1) * shared.free_parameters(count, *data.shape[1:]),
        age={**estimate.age, **_columns("bx", [ratio.basis for ratio in ratios], "_ratio")},
        period={**estimate.period, **_columns("kt", [ratio.scores for ratio in ratios], "_ratio")},
        population={"ratio_variance_explained": [float(ratio.shares.sum()) for ratio in ratios]},
        summary={**estimate.summary, RATIO_COMPONENTS.name: count},
    )


def fit_hatzopoulos_haberman(data: Experience, options: Options) -> Estimate:
    smoothed = smooth_years(data, options)
    curves = smoothed.logs.transpose(0, 2, 1)
    # Shares that changed over the years would pass for a trend in the common curves.
    sizes = exposure_or_stand_in(data).sum(axis=2) + 1e-9
    pooled = (curves * (sizes / sizes.sum(axis=0))[:, None]).sum(axis=0)
    common = _components(pooled, data, options, COMPONENTS)
    ratio = _components(curves[1] - curves[0], data, options, RATIO_COMPONENTS)
    second = np.array([0.0, 1.0])
    rest = curves - common.scores.T @ common.basis
    rest -= second[:, None, None] * (ratio.scores.T @ ratio.basis)
    own = [_components(each, data, options, COMPONENTS) for each in rest]
    loadings, scores = _of_each(own)
    loadings = np.concatenate([ratio.basis[:, None, :] * second[:, None], loadings])
    level, scores = np.array([each.centre for each in own]), np.vstack([ratio.scores, scores])
    estimate = _estimate(data, options, smoothed, level, common, loadings, scores)
    counts = [len(each.basis) for each in (ratio, *own)]
    return replace(
        estimate,
        parameters=estimate.parameters
        + sum(shared.free_parameters(count, *data.shape[1:]) for count in counts),
        age={
            **estimate.age,
            **shared.named("bx", ratio.basis, "_ratio"),
            **_columns("bx", [each.basis for each in own], "_own"),
        },
        period={
            **estimate.period,
            **shared.named("kt", ratio.scores, "_ratio"),
            **_columns("kt", [each.scores for each in own], "_own"),
        },
        summary={
            **estimate.summary,
            "ratio_variance_explained": float(ratio.shares.sum()),
            RATIO_COMPONENTS.name: counts[0],
        },
    )


def _recency(data: Experience, options: Options) -> Array:
    return shared.recency_of(data.years, float(options[shared.DECAY]))


def _components(
    curves: Array, data: Experience, options: Options, order: Option[int]
) -> Components:
    given, usual = order in options, options[order]
    count = shared.component_count(order.name, usual if given else None, *data.shape[1:], usual)
    weights = year_weights(data, options)
    return shared.components_of(curves, data, count, weights, _recency(data, options))


def _of_each(own: Sequence[Components]) -> tuple[Array, Array]:
    """Each population's components as loadings (index, population, age), with their scores."""
    alone = np.eye(len(own))[:, :, None]
    loadings = [each.basis[:, None, :] * alone[i] for i, each in enumerate(own)]
    return np.concatenate(loadings), np.vstack([each.scores for each in own])


def _columns(symbol: str, by_population: Sequence[Array], suffix: str) -> Mapping[str, Array]:
    return shared.named(symbol, np.stack(by_population, axis=1), suffix)


def _estimate(
    data: Experience,
    options: Options,
    smoothed: Smoothed,
    level: Array,
    common: Components,
    loadings: Array,
    scores: Array,
) -> Estimate:
    """The level, the common components, and the reverting `scores` on their `loadings`."""
    fitted = level[:, None] + common.scores.T @ common.basis + scores.T @ loadings.swapaxes(0, 1)
    chances = year_weights(data, options) * _recency(data, options)
    errors = smoothed.logs.transpose(0, 2, 1) - fitted
    period = shared.named("kt", common.scores)

    def forecast(options: Options) -> Projection:
        trend, _ = score_process(common, data, options)
        fits: list[Arima] = []

        def fit_gaps(series: Array, years: Integers) -> Arima:
            fits.append(fit_arima(series, years, partial(_stationary, options)))
            return fits[-1]

        gaps = recent_process(scores, data, options, fit_gaps)
        terms = [PeriodTerm(common.basis, trend, list(period)), PeriodTerm(loadings, gaps)]
        scatter = shared.Scatter(errors, chances, smoothed.variance)
        projection = shared.project_curves(data, options, level, terms, scatter)
        slowest = max(_persistence(model) ** (1 / fit.step) for fit in fits for model in fit.models)
        slow = (
            f"A gap between the populations keeps {slowest:.1%} of itself each year. The data "
            "shows little sign that it closes, and the model assumes that it does."
        )
        return replace(
            projection,
            summary={**projection.summary, "ratio_persistence": slowest},
            warnings=[slow] * (slowest > _SLOWEST_REVERSION),
        )

    return Estimate(
        fitted=np.exp(fitted).transpose(0, 2, 1),
        parameters=level.size + shared.free_parameters(len(common.basis), *data.shape[1:]),
        project=forecast,
        age={"ax": level, **shared.named("bx", common.basis)},
        period=period,
        summary={
            "variance_explained": float(common.shares.sum()),
            COMPONENTS.name: len(common.basis),
            **smoothed.summary,
        },
        warnings=smoothed.warnings,
        repairs=smoothed.repairs,
    )


def _stationary(options: Options, series: Array) -> Arma:
    order = options[RATIO_ORDER]
    if isinstance(order, str):
        return choose_arma(series, most_differences=0)
    if order[1]:
        raise MortxlError(
            "ratio_order cannot have differences, or the populations would drift apart. Write "
            f"{order[0]},0,{order[2]}."
        )
    return fit_arma(series, order, constant=False)


def _persistence(model: Arma) -> float:
    """The fraction of a departure that outlasts one step, in the long run."""
    return float(np.abs(np.roots(np.append(1, -model.ar))).max(initial=0))


_OPTIONS = (RATIO_ORDER, shared.DECAY, *SMOOTHING_OPTIONS, *PROJECTION_OPTIONS, shared.PATH_NOISE)
MODELS = (
    Model(
        name="PRODUCT_RATIO",
        title="the product-ratio functional model",
        equation="smoothed log m(x,t,i) = ax(i) + sum bx kt + sum bx_ratio(i) kt_ratio(i)",
        constraints="each set of bx is orthonormal over age; the log ratios sum to 0 over the "
        "populations; each kt_ratio is stationary",
        source="Hyndman, Booth and Yasmeen (2013)",
        advice="HU for the two sexes, or for regions of like standing, without letting them drift "
        "apart. Every population has the same say in the common trend.",
        fit=fit_product_ratio,
        options=(COMPONENTS, RATIO_COMPONENTS, *_OPTIONS),
        joint=True,
        populations=(2, None),
        min_years=5,
    ),
    Model(
        name="HH",
        title="the Hatzopoulos-Haberman model",
        equation="smoothed log m(x,t,i) = ax(i) + sum bx kt + sum bx_own(i) kt_own(i), plus sum "
        "bx_ratio kt_ratio for the second population",
        constraints="each set of bx is orthonormal over age; kt_own and kt_ratio are stationary",
        source="Hatzopoulos and Haberman (2013), as given by Xu (2014), equations 3.49 to 3.51",
        advice="For a country's two sexes, with the ratio between them as a term of its own.",
        fit=fit_hatzopoulos_haberman,
        options=(
            replace(COMPONENTS, default=2, help="How many common, and how many own, components."),
            RATIO_COMPONENTS.with_default(2),
            *_OPTIONS,
        ),
        joint=True,
        populations=(2, 2),
        min_years=5,
    ),
)
