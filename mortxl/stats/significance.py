"""Tests of whether one set of losses is smaller than another. Their p-values are two-sided."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from mortxl.core.arrays import Array


class Verdict(NamedTuple):
    """The statistic is negative when the first losses are the smaller. NaN if there is no test."""

    statistic: float = math.nan
    p_value: float = math.nan


def welch(first: Array, second: Array) -> Verdict:
    """The two-sample t-test with unequal variances."""
    sizes = np.array([len(first), len(second)])
    if sizes.min() < 2:
        return Verdict()
    variances = np.array([first.var(ddof=1), second.var(ddof=1)]) / sizes
    if not variances.sum() > 0:
        return Verdict()
    freedom = 1 / np.sum((variances / variances.sum()) ** 2 / (sizes - 1))
    return _student((first.mean() - second.mean()) / np.sqrt(variances.sum()), freedom)


def diebold_mariano(differences: Array, steps: int = 1, *, bartlett: bool = False) -> Verdict:
    """Diebold and Mariano (1995), corrected as by Harvey, Leybourne and Newbold (1997).

    `differences` is a series of differences in loss between forecasts so many `steps` ahead.
    Bartlett's weights are also used whenever the plain sum of autocovariances is not positive.
    """
    size = len(differences)
    if size <= max(steps, 2) or np.ptp(differences) == 0:
        return Verdict()
    centred = differences - differences.mean()
    covariances = np.correlate(centred, centred, "full")[size - 1 :][:steps] / size
    if bartlett or 2 * covariances.sum() <= covariances[0]:
        covariances *= 1 - np.arange(steps) / steps
    variance = (2 * covariances.sum() - covariances[0]) / size
    correction = (size + 1 - 2 * steps + steps * (steps - 1) / size) / size
    return _student(differences.mean() * np.sqrt(correction / variance), size - 1)


def _student(statistic: float, freedom: float) -> Verdict:
    return Verdict(float(statistic), float(2 * scipy.special.stdtr(freedom, -abs(statistic))))
