"""q(x,t,i) = the group's q(x,t) + sigma_f(x) (g(x,t) + r(x,t)), where r is a random field."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.cells import Cell
from mortxl.core.errors import some_of
from mortxl.core.options import Options
from mortxl.core.tables import Exhibit
from mortxl.data.experience import Experience
from mortxl.data.populations import find_one_population
from mortxl.models.joint.geometric import options as own
from mortxl.models.joint.geometric.common import CommonTrend, fit_common_trend
from mortxl.models.joint.geometric.differences import Differences, fit_differences
from mortxl.models.joint.geometric.exhibits import fit_exhibits, forecast_exhibits
from mortxl.models.joint.geometric.joining import Ratios, ratios_seen, scattered
from mortxl.models.protocol import Estimate, Model, Projection, Repair
from mortxl.models.shared.pooling import group_of, group_rule
from mortxl.models.shared.projection import PROJECTION_OPTIONS
from mortxl.models.shared.weights import temper
from mortxl.stats.process import Draws

_CHECKED_YEARS, _MOST_GROWTH = 100, 1.25
# Kriging keeps a square matrix for each population: at most 200 MB each, and 500 MB in all.
_MOST_CELLS, _MOST_MATRIX_VALUES = 5000, 62_500_000


def fit_geo(data: Experience, options: Options) -> Estimate:
    target, subjects = options[own.TARGET], None
    if target is not None:
        subjects = [find_one_population(data.populations, target, own.TARGET.name)]
    chosen = data.take(subjects)
    group, repairs = group_of(data, options)
    common = fit_common_trend(group, options)
    rates = np.where(chosen.values.get("weight", 1.0) == 0, np.nan, chosen.rates)
    group_q = _group_q(chosen, group.rates)
    f = temper(chosen.to_q(rates) - group_q, data, options)
    cells = min(_MOST_CELLS, int(np.sqrt(_MOST_MATRIX_VALUES / len(f))))
    each = [fit_differences(chosen.take([i]), grid, options, cells) for i, grid in enumerate(f)]
    trends = np.array([one.sigma_f * one.trend(data.years) for one in each])
    ratios = ratios_seen(data.ages, group_q, f)
    fitted = chosen.to_m(ratios.held(_group_q(chosen, common.estimate.fitted), trends))
    figures = [_figures(one) for one in each]
    summary: dict[str, Cell] = {"group": group_rule(data)}
    if len(each) == 1:
        summary |= {**figures[0], own.TARGET.name: chosen.populations[0]}
    else:
        summary["r_squared"] = float(np.mean([one.r_squared for one in each]))
    in_group = [Repair(r.cells.max(axis=0)[None], f"for the group: {r.rule}") for r in repairs]
    return Estimate(
        subjects=subjects,
        fitted=fitted,
        parameters=common.estimate.parameters
        + sum(len(one.surface.shape) + len(one.surface.heights) + len(data.ages) for one in each),
        project=partial(_project, chosen, common, each, ratios),
        converged=common.estimate.converged and all(one.surface.converged for one in each),
        age={
            "sigma_f": np.array([one.sigma_f[:, 0] for one in each]),
            "sigma_r": np.array([one.sigma_r[:, 0] for one in each]),
            **{f"common_{name}": values for name, values in common.estimate.age.items()},
        },
        period={f"common_{name}": values for name, values in common.estimate.period.items()},
        cohort={f"common_{name}": values for name, values in common.estimate.cohort.items()},
        cohorts=common.estimate.cohorts,
        population={name: [row[name] for row in figures] for name in figures[0]},
        summary=summary,
        warnings=[f"The common trend: {warning}" for warning in common.estimate.warnings],
        repairs=[*(in_group if subjects else repairs), *common.estimate.repairs],
        exhibits=partial(fit_exhibits, each[0], len(each) > 1),
    )


def _figures(one: Differences) -> dict[str, float]:
    transform, covariance = one.box_cox, one.covariance
    return {
        "r_squared": one.r_squared,
        **one.surface.parameters,
        "box_cox_shift": transform.shift,
        "box_cox_lambda": transform.power,
        "box_cox_mean": transform.mean,
        "box_cox_sd": transform.sd,
        "covariance_b1": covariance.sill,
        "covariance_b2": covariance.nugget,
        "covariance_a": covariance.rate,
        "covariance_nu": covariance.exponent,
    }


def _group_q(data: Experience, group_rates: Array) -> Array:
    """The group's rates (..., 1, age, year) as each population's q: age 0 depends on the sex."""
    return data.to_q(np.repeat(group_rates, len(data.populations), axis=-3))


def _project(
    data: Experience,
    common: CommonTrend,
    each: Sequence[Differences],
    ratios: Ratios,
    options: Options,
) -> Projection:
    trend = common.project(options)

    def differences(horizon: int, draws: Draws | None) -> Array:
        return np.stack([one.future(horizon, draws) for one in each], axis=1)

    medians = cache(partial(differences, draws=None))

    def rates(horizon: int, draws: Draws | None) -> Array:
        group = _group_q(data, trend.rates(horizon, draws))
        q = ratios.ahead(horizon).held(group, medians(horizon))
        if draws is not None:
            q = scattered(q, differences(horizon, draws) - medians(horizon))
        return data.to_m(q)

    def held(horizon: int) -> Array:
        """(population, age, year): how far q is moved from the plain sum, over the group's."""
        group, median = _group_q(data, trend.rates(horizon, None))[0], medians(horizon)[0]
        moved: Array = (ratios.ahead(horizon).held(group, median) - (group + median)) / group
        return moved

    def cautions(horizon: int) -> list[str]:
        share = np.mean(held(horizon) != 0)
        caution = f"differences held in {np.ceil(100 * share):.0f}% of cells"
        return [*trend.cautions(horizon), *[caution] * bool(share)]

    def exhibits(horizon: int, draws: Draws) -> list[Exhibit]:
        born = options[own.BIRTH_YEAR]
        return forecast_exhibits(each[0], len(each) > 1, born, held(horizon)[0], draws)

    first_held, warnings = None, [*trend.warnings, *_growth_warnings(each)]
    for ahead, population, age in np.argwhere(held(_CHECKED_YEARS).transpose(2, 0, 1))[:1]:
        first_held = int(data.years[-1] + ahead + 1)
        warnings.append(
            f"From {first_held}, first at age {data.ages[age]} ({data.populations[population]}), "
            "the difference would take q's ratio to the group's too far from those in the data, "
            "and it is held. exhibit=held shows where."
        )
    return replace(
        trend,
        rates=rates,
        summary={**trend.summary, "held_from": first_held},
        warnings=warnings,
        cautions=cautions,
        exhibits=exhibits,
    )


def _growth_warnings(each: Sequence[Differences]) -> list[str]:
    growing = [
        one.data.populations[0]
        for one in each
        if np.abs(one.trend(one.future_years(_CHECKED_YEARS))).max()
        > _MOST_GROWTH * np.nanmax(np.abs(one.f_var))
    ]
    warning = (
        f"The trend g of {some_of(growing, 3)} grows beyond any difference in the data. Look at "
        "exhibit=trend_forecast, and try peak_within=0 or more trend_starts."
    )
    return [warning] * bool(growing)


MODELS = (
    Model(
        name="GEO",
        title="the geometric approach",
        equation="q(x,t,i) = the group's q(x,t) + sigma_f(x) (g(x,t) + r(x,t)), where g is three "
        "elliptical bumps and a power of age, and r a transformed Gaussian random field",
        constraints="no bump is centred more than peak_within years after the data",
        source="Christiansen, Spodarev and Unseld (2015)",
        advice="How a population will differ from its group, over the next decade or two. Best "
        "at adult ages and with one sex.",
        fit=fit_geo,
        options=(
            own.TARGET,
            own.COMMON_MODEL,
            own.AGE_TERM,
            own.LATEST_PEAK,
            own.STARTS,
            own.BIRTH_YEAR,
            *PROJECTION_OPTIONS,
        ),
        joint=True,
        populations=(2, None),
        min_ages=5,
        min_years=10,
        slow=True,
    ),
)
