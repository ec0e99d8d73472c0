"""The rates from which a forecast starts: Xu (2014), section 5.5."""

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Repair
from mortxl.models.shared.log_rates import log_rates
from mortxl.models.shared.weights import own_years, temper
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
_FEWEST_TO_SMOOTH = 5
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
            rates = data.rates[i, :, year] * np.exp(start[i] - logs[i, :, year])
            exposure = data.exposure[i, :, year] if data.has_counts else None
            smoothed = smooth_over_age(data, rates, exposure)
            repaired[i] = np.isnan(smoothed)
            start[i] = np.where(repaired[i], start[i], smoothed)
    return start, log_rates(data, options, repaired[:, :, None] & last[:, None, :])[1]


def stationary_exposure(data: Experience, rates: Array) -> Array:
    """Exposures by age in proportion to a life table's: a stand-in that says which ages count."""
    lives: Array = np.exp(-np.minimum(np.cumsum(rates * data.age_widths), 12)) * data.age_widths
    return lives * float(_DEATHS_IF_UNKNOWN / (lives @ rates))


def smooth_over_age(data: Experience, rates: Array, exposure: Array | None) -> Array:
    """One year's log rates by a Poisson P-spline, in which zeros and gaps need no repair.

    Age 0 is unlike its neighbours and is left alone, as NaN; so is a curve too short to smooth.
    Without exposures, a stationary population stands in and the noise is estimated.
    """
    smoothed = np.full(len(rates), np.nan)
    inside = data.ages > 0
    if np.count_nonzero(rates[inside] > 0) < _FEWEST_TO_SMOOTH:
        return smoothed
    known = np.nan_to_num(rates)
    counted = exposure is not None
    if exposure is None:
        exposure = stationary_exposure(data, known)
    exposure = np.where(np.isnan(rates), 0, exposure)[inside]
    # Rates bend fastest in childhood, so the knots are closer there.
    basis = age_basis(data, (data.ages + data.age_widths / 2) ** 0.75)
    smoothed[inside] = smooth_log_rate(
        basis, known[inside] * exposure, exposure, known_scale=counted
    )
    return smoothed


def age_basis(data: Experience, scale: Array) -> Array:
    """B-splines at the ages above 0, evenly spaced on `scale`; for fertility, in age itself."""
    middle = (data.ages + data.age_widths / 2)[data.ages > 0]
    position = middle if data.is_fertility else scale[data.ages > 0]
    return bspline_basis(position, int(np.ptp(middle) / _AGES_PER_SPLINE) + 4)
