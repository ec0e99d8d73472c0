"""What a report records of its fit: measures, settings as used, and cells not taken as given."""

from collections.abc import Mapping, Sequence

from mortxl.analysis.fit import Fit
from mortxl.analysis.parts import EXHIBIT, PART
from mortxl.analysis.summary import cells_table, options_as_used, population_table
from mortxl.core.tables import Exhibit, Table
from mortxl.flows.audit import pairs
from mortxl.flows.exhibits.labels import heading, model_title, subtitle, with_headings
from mortxl.flows.exhibits.parameters import PARAMETERS
from mortxl.flows.options import MODEL
from mortxl.flows.report import Report, Sheet

DETAILS = "Model details"
_CELLS = "Cells treated"
_SAID_ELSEWHERE = ("warning", "note_")
# A summary points to a formula's parts, and a report to its own sheets or tables.
_ON_SHEETS = {
    "see part=population": f"by population: see the {PARAMETERS} sheet",
    "part=cells": f"see the {_CELLS} sheet",
}
_IN_TABLES = {"see part=population": "by population", " (part=cells)": ""}
_MEASURES = {
    "population": "Population",
    "observations": "Cells fitted",
    "parameters": "Parameters",
    "deviance": "Deviance",
    "loglik": "Log-likelihood",
    "bic": "BIC",
    "converged": "Converged",
}


def report_of(fit: Fit, sheets: Sequence[Sheet], warnings: Sequence[str]) -> Report:
    """A report of these sheets, with the fit's settings and summary for its audit."""
    cells = cells_table(fit)
    if cells.rows:
        table = Table(list(map(heading, cells.header)), cells.rows)
        treated = Exhibit("cells", "Every such cell, with the reason", table)
        sheets = [*sheets, Sheet(_CELLS, "Cells left out or repaired", (treated,))]
    model, pointers = fit.model, dict(_ON_SHEETS)
    if all(sheet.name != PARAMETERS for sheet in sheets):
        pointers["see part=population"] = "by population: the Fit report has each"
    facts = [
        ("Equation", model.equation),
        ("Constraints", model.constraints),
        ("Source", model.source),
        *fit_record(fit, pointers),
    ]
    return Report(
        subtitle(fit),
        tuple(sheets),
        tuple(warnings),
        fit.data,
        settings_as_used(fit, pointers),
        (pairs("audit_fit", "The fit", facts),),
    )


def settings_as_used(fit: Fit, pointers: Mapping[str, str] = _IN_TABLES) -> dict[str, object]:
    summary = fit.summary()
    names = (name for name in options_as_used(fit) if name not in (PART.name, EXHIBIT.name))
    return {name: _in_a_report(summary[name], pointers) for name in (MODEL.name, *names)}


def fit_record(fit: Fit, pointers: Mapping[str, str] = _IN_TABLES) -> list[tuple[str, object]]:
    """The fit's summary, without the settings, warnings and notes."""
    used = options_as_used(fit)
    return [
        (heading(name), _in_a_report(value, pointers))
        for name, value in fit.summary().items()
        if name not in used and not name.startswith(_SAID_ELSEWHERE) and value is not None
    ]


def goodness_of_fit(fit: Fit) -> Exhibit:
    """A row for each population and one for the whole, without the measures that need counts."""
    table = population_table(fit)
    rows = [dict(zip(table.header, row, strict=True)) for row in table.rows]
    whole = {**fit.summary(), "population": "All" if len(rows) > 1 else rows[0]["population"]}
    rows = [*rows, whole] if len(rows) > 1 else [whole]
    names = [name for name in _MEASURES if whole[name] is not None]
    shown = [[_in_a_report(row.get(name)) for name in names] for row in rows]
    return Exhibit(
        "goodness",
        "Goodness of fit",
        Table([_MEASURES[name] for name in names], shown),
        note=f"{model_title(fit)}: {fit.model.equation.rstrip('.')}. Source: {fit.model.source}",
        formats={_MEASURES[name]: "#,##0" for name in names},
    )


def details_sheets(fit: Fit, exhibits: Sequence[Exhibit]) -> list[Sheet]:
    """Sheets for the model's own exhibits, if it has any. Heat maps stand one under another."""
    own = tuple(with_headings(e) for e in exhibits if e.charts or not e.heat)
    maps = tuple(exhibit for exhibit in exhibits if exhibit.heat and not exhibit.charts)
    sheets = (
        Sheet(DETAILS, f"{model_title(fit)}: the model's own results", own),
        Sheet("Model maps", f"{model_title(fit)}: the model's own maps", maps, stacked=True),
    )
    return [sheet for sheet in sheets if sheet.exhibits]


def _in_a_report(value: object, pointers: Mapping[str, str] = _IN_TABLES) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    for old, new in pointers.items():
        value = value.replace(old, new) if isinstance(value, str) else value
    return value
