"""Data as the cells of a template's Data and Exposures sheets."""

from collections.abc import Sequence
from pathlib import Path

from mortxl.core.cells import Block
from mortxl.core.tables import Table
from mortxl.data.experience import UNDATED, Experience
from mortxl.data.grids import age_labels, corner_text
from mortxl.sheets.columns import cells_of

DATA, EXPOSURES = "Data", "Exposures"

_BLANK: Block = [["population", "year", "age", "deaths", "exposure"]]


def data_cells(data: Experience | None) -> dict[str, Block]:
    """Stacked grids, which formulas can use too, or a long table for what grids cannot hold."""
    if data is None:
        return {DATA: _BLANK, EXPOSURES: []}
    if data.years[-1] == UNDATED:
        return {DATA: _long(data), EXPOSURES: []}
    if data.values.keys() == {"deaths", "exposure"}:
        return {DATA: _grid(data, "deaths"), EXPOSURES: _grid(data, "exposure")}
    if data.values.keys() in ({"mx"}, {"qx"}, {"fx"}):
        return {DATA: _grid(data, *data.values), EXPOSURES: []}
    return {DATA: _long(data), EXPOSURES: []}


def source_text(data: Experience, files: Sequence[Path]) -> str:
    """What the cells cannot say: the files, and what was assumed in reading them."""
    return " ".join((f"From {', '.join(path.name for path in files)}.", *data.notes))


def _grid(data: Experience, measure: str) -> Block:
    rows = [
        [population, age, *row]
        for population, grid in zip(data.populations, data.values[measure].tolist(), strict=True)
        for age, row in zip(age_labels(data), grid, strict=True)
    ]
    return cells_of(Table(["population", corner_text(data, measure), *data.years.tolist()], rows))


def _long(data: Experience) -> Block:
    cells = cells_of(data.to_table())
    labels: dict[object, int | str] = dict(zip(data.ages.tolist(), age_labels(data), strict=True))
    for row in cells[1:]:
        row[2] = labels[row[2]]
    return [[row[0], *row[2:]] for row in cells] if data.years[-1] == UNDATED else cells
