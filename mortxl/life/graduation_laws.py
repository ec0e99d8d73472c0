"""Laws of mortality fitted to one year's deaths by Poisson likelihood.

The closures in `laws.py` fit many paths at once, on assumed exposures and within set slopes. These
take the real exposures, and leave the parameters free.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from mortxl.core.arrays import Array, Integers
from mortxl.data.conversions import q_to_m
from mortxl.stats.families import x_log_ratio

_MOST_STEPS = 400


@dataclass(frozen=True)
class Law:
    """`rates(parameters, ages, sex)` gives the central rates of single ages.

    `bounds` holds each parameter's range by its name. All are positive.
    """

    rates: Callable[[Array, Integers, str | None], Array]
    bounds: Mapping[str, tuple[float, float]]
    #: The starting values to try, from the level and the slope of a line through old log rates.
    starts: Callable[[float, float], Sequence[Sequence[float]]]


@dataclass(frozen=True)
class LawFit:
    parameters: Mapping[str, float]
    rates: Array
    converged: bool
    #: The parameters that ended at an end of their range.
    at_bounds: Sequence[str]


def _gompertz(parameters: Array, ages: Integers, sex: str | None) -> Array:
    rates: Array = parameters[-2] * np.exp(parameters[-1] * (ages + 0.5))
    return rates


def _makeham(parameters: Array, ages: Integers, sex: str | None) -> Array:
    rates: Array = parameters[0] + _gompertz(parameters, ages, sex)
    return rates


def _kannisto(parameters: Array, ages: Integers, sex: str | None) -> Array:
    odds = _gompertz(parameters, ages, sex)
    return odds / (1 + odds)


def _heligman_pollard(parameters: Array, ages: Integers, sex: str | None) -> Array:
    a, b, c, d, e, f, g, h = parameters
    hump = d * np.exp(-e * np.log(np.maximum(ages, 1) / f) ** 2) * (ages > 0)
    odds = a ** ((ages + b) ** c) + hump + g * h**ages
    return q_to_m((odds / (1 + odds))[:, None], ages, np.ones_like(ages), sex)[:, 0]


_LINE = {"a": (1e-16, 10.0), "b": (1e-6, 1.0)}
LAWS: Mapping[str, Law] = {
    "gompertz": Law(_gompertz, _LINE, lambda a, b: [(a, b)]),
    "makeham": Law(_makeham, {"c": (1e-12, 1.0), **_LINE}, lambda a, b: [(1e-3, a, b)]),
    "kannisto": Law(_kannisto, _LINE, lambda a, b: [(a, b)]),
    "heligman_pollard": Law(
        _heligman_pollard,
        # Left free, the hump wanders off to mend the fit at the oldest ages.
        {
            "A": (1e-7, 0.5),
            "B": (1e-8, 2.0),
            "C": (1e-3, 1.0),
            "D": (1e-8, 0.2),
            "E": (0.5, 100.0),
            "F": (12.0, 50.0),
            "G": (1e-10, 0.1),
            "H": (1.001, 1.5),
        },
        lambda a, b: [(1e-3, 0.02, 0.1, 5e-4, e, f, a, np.exp(b)) for e, f in ((10, 21), (2, 35))],
    ),
}


def fit_law(
    law: Law, rates: Array, exposure: Array, ages: Integers, widths: Integers, sex: str | None
) -> LawFit:
    """Cells with no exposure are passed over. A band's rate is the mean of its ages' rates."""
    single = np.concatenate([np.arange(a, a + n) for a, n in zip(ages, widths, strict=True)])
    firsts, used = np.cumsum(widths) - widths, exposure > 0
    deaths = (rates * exposure)[used]

    def curve(logs: Array) -> Array:
        return np.add.reduceat(law.rates(np.exp(logs), single, sex), firsts) / widths

    def residuals(logs: Array) -> Array:
        """Their squares sum to the deviance, so that least squares is maximum likelihood."""
        expected = (exposure * curve(logs))[used]
        deviances = 2 * (x_log_ratio(deaths, expected) + expected - deaths)
        signed: Array = np.sign(deaths - expected) * np.sqrt(np.maximum(deviances, 0))
        return signed

    low, high = np.log(list(law.bounds.values())).T
    tries = [
        scipy.optimize.least_squares(
            residuals,
            np.clip(np.log(start), low + 0.01, high - 0.01),
            bounds=(low, high),
            diff_step=1e-6,
            ftol=1e-7,
            max_nfev=_MOST_STEPS,
        )
        for start in law.starts(*_old_age_line(rates, exposure, ages + widths / 2))
    ]
    best = min(tries, key=lambda found: found.cost)
    parameters = dict(zip(law.bounds, np.exp(best.x).tolist(), strict=True))
    room = np.minimum(best.x - low, high - best.x)
    at_bounds = [name for name, left in zip(law.bounds, room, strict=True) if left < 1e-3]
    return LawFit(parameters, curve(best.x), bool(best.success), at_bounds)


def _old_age_line(rates: Array, exposure: Array, ages: Array) -> tuple[float, float]:
    """Rough a and b of a exp(b x), from the older half of the ages that have deaths."""
    old = np.flatnonzero((exposure > 0) & (rates > 0))
    old = old[(len(old) - 1) // 2 :]
    weights = (rates * exposure)[old]
    slope = np.polyfit(ages[old], np.log(rates[old]), 1, w=np.sqrt(weights))[0]
    slope = float(np.clip(slope, 0.02, 0.2))
    return float(weights.sum() / (exposure[old] @ np.exp(slope * ages[old]))), slope
