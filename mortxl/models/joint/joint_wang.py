"""Xu (2014), chapter 4: z(x,t,i) - z(x,t-1,i) = ax + kt, the same for every population i."""

from dataclasses import replace

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array, Integers
from mortxl.core.cells import Cell
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared import wang
from mortxl.models.shared.jump_off import JUMP_OFF
from mortxl.models.shared.wang_shifts import VARIANT, Shifts, fit_shifts
from mortxl.models.shared.weights import own_years, temper
from mortxl.stats.arima import fit_arima
from mortxl.stats.arma import fit_arma, regress_ar1
from mortxl.stats.process import Draws
from mortxl.stats.splines import regression_spline

KT_SPLINES = Option(
    "kt_splines",
    kinds.integer(0, 50),
    4,
    "How many B-splines smooth kt before its AR(1); 0 for none. The forecast hangs on it.",
    "forecast",
)


def fit_joint_wang(data: Experience, options: Options) -> Estimate:
    z, repairs = wang.observed_z(data, options)
    steady = wang.steady_ages(data, z)
    found = _regression(data, options, z, steady)
    kt = np.append(np.nan, found.values["kt"])
    fitted_shifts = found.at(kt) * np.diff(data.years, prepend=data.years[0] - 1)

    def forecast(options: Options) -> Projection:
        mean = kt[1:].mean()
        index = StationaryIndex(kt[1:] - mean, data.years[1:], options[KT_SPLINES])

        def future_shifts(horizon: int, draws: Draws | None) -> Array:
            return found.at(mean + index.paths(horizon, draws)[:, 0])

        return wang.project_z(data, options, fitted_shifts, future_shifts, index.summary)

    fitted, held = wang.from_z(data, *wang.fitted_z(data, fitted_shifts))
    by_age = {name: values for name, values in found.values.items() if name in ("ax", "bx")}
    return Estimate(
        fitted=fitted,
        parameters=found.parameters - len(by_age) * (len(data.ages) - steady),
        project=forecast,
        converged=found.converged,
        age=by_age,
        period={"kt": kt},
        population={"rho": found.values["rho"]} if "rho" in found.values else {},
        summary={"fitted_cells_held_apart": int(held.sum()), **wang.steady_summary(data, steady)},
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


def _tempered(z: Array, data: Experience, options: Options) -> Array:
    z = z.copy()
    for grid, covered in zip(z, own_years(data), strict=True):
        grid[:, covered] = temper(grid[:, covered], data.take(years=covered), options)
    return z


class StationaryIndex:
    """Section 5.4: kt is smoothed, and the smooth series returns to zero as an AR(1).

    The AR(1) is by least squares: on so smooth a series, the exact likelihood finds a unit root.
    The smooth series has almost no innovations, so paths add a second AR(1) for what smoothing
    took away. Together they carry the variance of kt itself.
    """

    def __init__(self, kt: Array, years: Integers, splines: int) -> None:
        self._splines = min(splines, len(kt) // 2)
        smooth = regression_spline(years.astype(float), kt, self._splines) if self._splines else kt
        self._smooth = fit_arima(smooth[None], years, regress_ar1)
        self._rough = fit_arima((kt - smooth)[None], years, lambda k: fit_arma(k, (1, 0, 0)))

    @property
    def summary(self) -> dict[str, Cell]:
        smooth, rough = self._smooth.models[0], self._rough.models[0]
        return {
            KT_SPLINES.name: self._splines,
            "kt_ar1": float(smooth.ar[0]),
            "kt_sigma": smooth.sigma,
            "kt_rough_ar1": float(rough.ar[0]),
            "kt_rough_sigma": rough.sigma,
        }

    def paths(self, horizon: int, draws: Draws | None) -> Array:
        rough = self._rough.paths(horizon, draws) - self._rough.paths(horizon, None)
        return self._smooth.paths(horizon, draws) + rough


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
