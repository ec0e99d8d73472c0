"""Logarithms of rates, with the cells that have none repaired by one stated rule."""

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array, Mask
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Repair
from mortxl.models.shared.weights import own_years

ZEROS = Option(
    "zeros",
    kinds.choice("repair", "refuse"),
    "repair",
    "Cells with no deaths or no value, where a logarithm is needed: repair and list, or refuse.",
)

_MISSING_RULE = "no value: log rate interpolated between the nearest years at that age"
_ZERO_COUNT_RULE = "no deaths: half a death, or the interpolated rate if that is lower"
_ZERO_RATE_RULE = "a rate of zero: half the lowest rate at that age"


def log_rates(
    data: Experience, options: Options, needed: Mask | bool = True
) -> tuple[Array, list[Repair]]:
    """Log rates, finite throughout each population's own years, and the repairs that took.

    Only the cells in `needed` (which broadcasts to the data's shape) are listed or refused.
    """
    rates = data.rates
    good = rates > 0
    if good.all():
        return np.log(rates), []
    covered = np.broadcast_to(own_years(data)[:, None, :], data.shape)
    if options[ZEROS] == "refuse":
        _refuse(data, ~good & covered & needed)
    logs = np.log(np.where(good, rates, np.nan))
    for population, grid in zip(data.populations, logs, strict=True):
        if np.isnan(grid).all():
            raise MortxlError(f"{population} has no rate above zero in these ages and years.")
        _fill(grid, data.years)
        _fill(grid.T, data.ages)
    zero = rates == 0
    if data.has_counts:
        logs[zero] = np.minimum(logs[zero], np.log(0.5 / data.exposure[zero]))
    else:
        logs = np.where(zero, logs.min(axis=2, keepdims=True) - np.log(2), logs)
    repairs = [
        Repair(zero & needed, _ZERO_COUNT_RULE if data.has_counts else _ZERO_RATE_RULE),
        Repair(np.isnan(rates) & covered & needed, _MISSING_RULE),
    ]
    return np.where(covered, logs, np.nan), [repair for repair in repairs if repair.cells.any()]


def _fill(grid: Array, across: np.ndarray) -> None:
    for row in grid:
        known = ~np.isnan(row)
        if known.any() and not known.all():
            row[~known] = np.interp(across[~known], across[known], row[known])


def _refuse(data: Experience, cells: Mask) -> None:
    if cells.any():
        population, age, year = np.argwhere(cells)[0]
        raise MortxlError(
            f"{np.count_nonzero(cells)} cells have no deaths or no value, and so no logarithm; the "
            f"first is age {data.ages[age]} in {data.years[year]} ({data.populations[population]})."
            " Narrow the ages, or set zeros=repair."
        )
