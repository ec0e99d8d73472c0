"""Where mortality stands and how fast it is falling, smoothed over age and shrunk to the group.

Each estimate is a noisy value for every age, of known precision. A Gaussian process over age
smooths it, so that a small population borrows much from its neighbours and a large one little.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.models.ensemble.evidence import Evidence, bell


@dataclass(frozen=True)
class Prior:
    """The standard deviations of a curve over age, by what moves together."""

    all_ages: float
    near_ages: float
    reach: float
    one_age: float
    infants: float

    def covariance(self, ages: Array) -> Array:
        # Curves bend fastest in childhood, so those ages stand further apart.
        position = 8 * np.log(ages + 5) + ages / 2
        distance = np.abs(position[:, None] - position) * np.sqrt(3) / self.reach
        own = self.one_age**2 + self.infants**2 * (ages == 0)
        near = self.near_ages**2 * (1 + distance) * np.exp(-distance)
        covariance: Array = self.all_ages**2 + near + np.diag(own)
        return covariance

    def smooth(self, ages: Array, values: Array, precision: Array) -> Array:
        """The expected curves, given `values` of shape (..., age) with these precisions."""
        gain = self.covariance(ages) * precision[..., None, :]
        smoothed: Array = np.linalg.solve(np.eye(len(ages)) + gain, gain @ values[..., None])
        return smoothed[..., 0]


_GROUP_SLOPE = Prior(0.03, 0.012, 12, 0.0003, 0.02)
_OWN_SLOPE = Prior(0.005, 0.01, 12, 0.0002, 0.01)
_GROUP_LEVEL = Prior(5, 2, 25, 0.0, 2)
_OWN_LEVEL = Prior(0.5, 0.2, 12, 0.01, 0.3)
_LATEST_LEVEL = Prior(0.1, 0.07, 8, 0.005, 0.1)
# How far the slopes of populations differ, which keeps a large one from ruling its group.
_BETWEEN_SLOPES = 0.008
_LEVEL_WINDOW = 4
_LEVEL_YEARS = 8.0
_LATEST_YEARS = 1.0
_COHORT_YEARS = 12.0
_COHORT_SPREAD = 0.02
_COHORT_AGES = 8.0
YOUNGEST_COHORT_AGE = 20


class Trends:
    """`groups` numbers the populations that learn from one another."""

    def __init__(self, evidence: Evidence, groups: Integers) -> None:
        self.evidence, self.ages, self.widths = evidence, evidence.ages, evidence.widths
        self._groups = groups
        self._members = (np.unique(groups)[:, None] == groups).astype(float)
        self.alone = (self._members.T @ self._members.sum(axis=1) == 1)[:, None]
        self._slopes: dict[float, tuple[Array, Array]] = {}

    def slope(self, window: float, *, pooled: bool) -> Array:
        """The yearly change in the log rate, over years whose weights fade in `window` years."""
        if window not in self._slopes:
            raw, precision = self._raw_slope(window)
            weights = precision / (1 + precision * _BETWEEN_SLOPES**2)
            group = self._smooth_pooled(_GROUP_SLOPE, raw, weights, precision)
            own = _OWN_SLOPE.smooth(self.ages, raw - group, precision * ~self.alone)
            self._slopes[window] = group + own, group
        return self._slopes[window][pooled]

    @cached_property
    def level(self) -> Array:
        """The log rates of each population's last year, less the noise and the cohort effects."""
        evidence = self.evidence
        rest = self._departures - self.cohort_effects(evidence.times[:, 0])
        latest = _mean(rest, self._level_weights * evidence.fading(_LATEST_YEARS))
        return self._lasting_level + _LATEST_LEVEL.smooth(self.ages, *latest)

    @cached_property
    def gaps(self) -> Array:
        """How far each population's log rates stand above its group's mean, in one year."""
        behind = self.evidence.last_years.max() - self.evidence.last_years
        level = self.level + behind[:, None] * self.slope(_LEVEL_WINDOW, pooled=False)
        mean = self._members @ level / self._members.sum(axis=1, keepdims=True)
        gaps: Array = level - self._members.T @ mean
        return gaps

    def cohort_effects(self, times: Array) -> Array:
        """Shape (population, age, time), for `times` (population, time) since the last year."""
        effects = self._cohorts
        born = np.rint(times[:, None, :] - self.ages[:, None] + self.ages[-1]).astype(int)
        inside = (born >= 0) & (born < effects.shape[1])
        rows = np.arange(len(effects))[:, None, None]
        return np.where(inside, effects[rows, np.where(inside, born, 0)], 0)

    def _raw_slope(self, window: float) -> tuple[Array, Array]:
        evidence = self.evidence
        fading = evidence.fading(window) * ~evidence.shocked[:, None, :]
        weights = evidence.weights * fading
        times = evidence.times - _mean(evidence.times, weights)[0][..., None]
        spread = (weights * times**2).sum(axis=2)
        slope = _ratio((weights * times * evidence.logs).sum(axis=2), spread * (spread > 1e-9))
        return slope, _ratio(spread**2, (weights * fading * times**2).sum(axis=2))

    @cached_property
    def _level_weights(self) -> Array:
        """A shock that has passed is left out. One that has not may last, and stays in."""
        evidence = self.evidence
        ordinary = ~evidence.shocked & evidence.weights.any(axis=1)
        passed = np.logical_or.accumulate(ordinary[:, ::-1], axis=1)[:, ::-1]
        weights: Array = evidence.weights * ~(evidence.shocked & passed)[:, None, :]
        return weights

    @cached_property
    def _detrended(self) -> Array:
        slope = self.slope(_LEVEL_WINDOW, pooled=False)
        return self.evidence.logs - slope[..., None] * self.evidence.times

    @cached_property
    def _lasting_level(self) -> Array:
        """The shape over age, from many years, about that of the group."""
        weights = self._level_weights * self.evidence.fading(_LEVEL_YEARS)
        raw, precision = _mean(self._detrended, weights)
        even = precision / (1 + precision * _OWN_LEVEL.near_ages**2)
        line = _gompertz_line(self.ages, raw, even)
        group = line + self._smooth_pooled(_GROUP_LEVEL, raw - line, even, precision)
        return group + _OWN_LEVEL.smooth(self.ages, raw - group, precision)

    @cached_property
    def _departures(self) -> Array:
        return self._detrended - self._lasting_level[..., None]

    @cached_property
    def _cohorts(self) -> Array:
        """By cohort from the oldest alive: how far it has stood from its neighbours in age."""
        evidence, ages = self.evidence, self.ages
        count = int(np.ptp(ages)) + 1
        if count != len(ages):
            return np.zeros((len(self._groups), 1))
        near = bell(ages, _COHORT_AGES)
        weights = evidence.weights
        around = _ratio(near @ (weights * self._departures), near @ weights)
        weights = weights * evidence.fading(_COHORT_YEARS) * (ages >= YOUNGEST_COHORT_AGE)[:, None]
        born = np.rint(evidence.times - ages[:, None] + ages[-1]).astype(int)
        weights = np.where((born >= 0) & (born < count), weights, 0)
        cells = (np.clip(born, 0, count - 1) + count * np.arange(len(born))[:, None, None]).ravel()
        total, precision = (
            np.bincount(cells, v.ravel(), count * len(born)).reshape(-1, count)
            for v in (weights * (self._departures - around), weights)
        )
        effects: Array = total / (precision + _COHORT_SPREAD**-2)
        return effects

    def _smooth_pooled(
        self, prior: Prior, values: Array, weights: Array, precision: Array
    ) -> Array:
        total = self._members @ weights
        mean = _ratio(self._members @ (weights * values), total)
        pooled_precision = _ratio(total**2, self._members @ _ratio(weights**2, precision))
        each: Array = self._members.T @ prior.smooth(self.ages, mean, pooled_precision)
        return each


def _gompertz_line(ages: Array, logs: Array, weights: Array) -> Array:
    """A straight line through the adult ages: what the level follows where nobody was observed."""
    weights = (weights * np.where(ages >= YOUNGEST_COHORT_AGE, 1, 1e-6)).sum(axis=0)
    weights = weights + 1e-12
    logs = _ratio((logs * (logs != 0)).sum(axis=0), (logs != 0).sum(axis=0))
    centred = ages - weights @ ages / weights.sum()
    slope = weights @ (centred * logs) / max(weights @ centred**2, 1e-12)
    line: Array = weights @ logs / weights.sum() + slope * centred
    return line


def _mean(values: Array, weights: Array) -> tuple[Array, Array]:
    """The weighted mean over the years, and its precision."""
    total = weights.sum(axis=2)
    return _ratio((weights * values).sum(axis=2), total), total


def _ratio(top: Array, bottom: Array) -> Array:
    quotient: Array = np.divide(top, bottom, np.zeros(top.shape), where=bottom > 0)
    return quotient
