"""A fit's parameters and their charts."""

from typing import Any

from mortxl.analysis.fit import Fit
from mortxl.analysis.parts import parameter_table
from mortxl.analysis.summary import population_table
from mortxl.core.tables import Chart, Exhibit, Table
from mortxl.flows.exhibits.labels import MOST_LINES, first_charted
from mortxl.flows.report import Sheet

PARAMETERS = "Parameters"
_AXES = {"age": "Age", "period": "Year", "cohort": "Year of birth"}


def parameters_sheet(fit: Fit) -> Sheet:
    model = fit.model
    note = f"{model.equation.rstrip('.')}. Constraints: {model.constraints.rstrip('.')}."
    exhibits = []
    for part, axis in _AXES.items():
        if (table := parameter_table(fit, part)) is not None:
            wide, columns = by_population(table, axis)
            charts = tuple(
                Chart(f"{name} by {axis.lower()}", axis, axis, name, headers[:MOST_LINES])
                for name, headers in columns.items()
            )
            exhibits.append(Exhibit(part, f"By {axis.lower()}", wide, charts))
    if any(len(chart.series) > 1 for exhibit in exhibits for chart in exhibit.charts):
        note += first_charted(fit.data, MOST_LINES)
    exhibits.append(Exhibit("population", "By population", population_table(fit), note=note))
    return Sheet(PARAMETERS, "Parameters", tuple(exhibits))


def by_population(table: Table, axis: str) -> tuple[Table, dict[str, tuple[str, ...]]]:
    """A long table with a column for each population's values, and the headers of each value.

    Values that all populations share keep one column.
    """
    if table.header[0] != "population":
        names = [str(name) for name in table.header[1:]]
        return Table([axis, *names], table.rows), {name: (name,) for name in names}
    levels = sorted({row[1] for row in table.rows})
    columns: dict[str, list[Any]] = {axis: levels}
    headers = {}
    for position, name in enumerate(table.header[2:], 2):
        found: dict[str, dict[object, object]] = {}
        for row in table.rows:
            found.setdefault(f"{name}, {row[0]}", {})[row[1]] = row[position]
        own = {header: [values.get(at) for at in levels] for header, values in found.items()}
        if len({repr(values) for values in own.values()}) == 1:
            own = {name: own.popitem()[1]}
        columns |= own
        headers[name] = tuple(own)
    return Table.of_columns(columns), headers
