"""How well fitted rates match the data, measured in the same way for every model."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortxl.core.arrays import Array, Mask
from mortxl.data.experience import Experience
from mortxl.models.shared.links import initial_exposure
from mortxl.stats.families import x_log_ratio


@dataclass(frozen=True)
class Goodness:
    """Poisson measures, or binomial ones if `link` is "logit"."""

    data: Experience
    fitted: Array
    weights: Array
    link: str = "log"

    @cached_property
    def used(self) -> Mask:
        """The cells that count: those with a value, a fitted rate and some weight."""
        used: Mask = (self.weights > 0) & ~np.isnan(self.data.rates) & (self.fitted > 0)
        return used

    @cached_property
    def _cells(self) -> tuple[Array, Array, Array | None]:
        """Deaths, expected deaths and (if binomial) lives, in the used cells."""
        deaths, exposure = self.data.deaths[self.used], self.data.exposure[self.used]
        rates = self.fitted[self.used]
        if self.link == "log":
            return deaths, exposure * rates, None
        lives = initial_exposure(deaths, exposure)
        return deaths, lives * np.minimum(rates / (1 + rates / 2), 1 - 1e-12), lives

    @cached_property
    def _deviances(self) -> Array:
        deaths, expected, lives = self._cells
        rest = expected - deaths if lives is None else x_log_ratio(lives - deaths, lives - expected)
        return 2 * self.weights[self.used] * np.maximum(x_log_ratio(deaths, expected) + rest, 0)

    def deviance(self, *, zero_cells: bool = True) -> Array:
        """By population. StMoMo's figure leaves out the cells with no deaths."""
        return self._by_population(self._deviances * (zero_cells or self._cells[0] > 0))

    def loglik(self) -> Array:
        """By population, with the constant term."""
        deaths, expected, lives = self._cells
        cells = deaths * np.log(expected) - _log_factorial(deaths)
        if lives is None:
            cells -= expected
        else:
            cells += _log_factorial(lives) - _log_factorial(lives - deaths)
            cells += (lives - deaths) * np.log1p(-expected / lives) - deaths * np.log(lives)
        return self._by_population(self.weights[self.used] * cells)

    def residuals(self) -> Array:
        """Deviance residuals, unscaled. Without counts: log observed minus log fitted."""
        residuals = np.full(self.data.shape, np.nan)
        if self.data.has_counts:
            deaths, expected, _ = self._cells
            residuals[self.used] = np.sign(deaths - expected) * np.sqrt(self._deviances)
        else:
            cells = self.used & (self.data.rates > 0)
            residuals[cells] = np.log(self.data.rates[cells] / self.fitted[cells])
        return residuals

    def _by_population(self, cells: Array) -> Array:
        ends = self.used.sum(axis=(1, 2)).cumsum()
        return np.array([part.sum() for part in np.split(cells, ends[:-1])])


def information_criteria(loglik: float, parameters: int, observations: int) -> dict[str, float]:
    return {
        "aic": 2 * parameters - 2 * loglik,
        "bic": parameters * math.log(max(observations, 1)) - 2 * loglik,
    }


def _log_factorial(counts: Array) -> Array:
    """Importing scipy.special for this would add a fifth to the first formula's time."""
    return np.fromiter(map(math.lgamma, (counts + 1).tolist()), float, len(counts))
