"""Booth, Maindonald and Smith (2002): Lee-Carter on the years in which kt is most nearly a line."""

from dataclasses import replace

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.core.tables import Chart, Exhibit, Table
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model, Projection, Repair
from mortxl.models.shared.adjustments import adjusted
from mortxl.models.shared.bilinear import Bilinear, fit_bilinear
from mortxl.models.shared.log_rates import log_rates
from mortxl.models.shared.noise import age_weights_summary
from mortxl.models.shared.projection import PROJECTION_OPTIONS, PeriodTerm, project
from mortxl.models.shared.time_series import period_process
from mortxl.models.shared.weights import cell_weights, temper
from mortxl.stats.families import poisson

_FEWEST_YEARS = 3

MIN_YEARS = Option(
    "min_years",
    kinds.integer(_FEWEST_YEARS),
    21,
    "The shortest fitting period that may be chosen, in calendar years.",
)


def fit_booth_maindonald_smith(data: Experience, options: Options) -> Estimate:
    long_enough = data.years[-1] - data.years[: 1 - _FEWEST_YEARS] + 1 >= options[MIN_YEARS]
    if MIN_YEARS in options and not long_enough.any():
        raise MortxlError(
            f"min_years={options[MIN_YEARS]} is longer than the data, {data.years[0]} to "
            f"{data.years[-1]}. Lower it."
        )
    starts = data.years[: max(int(long_enough.sum()), 1)]
    periods = [data.take(years=data.years >= start) for start in starts]
    fits = [_fit_period(period, options.updated(zeros=None)) for period in periods]
    base, total = np.transpose(
        [_mean_deviances(period, options, fit) for period, fit in zip(periods, fits, strict=True)]
    )
    ratios = total / np.maximum(base, 1e-12)
    dropped = int(ratios.argmin())
    period, found = periods[dropped], fits[dropped]
    kept = data.years >= period.years[0]

    def widened(values: Array) -> Array:
        return np.pad(values, [*[(0, 0)] * (values.ndim - 1), (dropped, 0)], constant_values=np.nan)

    def forecast(options: Options) -> Projection:
        term = PeriodTerm(found.bx, period_process(found.kt, period, options), ["kt"])
        return project(data, options, found.ax, [term])

    choices = {"start_year": starts, "base": base, "total": total, "ratio": ratios}
    too_short = f"No start year is chosen: the data is shorter than min_years={options[MIN_YEARS]}."
    return Estimate(
        fitted=widened(np.exp(found.predictor)[None]),
        parameters=found.parameters,
        project=forecast,
        age={"ax": found.ax, "bx": found.bx[0]},
        period={"kt": widened(found.kt[0])},
        weights=cell_weights(data, options) * kept,
        summary={
            "start_year": int(period.years[0]),
            "deviance_ratio": float(ratios[dropped]),
            "variance_explained": found.variance_explained,
            **age_weights_summary(period),
        },
        warnings=[*found.warnings, *[too_short] * (not long_enough.any())],
        repairs=[
            Repair(widened(r.cells * 1.0) == 1, r.rule) for r in log_rates(period, options)[1]
        ],
        exhibits=lambda: [_choice_exhibit(Table.of_columns(choices))],
    )


def _fit_period(data: Experience, options: Options) -> Bilinear:
    return adjusted(data, fit_bilinear(data, options, "svd"), "deaths_by_age")


def _mean_deviances(data: Experience, options: Options, fit: Bilinear) -> tuple[float, float]:
    """Per degree of freedom: of the fit, and of the fit with kt put on a line with its drift."""
    kt, times = temper(fit.kt, data, options), data.years - data.years.mean()
    line = replace(fit, kt=kt.mean() + (kt[:, -1:] - kt[:, :1]) / np.ptp(times) * times)
    present = ~np.isnan(data.rates)
    cells = (data.deaths, data.exposure, cell_weights(data, options))
    deviance = poisson(*(np.where(present, values, 0).ravel() for values in cells)).evaluate
    ages, years = len(data.ages), len(data.years)
    return (
        deviance(fit.predictor.ravel())[0] / ((years - 2) * (ages - 1)),
        deviance(line.predictor.ravel())[0] / ((years - 2) * ages),
    )


def _choice_exhibit(table: Table) -> Exhibit:
    chart = Chart("Choice of the start year", "start_year", "Start year", "Ratio", ("ratio",))
    return Exhibit(
        "start_years",
        "Choice of the start year",
        table,
        (chart,),
        "Mean deviances with kt free (base) and on a line (total). The least ratio is chosen.",
    )


MODELS = (
    Model(
        name="BMS",
        title="Booth-Maindonald-Smith",
        equation="log m(x,t) = ax + bx kt from a chosen start year, with kt matched to each year's "
        "deaths by age",
        constraints="sum bx = 1; kt sums to 0 before it is matched",
        source="Booth, Maindonald and Smith (2002); Xu (2014), section 3.2.4",
        advice="For a long history whose trend has changed. It leaves out the early years that "
        "bend kt, so its AIC and BIC cannot be set beside those of a fit to all the years.",
        fit=fit_booth_maindonald_smith,
        options=(MIN_YEARS, *PROJECTION_OPTIONS),
        needs_counts=True,
        min_ages=2,
    ),
)
