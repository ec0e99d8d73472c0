"""The table that a fit or a forecast shows under its options, in a cell or on the command line."""

from mortxl.analysis.fit import Fit
from mortxl.analysis.parts import EXHIBIT, PART, exhibit_table, rates_table
from mortxl.core.tables import Table


def fit_table(fit: Fit) -> Table:
    name = fit.options[EXHIBIT]
    return (
        fit.table(fit.options[PART]) if name is None else exhibit_table(fit, fit.exhibits(), name)
    )


def forecast_table(fit: Fit, horizon: int) -> Table:
    name = fit.options[EXHIBIT]
    if name is None:
        return rates_table(fit.forecast(horizon))
    return exhibit_table(fit, fit.simulate(horizon).exhibits(), name)
