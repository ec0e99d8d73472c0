"""The members' forecasts, weighted into one that keeps the populations together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Array
from mortxl.models.ensemble.members import Member
from mortxl.models.ensemble.trends import Trends

# Recent and local trends give way to lasting, common ones over about this many years.
_HANDOVER_YEARS = 22.0
_COHORT_PERSISTENCE = 0.9


@dataclass(frozen=True)
class Blend:
    members: Sequence[Member]
    weights: Array
    #: The share of its gap to its group that a population closes in a year, at first.
    convergence: float
    long_term_rate: float

    def logs(self, trends: Trends, horizon: int) -> Array:
        """Shape (population, age, year), from the year after each population's own last."""
        ahead = np.arange(1.0, horizon + 1)
        changes = [member.changes(trends, ahead, self.long_term_rate) for member in self.members]
        lasting = self.weights * [member.lasting for member in self.members]
        near = np.tensordot(self.weights, changes, 1) - self.convergence * trends.gaps[..., None]
        far = np.tensordot(lasting / lasting.sum(), changes, 1).mean(axis=0)
        share = np.exp(-((ahead / _HANDOVER_YEARS) ** 2))
        moved: Array = (share * near + (1 - share) * far).cumsum(axis=2)
        return start_of(trends, ahead) + moved


def start_of(trends: Trends, ahead: Array) -> Array:
    """The log rates in the years ahead if nothing improved: the level, and the cohorts passing."""
    times = np.broadcast_to(ahead, (len(trends.level), len(ahead)))
    cohorts = trends.cohort_effects(times) * _COHORT_PERSISTENCE**ahead
    return trends.level[..., None] + cohorts
