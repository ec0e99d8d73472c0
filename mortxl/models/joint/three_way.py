"""Russolillo, Giordano and Haberman (2011): log m(x,t,i) = ax(i) + bx kt rho(i).

With a larger core it is a sum of such products, over all pairings of several bx, kt and rho.
"""

import math

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.core.tables import Exhibit, Table
from mortxl.data.experience import Experience
from mortxl.models.protocol import Estimate, Model, Projection
from mortxl.models.shared.pooling import JOINT_PROJECTION_OPTIONS, unweighted_logs
from mortxl.models.shared.projection import PeriodTerm, project
from mortxl.models.shared.time_series import period_process
from mortxl.models.shared.weights import year_weights
from mortxl.stats.tucker import fit_tucker

CORE: Option[tuple[int, ...]] = Option(
    "core",
    kinds.integers(1, count=3),
    (1, 1, 1),
    "The size of a three-way core: how many components of age, of year and of population.",
)

_WIDEST_STEP = 0.3


def fit_three_way(data: Experience, options: Options) -> Estimate:
    sizes, warnings = _core_sizes(data, options)
    logs, repairs = unweighted_logs(data, options)
    weights = year_weights(data, options)
    centred = logs - np.average(logs, axis=2, weights=weights)[..., None]
    cube = centred.transpose(1, 2, 0) * np.sqrt(weights)[:, None]
    found = fit_tucker(cube, sizes)
    core, (bx, _, rho) = found.core, found.factors
    if sizes == [1, 1, 1]:
        core, bx, rho = np.ones((1, 1, 1)), _with_sum(bx, 1), _with_sum(rho, rho.size)
    loadings = np.einsum("fgj,fx,ji->gix", core, bx, rho, optimize=True)
    # Regressing each year on the loadings undoes the years' weights and follows the scaling.
    kt = np.linalg.lstsq(loadings.reshape(sizes[1], -1).T, centred.reshape(-1, len(weights)))[0]
    kt -= kt.mean(axis=1, keepdims=True)
    trend = loadings.transpose(1, 2, 0) @ kt
    ax = np.average(logs - trend, axis=2, weights=weights)
    period = _named("kt", kt)

    def forecast(options: Options) -> Projection:
        term = PeriodTerm(loadings, period_process(kt, data, options), list(period))
        return project(data, options, ax, [term])

    free = sum(size * (room - size) for size, room in zip(sizes, _room(data), strict=True))
    return Estimate(
        fitted=np.exp(ax[..., None] + trend),
        parameters=ax.size + free + core.size,
        project=forecast,
        converged=found.converged,
        age={"ax": ax, **_named("bx", bx)},
        period=period,
        population=_named("rho", rho),
        exhibits=(lambda: [_core_exhibit(core)]) if core.size > 1 else None,
        summary={
            CORE.name: CORE.kind.show(sizes),
            "variance_explained": float(np.sum(found.core**2) / (np.sum(cube**2) or 1)),
        },
        warnings=warnings + _noise_warnings(data, trend),
        repairs=repairs,
    )


def _room(data: Experience) -> tuple[int, int, int]:
    populations, ages, years = data.shape
    return ages, years - 1, populations


def _core_sizes(data: Experience, options: Options) -> tuple[list[int], list[str]]:
    wanted, room = list(options[CORE]), _room(data)
    if any(size > most for size, most in zip(wanted, room, strict=True)):
        raise MortxlError(
            f"core={options.shown(CORE)} is too large: these ages, years and populations allow "
            f"at most {CORE.kind.show(room)}."
        )
    sizes = [min(size, math.prod(wanted) // size) for size in wanted]
    warning = (
        f"core={options.shown(CORE)} is the same model as {CORE.kind.show(sizes)}, which is "
        "fitted: a size above the product of the other two adds nothing."
    )
    return sizes, [warning] * (sizes != wanted)


def _noise_warnings(data: Experience, trend: Array) -> list[str]:
    """Least squares counts every cell alike, so a small population's noise can take an index."""
    steps = (np.diff(trend) / np.sqrt(np.diff(data.years))).std(axis=2)
    if steps.max() < _WIDEST_STEP:
        return []
    population, age = np.unravel_index(steps.argmax(), steps.shape)
    return [
        f"The fitted log rate at age {data.ages[age]} ({data.populations[population]}) moves by "
        f"{steps.max():.2g} in a typical year. That is likely noise, which paths add up into far "
        "too wide a fan. Use a smaller core, narrow the ages, or use ILC."
    ]


def _with_sum(vector: Array, total: float) -> Array:
    """A vector that sums to nothing keeps its unit length."""
    return vector * (total / vector.sum()) if abs(vector.sum()) > 1e-6 else vector


def _named(symbol: str, rows: Array) -> dict[str, Array]:
    return {f"{symbol}{i if len(rows) > 1 else ''}": row for i, row in enumerate(rows, start=1)}


def _core_exhibit(core: Array) -> Exhibit:
    rows = [(*(i + 1 for i in place), float(value)) for place, value in np.ndenumerate(core)]
    note = "Each row is the weight of one product of a bx, a kt and a rho."
    return Exhibit("core", "The core", Table(("bx", "kt", "rho", "weight"), rows), note=note)


MODELS = (
    Model(
        name="TLC",
        title="the three-way Lee-Carter model",
        equation="log m(x,t,i) = ax(i) + bx kt rho(i); with a larger core, a sum of such products",
        constraints="sum bx = 1, sum kt = 0 and mean rho = 1; with a larger core, the bx, the kt "
        "and the rho are each orthonormal",
        source="Russolillo, Giordano and Haberman (2011); Xu (2014), section 3.3.2",
        advice="Shows who improves faster: rho is each population's pace. The forecast keeps those "
        "paces for ever, so populations drift apart.",
        fit=fit_three_way,
        options=(CORE, *JOINT_PROJECTION_OPTIONS),
        joint=True,
    ),
)
