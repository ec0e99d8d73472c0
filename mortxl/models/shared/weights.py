"""Weights for years and cells."""

import re
from collections.abc import Callable

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array, Integers, Mask
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.stats.process import Process
from mortxl.stats.weighted_process import fit_weighted, pull_to_trend

_YEAR = r"[0-9]{4}"
_ENTRY = re.compile(
    rf"({_YEAR}(?:\s*(?:-|\u2013|to)\s*{_YEAR})?)\s*[:=]\s*([0-9.,]+?\s*%?)"
    rf"(?:[\s,]+(?={_YEAR})|[\s,]*$)"
)


def _parse_weights(text: str, name: str) -> dict[int, float]:
    weights: dict[int, float] = {}
    rest = text
    while rest:
        entry = _ENTRY.match(rest)
        if entry is None:
            raise MortxlError(
                f"{name} must look like 2020 to 2021: 0, 2022: 0.5, and is '{text[:60]}'."
            )
        first, last = kinds.span().parse(entry[1], name)
        weight = kinds.number(0, 1).parse(entry[2], f"A weight in {name}")
        for year in range(first or 0, (last or 0) + 1):
            if weights.setdefault(year, weight) != weight:
                raise MortxlError(f"{name} gives {year} two weights. Keep one.")
        rest = rest[entry.end() :]
    return weights


YEAR_WEIGHTS: Option[dict[int, float] | None] = Option(
    "year_weights",
    kinds.Kind(_parse_weights, "years with weights from 0 to 1"),
    None,
    "Weights for unusual years, such as 2020 to 2021: 0, 2022: 0.5. They reach the likelihood, "
    "the time series and the jump-off.",
)


def year_weights(data: Experience, options: Options) -> Array:
    given = options[YEAR_WEIGHTS] or {}
    return np.array([given.get(year, 1.0) for year in data.years.tolist()])


def years_with_data(data: Experience) -> Mask:
    """Shape (population, year)."""
    return np.asarray(~np.isnan(data.rates).all(axis=1))


def own_years(data: Experience) -> Mask:
    """Shape (population, year): true from a population's first year with data to its last."""
    present = years_with_data(data)
    begun = np.logical_or.accumulate(present, axis=1)
    covered: Mask = begun & np.logical_or.accumulate(present[:, ::-1], axis=1)[:, ::-1]
    return covered


def cell_weights(data: Experience, options: Options) -> Array:
    """The data's own weights times the years', and 0 outside a population's own years."""
    weights = np.broadcast_to(own_years(data)[:, None, :] * year_weights(data, options), data.shape)
    if "weight" in data.values:
        return weights * np.nan_to_num(data.values["weight"], nan=1.0)
    return weights.copy()


def has_graded_cells(data: Experience) -> bool:
    """Whether the data gives a cell a weight other than 0 or 1, as no decomposition can."""
    return not np.isin(np.nan_to_num(data.values.get("weight", 1.0)), (0, 1)).all()


def temper(values: Array, data: Experience, options: Options) -> Array:
    """Values by year (the last axis), with partly weighted years pulled toward the trend.

    A free period index fits its year whatever that year's weight in the likelihood, so a weight
    moves a forecast only through this. What a model extrapolates must pass through it, or
    through `weighted_process`.
    """
    return pull_to_trend(values, data.years, enough_weight(data, options, 2))


def weighted_process(
    series: Array, data: Experience, options: Options, fit: Callable[[Array, Integers], Process]
) -> Process:
    """`fit(series, years)` under `year_weights`, which then reach its variance too."""
    return fit_weighted(series, data.years, enough_weight(data, options, 3), fit)


def enough_weight(data: Experience, options: Options, fewest: int) -> Array:
    weights = year_weights(data, options)
    if np.count_nonzero(weights >= 1) < min(fewest, len(weights)):
        raise MortxlError(f"year_weights must leave at least {fewest} years with the full weight.")
    return weights
