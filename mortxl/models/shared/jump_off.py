"""The rates from which a forecast starts: Xu (2014), section 5.5."""

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Repair
from mortxl.models.shared.log_rates import log_rates
from mortxl.models.shared.weights import cell_weights, own_years, temper
from mortxl.stats.splines import bspline_basis, smooth_log_rate

JUMP_OFF = Option(
    "jump_off",
    kinds.choice("fitted", "actual", "smooth"),
    "fitted",
    "The last year's rates that the forecast starts from: the model's, the observed ones, or "
    "those smoothed over age.",
    "forecast",
)

_AGES_PER_SPLINE = 3
# On a gentler scale the spline cannot follow the fall after infancy, and understates age 1.
_AGE_POWER = 0.4
_YEARS_IN_STANDARD = 30
FEWEST_RATES = 5
_DEATHS_IF_UNKNOWN = 10_000


def observed_jump_off(data: Experience, options: Options) -> tuple[Array, list[Repair]]:
    """Log rates (population, age) of each population's own last year, actual or smooth."""
    covered = own_years(data)
    last = covered & ~np.append(covered[:, 1:], np.zeros((len(covered), 1), bool), axis=1)
    smooth = options[JUMP_OFF] == "smooth"
    logs, _ = log_rates(data, Options())
    start = np.empty(data.shape[:2])
    repaired = np.ones(data.shape[:2], bool)
    for i, year in enumerate(last.argmax(axis=1)):
        own = data if covered[i].all() else data.take(years=covered[i])
        start[i] = temper(logs[i][:, covered[i]], own, options)[:, -1]
        if smooth:
            tempering = np.exp(start[i] - logs[i, :, year])
            smoothed = _smooth_last_year(own.take([i]), options, tempering)
            repaired[i] = np.isnan(smoothed)
            start[i] = np.where(repaired[i], start[i], smoothed)
    return start, log_rates(data, options, repaired[:, :, None] & last[:, None, :])[1]


def _smooth_last_year(data: Experience, options: Options, tempering: Array) -> Array:
    """About the curve of the recent years together, so that few deaths cannot flatten its shape."""
    recent = data.years > data.years[-1] - _YEARS_IN_STANDARD
    weights = cell_weights(data, options)[0][:, recent]
    rates = np.where(weights > 0, data.rates[0][:, recent], np.nan)
    lives = data.exposure[0][:, recent] if data.has_counts else None
    standard = None
    if np.count_nonzero(recent) > 1 and not data.is_fertility:
        standard = smooth_pooled(data, rates, weights, lives)
    last = None if lives is None else lives[:, -1]
    return smooth_over_age(data, rates[:, -1] * tempering, last, standard)


def smooth_pooled(data: Experience, rates: Array, weights: Array, exposure: Array | None) -> Array:
    """`smooth_over_age` of all the years together, from arrays (age, year)."""
    weights = np.where(np.isnan(rates), 0, weights if exposure is None else weights * exposure)
    total = weights.sum(axis=1)
    pooled = np.nansum(weights * rates, axis=1) / np.where(total > 0, total, np.nan)
    return smooth_over_age(data, pooled, None if exposure is None else total)


def stationary_exposure(data: Experience, rates: Array) -> Array:
    """Exposures by age in proportion to a life table's: a stand-in that says which ages count."""
    lives: Array = np.exp(-np.minimum(np.cumsum(rates * data.age_widths), 12)) * data.age_widths
    return lives * float(_DEATHS_IF_UNKNOWN / (lives @ rates))


def smooth_over_age(
    data: Experience, rates: Array, exposure: Array | None, standard: Array | None = None
) -> Array:
    """One year's log rates by a Poisson P-spline, in which zeros and gaps need no repair.

    Age 0 is unlike its neighbours and is left alone, as NaN; so is a curve too short to smooth.
    Without exposures, a stationary population stands in and the noise is estimated. With a
    `standard` of log rates, it is the departure from it that is smooth.
    """
    smoothed = np.full(len(rates), np.nan)
    inside = data.ages > 0
    if np.count_nonzero(rates[inside] > 0) < FEWEST_RATES:
        return smoothed
    known = np.nan_to_num(rates)
    counted = exposure is not None
    if exposure is None:
        exposure = stationary_exposure(data, known)
    exposure = np.where(np.isnan(rates), 0, exposure)[inside]
    offset = 0.0 if standard is None else np.nan_to_num(standard[inside])
    smoothed[inside] = offset + smooth_log_rate(
        age_basis(data), known[inside] * exposure, exposure * np.exp(offset), known_scale=counted
    )
    return smoothed


def age_basis(data: Experience) -> Array:
    """B-splines at the ages above 0. Mortality bends fastest in childhood, so knots crowd there."""
    middle = (data.ages + (data.age_widths - 1) / 2)[data.ages > 0]
    position = middle if data.is_fertility else middle**_AGE_POWER
    return bspline_basis(position, int(np.ptp(middle) / _AGES_PER_SPLINE) + 4)
