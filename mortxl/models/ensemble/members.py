"""The ensemble's members. Each turns the trends into yearly changes of the log rates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from mortxl.core.arrays import Array
from mortxl.models.ensemble.trends import YOUNGEST_COHORT_AGE, Trends

# The usual pattern of improvement: ages, and the rate there as a multiple of that of adults.
_PATTERN = ((10, 20, 80, 110), (2.25, 1, 1, 0))
# A slope from recent years describes cohorts that have aged by about this much since.
_COHORT_LAG = 4
# Keeps the ratio of two multiples finite at the highest ages.
_PATTERN_FLOOR = 0.3
_HIGHEST_HAZARD = 3.0

#: From the trends, a slope (population, age) and the years ahead, to (population, age, year).
Rule = Callable[[Trends, Array, Array], Array]


def pattern(ages: Array) -> Array:
    return np.interp(ages, *_PATTERN)


def by_age(trends: Trends, slope: Array, ahead: Array) -> Array:
    return slope[..., None] * np.ones(len(ahead))


def by_cohort(trends: Trends, slope: Array, ahead: Array) -> Array:
    """An adult cohort keeps its own rate of improvement as it ages."""
    ages = trends.ages[:, None]
    then = np.maximum(ages - ahead - _COHORT_LAG, np.minimum(ages, YOUNGEST_COHORT_AGE))
    then = np.maximum(then, ages[0])
    carried = np.array([np.interp(then, trends.ages, own) for own in slope])
    # Carried to the highest ages, a younger age's improvement shrinks as all others do.
    changes: Array = carried * (pattern(ages) + _PATTERN_FLOOR) / (pattern(then) + _PATTERN_FLOOR)
    return changes


def for_all_ages(trends: Trends, slope: Array, ahead: Array) -> Array:
    shape = pattern(trends.ages)
    rate = slope @ shape / np.maximum(shape @ shape, 1)
    return by_age(trends, rate[:, None] * shape, ahead)


def on_wang_scale(trends: Trends, slope: Array, ahead: Array) -> Array:
    """One shift for the normal scores of survival at every age, as in de Jong and Marshall."""
    hazards = np.minimum(np.exp(trends.level) * trends.widths, _HIGHEST_HAZARD)
    now, before = (
        scipy.special.ndtri_exp(-h.cumsum(axis=1)) for h in (hazards, hazards * np.exp(-slope))
    )
    alive = np.exp(hazards - hazards.cumsum(axis=1))
    shift = (alive * (now - before)).sum(axis=1) / alive.sum(axis=1)
    z = now[..., None] + shift[:, None, None] * np.append(0, ahead)
    later = -np.diff(scipy.special.log_ndtr(z), axis=1, prepend=0)
    changes: Array = np.diff(np.log(np.maximum(later, np.finfo(float).tiny)), axis=2)
    return changes


@dataclass(frozen=True)
class Member:
    name: str
    rule: Rule
    #: The years in which the weight of the past falls by a factor of e. None: no past is used.
    window: float | None
    pooled: bool
    #: Its weight before the hold-outs have their say.
    prior: float
    #: Whether it still counts in the far future.
    lasting: bool = False

    def changes(self, trends: Trends, ahead: Array, long_term_rate: float) -> Array:
        if self.window is None:
            slope = np.log1p(-long_term_rate * pattern(trends.ages)) * np.ones_like(trends.level)
        else:
            slope = trends.slope(self.window, pooled=self.pooled)
        return self.rule(trends, slope, ahead)


MEMBERS = (
    Member("own_by_cohort", by_cohort, 1.5, False, 0.35),
    Member("group_by_cohort", by_cohort, 3, True, 0.05),
    Member("own_by_age", by_age, 3, False, 0.04),
    Member("own_wang", on_wang_scale, 6, False, 0.04),
    Member("group_by_age", by_age, 30, True, 0.04, lasting=True),
    Member("group_wang", on_wang_scale, 30, True, 0.04, lasting=True),
    Member("group_all_ages", for_all_ages, 12, True, 0.04, lasting=True),
    Member("long_term", by_age, None, False, 0.40, lasting=True),
)
