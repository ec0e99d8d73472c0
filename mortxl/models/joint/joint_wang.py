"""Xu (2014), chapter 4: z(x,t,i) - z(x,t-1,i) = ax + kt, the same for every population i."""

from dataclasses import replace
from functools import partial

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared import wang
from mortxl.models.shared.jump_off import JUMP_OFF
from mortxl.models.shared.time_series import process_summary
from mortxl.models.shared.wang_index import StationaryIndex
from mortxl.models.shared.wang_shifts import VARIANT, Shifts, fit_shifts
from mortxl.models.shared.weights import own_years, temper, weighted_process, year_weights
from mortxl.stats.process import Draws

KT_SPLINES = Option(
    "kt_splines",
    kinds.integer(0, 50),
    4,
    "How many B-splines smooth kt before its AR(1); 0 for none. The forecast hangs on it.",
    "forecast",
)

_SMALLEST_RHO = 0.25
_WATCHED_YEARS = 20
_REVERSAL = (
    f"Mortality fell over the years fitted, but is forecast to be higher in {_WATCHED_YEARS} years,"
    " as the smoothed kt carries on a rise at the end of the data. For the average pace, set "
    "kt_splines=0. To discount a shock, use year_weights."
)


def fit_joint_wang(data: Experience, options: Options) -> Estimate:
    z, repairs = wang.observed_z(data, options)
    steady = wang.steady_ages(data, z)
    found = _regression(data, options, z, steady)
    kt = np.append(np.nan, found.values["kt"])
    fitted_shifts = found.at(kt) * np.diff(data.years, prepend=data.years[0] - 1)

    def forecast(options: Options) -> Projection:
        mean = np.average(kt[1:], weights=np.diff(data.years))
        weights, untempered = year_weights(data, options), found
        if (weights < 1).any():
            untempered = _regression(data, options.updated(year_weights=None), z, steady)
        sums = np.append(0, untempered.values["kt"] * np.diff(data.years)).cumsum()
        splines = min(options[KT_SPLINES], (int((weights >= 1).sum()) - 1) // 2)
        fit_index = partial(StationaryIndex, splines=splines)
        index = weighted_process(sums[None], data, options, fit_index)

        def future_shifts(horizon: int, draws: Draws | None) -> Array:
            return found.at(mean + np.diff(index.paths(horizon, draws)[:, 0], prepend=0))

        summary = {KT_SPLINES.name: splines, **process_summary(index, ["kt"])}
        projection = wang.project_z(data, options, fitted_shifts, future_shifts, summary)
        reverses = future_shifts(_WATCHED_YEARS, None).mean() < 0 < found.at(mean[None]).mean()
        return replace(projection, warnings=[_REVERSAL] * bool(reverses and splines))

    fitted, held = wang.from_z(data, *wang.fitted_z(data, options, z, fitted_shifts))
    by_age = {name: values for name, values in found.values.items() if name in ("ax", "bx")}
    levels = len(data.populations) * len(data.ages)
    return Estimate(
        fitted=fitted,
        parameters=levels + found.parameters - len(by_age) * (len(data.ages) - steady),
        project=forecast,
        converged=found.converged,
        age=by_age,
        period={"kt": kt},
        population={"rho": found.values["rho"]} if "rho" in found.values else {},
        summary={"fitted_cells_held_apart": int(held.sum()), **wang.steady_summary(data, steady)},
        warnings=_unshared_warnings(data, found),
        repairs=repairs,
    )


def _regression(data: Experience, options: Options, z: Array, steady: int) -> Shifts:
    """Section 4.3.1, on the `steady` ages. Those above take the parameters of the last of them."""
    gaps = np.diff(data.years)
    shifts = np.diff(_tempered(z, data, options)) / gaps
    weights = np.where(np.isnan(shifts), 0, wang.survivors(z)[..., 1:] * gaps)
    if not weights.any(axis=(0, 1)).all():
        raise MortxlError("The populations' years must overlap, so that every year has a change.")
    found = fit_shifts(options[VARIANT], np.nan_to_num(shifts[:, :steady]), weights[:, :steady])
    held = {
        name: np.pad(values, (0, len(data.ages) - steady), mode="edge")
        for name, values in found.values.items()
        if name in ("ax", "bx")
    }
    return replace(found, values=found.values | held)


def _unshared_warnings(data: Experience, found: Shifts) -> list[str]:
    """A rho that multiplies lets kt follow the noise of the smallest population alone."""
    if not found.scaled_by_population or found.values["rho"].min() >= _SMALLEST_RHO:
        return []
    rho = found.values["rho"]
    return [
        f"kt is hardly shared: rho is {rho.max():.2g} for {data.populations[rho.argmax()]}, whose "
        f"fan may be far too wide, and {rho.min():.2g} for {data.populations[rho.argmin()]}, whose "
        "fan may be far too thin. Use variant=standard."
    ]


def _tempered(z: Array, data: Experience, options: Options) -> Array:
    z = z.copy()
    for grid, covered in zip(z, own_years(data), strict=True):
        grid[:, covered] = temper(grid[:, covered], data.take(years=covered), options)
    return z


MODELS = (
    Model(
        name="JWT",
        title="the joint Wang transform",
        equation="z(x,t,i) - z(x,t-1,i) = ax + kt, where z is the normal score of survival",
        constraints="sum kt = 0. In the variants, bx and a rho that multiplies average 1, and a "
        "rho added to ax sums to 0; in d and f the mean of kt is estimated",
        source="Xu (2014), chapter 4",
        advice="Few parameters, and populations that stay together. Best on ages from birth.",
        fit=fit_joint_wang,
        options=(JUMP_OFF.with_default("smooth"), KT_SPLINES, VARIANT),
        joint=True,
        ragged=True,
        min_years=5,
    ),
)
