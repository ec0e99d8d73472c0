"""Results as grids, labelled so that they are valid inputs."""

from collections.abc import Sequence

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.tables import Table
from mortxl.data.experience import Experience

NOT_CONVERGED = "not converged"
RUNS_AWAY = "runs away"
INCOMPLETE = "last year looks incomplete"
NO_OLD_AGES = "no data at the top ages"
#: Few live to these ages, and a closure replaces their rates where they are erratic.
CENTENARIANS = 100
WILD_AT_THE_TOP = f"unsteady over age {CENTENARIANS}"


def age_labels(data: Experience) -> list[int | str]:
    """A number for a single age; text for a band ("1 to 4") or an open group ("110+")."""
    labels: list[int | str] = [
        age if width == 1 else f"{age} to {age + width - 1}"
        for age, width in zip(data.ages.tolist(), data.age_widths.tolist(), strict=True)
    ]
    if data.open_top:
        labels[-1] = f"{data.ages[-1]}+"
    return labels


def with_cautions(header: str, cautions: Sequence[str]) -> str:
    return f"{header} [{'; '.join(cautions)}]" if cautions else header


def corner_text(data: Experience, measure: str) -> str:
    """The header cell over the ages: "mx female", "qx male quantile 0.995 [not converged]"."""
    words = [measure]
    if len(set(data.sexes)) == 1 and data.sexes[0]:
        words.append(data.sexes[0])
    if data.quantile is not None:
        words.append(f"quantile {data.quantile:g}")
    return with_cautions(" ".join(words), data.cautions)


def grid_table(data: Experience, measure: str, values: Array | None = None) -> Table:
    """Ages down and years across, stacked when there are several populations.

    `values` stands in for the data's own, for a grid of something else, such as residuals.
    """
    values = np.asarray(data.values[measure] if values is None else values)
    stacked = len(data.populations) > 1
    labels = age_labels(data)
    rows = [
        [population, age, *row] if stacked else [age, *row]
        for population, grid in zip(data.populations, values.tolist(), strict=True)
        for age, row in zip(labels, grid, strict=True)
    ]
    header = [corner_text(data, measure), *data.years.tolist()]
    return Table(["population", *header] if stacked else header, rows)
