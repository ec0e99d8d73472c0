"""One population's differences from its group: the steps of the paper's table 1, and back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.joint.geometric import options as own
from mortxl.stats.box_cox import BoxCox, fit_box_cox
from mortxl.stats.covariance import StableCovariance, empirical_covariance, fit_stable
from mortxl.stats.elliptic_surface import EllipticSurface, fit_elliptic_surface
from mortxl.stats.process import Draws
from mortxl.stats.random_field import ConditionalField

_FARTHEST_LAG = 50
_FEWEST_AT_AN_AGE = 3


@dataclass(frozen=True)
class Differences:
    """f = sigma_f (g + sigma_r restore(z)). Grids are (age, year), and the sigmas (age, 1)."""

    #: The population's own data.
    data: Experience
    f: Array
    sigma_f: Array
    surface: EllipticSurface
    sigma_r: Array
    box_cox: BoxCox
    z: Array
    #: The most cells that kriging conditions on. They are the latest, which screen off the rest.
    most_cells: int

    @property
    def f_var(self) -> Array:
        return self.f / self.sigma_f

    def trend(self, years: Integers) -> Array:
        return self.surface.at(self.data.ages * 1.0, years * 1.0)

    @cached_property
    def r_squared(self) -> float:
        residuals = self.f_var - self.trend(self.data.years)
        return float(1 - np.nanmean(residuals**2) / np.nanvar(self.f_var))

    def covariance_of(self, values: Array) -> tuple[Array, Array]:
        """Their (10), out to half the lattice's diagonal: few pairs are farther apart."""
        lattice = self._on_lattice(values)
        return empirical_covariance(lattice, min(_FARTHEST_LAG, np.hypot(*lattice.shape) / 2))

    @cached_property
    def covariance(self) -> StableCovariance:
        return fit_stable(*self.covariance_of(self.z))

    def future_years(self, horizon: int) -> Integers:
        return np.arange(1, horizon + 1) + int(self.data.years[-1])

    def future_z(self, horizon: int, draws: Draws | None, *, nugget: bool = True) -> Array:
        """Shape (path, age, year); without draws, the kriging estimate."""
        if draws is None:
            fields = self._field.mean(horizon)[None]
        else:
            less = 0.0 if nugget else self.covariance.nugget
            fields = self._field.simulate(horizon, draws.paths, draws.rng.spawn(1)[0], less)
        return fields[:, self.data.ages - self.data.ages[0], -horizon:]

    def from_z(self, z: Array) -> Array:
        """The differences in q that go with a future z."""
        trend = self.trend(self.future_years(z.shape[-1]))
        return self.sigma_f * (trend + self.sigma_r * self.box_cox.restore(z))

    def future(self, horizon: int, draws: Draws | None) -> Array:
        """Paths of the differences in q, or their median.

        They leave out the nugget, which is the scatter of observed rates: every model's paths are
        of the underlying rates, and backtests and portfolios add chance deaths themselves.
        """
        return self.from_z(self.future_z(horizon, draws, nugget=False))

    @cached_property
    def _field(self) -> ConditionalField:
        lattice = self._on_lattice(self.z)
        from_the_end = np.count_nonzero(~np.isnan(lattice), axis=0)[::-1].cumsum()
        columns = max(int(np.count_nonzero(from_the_end <= self.most_cells)), 1)
        return ConditionalField(self.covariance, lattice[:, -columns:])

    def _on_lattice(self, values: Array) -> Array:
        """With a row for every age and a column for every year, so that distances are in years."""
        rows, columns = (labels - labels[0] for labels in (self.data.ages, self.data.years))
        lattice = np.full((rows[-1] + 1, columns[-1] + 1), np.nan)
        lattice[np.ix_(rows, columns)] = values
        return lattice


def fit_differences(data: Experience, f: Array, options: Options, most_cells: int) -> Differences:
    """`data` is one population's, and `f` its q less the group's."""
    ages, years = data.ages * 1.0, data.years * 1.0
    sigma_f = _spread_by_age(data, f)
    surface = fit_elliptic_surface(
        ages,
        years,
        f / sigma_f,
        latest_peak=years[-1] + options[own.LATEST_PEAK],
        power=options[own.AGE_TERM],
        starts=options[own.STARTS],
    )
    residuals = f / sigma_f - surface.at(ages, years)
    sigma_r = _spread_by_age(data, residuals)
    scaled = residuals / sigma_r
    box_cox = fit_box_cox(scaled[~np.isnan(scaled)])
    z = box_cox.normalise(scaled)
    return Differences(data, f, sigma_f, surface, sigma_r, box_cox, z, most_cells)


def _spread_by_age(data: Experience, values: Array) -> Array:
    few = np.count_nonzero(~np.isnan(values), axis=1) < _FEWEST_AT_AN_AGE
    if few.any():
        raise MortxlError(
            f"{data.populations[0]} has under {_FEWEST_AT_AN_AGE} years of data at age "
            f"{data.ages[few][0]}, so its variance there is unknown. Narrow the ages."
        )
    spread: Array = np.nanstd(values, axis=1, ddof=1, keepdims=True)
    if spread.min() < 1e-12:
        raise MortxlError(
            f"At age {data.ages[spread.argmin()]}, {data.populations[0]} never varies about the "
            "group, so there is no difference to model. Narrow the ages, or add populations."
        )
    return spread
