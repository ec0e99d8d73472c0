"""Exhibits that several models draw of their own quantities."""

import re
from collections.abc import Mapping

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.core.tables import Chart, Exhibit, Table

_EDGES = {"5%": 0.05, "10%": 0.1, "25%": 0.25, "75%": 0.75, "90%": 0.9, "95%": 0.95}
_BANDS = (("5%", "95%"), ("10%", "90%"), ("25%", "75%"))


def exhibit_name(stem: str, population: str) -> str:
    """A name such as "fan_nld_male"."""
    return "_".join([stem, *re.findall(r"[^\W_]+", population.lower())])


def lines_exhibit(
    name: str, title: str, y_title: str, years: Integers, lines: Mapping[str, Array], note: str
) -> Exhibit:
    chart = Chart(title, "Year", "Year", y_title, tuple(lines))
    table = Table.of_columns({"Year": years, **lines})
    return Exhibit(name, title, table, (chart,), note, {"*": "0.000"})


def fan_exhibit(
    name: str,
    title: str,
    y_title: str,
    years: Integers,
    past: Array,
    paths: Array,
    lines: Mapping[str, Array],
    note: str,
    digits: str = "0.000",
) -> Exhibit:
    """`past` fills the first of `years`; `paths` (path, year) and each line fill the last."""

    def at_end(values: Array) -> Array:
        return np.append(np.full(len(years) - len(values), np.nan), values)

    edges = np.quantile(paths, list(_EDGES.values()), axis=0)
    columns = {
        "Year": years,
        "Observed": np.append(past, np.full(len(years) - len(past), np.nan)),
        **{label: at_end(line) for label, line in lines.items()},
        **{label: at_end(edge) for label, edge in zip(_EDGES, edges, strict=True)},
    }
    chart = Chart(title, "Year", "Year", y_title, tuple(lines), ("Observed",), _BANDS)
    note = f"{note} The bands hold 50%, 80% and 90% of {len(paths):,} simulated paths."
    return Exhibit(name, title, Table.of_columns(columns), (chart,), note.strip(), {"*": digits})
