"""log m(x,t,c) = ax + bx kt(c), where each kt is drawn toward the lowest of them."""

from dataclasses import replace
from functools import partial

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array
from mortxl.core.cells import Cell
from mortxl.core.errors import MortxlError, some_of
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.joint.minimum_reversion.exhibits import fit_exhibits, forecast_exhibits
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared.bilinear import decompose
from mortxl.models.shared.jump_off import JUMP_OFF
from mortxl.models.shared.likelihood import TermFit, fit_terms
from mortxl.models.shared.log_rates import log_rates
from mortxl.models.shared.projection import PeriodTerm, project
from mortxl.models.shared.weights import temper
from mortxl.stats.minimum_reversion import SYMBOLS, ReversionFit, fit_minimum_reversion
from mortxl.stats.terms import Factor

_PAPERS_AGE = 70

REFERENCE_AGE: Option[int | None] = Option(
    "reference_age",
    kinds.integer(0, 130),
    None,
    f"The age at which kt is the fitted log rate. If left out, the nearest to {_PAPERS_AGE}.",
)
TERMS = Option(
    "terms",
    kinds.several(*SYMBOLS),
    tuple(SYMBOLS),
    "The terms of the period model: drift (mu), ar (zeta) and reversion to the minimum (lambda).",
)
BY_POPULATION: Option[tuple[str, ...]] = Option(
    "by_population",
    kinds.several(*SYMBOLS),
    (),
    "The terms of the period model that each population has its own coefficient for.",
)


def fit_kv(data: Experience, options: Options) -> Estimate:
    terms, separate = options[TERMS], options[BY_POPULATION]
    for term in sorted(set(separate) - set(terms)):
        raise MortxlError(f"by_population names {term}, which is not in terms. Add it there.")
    reference = _reference_position(data, options)
    age, surface = int(data.ages[reference]), _common_age_effect(data, options, reference)
    ax, bx = surface.values["ax"], surface.values["bx"]
    kt = surface.values["kt"].reshape(len(data.populations), -1)
    series = temper(kt, data, options)
    period = fit_minimum_reversion(series, data.years, terms, separate)
    never_reverts = "reversion" in terms and not period.process.reversion.any()

    def forecast(options: Options) -> Projection:
        term = PeriodTerm(np.eye(len(kt))[:, :, None] * bx, period.process)
        return replace(
            project(data, options, ax, [term]),
            cautions=lambda _: ["no reversion: lambda is 0"] * never_reverts,
            exhibits=partial(forecast_exhibits, data, age, kt, period.process),
        )

    return Estimate(
        fitted=surface.rates,
        parameters=2 * len(ax) + kt.size - 2,
        project=forecast,
        converged=surface.converged and period.converged,
        age={"ax": ax, "bx": bx},
        period={"kt": kt},
        population={
            name: values
            for symbol, estimates in period.process.figures.items()
            for name, values in ((symbol, estimates), (f"{symbol}_se", period.errors[symbol]))
        },
        summary={
            **_period_summary(period, terms, separate),
            **surface.summary,
            REFERENCE_AGE.name: age,
            TERMS.name: ", ".join(terms) or "none",
            BY_POPULATION.name: ", ".join(separate) or "none",
        },
        warnings=_warnings(data, period, terms),
        repairs=surface.repairs,
        exhibits=partial(fit_exhibits, data, age, kt, series, period, separate),
    )


def _reference_position(data: Experience, options: Options) -> int:
    age = options[REFERENCE_AGE]
    if age is not None and age not in data.ages:
        raise MortxlError(
            f"reference_age={age} is not among the ages fitted, {data.ages[0]} to {data.ages[-1]}. "
            "Choose one of them; a band goes by its first age."
        )
    return int(np.abs(data.ages - (_PAPERS_AGE if age is None else age)).argmin())


def _common_age_effect(data: Experience, options: Options, reference: int) -> TermFit:
    """Lee-Carter on the populations laid side by side in time, under the constraints (2)."""
    start = decompose(np.hstack(list(log_rates(data, Options())[0])))
    product = [Factor("bx", "age", start.bx[0]), Factor("kt", "population_year", start.kt[0])]
    fit = fit_terms(data, options, [[Factor("ax", "age", start.ax)], product])
    ax, bx, kt = (fit.values[name] for name in ("ax", "bx", "kt"))
    # With the opposite sign, the lowest kt would be the highest mortality.
    if bx[reference] * bx.sum() <= 1e-3 * np.abs(bx).sum() * np.abs(bx).mean():
        raise MortxlError(
            f"Mortality at age {data.ages[reference]} does not move with that at most ages, so it "
            "cannot set the scale of kt. Choose another reference_age."
        )
    scaled: Array = bx / bx[reference]
    return fit.constrained(
        ax=ax - scaled * ax[reference], bx=scaled, kt=ax[reference] + bx[reference] * kt
    )


def _period_summary(
    period: ReversionFit, terms: tuple[str, ...], separate: tuple[str, ...]
) -> dict[str, Cell]:
    summary: dict[str, Cell] = {}
    for term, symbol in SYMBOLS.items():
        if term in separate:
            summary[symbol] = "see part=population"
        elif term in terms:
            error = float(period.errors[symbol][0])
            summary[symbol] = period.process.figures[symbol][0]
            summary[f"{symbol}_se"] = None if np.isnan(error) else error
    return summary | {
        "rms_sigma": period.typical_sigma,
        "period_loglik": period.loglik,
        "period_parameters": period.parameters,
        "period_observations": period.observations,
        "period_bic": period.bic,
        "period_step_years": period.process.step,
    }


def _warnings(data: Experience, period: ReversionFit, terms: tuple[str, ...]) -> list[str]:
    warnings = []
    free = np.array(data.populations)[period.process.reversion == 0]
    if "reversion" in terms and len(free):
        whose = f" for {some_of(free, 3)}" if len(free) < len(data.populations) else ""
        warnings.append(
            f"lambda is 0, its lower bound{whose}: the data shows no reversion to the minimum, so "
            "the forecast has none and the populations may drift apart."
        )
    if {"female", "male"} <= set(data.sexes):
        warnings.append(
            "KV gives both sexes one age pattern and, with reversion, draws them together. The "
            "paper fits each sex alone: set populations=female or male."
        )
    return warnings


MODELS = (
    Model(
        name="KV",
        title="the common age effect model with minimum reversion",
        equation="log m(x,t,c) = ax + bx kt(c); the change in kt(c) is mu + zeta (its last change) "
        "+ lambda (min kt - kt(c)) + sigma(c) Z",
        constraints="ax = 0 and bx = 1 at the reference age; |zeta| < 1; 0 <= lambda < 1",
        source="Kleinow and Vellekoop, Minimum reversion in multivariate time series",
        advice="Joint scenarios for many similar countries of one sex, which learn from the best.",
        fit=fit_kv,
        options=(REFERENCE_AGE, TERMS, BY_POPULATION, JUMP_OFF),
        joint=True,
        populations=(2, None),
        min_years=8,
    ),
)
