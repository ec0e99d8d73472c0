"""Their (7): a population's future is read from the trend's later history."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.models.joint.shape_invariant.alignment import Alignment
from mortxl.stats.process import Draws, correlated_normals, matrix_root
from mortxl.stats.random_walk import drift_and_shocks, fit_random_walk
from mortxl.stats.shape_matching import Shapes

_FEWEST_SHARED_CHANGES = 5


@dataclass(frozen=True)
class IndexForecast:
    """Paths of every population's kt from the year after `origin`, the earliest last year.

    Until its own last year, a population's path stays at that year's fitted value.
    """

    alignment: Alignment
    look_back: int | None

    @cached_property
    def last_years(self) -> Integers:
        return np.array([index.years[-1] for index in self.alignment.indices])

    @property
    def origin(self) -> int:
        return int(self.last_years.min())

    @cached_property
    def last(self) -> Array:
        columns = np.searchsorted(self.alignment.data.years, self.last_years)
        return self.alignment.fitted[np.arange(len(columns)), columns]

    def paths(self, horizon: int, draws: Draws | None) -> Array:
        """Shape (path, population, year)."""
        years = np.maximum(self.origin + np.arange(1, horizon + 1), self.last_years[:, None])
        shapes = self.alignment.shapes
        moves = [self._change(shapes.take([i]), i, own)[0] for i, own in enumerate(years)]
        centre: Array = (self.last[:, None] + moves)[None]
        if draws is None:
            return centre
        shocks = correlated_normals(self._root, horizon, draws) * (years > self.last_years[:, None])
        paths: Array = centre + shocks.cumsum(axis=2)
        if draws.parameters:
            for i, own in enumerate(years):
                paths[:, i] += self._parameter_errors(i, own, draws)
        return paths

    def replayed_rises(self, horizon: int) -> Array:
        """For each population, how far kt climbs from a low before the trend is extrapolated."""
        kt = np.hstack([self.last[:, None], self.paths(horizon, None)[0]])
        replayed = self.origin + np.arange(horizon + 1) < self.alignment.extrapolated_from[:, None]
        rises: Array = ((kt - np.minimum.accumulate(kt, axis=1)) * replayed).max(axis=1)
        return rises

    def resampled_errors(self, position: int, years: Integers) -> Array:
        """(resample, year): how far each resample's forecast is from the median of them all."""
        moves = self._change(self.alignment.resampled[position], position, years)
        errors: Array = moves - np.median(moves, axis=0)
        return errors

    def _parameter_errors(self, position: int, years: Integers, draws: Draws) -> Array:
        rng = draws.rng.spawn(1)[0]
        if position != self.alignment.reference:
            errors = self.resampled_errors(position, years)
            return errors[rng.integers(len(errors), size=draws.paths)]
        own = self.alignment.indices[position].years
        span = min(float(np.ptp(own)), (self.look_back or np.inf) - 1)
        drift_error = self._sigma[position] / np.sqrt(span) * rng.standard_normal((draws.paths, 1))
        return np.asarray(drift_error * (years - own[-1]))

    def _change(self, shapes: Shapes, position: int, years: Integers) -> Array:
        """The matched trend in `years`, less that in the population's last year."""
        trend = self.alignment.trend
        times = shapes.reference_times(np.append(self.last_years[position], years) * 1.0)
        beyond = np.maximum(times - trend.times[-1], 0)
        values = trend.at(times) + self._slope(shapes, position) * beyond
        change: Array = shapes.scale[:, None] * (values[:, 1:] - values[:, :1])
        return change

    def _slope(self, shapes: Shapes, position: int) -> Array:
        """The trend's average from the population's first year on. It never followed the rest."""
        trend = self.alignment.trend
        first = shapes.reference_times(self.alignment.indices[position].years[:1] * 1.0)
        longest = min(float(np.ptp(trend.times)), (self.look_back or np.inf) - 1)
        span = np.clip(trend.times[-1] - first, 1, longest)
        slope: Array = (trend.values[-1] - trend.at(trend.times[-1] - span)) / span
        return slope

    @cached_property
    def _sigma(self) -> Array:
        walks = [fit_random_walk(index.kt[None], index.years) for index in self.alignment.indices]
        return np.sqrt([walk.covariance[0, 0] for walk in walks])

    @cached_property
    def _root(self) -> Array:
        """Of the yearly shocks' covariance. Each pair is correlated over the years it shares."""
        indices = self.alignment.indices
        changes = np.zeros(self.alignment.fitted.shape)
        known = np.zeros(changes.shape)
        for i, index in enumerate(indices):
            columns = np.flatnonzero(index.present)[1:]
            changes[i, columns] = drift_and_shocks(index.kt, index.years)[1]
            known[i, columns] = 1
        squares = changes**2 @ known.T
        correlation = changes @ changes.T / np.maximum(np.sqrt(squares * squares.T), 1e-300)
        correlation[known @ known.T < _FEWEST_SHARED_CHANGES] = 0
        np.fill_diagonal(correlation, 1)
        # Correlations taken pair by pair need not fit together, so the rows are scaled afresh.
        root = matrix_root(correlation)
        return np.asarray(root * (self._sigma / np.linalg.norm(root, axis=1))[:, None])
