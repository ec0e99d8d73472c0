"""The Wang transform: z-scores of survival probabilities, Xu (2014) equations (3.2) to (3.7).

The z-score in the row of age x is that of survival from the first age to the end of age x.
"""

from collections.abc import Callable, Mapping

import numpy as np
import scipy

from mortxl.core.arrays import Array, Integers, Mask
from mortxl.core.cells import Cell
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Projection, Repair
from mortxl.models.shared.jump_off import JUMP_OFF, observed_jump_off, smooth_pooled
from mortxl.models.shared.log_rates import log_rates
from mortxl.models.shared.weights import own_years, year_weights
from mortxl.stats.process import Draws

_HIGHEST_Q = 0.99
_CAP_RULE = f"a probability of death above {_HIGHEST_Q}: capped there, to keep its z-score finite"
_NARROWEST_GAP = 0.1
_CHECKED_YEARS = 100
_FIRST_UNSTEADY_AGE = 90
#: The median yearly change in log l(x).
_WIDEST_SWING = 0.07
CROSSING_RULE = (
    "z-scores of neighbouring ages would meet, so their gap is held at a tenth of its starting size"
)


def to_z(data: Experience, rates: Array) -> Array:
    """From central rates of shape (population, age, any)."""
    log_survival = np.log1p(-np.minimum(data.to_q(rates), _HIGHEST_Q)).cumsum(axis=-2)
    z: Array = scipy.special.ndtri_exp(log_survival)
    return z


def observed_z(data: Experience, options: Options) -> tuple[Array, list[Repair]]:
    """The data's z-scores. Zeros need repair only at the first age, or at an age all of zeros."""
    needed = np.isnan(data.rates)
    needed |= ~(data.rates > 0).any(axis=2, keepdims=True)
    needed[:, 0] = True
    logs, repairs = log_rates(data, options, needed)
    rates = np.where(needed, np.exp(logs), data.rates)
    capped = data.to_q(rates) > _HIGHEST_Q
    return to_z(data, rates), repairs + [Repair(capped, _CAP_RULE)] * bool(capped.any())


def survivors(z: Array) -> Array:
    """l(x): the share alive at the start of each age."""
    alive: Array = scipy.special.ndtr(z)
    return np.concatenate([np.ones_like(alive[..., :1, :]), alive[..., :-1, :]], axis=-2)


def steady_ages(data: Experience, z: Array) -> int:
    """How many ages, from the first, have z-scores steady enough to estimate a shift from.

    Past age 90 the survivors soon swing from year to year. They weight the regression and rise
    with the shift, so they inflate it: at 105 many times over, which forecasts rates near zero.
    """
    swings = np.abs(np.diff(np.log(np.maximum(survivors(z), 1e-300)))) / np.diff(data.years)
    unsteady = (data.ages >= _FIRST_UNSTEADY_AGE) & (np.nanmedian(swings, (0, 2)) > _WIDEST_SWING)
    return int(np.append(unsteady, True).argmax())


def steady_summary(data: Experience, steady: int) -> dict[str, Cell]:
    if steady == len(data.ages):
        return {}
    return {
        "oldest_ages": f"from age {data.ages[steady]} the survivors are too unsteady to estimate a "
        f"shift from, so those ages take the shift of age {data.ages[steady - 1]}"
    }


def from_z(data: Experience, z: Array, start: Array) -> tuple[Array, Mask]:
    """Central rates from z (..., population, age, year), and where z-scores had to be kept apart.

    Ages whose z-scores cross would have a negative probability of death (Xu, 4.5). So, going up
    the ages, each is kept below the last by a tenth of their gap in `start` (population, age).
    """
    least_fall = _NARROWEST_GAP * (start[:, :1] - start)[:, :, None]
    lifted = z + least_fall
    kept = np.minimum.accumulate(lifted, axis=-2)
    log_p = np.diff(scipy.special.log_ndtr(kept - least_fall), axis=-2, prepend=0)
    return data.to_m(np.maximum(-np.expm1(log_p), np.finfo(float).tiny)), kept < lifted


def fitted_z(data: Experience, options: Options, z: Array, shifts: Array) -> tuple[Array, Array]:
    """The sum of the fitted `shifts`, passing through each population's mean `z` at each age.

    Xu's (3.5) passes through the first year's, but his table 6.1 comes from the mean. `shifts`
    broadcasts to the data's shape and is the change from the year before. The result is the
    z-scores and their mean, for `from_z`.
    """
    covered = own_years(data)[:, None, :]
    weights = np.broadcast_to(covered * year_weights(data, options), data.shape)
    moved = np.broadcast_to(np.nan_to_num(shifts), data.shape).cumsum(axis=2)
    level = np.average(np.nan_to_num(z), axis=2, weights=weights)
    level = _with_smooth_top(data, level, weights, steady_ages(data, z))
    moved -= np.average(moved, axis=2, weights=weights)[..., None]
    return np.where(covered, level[..., None] + moved, np.nan), level


def _with_smooth_top(data: Experience, level: Array, weights: Array, steady: int) -> Array:
    """Capped cells drag the mean z of the unsteady ages down, so these follow the mean rates."""
    if steady == len(data.ages):
        return level
    lives = data.exposure if data.has_counts else [None] * len(level)
    each = zip(data.rates, weights, lives, strict=True)
    smooth = np.array([smooth_pooled(data, *own) for own in each])
    q = np.minimum(data.to_q(np.exp(smooth)[..., None])[:, steady:, 0], _HIGHEST_Q)
    log_survival = scipy.special.log_ndtr(level[:, [steady - 1]]) + np.log1p(-q).cumsum(axis=1)
    top = np.where(np.isnan(q), level[:, steady:], scipy.special.ndtri_exp(log_survival))
    return np.hstack([level[:, :steady], top])


def project_z(
    data: Experience,
    options: Options,
    shifts: Array,
    future_shifts: Callable[[int, Draws | None], Array],
    summary: Mapping[str, Cell],
) -> Projection:
    """Equation (4.8): the jump-off's z-scores plus the sum of the yearly shifts.

    `future_shifts(horizon, draws)` broadcasts to (path, population, age, year) and starts after
    the data's last year. A population that ends sooner follows the fitted `shifts` until then.
    """
    covered = own_years(data)
    last = data.shape[2] - 1 - covered[:, ::-1].argmax(axis=1)
    start, repairs = _jump_off_z(data, options, shifts, last)
    origin = int(data.years[last.min()])
    lead = int(data.years[-1]) - origin
    catch_up = _yearly(np.broadcast_to(shifts, data.shape), data.years, origin)
    catch_up = catch_up * (origin + np.arange(lead) >= data.years[last, None])[:, None, :]

    def transform(horizon: int, draws: Draws | None) -> tuple[Array, Mask]:
        future = future_shifts(max(horizon - lead, 1), draws)
        shape = (1 if draws is None else draws.paths, *data.shape[:2])
        steps = [np.broadcast_to(part, (*shape, part.shape[-1])) for part in (catch_up, future)]
        moved = np.concatenate(steps, axis=3)[..., :horizon].cumsum(axis=3)
        return from_z(data, start[:, :, None] + moved, start)

    held = transform(_CHECKED_YEARS, None)[1][0]
    crossing = f"none within {_CHECKED_YEARS} years"
    if held.any():
        year, population, age = np.argwhere(held.transpose(2, 0, 1))[0]
        crossing = (
            f"first in {origin + year + 1}, at age {data.ages[age]} "
            f"({data.populations[population]}): {CROSSING_RULE}"
        )
    return Projection(
        rates=lambda horizon, draws: transform(horizon, draws)[0],
        origin=origin,
        summary={**summary, "crossing_repair": crossing},
        repairs=repairs,
    )


def _jump_off_z(
    data: Experience, options: Options, shifts: Array, last: Integers
) -> tuple[Array, list[Repair]]:
    if options[JUMP_OFF] != "fitted":
        logs, repairs = observed_jump_off(data, options)
        return to_z(data, np.exp(logs)[:, :, None])[:, :, 0], repairs
    z, level = fitted_z(data, options, observed_z(data, options)[0], shifts)
    rates, _ = from_z(data, np.take_along_axis(z, last[:, None, None], axis=2), level)
    return to_z(data, rates)[:, :, 0], []


def _yearly(shifts: Array, years: Integers, origin: int) -> Array:
    """The shifts after `origin`, spread over single years."""
    after = np.flatnonzero(years > origin)
    gaps = years[after] - years[after - 1]
    return np.repeat(np.nan_to_num(shifts[..., after]) / gaps, gaps, axis=-1)
