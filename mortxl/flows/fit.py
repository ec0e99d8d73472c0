"""Fit: one model's parameters, and how well it matches the data."""

from mortxl.analysis.fit import Fit, fit_model
from mortxl.analysis.summary import all_warnings
from mortxl.flows.exhibits.diagnostics import (
    DIAGNOSTICS,
    MOST_PROFILES,
    diagnostics_sheet,
    fitted_sheet,
    residuals_sheet,
)
from mortxl.flows.exhibits.parameters import MOST_CHARTS, PARAMETERS, parameters_sheet
from mortxl.flows.exhibits.record import DETAILS, details_sheets, goodness_of_fit, report_of
from mortxl.flows.flow import Flow, Inputs
from mortxl.flows.options import MODEL
from mortxl.flows.report import SUMMARY, Report, Sheet
from mortxl.models.catalogue import find_model
from mortxl.models.shared.log_rates import ZEROS
from mortxl.models.shared.weights import YEAR_WEIGHTS


def fit_of(inputs: Inputs) -> Fit:
    model = find_model(inputs.options[MODEL])
    inputs.progress(f"Fitting {model.name}", 0, 1)
    return fit_model(model, inputs.data, inputs.options)


def fit_sheets(fit: Fit) -> list[Sheet]:
    return [parameters_sheet(fit), diagnostics_sheet(fit), residuals_sheet(fit), fitted_sheet(fit)]


def _run(inputs: Inputs) -> Report:
    fit = fit_of(inputs)
    sheets = fit_sheets(fit)
    borrowed = next(sheet for sheet in sheets if sheet.name == DIAGNOSTICS).charts[:2]
    title = f"{'Fertility' if fit.data.is_fertility else 'Mortality'} model fit"
    summary = Sheet(SUMMARY, title, (goodness_of_fit(fit),), stacked=True, borrowed=borrowed)
    details = details_sheets(fit, fit.exhibits())
    return report_of(fit, [summary, *sheets, *details], all_warnings(fit))


FLOW = Flow(
    name="fit",
    label="Fit",
    help="Fit the model, and show its parameters, residuals and goodness of fit.",
    run=_run,
    options=(MODEL, YEAR_WEIGHTS, ZEROS),
    chart_room={SUMMARY: 2, PARAMETERS: MOST_CHARTS, DIAGNOSTICS: MOST_PROFILES + 3, DETAILS: 14},
    order=10,
)
