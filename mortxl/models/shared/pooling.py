"""Several populations as one: the group whose trend a joint model takes as common."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Repair
from mortxl.models.shared.jump_off import JUMP_OFF
from mortxl.models.shared.log_rates import log_rates
from mortxl.models.shared.time_series import PERIOD_OPTIONS
from mortxl.models.shared.weights import has_graded_cells
from mortxl.stats.process import interpolate

#: Xu (2014), section 5.5, starts every joint model's forecast from smoothed observed rates.
JOINT_PROJECTION_OPTIONS = (JUMP_OFF.with_default("smooth"), *PERIOD_OPTIONS)


def group_of(data: Experience, options: Options) -> tuple[Experience, list[Repair]]:
    """Xu (3.37): the sums of deaths and exposures. Without counts, the geometric mean of rates.

    A population's missing cell is filled, or the group's rate would jump with its make-up.
    """
    weights = np.nan_to_num(data.values.get("weight", np.ones(data.shape)), nan=1.0)
    missing = np.isnan(data.rates) | (weights == 0)
    if data.has_counts:
        filled = missing & ~missing.all(axis=0) & (data.exposure != 0)
        logs, repairs = log_rates(data, options, filled)
        exposure = np.where(missing & ~filled, 0, _bridged(data))
        deaths = np.where(missing, exposure * np.exp(logs), data.deaths)
        values = {"deaths": deaths.sum(axis=0), "exposure": exposure.sum(axis=0)}
    else:
        logs, repairs = log_rates(data, options)
        exposure = np.ones(data.shape)
        values = {"fx" if data.is_fertility else "mx": np.exp(logs.mean(axis=0))}
    if "weight" in data.values:
        counted = exposure * ~missing
        values["weight"] = (weights * counted).sum(axis=0) / np.maximum(counted.sum(axis=0), 1e-300)
    label = data.populations if len(data.populations) == 1 else ("The whole group",)
    return replace(data, populations=label, values={n: v[None] for n, v in values.items()}), repairs


def group_rule(data: Experience) -> str:
    """What `group_of` does with this data, for a summary."""
    if data.has_counts:
        return "the sum of the populations' deaths and exposures"
    return "the geometric mean of the populations' rates, as the data has no counts"


def unweighted_logs(data: Experience, options: Options) -> tuple[Array, list[Repair]]:
    """Log rates for a decomposition, in which every cell counts alike."""
    if has_graded_cells(data):
        raise MortxlError(
            "Least squares on log rates cannot weight single cells. Give weights of 0 or 1, or "
            "choose a Poisson fit."
        )
    return log_rates(data, options)


def repairs_within(data: Experience, row: int, repairs: Sequence[Repair]) -> list[Repair]:
    """Repairs made to one population, placed among all."""
    own = (np.arange(len(data.populations)) == row)[:, None, None]
    return [Repair(repair.cells & own, repair.rule) for repair in repairs]


def _bridged(data: Experience) -> Array:
    """Exposures, with those that are missing interpolated between years."""
    exposure = data.exposure.copy()
    for population, age in np.argwhere(np.isnan(exposure).any(axis=2)):
        row = exposure[population, age]
        known = ~np.isnan(row)
        row[:] = interpolate(row[known], data.years[known], data.years) if known.any() else 0
    return exposure
