"""Forecasts from earlier origins, made on what was known then and scored on what followed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.data.experience import Experience
from mortxl.models.ensemble.blend import start_of
from mortxl.models.ensemble.evidence import Evidence, bell, weigh
from mortxl.models.ensemble.members import Member
from mortxl.models.ensemble.trends import Trends

_YEARS_BACK = (5, 10, 15, 20)
_LONGEST_HORIZON = 15
_FEWEST_YEARS = 5
# Errors are averaged over nearby ages before they are sized, so that noise does not drown them.
_ERROR_AGES = 4.0
_CELL_SPREAD = 0.1


@dataclass(frozen=True)
class Holdout:
    origin: int
    #: Which of all the populations had enough years by then.
    populations: Integers
    trends: Trends
    ahead: Integers
    #: What followed, in the shape (population, age, ahead).
    logs: Array
    deaths: Array
    trust: Array

    @property
    def horizon(self) -> int:
        return int(self.ahead[-1])

    @cached_property
    def weights(self) -> Array:
        return self.trust * self.deaths / (1 + self.deaths * _CELL_SPREAD**2)

    def errors(self, forecast: Array) -> Array:
        """Observed less forecast, for log rates (population, age, year) up to `horizon`."""
        errors: Array = self.logs - forecast[..., self.ahead - 1]
        return errors

    def member_forecast(self, member: Member, long_term_rate: float) -> Array:
        ahead = np.arange(1.0, self.horizon + 1)
        moved: Array = member.changes(self.trends, ahead, long_term_rate).cumsum(axis=2)
        return start_of(self.trends, ahead) + moved


def make_holdouts(data: Experience, evidence: Evidence, groups: Integers) -> list[Holdout]:
    seen = np.asarray(evidence.trust.any(axis=1))
    positions = np.searchsorted(data.years, data.years[-1] - np.array(_YEARS_BACK), "right") - 1
    holdouts = []
    for position in np.unique(positions[positions >= 0]).tolist():
        origin = int(data.years[position])
        past = data.years <= origin
        future = ~past & (data.years <= origin + _LONGEST_HORIZON)
        enough = seen[:, past].sum(axis=1) >= _FEWEST_YEARS
        ready = np.flatnonzero(enough & seen[:, position] & seen[:, future].any(axis=1))
        if len(ready):
            then = weigh(data.take(ready.tolist(), years=past), evidence.trust[ready][..., past])
            followed = (
                values[ready][..., future]
                for values in (evidence.logs, evidence.deaths, evidence.trust)
            )
            trends = Trends(then, groups[ready])
            holdouts.append(Holdout(origin, ready, trends, data.years[future] - origin, *followed))
    return holdouts


def holdout_error(holdouts: Sequence[Holdout], forecasts: Sequence[Array]) -> float:
    """The mean absolute error of log rates, after averaging over nearby ages."""
    total = weight = 0.0
    for holdout, forecast in zip(holdouts, forecasts, strict=True):
        near = bell(holdout.trends.ages, _ERROR_AGES)
        near /= near.sum(axis=1, keepdims=True)
        total += float(np.abs(near @ (holdout.weights * holdout.errors(forecast))).sum())
        weight += float((near @ holdout.weights).sum())
    return total / weight if weight else np.nan
