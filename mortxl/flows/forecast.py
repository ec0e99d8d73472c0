"""Forecast: rates and life expectancy to come, with their fans, and the fit behind them."""

from dataclasses import dataclass, replace

import numpy as np

from mortxl.analysis.excess import EXCESS_DECAY
from mortxl.analysis.fit import Fit
from mortxl.analysis.options import OUTPUT, QUANTILE, SIMULATION_OPTIONS
from mortxl.analysis.parts import rates_table
from mortxl.analysis.simulation import Simulation
from mortxl.core.tables import Chart, Exhibit, Table
from mortxl.data.experience import Experience
from mortxl.data.grids import age_labels
from mortxl.flows import fit as fitting
from mortxl.flows.exhibits import labels
from mortxl.flows.exhibits.fans import LEVELS, Fans, make_fans, spread_note
from mortxl.flows.exhibits.indicators import FERTILITY, LIFE_EXPECTANCY, Indicators, indicators_of
from mortxl.flows.exhibits.record import details_sheets, goodness_of_fit, report_of
from mortxl.flows.flow import Flow, Inputs
from mortxl.flows.options import HORIZON
from mortxl.flows.report import SUMMARY, Report, Sheet
from mortxl.life.options import CLOSURE

_RATE_FANS = "Rate fans"
_FEW_POPULATIONS, _MOST_FANS, _MOST_WITH_RATE_FANS = 4, 11, 2
_NEAR_YEARS = 10


@dataclass(frozen=True)
class Projected:
    forecast: Experience
    paths: Simulation
    indicators: Indicators
    fans: Fans
    warnings: tuple[str, ...]


def project(fit: Fit, inputs: Inputs) -> Projected:
    horizon = inputs.options[HORIZON]
    paths, quantile = fit.simulate(horizon), fit.options[QUANTILE]
    forecast = paths.centre if quantile is None else paths.quantile(quantile)
    indicators = indicators_of(fit.data, inputs.options)
    fans = make_fans(fit, paths, indicators, inputs.progress)
    warnings = (*paths.centre.notes, *_missing(fit.data, fans, indicators))
    return Projected(forecast, paths, indicators, fans, warnings)


def _run(inputs: Inputs) -> Report:
    fit = fitting.fit_of(inputs)
    made = project(fit, inputs)
    spread = spread_note(fit, made.paths)
    figures = _indicator_sheet(fit.data, made.fans, made.indicators, spread)
    sheets = [
        _summary(fit, made.fans, made.indicators, spread, figures),
        figures,
        _rate_fans(fit.data, made.fans, labels.measure_name(made.forecast), spread),
        Sheet("Forecast", "Forecast rates", (grid_exhibit(made.forecast),)),
        *fitting.fit_sheets(fit),
        *details_sheets(fit, [*fit.exhibits(), *made.paths.exhibits()]),
    ]
    return report_of(fit, sheets, made.warnings)


def _summary(fit: Fit, fans: Fans, indicators: Indicators, spread: str, figures: Sheet) -> Sheet:
    pace = [] if fit.data.is_fertility else [_improvements(fit.data, fans)]
    exhibits = (_headline(fit.data, fans, indicators, spread), *pace, goodness_of_fit(fit))
    title = f"{'Fertility' if fit.data.is_fertility else 'Mortality'} forecast to {fans.years[-1]}"
    borrowed = tuple((exhibit, exhibit.charts[0]) for exhibit in figures.exhibits[:2])
    return Sheet(SUMMARY, title, exhibits, stacked=True, borrowed=borrowed)


def _headline(data: Experience, fans: Fans, indicators: Indicators, spread: str) -> Exhibit:
    last, end = int(data.years[-1]), int(fans.years[-1])
    ahead = sorted({min(last + _NEAR_YEARS, end), end})
    header = [
        "Population",
        "Figure",
        f"Observed {last}",
        *(f"Forecast {year}" for year in ahead),
        *(f"{100 * level:g}% point {end}" for level in (LEVELS[0], LEVELS[-1])),
    ]
    rows = [
        [
            population,
            name,
            fans.observed[i, j, last - end - 1],
            *(fans.centre[i, j, year - end - 1] for year in ahead),
            *fans.edges[[0, -1], i, j, -1],
        ]
        for j, name in enumerate(indicators.names)
        for i, population in enumerate(data.populations)
    ]
    note, formats = f"{indicators.note} {spread}", {"*": indicators.number_format}
    return Exhibit("headline", "Headline figures", Table(header, rows), (), note, formats)


def _improvements(data: Experience, fans: Fans) -> Exhibit:
    """The pace of the past beside that of the forecast: the first check of any projection."""
    header = ["Population", "Rates", *(f"Age {age_labels(data)[at]}" for at in fans.ages)]
    rows = []
    for i, population in enumerate(data.populations):
        for word, rates in (("Fitted", fans.fitted[i]), ("Forecast", fans.centre[i])):
            rates = rates[-len(fans.ages) :]
            ages_known = (rates > 0).sum(axis=0)
            known = np.flatnonzero(ages_known == max(ages_known.max(), 1))
            if len(known) > 1:
                first, last = known[[0, -1]]
                ratio = rates[:, last] / np.where(rates[:, first] > 0, rates[:, first], np.nan)
                span = f"{word}, {fans.years[first]} to {fans.years[last]}"
                rows.append([population, span, *(1 - ratio ** (1 / (last - first)))])
    title = "Average yearly fall in mortality"
    return Exhibit("improvements", title, Table(header, rows), formats={"*": "0.00%"})


def _indicator_sheet(data: Experience, fans: Fans, indicators: Indicators, spread: str) -> Sheet:
    count = len(indicators.names) if len(data.populations) <= _FEW_POPULATIONS else 1
    note = f"{indicators.note} {spread}{labels.first_charted(data, _MOST_FANS, 'Fan charts')}"
    exhibits = [
        fans.exhibit(
            f"{indicators.names[j]} {population}",
            labels.for_population(indicators.names[j], population, data),
            (i, j),
            indicators.units[j],
            indicators.number_format,
            note,
        )
        for j in range(count)
        for i, population in enumerate(data.populations)
    ]
    exhibits[_MOST_FANS:] = (replace(exhibit, charts=()) for exhibit in exhibits[_MOST_FANS:])
    if len(data.populations) > 2:
        exhibits.insert(0, _all_populations(data, fans, indicators))
    return Sheet(indicators.sheet, f"{indicators.sheet}: history and forecast", tuple(exhibits))


def _all_populations(data: Experience, fans: Fans, indicators: Indicators) -> Exhibit:
    lines = np.where(fans.years > data.years[-1], fans.centre[:, 0], fans.observed[:, 0])
    table = Table(["Year", *data.populations], list(zip(fans.years, *lines, strict=True)))
    title, shown = indicators.names[0], data.populations[: labels.MOST_LINES]
    count = f": {len(shown)} of {len(data.populations)} populations" * (shown != data.populations)
    chart = Chart(title + count, "Year", "Year", indicators.units[0], shown)
    heading, formats = f"{title}, observed then forecast", {"*": indicators.number_format}
    return Exhibit("all_populations", heading, table, (chart,), formats=formats)


def _rate_fans(data: Experience, fans: Fans, measure: str, spread: str) -> Sheet:
    ages = [age_labels(data)[at] for at in fans.ages]
    note = (
        f"{spread} They are ranges of the underlying rate, about which observed rates scatter."
        + labels.first_charted(data, _MOST_WITH_RATE_FANS)
    )
    exhibits = tuple(
        fans.exhibit(
            f"rate {age} {population}",
            labels.for_population(f"Age {age}", population, data),
            (i, j),
            measure,
            labels.RATE_FORMAT,
            note,
        )
        for j, age in enumerate(ages, -len(ages))
        for i, population in enumerate(data.populations[:_MOST_WITH_RATE_FANS])
    )
    return Sheet(_RATE_FANS, "Rates at chosen ages: history and forecast", exhibits, printed=0)


def grid_exhibit(forecast: Experience) -> Exhibit:
    which = "central forecast" if forecast.quantile is None else f"{forecast.quantile:g} quantile"
    title, formats = f"{labels.measure_name(forecast)}, {which}", {"*": labels.RATE_FORMAT}
    return Exhibit("forecast", title, rates_table(forecast), (), labels.GRID_NOTE, formats)


def _missing(data: Experience, fans: Fans, indicators: Indicators) -> list[str]:
    return [
        f"{indicators.names[0]} or its range is left blank for {population} in some years: the "
        "forecast rates give no life table there. Try other ages, or closure=none."
        for i, population in enumerate(data.populations)
        if np.isnan(fans.edges[:, i, 0, fans.years > data.years[-1]]).any()
    ]


FLOW = Flow(
    name="forecast",
    label="Forecast",
    help="Fit the model, and forecast rates and life expectancy with their fan charts.",
    run=_run,
    options=(*fitting.FLOW.options, HORIZON, EXCESS_DECAY, OUTPUT, *SIMULATION_OPTIONS, CLOSURE),
    chart_room={
        LIFE_EXPECTANCY: _MOST_FANS + 1,
        FERTILITY: _MOST_FANS + 1,
        _RATE_FANS: 8,
        **fitting.FLOW.chart_room,
    },
    order=20,
)
