"""What a report records of its fit: measures, settings as used, and cells not taken as given."""

from collections.abc import Sequence

from mortxl.analysis.fit import Fit
from mortxl.analysis.parts import EXHIBIT, PART
from mortxl.analysis.summary import cells_table, options_as_used, population_table
from mortxl.core.tables import Exhibit, Table
from mortxl.flows.audit import pairs
from mortxl.flows.exhibits.labels import subtitle
from mortxl.flows.exhibits.parameters import PARAMETERS
from mortxl.flows.options import MODEL
from mortxl.flows.report import Report, Sheet

DETAILS = "Model details"
_CELLS = "Cells treated"
_SAID_ELSEWHERE = ("warning", "note_")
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
    summary, used = fit.summary(), options_as_used(fit)
    settings = {name: _in_a_report(summary[name]) for name in used}
    settings = {n: value for n, value in settings.items() if n not in (PART.name, EXHIBIT.name)}
    model = fit.model
    facts = [
        ("equation", model.equation),
        ("constraints", model.constraints),
        ("source", model.source),
        *(
            (name, _in_a_report(value))
            for name, value in summary.items()
            if name not in used and not name.startswith(_SAID_ELSEWHERE) and value is not None
        ),
    ]
    cells = cells_table(fit)
    if cells.rows:
        treated = Exhibit("cells", "Every such cell, with the reason", cells)
        sheets = [*sheets, Sheet(_CELLS, "Cells left out or repaired", (treated,))]
    return Report(
        subtitle(fit),
        tuple(sheets),
        tuple(warnings),
        fit.data,
        {MODEL.name: model.name, **settings},
        (pairs("audit_fit", "The fit", facts),),
    )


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
        note=f"{fit.model.title}: {fit.model.equation.rstrip('.')}. Source: {fit.model.source}",
        formats={_MEASURES[name]: "#,##0" for name in names},
    )


def details_sheets(fit: Fit, exhibits: Sequence[Exhibit]) -> list[Sheet]:
    """A sheet for the model's own exhibits, if it has any."""
    title = f"{fit.model.title}: the model's own results"
    return [Sheet(DETAILS, title, tuple(exhibits))] if exhibits else []


def _in_a_report(value: object) -> object:
    """A summary's value, pointing to sheets where it pointed to a formula's parts."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, str):
        return value
    value = value.replace("see part=population", f"by population: see the {PARAMETERS} sheet")
    return value.replace("part=cells", f"see the {_CELLS} sheet")
