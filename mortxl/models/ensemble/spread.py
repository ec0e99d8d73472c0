"""How far the truth strays from the ensemble's forecast: a model of its errors, and paths of it.

A model's own residuals give fans that are too narrow, since they leave out that the trend will
change. So the sizes here are those of real forecast errors, scaled by each population's hold-outs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortxl.core.arrays import Array
from mortxl.models.ensemble.evidence import Evidence, bell
from mortxl.models.ensemble.holdouts import Holdout
from mortxl.stats.process import Draws, correlated_normals, matrix_root

# Standard deviations of the log rate at age 70: a year's passing error, its lasting step, and the
# error in the yearly trend, which fades at the rate given.
_PASSING = 0.012
_STEP = 0.012
_TREND = 0.0072
_TREND_PERSISTENCE = 0.93
#: Ages, and the size of the errors there as a multiple of the above.
_BY_AGE = ((25, 42, 55, 65, 75, 85, 105), (2.2, 1.8, 1.15, 1.0, 1.0, 0.75, 0.5))
#: Ages, and the effect there of a hard or mild winter.
_WINTER = ((50, 85), (0.01, 0.028))
_SHARED_BY_AGES = 0.3
_AGE_REACH = 12.0
_SHARED_BY_POPULATIONS = 0.35
# A population's own error fades, so that paths keep the populations together too.
_OWN_PERSISTENCE = 0.985
_OBSERVED_CORRELATION = 0.7
_HOLDOUT_CREDIBILITY = 0.5
_SCALES = (0.5, 4.0)
# More noise than this would bias the values that are taken from a path.
_MOST_SAMPLING_ERROR = 0.15


@dataclass(frozen=True)
class Spread:
    evidence: Evidence
    #: By population: the size of its errors, where 1 is usual.
    scales: Array

    def paths(self, horizon: int, draws: Draws, path_noise: str) -> Array:
        """Errors of log rates, of shape (path, population, age, year)."""
        ages, count = self.evidence.ages, len(self.scales)
        shapes = self._age_shapes

        def noise(root: Array, years: int) -> Array:
            size = (years, draws.paths, shapes.shape[1], len(root))
            normals: Array = draws.normals(size) @ root.T
            return normals.transpose(1, 3, 2, 0)

        def lasting(root: Array, persistence: float) -> Array:
            covariance = _over_time(horizon, persistence, trend=draws.parameters)
            factors: Array = noise(root, horizon) @ np.linalg.cholesky(covariance).T
            return factors

        common = np.sqrt(_SHARED_BY_POPULATIONS * np.mean(self.scales**2))
        own = np.sqrt(1 - _SHARED_BY_POPULATIONS) * self.scales[:, None] * self._between
        factors = common * lasting(np.eye(1), 1) + lasting(own, _OWN_PERSISTENCE)
        errors: Array = (shapes * np.interp(ages, *_BY_AGE)[:, None]) @ factors
        winters = correlated_normals(self._between, horizon, draws)
        start = shapes @ noise(np.eye(count), 1)
        if draws.parameters:
            errors += start * self._level_error[..., None]
        if path_noise != "none":
            errors += winters[:, :, None] * np.interp(ages, *_WINTER)[:, None]
        if path_noise == "observed":
            size = (horizon, *errors.shape[:3])
            sampling = draws.rng.spawn(1)[0].standard_normal(size, dtype=np.float32)
            errors += sampling.transpose(1, 2, 3, 0) * self._sampling_error[..., None]
        return errors

    @cached_property
    def _sampling_error(self) -> Array:
        """The Poisson noise of a log rate, at the numbers of deaths of the last years."""
        weights = self.evidence.trust * self.evidence.fading(2)
        deaths = (weights * self.evidence.deaths).sum(axis=2) / (weights.sum(axis=2) + 1e-300)
        error: Array = np.maximum(deaths, _MOST_SAMPLING_ERROR**-2) ** -0.5
        return error

    @cached_property
    def _age_shapes(self) -> Array:
        """Shape (age, factor): curves whose random sum has a variance of 1 at every age."""
        ages = self.evidence.ages
        centres = np.arange(ages[0] - _AGE_REACH, ages[-1] + 2 * _AGE_REACH, _AGE_REACH)
        bumps = np.exp(-(((ages[:, None] - centres) / _AGE_REACH) ** 2))
        bumps *= np.sqrt((1 - _SHARED_BY_AGES) / (bumps**2).sum(axis=1, keepdims=True))
        return np.column_stack([np.full(len(ages), np.sqrt(_SHARED_BY_AGES)), bumps])

    @cached_property
    def _between(self) -> Array:
        """The root of the populations' correlations, from how their years have moved together."""
        evidence = self.evidence
        weights = np.minimum(evidence.weights[..., 1:], evidence.weights[..., :-1])
        total = weights.sum(axis=1)
        changes = (weights * np.diff(evidence.logs)).sum(axis=1) / np.maximum(total, 1e-300)
        usual = changes.sum(axis=1, keepdims=True) / np.maximum((total > 0).sum(1)[:, None], 1)
        changes = (changes - usual) * (total > 0)
        changes /= np.maximum(np.linalg.norm(changes, axis=1, keepdims=True), 1e-9)
        correlations = _OBSERVED_CORRELATION * changes @ changes.T
        np.fill_diagonal(correlations, 1)
        return matrix_root(correlations)

    @cached_property
    def _level_error(self) -> Array:
        """The starting level rests on the deaths of about one year at the ages nearby."""
        evidence = self.evidence
        latest = (evidence.deaths * evidence.trust * evidence.fading(1)).sum(axis=2)
        error: Array = 1 / np.sqrt(latest @ bell(evidence.ages, 3) + 40)
        return error


def calibrated(
    evidence: Evidence, holdouts: Sequence[Holdout], forecasts: Sequence[Array]
) -> Spread:
    """Each population's scale moves toward that of its hold-outs, by how much they can tell."""
    found, expected, cells = np.zeros((3, len(evidence.logs)))
    for holdout, forecast in zip(holdouts, forecasts, strict=True):
        over_time = np.diag(_over_time(holdout.horizon, 1, trend=True))[holdout.ahead - 1]
        usual = np.interp(evidence.ages, *_BY_AGE)[:, None] ** 2 * over_time
        noise = 1 / np.maximum(holdout.deaths, 1e-9)
        noise += np.interp(evidence.ages, *_WINTER)[:, None] ** 2
        weights = holdout.trust * usual / (usual + noise) ** 2
        squares = holdout.errors(forecast) ** 2 - noise
        found[holdout.populations] += (weights * squares).sum(axis=(1, 2))
        expected[holdout.populations] += (weights * usual).sum(axis=(1, 2))
        cells[holdout.populations] += holdout.trust.sum(axis=(1, 2))
    ratio = np.clip(found / np.maximum(expected, 1e-300), *np.square(_SCALES))
    credibility = _HOLDOUT_CREDIBILITY * expected / np.maximum(expected + 0.1 * cells, 1e-300)
    return Spread(evidence, ratio ** (credibility / 2))


def _over_time(horizon: int, persistence: float, *, trend: bool) -> Array:
    """The covariance between the errors of the years ahead."""
    years = np.arange(horizon)
    lags = np.abs(years[:, None] - years)
    yearly = _STEP**2 * np.eye(horizon) + trend * _TREND**2 * _TREND_PERSISTENCE**lags
    summing = np.tril(persistence**lags)
    covariance: Array = summing @ yearly @ summing.T + _PASSING**2 * np.eye(horizon)
    return covariance
