"""Xu (2014), chapter 4: z(x,t,i) - z(x,t-1,i) = ax + kt, the same for every population i."""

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
from mortxl.models.shared.weights import own_years, temper
from mortxl.stats.arima import fit_arima
from mortxl.stats.arma import fit_arma, regress_ar1
from mortxl.stats.families import least_squares
from mortxl.stats.newton import maximise
from mortxl.stats.process import Draws
from mortxl.stats.splines import regression_spline
from mortxl.stats.terms import Factor

KT_SPLINES = Option(
    "kt_splines",
    kinds.integer(0, 50),
    4,
    "How many B-splines smooth kt before its AR(1); 0 for none. The forecast hangs on it.",
    "forecast",
)


def fit_joint_wang(data: Experience, options: Options) -> Estimate:
    z, repairs = wang.observed_z(data, options)
    gaps = np.diff(data.years)
    shifts = np.diff(_tempered(z, data, options)) / gaps
    weights = np.where(np.isnan(shifts), 0, wang.survivors(z)[..., 1:] * gaps)
    ax, kt, converged = _two_way_regression(np.nan_to_num(shifts), weights)
    kt = np.append(np.nan, kt)
    fitted_shifts = (ax[:, None] + kt) * np.append(1, gaps)

    def forecast(options: Options) -> Projection:
        index = StationaryIndex(kt[1:], data.years[1:], options[KT_SPLINES])

        def future_shifts(horizon: int, draws: Draws | None) -> Array:
            return ax[:, None] + index.paths(horizon, draws)[:, None]

        return wang.project_z(data, options, fitted_shifts, future_shifts, index.summary)

    fitted, held = wang.from_z(data, *wang.fitted_z(data, fitted_shifts))
    return Estimate(
        fitted=fitted,
        parameters=len(ax) + len(gaps) - 1,
        project=forecast,
        converged=converged,
        age={"ax": ax},
        period={"kt": kt},
        summary={"fitted_cells_held_apart": int(held.sum())},
        repairs=repairs,
    )


def _tempered(z: Array, data: Experience, options: Options) -> Array:
    z = z.copy()
    for grid, covered in zip(z, own_years(data), strict=True):
        grid[:, covered] = temper(grid[:, covered], data.take(years=covered), options)
    return z


def _two_way_regression(shifts: Array, weights: Array) -> tuple[Array, Array, bool]:
    """Weighted least squares, after pooling the populations cell by cell."""
    pooled_weights = weights.sum(axis=0)
    if not pooled_weights.any(axis=0).all():
        raise MortxlError("The populations' years must overlap, so that every year has a change.")
    pooled = (weights * shifts).sum(axis=0) / np.maximum(pooled_weights, 1e-300)
    ages, years = np.indices(pooled.shape)
    found = maximise(
        [
            [Factor("ax", "age", np.zeros(len(ages)))],
            [Factor("kt", "year", np.zeros(years.shape[1]))],
        ],
        {"age": ages.ravel(), "year": years.ravel()},
        least_squares(pooled.ravel(), pooled_weights.ravel()),
    )
    level = found.values["kt"].mean()
    return found.values["ax"] + level, found.values["kt"] - level, found.converged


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
        constraints="sum kt = 0",
        source="Xu (2014), chapter 4",
        advice="Few parameters, and populations that stay together. Best on ages from birth.",
        fit=fit_joint_wang,
        options=(JUMP_OFF.with_default("smooth"), KT_SPLINES),
        joint=True,
        ragged=True,
        min_years=5,
    ),
)
