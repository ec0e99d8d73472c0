"""The data as the ensemble weighs it: a log rate for every cell, and how well it is known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortxl.core.arrays import Array, Integers, Mask
from mortxl.data.experience import Experience
from mortxl.models.shared.jump_off import stationary_exposure
from mortxl.models.shared.shocks import shock_excess

# However many die, a year's log rate strays by about this much from any smooth surface.
_MISFIT = 0.03
_PILOT_YEARS = 4.0
_PILOT_AGES = (15.0, 2.0)
# Above this many deaths a count is logged; far below it, its logarithm is linearised.
_FEW_DEATHS = 5.0
_MOST_STAND_IN_DEATHS = 1e7
_NOISE_AGES = 6.0


@dataclass(frozen=True)
class Evidence:
    """Arrays of shape (population, age, year). A cell with no value has no weight."""

    #: The middle of each band, less half a year.
    ages: Array
    widths: Integers
    years: Integers
    logs: Array
    #: Rates smoothed over age and time, which serve as the fitted ones.
    smooth: Array
    #: Expected deaths: the inverse of a log rate's Poisson variance.
    deaths: Array
    #: The user's weights.
    trust: Array
    #: Shape (population, year): the years of a shock, which say nothing of the trend.
    shocked: Mask

    @cached_property
    def weights(self) -> Array:
        return self.trust * self.deaths / (1 + self.deaths * _MISFIT**2)

    @cached_property
    def last_years(self) -> Integers:
        last: Integers = np.where(self.weights.any(axis=1), self.years, self.years[0]).max(axis=1)
        return last

    @cached_property
    def times(self) -> Array:
        """Shape (population, 1, year): years since each population's own last year."""
        return (self.years - self.last_years[:, None, None]).astype(float)

    @property
    def freedom(self) -> int:
        """The effective number of parameters in `smooth`: its ages, and its smoother's trace."""
        deaths = self.deaths * self.trust
        around = _over_ages(self.ages, _PILOT_AGES[-1]) @ deaths @ bell(self.years, _PILOT_YEARS)
        return int((deaths / (around + 0.5)).sum()) + self.logs[..., 0].size

    def fading(self, years: float) -> Array:
        """Weights that fall by a factor of e with every so many years into the past."""
        return np.exp(np.minimum(self.times, 0) / years)


def weigh(data: Experience, trust: Array) -> Evidence:
    """Zero deaths need no repair: each count is measured against a smooth pilot surface."""
    known = ~np.isnan(data.rates) & (trust > 0)
    rates = np.where(known, data.rates, 0)
    ages = data.ages + (data.age_widths - 1) / 2
    exposure = data.exposure if data.has_counts else _stand_in_exposure(data, rates, known)
    exposure = np.where(known, exposure, 0)
    deaths = rates * exposure
    pilot = _pilot(deaths * trust, exposure * trust, ages, data.years)
    expected = pilot * exposure
    eased = expected + _FEW_DEATHS
    # The second term undoes the bias of a logarithm, which only random counts have.
    departure = np.log((deaths + _FEW_DEATHS) / eased) * eased + expected / (2 * eased)
    logs = np.log(pilot) + np.divide(departure, expected, np.zeros_like(pilot), where=known)
    shocked = shock_excess(data) > 0
    return Evidence(
        ages, data.age_widths, data.years, logs, pilot, expected, trust * known, shocked
    )


def bell(points: Array | Integers, width: float) -> Array:
    weights: Array = np.exp(-0.5 * ((points[:, None] - points) / width) ** 2)
    return weights


def _over_ages(ages: Array, width: float) -> Array:
    """Infants are unlike their neighbours, and are smoothed over time alone."""
    weights: Array = bell(ages, width) * ((ages[:, None] == 0) == (ages == 0))
    return weights


def _pilot(deaths: Array, exposure: Array, ages: Array, years: Integers) -> Array:
    """Rates by age over all years, corrected first broadly and then locally."""
    at_risk = exposure.sum(axis=2)
    crude = np.log((deaths.sum(axis=2) + 0.5) / np.where(at_risk > 0, at_risk, 1))
    by_age = [
        np.interp(ages, ages[seen], logs[seen])
        for logs, seen in zip(crude, at_risk > 0, strict=True)
    ]
    pilot: Array = np.exp(by_age)[..., None] * np.ones_like(deaths)
    over_years = bell(years, _PILOT_YEARS)
    for width in _PILOT_AGES:
        over_ages = _over_ages(ages, width)
        observed, expected = (over_ages @ v @ over_years for v in (deaths, pilot * exposure))
        pilot = pilot * (observed + 0.5) / (expected + 0.5)
    return pilot


def _stand_in_exposure(data: Experience, rates: Array, known: Mask) -> Array:
    """For rates alone: the exposures at which Poisson noise would make them as rough as they are.

    Roughness is a cell's change from the year before, less that of the ages around it.
    """
    typical = rates.sum(axis=2) / np.maximum(known.sum(axis=2), 1)
    lives = np.array([stationary_exposure(data, own) for own in typical])[..., None] * known
    # With so many lives the pilot follows the rates, however low.
    many = lives * _MOST_STAND_IN_DEATHS
    smooth = _pilot(rates * many, many, data.ages.astype(float), data.years)
    paired = known[..., 1:] & known[..., :-1]
    jumps = np.diff(rates / smooth) * paired
    near = bell(data.ages, _NOISE_AGES)
    others = near - np.eye(len(near))
    expected = lives * smooth
    weights = expected[..., 1:] * paired
    jumps -= others @ (weights * jumps) / np.maximum(others @ weights, 1e-300)
    cells, squares = (v.sum(axis=2) @ near for v in (paired, weights * jumps**2 / 2))
    most = _MOST_STAND_IN_DEATHS / expected.max(axis=(1, 2))[:, None]
    size = np.maximum(cells, 1) / np.maximum(squares, np.maximum(cells, 1) / most)
    exposure: Array = lives * size[..., None]
    return exposure
