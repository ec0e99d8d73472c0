"""Lee-Carter models in which one kt is fitted to all the populations' cells at once."""

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared.bilinear import METHOD, choose_method, decompose, fit_bilinear
from mortxl.models.shared.likelihood import TermFit, fit_terms
from mortxl.models.shared.links import to_rates
from mortxl.models.shared.log_rates import log_rates
from mortxl.models.shared.pooling import JOINT_PROJECTION_OPTIONS, group_of, unweighted_logs
from mortxl.models.shared.projection import PeriodTerm, project
from mortxl.models.shared.time_series import period_process
from mortxl.models.shared.weights import year_weights
from mortxl.stats.terms import Factor


def fit_parallel(data: Experience, options: Options) -> Estimate:
    ax, bx, kt = _start(data, "logit")
    terms = [
        [Factor("ax", "age", ax)],
        [Factor("bx", "age", bx), Factor("kt", "year", kt)],
        [Factor("rho", "population", np.zeros(len(data.populations)))],
    ]
    fit = _identified(fit_terms(data, options, terms, link="logit"), total=1)
    level = fit.values["rho"].mean()
    fit = fit.constrained(ax=fit.values["ax"] + level, rho=fit.values["rho"] - level)
    ax, bx, kt, rho = (fit.values[name] for name in ("ax", "bx", "kt", "rho"))
    return Estimate(
        fitted=fit.rates,
        parameters=2 * len(ax) + len(kt) + len(rho) - 3,
        project=lambda options: _forecast(data, options, ax + rho[:, None], bx, kt, fit.link),
        converged=fit.converged,
        age={"ax": ax, "bx": bx},
        period={"kt": kt},
        population={"rho": rho},
        link=fit.link,
        summary=fit.summary,
        repairs=fit.repairs,
    )


def fit_integrated(data: Experience, options: Options) -> Estimate:
    """Lee-Carter on the populations' ages laid end to end."""
    method, (count, ages, years) = choose_method(data, options), data.shape
    if method == "svd":
        logs, repairs = unweighted_logs(data, options)
        found = decompose(logs.reshape(-1, years), weights=year_weights(data, options))
        ax, bx, kt, converged = found.ax, found.bx[0] * count, found.kt[0] / count, True
    else:
        _, bx, kt = _start(data, "log")
        terms = [
            [Factor("ax", "population_age", log_rates(data, Options())[0].mean(axis=2).ravel())],
            [Factor("bx", "population_age", np.tile(bx, count)), Factor("kt", "year", kt)],
        ]
        fit = _identified(fit_terms(data, options, terms), total=count)
        ax, bx, kt = (fit.values[name] for name in ("ax", "bx", "kt"))
        repairs, converged = list(fit.repairs), fit.converged
    ax, bx = ax.reshape(count, ages), bx.reshape(count, ages)
    return Estimate(
        fitted=to_rates(ax[..., None] + bx[..., None] * kt, "log"),
        parameters=2 * ax.size + years - 2,
        project=lambda options: _forecast(data, options, ax, bx, kt, "log"),
        converged=converged,
        age={"ax": ax, "bx": bx},
        period={"kt": kt},
        summary={"method": method},
        repairs=repairs,
    )


def _start(data: Experience, link: str) -> tuple[Array, Array, Array]:
    group, _ = group_of(data, Options())
    if data.has_counts:
        found = fit_bilinear(group, Options(), "poisson", link=link)
    else:
        found = decompose(log_rates(group, Options())[0][0])
    return found.ax, found.bx[0], found.kt[0]


def _identified(fit: TermFit, total: int) -> TermFit:
    ax, bx, kt = (fit.values[name] for name in ("ax", "bx", "kt"))
    scale = bx.sum() / total
    return fit.constrained(ax=ax + bx * kt.mean(), bx=bx / scale, kt=(kt - kt.mean()) * scale)


def _forecast(
    data: Experience, options: Options, level: Array, bx: Array, kt: Array, link: str
) -> Projection:
    term = PeriodTerm(bx[None], period_process(kt[None], data, options), ["kt"])
    return project(data, options, level, [term], link=link)


MODELS = (
    Model(
        name="PLC",
        title="the parallel Lee-Carter model",
        equation="logit q(x,t,i) = ax + bx kt + rho(i)",
        constraints="sum bx = 1, sum kt = 0 and sum rho = 0",
        source="Debón, Montes and Martínez-Ruiz (2011); Xu (2014), section 3.3.3",
        advice="Regions or classes whose curves have one shape: each costs a single parameter. "
        "Where the shapes differ, keep the smooth jump-off, which restores them.",
        fit=fit_parallel,
        options=JOINT_PROJECTION_OPTIONS,
        joint=True,
    ),
    Model(
        name="ILC",
        title="Lee-Carter with one shared index",
        equation="log m(x,t,i) = ax(i) + bx(i) kt",
        constraints="sum kt = 0; the populations' sums of bx average 1",
        source="Li and Hardy (2011); Xu (2014), table 3.1",
        advice="Populations that feel the same shocks but improve at their own pace at each age. "
        "Their paths move together, and their levels may drift apart.",
        fit=fit_integrated,
        options=(METHOD, *JOINT_PROJECTION_OPTIONS),
        joint=True,
    ),
)
