"""What the functional models share: yearly curves, their components, and their forecast.

Curves have the shape (..., year, age), on the Box-Cox scale of some `power`; 0 is the logarithm.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Projection, Repair
from mortxl.models.shared.jump_off import JUMP_OFF, observed_jump_off
from mortxl.models.shared.projection import PeriodTerm, project
from mortxl.stats.components import Components, l1_median, principal_components
from mortxl.stats.process import Draws

DECAY: Option[float | str] = Option(
    "decay",
    kinds.number(0, 0.9),
    0.0,
    "The fraction by which a year's weight in the mean and the components falls with each year "
    "into the past.",
)
PATH_NOISE = Option(
    "path_noise",
    kinds.choice("none", "model", "observed"),
    "model",
    "What paths add to the trend's randomness. model: what the model leaves unexplained. "
    "observed: sampling noise too, for prediction intervals of observed rates.",
    "forecast",
)

_USUAL_COMPONENTS = 6
_LOWEST_RATE = 1e-12
_LARGEST_VARIANCE = 1.0


def to_curves(logs: Array, power: float) -> Array:
    return np.expm1(power * logs) / power if power else logs


def curve_rates(curves: Array, power: float) -> Array:
    """The inverse of `to_curves`, as rates. A curve below the scale's end gives almost zero."""
    if not power:
        return np.exp(curves)
    rates: Array = np.maximum(1 + power * curves, _LOWEST_RATE**power) ** (1 / power)
    return rates


def component_count(
    name: str, wanted: int | None, ages: int, years: int, usual: int = _USUAL_COMPONENTS
) -> int:
    """The number asked for, or the usual one if the data allows so many."""
    most = min(ages, years - 1)
    if wanted is not None and wanted > most:
        raise MortxlError(f"These ages and years allow {name}={most} at most, not {wanted}.")
    return wanted or min(usual, most)


def components_of(
    curves: Array,
    data: Experience,
    count: int,
    weights: Array,
    recency: Array,
    *,
    robust: bool = False,
) -> Components:
    """`recency` multiplies the curves themselves, as in Fang and Härdle's (8), so it is squared."""
    widths, both = data.age_widths.astype(float), weights * recency
    centre = l1_median(curves, widths, both) if robust else both @ curves / both.sum()
    return principal_components(curves, widths, count, centre, both * recency)


def recency_of(years: Integers, decay: float) -> Array:
    weights: Array = (1 - decay) ** (years[-1] - years).astype(float)
    return weights


def named(symbol: str, rows: Array, suffix: str = "") -> dict[str, Array]:
    """Columns such as bx1, bx2 from an array that leads with the component."""
    return {f"{symbol}{i}{suffix}": row for i, row in enumerate(rows, start=1)}


def free_parameters(count: int, ages: int, years: int) -> int:
    """Those of so many orthogonal components with centred scores."""
    return count * (ages + years - 1 - count)


@dataclass(frozen=True)
class Scatter:
    """What the components do not explain."""

    #: Shape (population, year, age): the smooth curves less the fitted ones.
    errors: Array
    #: How likely a future year is to repeat each year's errors.
    weights: Array
    #: Shape (population, age, year): the sampling variance of log rates.
    variance: Array

    def drawn_errors(self, horizon: int, draws: Draws) -> Array:
        """Shape (path, population, age, year). Each year takes a past year's, with either sign."""
        chances = np.tile(self.weights / (2 * self.weights.sum()), 2)
        picks = draws.rng.spawn(1)[0].choice(len(chances), (horizon, draws.paths), p=chances)
        errors = np.concatenate([self.errors, -self.errors], axis=1)
        drawn: Array = errors[:, picks].transpose(2, 0, 3, 1)
        return drawn

    def drawn_noise(self, horizon: int, draws: Draws) -> Array:
        """Likewise for sampling noise, of the size that it last had at each age."""
        known = ~np.isnan(self.variance)
        last = np.where(known, np.arange(known.shape[2]), 0).max(axis=2, keepdims=True)
        variance = np.fmin(np.take_along_axis(self.variance, last, 2), _LARGEST_VARIANCE)
        shape = (horizon, draws.paths, *variance.shape[:2])
        noise: Array = draws.rng.spawn(1)[0].standard_normal(shape).transpose(1, 2, 3, 0)
        return noise * np.sqrt(variance)


def project_curves(
    data: Experience,
    options: Options,
    level: Array,
    terms: Sequence[PeriodTerm],
    scatter: Scatter,
    *,
    power: float = 0.0,
    origin: int | None = None,
) -> Projection:
    """As `project`, on the curves' scale. `origin` is the scores' last year, if not the data's."""
    repairs: list[Repair] = []
    if options[JUMP_OFF] != "fitted":
        until = data.years <= (origin or data.years[-1])
        observed, found = observed_jump_off(data.take(years=until), options)
        after = [(0, 0), (0, 0), (0, int(np.count_nonzero(~until)))]
        repairs = [replace(repair, cells=np.pad(repair.cells, after)) for repair in found]
        last = sum(np.tensordot(term.process.last, term.loadings, 1) for term in terms)
        level = to_curves(observed, power) - last
    linear = project(data, options.updated(jump_off="fitted"), level, terms)
    noise = options[PATH_NOISE]

    def rates(horizon: int, draws: Draws | None) -> Array:
        curves = np.log(linear.rates(horizon, draws))
        if draws is not None and noise != "none":
            curves += scatter.drawn_errors(horizon, draws)
        result = curve_rates(curves, power)
        if draws is not None and noise == "observed":
            result *= np.exp(scatter.drawn_noise(horizon, draws))
        return result

    return replace(linear, rates=rates, repairs=repairs, origin=origin)
