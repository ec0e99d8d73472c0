"""Villegas and Haberman (2014), as Xu (3.47) and (3.48) give it.

The whole group follows Renshaw-Haberman, and each population departs from it by Lee-Carter.
"""

from dataclasses import replace

import numpy as np

from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared.cohorts import COHORT_OPTIONS, clipped_cohorts
from mortxl.models.shared.links import to_rates
from mortxl.models.shared.log_rates import log_rates
from mortxl.models.shared.own_trends import OWN_INDEX, fit_own_trends
from mortxl.models.shared.pooling import group_of, group_rule
from mortxl.models.shared.projection import PROJECTION_OPTIONS, PeriodTerm, project
from mortxl.models.shared.time_series import period_process
from mortxl.models.single.renshaw_haberman import COHORT_TREND, fit_renshaw_haberman


def fit_villegas_haberman(data: Experience, options: Options) -> Estimate:
    group, filled = group_of(data, options)
    whole, cohorts = fit_renshaw_haberman(group, options), clipped_cohorts(data, options)
    ax, bx, kt, gc = whole.age["ax"], whole.age["bx"], whole.period["kt"], whole.cohort["gc"]
    # The clipped cohorts have no fitted rates. An SVD cannot skip them, so it takes the observed.
    clipped = np.isnan(whole.fitted[0])
    common = np.where(clipped, log_rates(group, Options())[0][0], np.log(whole.fitted[0]))
    if data.has_counts:
        weight = np.where(clipped, 0, data.values.get("weight", np.ones(data.shape)))
        weighted = replace(data, values={**data.values, "weight": weight})
        own = fit_own_trends(weighted, options, "poisson", common)
    else:
        own = fit_own_trends(data, options, "svd", common)

    def forecast(options: Options) -> Projection:
        period = PeriodTerm(bx[None], period_process(kt[None], data, options), ["kt"])
        terms = [period, own.term(options)]
        cohort = cohorts.term(1.0, cohorts.steadied(1.0, gc, options), options)
        projection = project(data, options, ax + own.ax, terms, cohort)
        return replace(projection, warnings=[*projection.warnings, *own.forecast_warnings(options)])

    estimate = Estimate(
        fitted=to_rates(common + own.predictor, "log"),
        parameters=whole.parameters - len(ax) + own.ax.size + own.trend_parameters,
        project=forecast,
        converged=whole.converged,
        age={"ax": ax, "bx": bx, "axi": own.ax, "bxi": own.bxi},
        period={"kt": kt, "kti": own.kti},
        population=own.persistence,
        summary={**whole.summary, "group": group_rule(data)},
        warnings=[*whole.warnings, *own.fit_warnings],
        repairs=[*filled, *whole.repairs, *own.repairs],
    )
    return cohorts.added_to(estimate, gc)


MODELS = (
    Model(
        name="VH",
        title="the Villegas-Haberman model",
        equation="log m(x,t,i) = ax + bx kt + gc + axi + bxi kti, where c = t - x",
        constraints="those of RH for the whole group; for each population, sum bxi = 1 and "
        "sum kti = 0",
        source="Villegas and Haberman (2014); Xu (2014), section 3.3.5",
        advice="Parts of one nation, such as its social classes, that share its cohort effect. "
        "Not meant for different countries.",
        fit=fit_villegas_haberman,
        options=(
            COHORT_TREND.with_default("none"),
            OWN_INDEX,
            *COHORT_OPTIONS,
            *PROJECTION_OPTIONS,
        ),
        joint=True,
        populations=(2, None),
        min_ages=5,
        min_years=5,
    ),
)
