"""How a fit compares with its data."""

from dataclasses import replace

import numpy as np

from mortxl.analysis.fit import Fit
from mortxl.analysis.parts import rates_table, residual_table
from mortxl.core.tables import Chart, Exhibit, Table
from mortxl.data.grids import grid_table
from mortxl.flows.exhibits import labels
from mortxl.flows.exhibits.parameters import AXES, by_population
from mortxl.flows.report import Sheet

DIAGNOSTICS = "Diagnostics"
MOST_PROFILES = 4
_FEWEST_CELLS = 4


def diagnostics_sheet(fit: Fit) -> Sheet:
    patterns = (_pattern(fit, part, axis) for part, axis in AXES.items())
    return Sheet(DIAGNOSTICS, "How well the model fits", (_age_profile(fit), *patterns), printed=0)


def residuals_sheet(fit: Fit) -> Sheet:
    table = grid_table(fit.data, "residual", fit.residuals())
    header = ["age" if str(cell).startswith("residual") else cell for cell in table.header]
    table = replace(table, header=header)
    note = (
        "Red: more than the model gives. Blue: fewer. A diagonal stripe is a cohort effect that "
        "the model misses."
    )
    digits = "0.0" if fit.data.has_counts else "0.00"
    grid = Exhibit("residuals", _residual_name(fit), table, (), note, {"*": digits}, "diverging")
    return Sheet("Residuals", "Residuals by age and year", (grid,))


def fitted_sheet(fit: Fit) -> Sheet:
    fitted = fit.fitted()
    title, formats = labels.measure_name(fitted), {"*": labels.RATE_FORMAT}
    return Sheet(
        "Fitted",
        "Fitted rates",
        (Exhibit("fitted", title, rates_table(fitted), (), labels.GRID_NOTE, formats),),
    )


def _age_profile(fit: Fit) -> Exhibit:
    """Observed and fitted rates in the last year that was fitted."""
    data = fit.data
    fitted = fit.on_data_grid([run.estimate.fitted for run in fit.runs])
    columns: dict[str, object] = {"Age": data.ages}
    charts = []
    for i, population in enumerate(data.populations[:MOST_PROFILES]):
        last = np.flatnonzero(np.isfinite(fitted[i] + data.rates[i]).any(axis=0))[-1]
        seen, model = (labels.for_population(w, population, data) for w in ("Observed", "Fitted"))
        columns |= {seen: data.rates[i, :, last], model: fitted[i, :, last]}
        title = labels.for_population(f"Rates in {data.years[last]}", population, data)
        y_title = "Fertility rate" if data.is_fertility else "Central death rate"
        chart = Chart(title, "Age", "Age", y_title, (model,), (seen,), log_y=not data.is_fertility)
        charts.append(chart)
    return Exhibit(
        "age_profile",
        "Rates in the last year fitted",
        Table.of_columns(columns),
        tuple(charts),
        labels.first_charted(data, MOST_PROFILES, "Charts of rates").strip(),
        {"*": labels.RATE_FORMAT},
    )


def _residual_name(fit: Fit) -> str:
    return "Deviance residual" if fit.data.has_counts else "Log of observed over fitted rate"


def _pattern(fit: Fit, part: str, axis: str) -> Exhibit:
    full = residual_table(fit, part)
    cells, mean = (list(full.header).index(name) for name in ("cells", "mean"))
    least = min(_FEWEST_CELLS, max((row[cells] for row in full.rows), default=0))
    rows = [(*row[:cells], round(row[mean], 10)) for row in full.rows if row[cells] >= least]
    table, columns = by_population(Table((*full.header[:cells], "Mean"), rows), axis)
    title = f"Mean residual by {axis.lower()}"
    chart = Chart(title, axis, axis, _residual_name(fit), columns["Mean"][: labels.MOST_LINES])
    note = (
        "Where a model fits well, mean residuals scatter about zero with no runs above or below "
        f"it. Means of fewer than {_FEWEST_CELLS} cells are not shown."
        + labels.first_charted(fit.data, labels.MOST_LINES, "Charts of residuals")
    )
    # Least squares makes some means exactly zero, and leaves nothing to draw.
    charts = (chart,) if any(row[-1] for row in rows) else ()
    return Exhibit(f"residuals_by_{part}", title, table, charts, note, {"*": "0.000"})
