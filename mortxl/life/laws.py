"""Laws of mortality at the oldest ages, fitted to each year of rates (..., age, year).

Each law takes complete rates at `ages` and gives its rates at the ages `wanted`.
"""

from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from mortxl.core.arrays import Array, Integers

Law: TypeAlias = Callable[[Array, Integers, Integers, str | None], Array]

# Wide of what any national population shows, so that they bind on noise alone.
_SLOPES = (0.04, 0.20)
_USUAL_SLOPE = 0.11
_NEWTON_STEPS = 4
_COALE_KISKER_AGE = 110
_COALE_KISKER_RATE: dict[str | None, float] = {"male": 1.0, "female": 0.8}
_LOG_QUADRATIC_LIMIT = 130


def exposure_shares(ages: Integers) -> Array:
    """How a typical old population is spread over these ages: the weights, when rates are all."""
    alive = np.exp(-np.cumsum(_logistic(-2.7 + _USUAL_SLOPE * (ages - 80))))
    shares: Array = alive / alive.sum()
    return shares


def _logistic(x: Array) -> Array:
    value: Array = 1 / (1 + np.exp(-x))
    return value


def _fit_line(m: Array, ages: Integers, logistic: bool) -> Callable[[Integers], Array]:
    """The line in age, on the logit or log scale, whose deaths match in total and in mean age.

    Matching deaths, unlike a regression on logarithms, takes cells without deaths as they are.
    """
    shares = exposure_shares(ages)
    centre = float((shares * np.exp(_USUAL_SLOPE * ages)) @ ages) / float(
        shares @ np.exp(_USUAL_SLOPE * ages)
    )
    x = (ages - centre)[:, None]
    moments = shares * x.T ** np.arange(3)[:, None]
    observed = moments[:2] @ m
    start = np.clip(observed[..., :1, :] / (shares @ np.exp(_USUAL_SLOPE * x)), 1e-6, 0.9)
    level = np.log(start / (1 - start) if logistic else start)
    slope = np.full_like(level, _USUAL_SLOPE)
    # A fixed number of steps keeps a path's rates the same whatever is computed beside it.
    for _ in range(_NEWTON_STEPS):
        fitted = (_logistic if logistic else np.exp)(level + slope * x)
        total, tilt = np.split(observed - moments[:2] @ fitted, 2, axis=-2)
        s0, s1, s2 = np.split(moments @ (fitted * (1 - fitted) if logistic else fitted), 3, axis=-2)
        moved = np.clip(slope + (s0 * tilt - s1 * total) / (s0 * s2 - s1 * s1), *_SLOPES)
        level = level + np.clip((total - s1 * (moved - slope)) / s0, -1, 1)
        slope = moved
    return lambda wanted: level + slope * (wanted - centre)[:, None]


def kannisto(m: Array, ages: Integers, wanted: Integers, sex: str | None) -> Array:
    """logit m is a line in age (Thatcher, Kannisto and Vaupel 1998)."""
    return _logistic(_fit_line(m, ages, logistic=True)(wanted))


def gompertz(m: Array, ages: Integers, wanted: Integers, sex: str | None) -> Array:
    """log m is a line in age."""
    return np.exp(_fit_line(m, ages, logistic=False)(wanted))


def coale_kisker(m: Array, ages: Integers, wanted: Integers, sex: str | None) -> Array:
    """Gompertz's line, bent from the last age fitted to reach a set rate at 110.

    That rate is 1 for males and 0.8 for females (Coale and Kisker 1990), and 0.9 otherwise.
    """
    line = _fit_line(m, ages, logistic=False)
    gap = np.log(_COALE_KISKER_RATE.get(sex, 0.9)) - line(np.array([_COALE_KISKER_AGE]))
    start = min(int(ages[-1]), _COALE_KISKER_AGE - 10)
    bend = (np.maximum(wanted - start, 0) / (_COALE_KISKER_AGE - start)) ** 2
    return np.maximum.accumulate(np.exp(line(wanted) + gap * bend[:, None]), axis=-2)


def log_quadratic(m: Array, ages: Integers, wanted: Integers, sex: str | None) -> Array:
    """log q = c (130 - age)^2 (Denuit and Goderniaux 2005), joined at the last age fitted."""
    last = kannisto(m, ages, ages[-1:], sex)
    shape = ((_LOG_QUADRATIC_LIMIT - wanted) / (_LOG_QUADRATIC_LIMIT - ages[-1])) ** 2
    q: Array = (last / (1 + last / 2)) ** shape[:, None]
    return q / (1 - q / 2)


LAWS: Mapping[str, Law] = {
    law.__name__: law for law in (kannisto, gompertz, coale_kisker, log_quadratic)
}
