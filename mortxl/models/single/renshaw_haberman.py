"""Renshaw and Haberman (2006): log m(x,t) = ax + bx kt + b0x gc, where c = t - x.

A linear trend can move between kt and gc at almost no cost in likelihood: `shared.ridge` says how
the fit finds its way along that ridge.
"""

from dataclasses import replace

import numpy as np

from mortxl.core import kinds
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.data.grids import RUNS_AWAY
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared.bilinear import loading_total
from mortxl.models.shared.cohorts import COHORT_OPTIONS, Cohorts, clipped_cohorts
from mortxl.models.shared.likelihood import TermFit
from mortxl.models.shared.links import LINK
from mortxl.models.shared.projection import PROJECTION_OPTIONS, PeriodTerm, project
from mortxl.models.shared.ridge import Ridge
from mortxl.models.shared.runaway import runaway
from mortxl.models.shared.time_series import period_process

COHORT_LOADING = Option(
    "cohort_loading",
    kinds.choice("constant", "free"),
    "constant",
    "Whether the cohort effect is the same at every age, or has an estimated loading b0x.",
)
COHORT_TREND: Option[str | None] = Option(
    "cohort_trend",
    kinds.choice("free", "none"),
    None,
    "none allows no linear trend in the cohort effect (Hunt and Villegas, 2015), for a steadier "
    "forecast. If left out: free, unless with a constant loading that fails or runs away.",
)

# In log mortality a year. No population improves so fast, so kt must be cancelling most of it.
_STEEPEST_COHORT_TREND = 0.08
_TRIED_HORIZONS = (50, 40, 30, 20, 10)


def fit_renshaw_haberman(data: Experience, options: Options) -> Estimate:
    cohorts = clipped_cohorts(data, options)
    free_loading = options[COHORT_LOADING] == "free"
    cells = np.count_nonzero(cohorts.weights[0], axis=1)
    if cells.min() < 2 + free_loading:
        raise MortxlError(
            f"RH has {2 + free_loading} parameters at each age, and age {data.ages[cells.argmin()]}"
            f" has {cells.min()} years with weight. Give more years, or lower clip."
        )
    ridge = Ridge(data, options, cohorts, free_loading)
    if options[COHORT_TREND] == "none":
        return _estimate(ridge, ridge.without_cohort_trend(), "none")
    fit = ridge.summit()
    fault = _fault(cohorts, fit)
    if options[COHORT_TREND] == "free" or free_loading:
        advice = f"{fault} The forecast may be far out. Set cohort_trend=none."
        return replace(_estimate(ridge, fit, "free"), warnings=[advice] * bool(fault))
    free = None if fault else _estimate(ridge, fit, "free")
    steady = _steady_years(data, options, free) if free else 0
    if free and steady == _TRIED_HORIZONS[0]:
        return free
    held = _estimate(ridge, ridge.without_cohort_trend(), "none")
    if free and not (held.converged and _steady_years(data, options, held) > steady):
        return free
    cause = fault or "With a free cohort trend the forecast would run away."
    remedy = "So cohort_trend=none is used. Set cohort_trend=free for the unrestricted fit."
    return replace(held, warnings=[f"{cause} {remedy}"])


def _fault(cohorts: Cohorts, fit: TermFit) -> str | None:
    line = cohorts.trend(fit.values["gc"], 1) * fit.values["b0x"].mean()
    slope = abs(line[-1] - line[0]) / np.ptp(cohorts.years)
    if fit.converged and slope < _STEEPEST_COHORT_TREND:
        return None
    return "The data hardly tells kt from gc: with a free cohort trend " + (
        f"they cancel at {slope:.2g} a year." if fit.converged else "the fit does not converge."
    )


def _steady_years(data: Experience, options: Options, estimate: Estimate) -> int:
    """How long the default forecast goes without running away. A fit sees no forecast options."""
    years = data.years[-1] + 1 + np.arange(_TRIED_HORIZONS[0])
    try:
        rates = estimate.project(options).rates(len(years), None)[0]
    except MortxlError:
        return 0
    for horizon in _TRIED_HORIZONS:
        doubt = runaway(data, rates[..., :horizon], years[:horizon])
        if doubt is None or doubt.caution != RUNS_AWAY:
            return horizon
    return 0


def _estimate(ridge: Ridge, fit: TermFit, trend: str) -> Estimate:
    data, cohorts, free_loading = ridge.data, ridge.cohorts, ridge.free_loading
    fit = _identified(fit, cohorts, free_loading)
    ax, bx, kt, b0x, gc = (fit.values[name] for name in ("ax", "bx", "kt", "b0x", "gc"))

    def forecast(options: Options) -> Projection:
        period = PeriodTerm(bx[None], period_process(kt[None], data, options), ["kt"])
        cohort = cohorts.term(b0x, cohorts.steadied(b0x, gc, options), options)
        return project(data, options, ax, [period], cohort, fit.link)

    parameters = 2 * len(ax) + len(kt) + cohorts.count - 4 + (trend == "free")
    estimate = Estimate(
        fitted=fit.rates,
        parameters=parameters + free_loading * (len(ax) - 1),
        project=forecast,
        converged=fit.converged,
        age={"ax": ax, "bx": bx} | ({"b0x": b0x} if free_loading else {}),
        period={"kt": kt},
        link=fit.link,
        summary={**fit.summary, COHORT_TREND.name: trend},
        repairs=fit.repairs,
    )
    return cohorts.added_to(estimate, gc)


def _identified(fit: TermFit, cohorts: Cohorts, free_loading: bool) -> TermFit:
    ax, bx, kt, b0x, gc = (fit.values[name] for name in ("ax", "bx", "kt", "b0x", "gc"))
    level, scale = gc[cohorts.estimated].mean(), loading_total(b0x) if free_loading else 1.0
    total = loading_total(bx)
    return fit.constrained(
        ax=ax + bx * kt.mean() + b0x * level,
        bx=bx / total,
        kt=(kt - kt.mean()) * total,
        b0x=b0x / scale,
        gc=(gc - level) * scale,
    )


MODELS = (
    Model(
        name="RH",
        title="Renshaw-Haberman",
        equation="log m(x,t) = ax + bx kt + b0x gc, where c = t - x; b0x = 1 unless it is free",
        constraints="sum bx = 1, sum kt = 0, sum gc = 0 over the estimated cohorts; sum b0x = 1 if "
        "it is free; sum c gc = 0 with cohort_trend=none",
        source="Renshaw and Haberman (2006); Hunt and Villegas (2015); Xu (2014), equation 3.31",
        advice="Lee-Carter with a cohort effect, for a large population whose residuals show "
        "diagonals. Set cohort_trend=none for a forecast that stays steady as years are added.",
        fit=fit_renshaw_haberman,
        options=(COHORT_LOADING, COHORT_TREND, LINK, *COHORT_OPTIONS, *PROJECTION_OPTIONS),
        min_ages=5,
        min_years=5,
    ),
)
