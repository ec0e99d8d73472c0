"""Renshaw and Haberman (2006): log m(x,t) = ax + bx kt + b0x gc, where c = t - x.

A linear trend can move between kt and gc at almost no cost in likelihood: `shared.ridge` says how
the fit finds its way along that ridge.
"""

import numpy as np

from mortxl.core import kinds
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared.cohorts import COHORT_OPTIONS, Cohorts, clipped_cohorts
from mortxl.models.shared.likelihood import TermFit
from mortxl.models.shared.links import LINK
from mortxl.models.shared.projection import PROJECTION_OPTIONS, PeriodTerm, project
from mortxl.models.shared.ridge import Ridge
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
    "forecast. If left out: free, unless that fails with a constant loading.",
)

# In log mortality a year. No population improves so fast, so kt must be cancelling most of it.
_STEEPEST_COHORT_TREND = 0.08


def fit_renshaw_haberman(data: Experience, options: Options) -> Estimate:
    cohorts = clipped_cohorts(data, options)
    free_loading = options[COHORT_LOADING] == "free"
    cells = np.count_nonzero(cohorts.weights[0], axis=1)
    if cells.min() < 2 + free_loading:
        raise MortxlError(
            f"RH has {2 + free_loading} parameters at each age, and age {data.ages[cells.argmin()]}"
            f" has {cells.min()} years with weight. Give more years, or lower clip."
        )
    fit, trend, warnings = _settled(Ridge(data, options, cohorts, free_loading), options)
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
        warnings=warnings,
        repairs=fit.repairs,
    )
    return cohorts.added_to(estimate, gc)


def _settled(ridge: Ridge, options: Options) -> tuple[TermFit, str, list[str]]:
    """The fit, `cohort_trend` as it was used, and any warning about it."""
    if options[COHORT_TREND] == "none":
        return ridge.without_cohort_trend(), "none", []
    fit = ridge.summit()
    line = ridge.cohorts.trend(fit.values["gc"], 1) * fit.values["b0x"].mean()
    slope = abs(line[-1] - line[0]) / np.ptp(ridge.cohorts.years)
    if fit.converged and slope < _STEEPEST_COHORT_TREND:
        return fit, "free", []
    cause = "The data hardly tells kt from gc: with a free cohort trend " + (
        f"they cancel at {slope:.2g} a year." if fit.converged else "the fit does not converge."
    )
    if options[COHORT_TREND] == "free" or ridge.free_loading:
        return fit, "free", [f"{cause} The forecast may be far out. Set cohort_trend=none."]
    remedy = "So cohort_trend=none is used. Set cohort_trend=free for the unrestricted fit."
    return ridge.without_cohort_trend(), "none", [f"{cause} {remedy}"]


def _identified(fit: TermFit, cohorts: Cohorts, free_loading: bool) -> TermFit:
    ax, bx, kt, b0x, gc = (fit.values[name] for name in ("ax", "bx", "kt", "b0x", "gc"))
    level, scale = gc[cohorts.estimated].mean(), b0x.sum() if free_loading else 1.0
    return fit.constrained(
        ax=ax + bx * kt.mean() + b0x * level,
        bx=bx / bx.sum(),
        kt=(kt - kt.mean()) * bx.sum(),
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
