"""A fit's parameters and their charts."""

import re
from dataclasses import replace
from typing import Any

from mortxl.analysis.fit import Fit
from mortxl.analysis.parts import parameter_table
from mortxl.analysis.summary import population_table
from mortxl.core.tables import MIXED, Chart, Exhibit, Table
from mortxl.flows.exhibits.labels import MOST_LINES, first_charted, heading
from mortxl.flows.report import Sheet

PARAMETERS = "Parameters"
AXES = {"age": "Age", "period": "Year", "cohort": "Year of birth"}
MOST_CHARTS = 13


def parameters_sheet(fit: Fit) -> Sheet:
    model = fit.model
    note = f"{model.equation.rstrip('.')}. Constraints: {model.constraints.rstrip('.')}."
    exhibits = []
    for part, axis in AXES.items():
        if (table := parameter_table(fit, part)) is not None:
            wide, columns = by_population(table, axis)
            charts = tuple(
                Chart(f"{name} by {axis.lower()}", axis, axis, name, headers[:MOST_LINES])
                for name, headers in columns.items()
            )
            exhibits.append(Exhibit(part, f"By {axis.lower()}", wide, charts))
    charts = tuple(chart for exhibit in exhibits for chart in exhibit.charts)
    if any(len(chart.series) > 1 for chart in charts):
        note += first_charted(fit.data, MOST_LINES)
    if len(charts) > MOST_CHARTS:
        beyond = max(sorted(map(_component, charts))[MOST_CHARTS], 2)
        note += f" Components from number {beyond} on are in the tables, and have no charts."
        exhibits = [
            replace(e, charts=tuple(chart for chart in e.charts if _component(chart) < beyond))
            for e in exhibits
        ]
    return Sheet(PARAMETERS, "Parameters", (*exhibits, _figures(fit, note)))


def _component(chart: Chart) -> int:
    """2 for the chart of bx2 or kt2, and 0 for that of a term with no number."""
    found = re.search(r"\d+", chart.y_title)
    return int(found[0]) if found else 0


def _figures(fit: Fit, note: str) -> Exhibit:
    """A column for each population, as in the other tables."""
    table = population_table(fit)
    rows = [(heading(name), *table.column(name)) for name in table.header[1:]]
    turned = Table(("Figure", *table.column("population")), rows)
    return Exhibit("population", "By population", turned, (), note, {"*": MIXED})


def by_population(table: Table, axis: str) -> tuple[Table, dict[str, tuple[str, ...]]]:
    """A long table with a column for each population's values, and the headers of each value.

    Values that all populations share keep one column.
    """
    if table.header[0] != "population":
        names = [heading(name) for name in table.header[1:]]
        return Table([axis, *names], table.rows), {name: (name,) for name in names}
    levels = sorted({row[1] for row in table.rows})
    columns: dict[str, list[Any]] = {axis: levels}
    headers = {}
    for position, name in enumerate(map(heading, table.header[2:]), 2):
        found: dict[str, dict[object, object]] = {}
        for row in table.rows:
            found.setdefault(f"{name}, {row[0]}", {})[row[1]] = row[position]
        own = {header: [values.get(at) for at in levels] for header, values in found.items()}
        if len({repr(values) for values in own.values()}) == 1:
            own = {name: own.popitem()[1]}
        columns |= own
        headers[name] = tuple(own)
    return Table.of_columns(columns), headers
