"""Renshaw and Haberman (2006): log m(x,t) = ax + bx kt + b0x gc, where c = t - x.

A linear trend can move between kt and gc at almost no cost in likelihood. From the wrong side of
that ridge Newton's method creeps away for ever, so the fit starts on both sides.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from mortxl.core import kinds
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared.bilinear import fit_bilinear
from mortxl.models.shared.cohorts import COHORT_OPTIONS, Cohorts, clipped_cohorts
from mortxl.models.shared.likelihood import TermFit, fit_terms
from mortxl.models.shared.links import LINK
from mortxl.models.shared.projection import PROJECTION_OPTIONS, PeriodTerm, project
from mortxl.models.shared.time_series import period_process
from mortxl.stats.terms import Factor, Term

COHORT_LOADING = Option(
    "cohort_loading",
    kinds.choice("constant", "free"),
    "constant",
    "Whether the cohort effect is the same at every age, or has an estimated loading b0x.",
)
COHORT_TREND = Option(
    "cohort_trend",
    kinds.choice("free", "none"),
    "free",
    "none allows no linear trend in the cohort effect (Hunt and Villegas, 2015): a slightly worse "
    "fit, and a steadier forecast.",
)

_STEPS_IN_A_ROUND = 12
_ROUNDS = 25


def fit_renshaw_haberman(data: Experience, options: Options) -> Estimate:
    cohorts = clipped_cohorts(data, options)
    free_loading, free_trend = options[COHORT_LOADING] == "free", options[COHORT_TREND] == "free"

    def advance(terms: Sequence[Term]) -> TermFit:
        return fit_terms(
            data,
            options,
            terms,
            link=options[LINK],
            weights=cohorts.weights,
            max_iterations=_STEPS_IN_A_ROUND,
        )

    fit = _identified(_race(_starts(data, options, cohorts), advance), cohorts, free_loading)
    ax, bx, kt, b0x, gc = (fit.values[name] for name in ("ax", "bx", "kt", "b0x", "gc"))

    def forecast(options: Options) -> Projection:
        period = PeriodTerm(bx[None], period_process(kt[None], data, options), ["kt"])
        return project(data, options, ax, [period], cohorts.term(b0x, gc, options), fit.link)

    parameters = 2 * len(ax) + len(kt) + cohorts.count - 4 + free_trend
    estimate = Estimate(
        fitted=fit.rates,
        parameters=parameters + free_loading * (len(ax) - 1),
        project=forecast,
        converged=fit.converged,
        age={"ax": ax, "bx": bx} | ({"b0x": b0x} if free_loading else {}),
        period={"kt": kt},
        link=fit.link,
        summary=fit.summary,
        repairs=fit.repairs,
    )
    return cohorts.added_to(estimate, gc)


def _starts(data: Experience, options: Options, cohorts: Cohorts) -> list[list[Term]]:
    """Lee-Carter with twice its trend moved into the cohort effect, and Lee-Carter as it is."""
    method = "poisson" if data.has_counts else "svd"
    start = fit_bilinear(data, options, method, link=options[LINK])
    ax, bx, kt = start.ax, start.bx[0], start.kt[0]
    free, trendless = options[COHORT_LOADING] == "free", options[COHORT_TREND] == "none"
    years, ages = data.years - data.years.mean(), data.ages - data.ages.mean()
    born = cohorts.years - (data.years.mean() - data.ages.mean())
    slope = kt @ years / (years @ years)
    loading = bx / bx.mean() if free else np.ones(len(bx))

    def moved(share: float) -> list[Term]:
        pace = share * slope * bx.mean()
        return [
            [Factor("ax", "age", ax + pace * loading * ages)],
            [Factor("bx", "age", bx), Factor("kt", "year", kt - share * slope * years)],
            [Factor("b0x", "age", loading, free), cohorts.factor(pace * born, trendless=trendless)],
        ]

    return [moved(0)] if trendless else [moved(2), moved(0)]


def _race(starts: list[list[Term]], advance: Callable[[Sequence[Term]], TermFit]) -> TermFit:
    """Take every start on a few steps at a time, until the one in the lead has converged."""
    fits = [advance(terms) for terms in starts]
    for _ in range(_ROUNDS):
        if min(fits, key=lambda fit: fit.deviance).converged:
            break
        fits = [fit if fit.converged else _resumed(fit, advance) for fit in fits]
    return min(fits, key=lambda fit: fit.deviance)


def _resumed(fit: TermFit, advance: Callable[[Sequence[Term]], TermFit]) -> TermFit:
    further = advance(fit.resumed_terms)
    return replace(further, iterations=fit.iterations + further.iterations)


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
