"""log m(x,t,i) = ax(i) + bx(i) kt(i), where every kt is one trend, moved and scaled."""

from functools import partial

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.cells import Cell
from mortxl.core.errors import some_of
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.joint.shape_invariant import options as own
from mortxl.models.joint.shape_invariant.alignment import FEWEST_YEARS, Alignment, align
from mortxl.models.joint.shape_invariant.exhibits import fit_exhibits, forecast_exhibits
from mortxl.models.joint.shape_invariant.forecast import IndexForecast
from mortxl.models.protocol import Estimate, Model, Projection, Repair
from mortxl.models.shared.bilinear import METHOD
from mortxl.models.shared.jump_off import JUMP_OFF, observed_jump_off
from mortxl.models.shared.links import to_rates
from mortxl.models.shared.sampling import FIT_SEED
from mortxl.models.shared.time_series import LOOK_BACK
from mortxl.stats.process import Draws

_LARGEST_QUIET_RISE = 0.02


def fit_shape(data: Experience, options: Options) -> Estimate:
    found = align(data, options)
    fits = [index.lee_carter for index in found.indices]
    ax, bx = np.array([fit.ax for fit in fits]), np.array([fit.bx[0] for fit in fits])
    present = found.curves.weights > 0
    kt = np.full(present.shape, np.nan)
    kt[present] = np.concatenate([fit.kt[0] for fit in fits])
    shapes, count = found.shapes, len(fits)
    placed = np.where(shapes.scale > 0, 1, np.nan)
    shape_parameters = (count - 1) * options[own.SHAPE_PARAMETERS]
    fitted = to_rates(ax[:, :, None] + bx[:, :, None] * found.fitted[:, None], "log")
    return Estimate(
        fitted=fitted,
        parameters=2 * ax.size - count + shape_parameters + round(options[own.SMOOTHING_DF]) - 1,
        project=partial(_project, found, ax, bx),
        converged=all(fit.converged for fit in fits)
        and (isinstance(found.source, int) or found.source.converged),
        age={"ax": ax, "bx": bx},
        period={"kt": kt, "kt_matched": found.fitted},
        population={
            "scale": shapes.scale,
            "delay": shapes.delay * placed,
            "stretch": shapes.stretch * placed,
            "shift": shapes.shift,
            "central_year": shapes.centre,
            "r_squared": found.r_squared,
            "outlier": found.flagged.tolist(),
            "shapes_trend": found.contributing.tolist(),
            "extrapolated_from": found.extrapolated_from.tolist(),
        },
        summary=_summary(found),
        warnings=_warnings(found),
        repairs=[r for i, index in enumerate(found.indices) for r in index.repairs(data, i)],
        exhibits=partial(fit_exhibits, found),
    )


def _summary(found: Alignment) -> dict[str, Cell]:
    names = np.array(found.data.populations)
    summary: dict[str, Cell] = {
        "lowest_r_squared": float(found.r_squared.min()),
        "flagged": some_of(names[found.flagged], 12) or "none",
    }
    if not isinstance(found.source, int):
        left_out = some_of(names[~found.contributing], 12) or "none"
        return summary | {"left_out_of_trend": left_out, "iterations": found.source.rounds}
    if len(names) == 2:
        shapes = found.shapes.take(1 - found.source)
        summary |= {n: float(getattr(shapes, n)) for n in ("scale", "delay", "stretch", "shift")}
    return summary | {own.REFERENCE.name: found.data.populations[found.source]}


def _warnings(found: Alignment) -> list[str]:
    names, warnings = np.array(found.data.populations), []
    if found.flagged.any():
        warnings.append(
            f"The trend fits {some_of(names[found.flagged], 6)} poorly (r_squared below "
            f"{found.options[own.OUTLIER_BELOW]:g}). Forecast these with another model."
        )
    if not found.shapes.scale.all():
        warnings.append(
            f"The index of {some_of(names[found.shapes.scale == 0], 6)} moves against the trend, "
            "so its scale is 0 and its forecast is level."
        )
    return warnings


def _project(found: Alignment, ax: Array, bx: Array, options: Options) -> Projection:
    data, index = found.data, IndexForecast(found, options[LOOK_BACK])
    level = ax
    repairs: list[Repair] = []
    if options[JUMP_OFF] != "fitted":
        observed, repairs = observed_jump_off(data, options)
        level = observed - bx * index.last[:, None]

    def rates(horizon: int, draws: Draws | None) -> Array:
        kt = index.paths(horizon, draws)[:, :, None]
        return to_rates(level[:, :, None] + bx[:, :, None] * kt, "log")

    ends = found.extrapolated_from
    following = [i for i in np.argsort(ends, kind="stable") if i != found.reference]
    first, last = ends[following[0]], ends[following[-1]]

    def rising(horizon: int) -> list[str]:
        rises = index.replayed_rises(horizon) * bx.mean(axis=1)
        return [data.populations[i] for i in np.flatnonzero(rises > _LARGEST_QUIET_RISE)]

    def cautions(horizon: int) -> list[str]:
        later = f", for some as late as {last}" if last > first else ""
        applies = {
            f"trend extrapolated from {first}{later}": index.origin + horizon >= first,
            "replays a rise in the trend": rising(horizon),
            f"{found.flagged.sum()} poorly matched: see part=population": found.flagged.any(),
        }
        return [caution for caution, shown in applies.items() if shown]

    listed = some_of((f"{ends[i]} for {data.populations[i]}" for i in following), 4)
    warnings = [f"Beyond its end the trend is extrapolated in a straight line: from {listed}."]
    if replaying := rising(int(ends.max()) - index.origin):
        warnings.append(
            f"The forecast of {some_of(replaying, 4)} repeats a rise in mortality that another "
            "population has had. If that was a shock, give its years no weight with year_weights."
        )
    return Projection(
        rates=rates,
        origin=index.origin,
        summary={"extrapolated_from": int(first)},
        warnings=warnings,
        cautions=cautions,
        repairs=repairs,
        exhibits=partial(forecast_exhibits, index),
    )


MODELS = (
    Model(
        name="SHAPE",
        title="the shape-invariant common trend",
        equation="log m(x,t,i) = ax(i) + bx(i) kt(i); kt(i) = scale k0(c - delay + (t - c) / "
        "stretch) + shift, where c is the population's central year",
        constraints="sum bx = 1 and sum kt = 0; scales and stretches average 1 and delays and "
        "shifts 0, or k0 is the reference population's index",
        source="Fang, Härdle and Park (2018)",
        advice="A short series that follows longer ones. Populations may cover different years.",
        fit=fit_shape,
        options=(
            own.REFERENCE,
            own.SHAPE_PARAMETERS,
            own.SMOOTHING_DF,
            own.OVERLAP,
            own.STRETCH_PENALTY,
            own.OUTLIER_BELOW,
            own.OUTLIERS,
            own.RESAMPLES,
            own.RESAMPLE_ORDER,
            METHOD.with_default("svd"),
            FIT_SEED,
            JUMP_OFF,
            LOOK_BACK,
        ),
        joint=True,
        populations=(2, None),
        ragged=True,
        min_years=FEWEST_YEARS,
        slow=True,
    ),
)
