"""The tables of a fit, by the name of their `part`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mortxl.analysis.fitted_model import FittedModel
from mortxl.analysis.run import Run
from mortxl.analysis.summary import cells_table, population_table, summarise
from mortxl.core import kinds
from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option
from mortxl.core.tables import Exhibit, Table, side_by_side
from mortxl.data.experience import Experience
from mortxl.data.grids import NOT_CONVERGED, grid_table, with_cautions

_LABELS = {"age": "age", "period": "year", "cohort": "cohort"}


def parameter_table(fit: FittedModel, part: str) -> Table | None:
    """The "age", "period" or "cohort" parameters, or None if the model has none."""
    blocks = [getattr(run.estimate, part) for run in fit.runs]
    names = list(dict.fromkeys(name for block in blocks for name in block))
    if not names:
        return None
    by_population = len(fit.data.populations) > 1 and (
        len(blocks) > 1 or any(np.ndim(values) > 1 for values in blocks[0].values())
    )
    rows: list[tuple[object, ...]] = []
    for run, block in zip(fit.runs, blocks, strict=True):
        labels = _labels(run, part)
        shape = (len(run.data.populations) if by_population else 1, len(labels))
        columns = np.array([np.broadcast_to(block.get(name, np.nan), shape) for name in names])
        for population, own in zip(run.data.populations, columns.swapaxes(0, 1), strict=False):
            lead = [[population] * len(labels)] * by_population
            rows += zip(*lead, labels.tolist(), *own.tolist(), strict=True)
    return Table([*["population"] * by_population, _LABELS[part], *names], rows)


def _labels(run: Run, part: str) -> Integers:
    if part == "cohort":
        return np.zeros(0, int) if run.estimate.cohorts is None else run.estimate.cohorts
    return run.data.ages if part == "age" else run.data.years


def residual_table(fit: FittedModel, part: str) -> Table:
    """The residuals' count, mean and standard deviation by "age", "period" or "cohort"."""
    data = fit.data
    ages, years = np.broadcast_arrays(data.ages[:, None], data.years)
    levels = {"age": ages, "period": years, "cohort": years - ages}[part]
    rows = []
    for population, residuals in zip(data.populations, fit.residuals(), strict=True):
        known = ~np.isnan(residuals)
        for level in np.unique(levels[known]):
            own: Array = residuals[known & (levels == level)]
            spread = own.std(ddof=1) if len(own) > 1 else None
            rows.append((population, level, len(own), own.mean(), spread))
    first = 0 if len(data.populations) > 1 else 1
    header = ("population", _LABELS[part], "cells", "mean", "sd")
    return Table(header[first:], [row[first:] for row in rows])


def _parameters(fit: FittedModel, part: str) -> Table:
    table = parameter_table(fit, part)
    if table is None:
        raise MortxlError(f"{fit.model.name} has no {part} parameters. Choose another part.")
    return _marked(fit, table)


def _marked(fit: FittedModel, table: Table) -> Table:
    if fit.converged:
        return table
    return replace(
        table, header=[with_cautions(table.header[0], [NOT_CONVERGED]), *table.header[1:]]
    )


def _summary(fit: FittedModel) -> Table:
    return Table(("name", "value"), list(summarise(fit).items()))


def _fitted(fit: FittedModel) -> Table:
    return rates_table(fit.fitted())


def _residuals(fit: FittedModel) -> Table:
    return grid_table(replace(fit.data, cautions=fit.cautions), "residual", fit.residuals())


_PARTS: dict[str, Callable[[FittedModel], Table]] = {
    "age": lambda fit: _parameters(fit, "age"),
    "period": lambda fit: _parameters(fit, "period"),
    "cohort": lambda fit: _parameters(fit, "cohort"),
    "population": lambda fit: _marked(fit, population_table(fit)),
    "summary": _summary,
    "fitted": _fitted,
    "residuals": _residuals,
    "residuals_by_age": lambda fit: _marked(fit, residual_table(fit, "age")),
    "residuals_by_year": lambda fit: _marked(fit, residual_table(fit, "period")),
    "residuals_by_cohort": lambda fit: _marked(fit, residual_table(fit, "cohort")),
    "cells": cells_table,
}

PART: Option[str | None] = Option(
    "part",
    kinds.choice(*_PARTS),
    None,
    "One table of a fit. If left out, the parameters and the summary stand side by side.",
    "output",
)
EXHIBIT: Option[str | None] = Option(
    "exhibit",
    kinds.text(),
    None,
    "One of the model's own tables, by name, in place of the usual result.",
    "output",
)


def part_table(fit: FittedModel, part: str | None) -> Table:
    if part is not None:
        return _PARTS[PART.read(part) or ""](fit)
    tables = filter(None, (parameter_table(fit, name) for name in _LABELS))
    return side_by_side([*(_marked(fit, table) for table in tables), _summary(fit)])


def exhibit_table(fit: FittedModel, exhibits: list[Exhibit], name: str) -> Table:
    """The exhibit of that name; stacked, if each population has its own."""
    names = dict.fromkeys(exhibit.name for exhibit in exhibits)
    if not names:
        raise MortxlError(
            f"{fit.model.name} has no exhibit for this formula. Leave the option out."
        )
    name = kinds.choice(*names).parse(name, EXHIBIT.name)
    tables = [exhibit.table for exhibit in exhibits if exhibit.name == name]
    if len(fit.runs) == 1:
        return _marked(fit, tables[0])
    if len(tables) != len(fit.runs) or len({tuple(table.header) for table in tables}) > 1:
        raise MortxlError(f"The exhibit {name} differs by population. Pick one with populations=.")
    rows = [
        (run.data.populations[0], *row)
        for run, table in zip(fit.runs, tables, strict=True)
        for row in table.rows
    ]
    return _marked(fit, Table(("population", *tables[0].header), rows))


def rates_table(result: Experience) -> Table:
    """The grid of a fitted or forecast result, which holds one measure."""
    return grid_table(result, next(iter(result.values)))
