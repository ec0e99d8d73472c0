"""An excess over trend, such as a pandemic leaves, that fades from the forecast."""

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option
from mortxl.data.experience import Experience
from mortxl.models.shared.jump_off import stationary_exposure
from mortxl.stats.splines import bspline_basis, smooth_log_rate

EXCESS_DECAY: Option[float | None] = Option(
    "excess_decay",
    kinds.number(0, 1),
    None,
    "Carry the last year's excess over trend into the forecast, losing this fraction of it each "
    "year. That year needs a weight of 0 in year_weights. If left out, no excess is carried.",
    "forecast",
)

_AGES_PER_SPLINE = 10


def last_excess(data: Experience, trend: Array) -> Array:
    """Log of the last year's rates over `trend` (population, age), smoothed over age."""
    excess = np.empty_like(trend)
    middle = data.ages + data.age_widths / 2
    basis = bspline_basis(middle, int(np.ptp(middle) / _AGES_PER_SPLINE) + 4)
    for i, population in enumerate(data.populations):
        rates = data.rates[i, :, -1]
        lives = data.exposure[i, :, -1] if data.has_counts else stationary_exposure(data, trend[i])
        exposure = np.where(np.isnan(rates), 0, lives)
        deaths, expected = np.nan_to_num(rates) * exposure, trend[i] * exposure
        if not deaths.any():
            raise MortxlError(f"excess_decay needs data for {population} in {data.years[-1]}.")
        if np.count_nonzero(deaths) < basis.shape[1]:
            excess[i] = np.log(deaths.sum() / expected.sum())
        else:
            excess[i] = smooth_log_rate(basis, deaths, expected, known_scale=data.has_counts)
    return excess
