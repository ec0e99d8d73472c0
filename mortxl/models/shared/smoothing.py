"""Each year's rates smoothed over age: Fang and Härdle, equations 1 and 3 to 5."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array, Integers, Mask
from mortxl.core.cells import Cell
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.data.experience import Experience
from mortxl.models.protocol import Repair
from mortxl.models.shared.jump_off import FEWEST_RATES, age_basis, stationary_exposure
from mortxl.models.shared.log_rates import log_rates
from mortxl.models.shared.weights import year_weights
from mortxl.stats.shaped_curves import bends, choose_l1_penalty, l1_curve, shaped_spline, slopes
from mortxl.stats.splines import smooth_log_rate

SMOOTHER = Option(
    "smoother",
    kinds.choice("spline", "l1", "none"),
    "spline",
    "How each year is smoothed over age: a penalised spline, the L1 smoother, which resists odd "
    "cells, or not at all.",
)
L1_PENALTY: Option[float | None] = Option(
    "l1_penalty",
    kinds.number(0, 1e9, strict=True),
    None,
    "The L1 smoother's price for a change in slope. Chosen by cross-validation, if left out.",
)
RISING_FROM: Option[int | str] = Option(
    "rising_from",
    kinds.or_word(kinds.integer(1, 150), "none"),
    65,
    "The age from which smoothed mortality may not fall with age.",
)
CONCAVE = Option(
    "concave", kinds.flag(), True, "Whether smoothed log fertility must be concave in age."
)
SMOOTHING_OPTIONS = (SMOOTHER, L1_PENALTY, RISING_FROM)

_YEARS_TO_CHOOSE_ON = 6
_WOMEN_IF_UNKNOWN = 10_000.0
_NOISY_FROM = 90
# The binomial variance vanishes at a rate of 1, which a central rate can pass.
_HIGHEST_BINOMIAL_RATE = 0.5


@dataclass(frozen=True)
class Smoothed:
    """Arrays in the data's shape."""

    logs: Array
    #: The variance of an observed log rate about the smooth one.
    variance: Array
    #: The cells that keep their observed rate: age 0, and years with too few rates to smooth.
    raw: Mask
    repairs: Sequence[Repair]
    summary: Mapping[str, Cell]
    warnings: Sequence[str]


def smooth_years(
    data: Experience, options: Options, *, keep_zeros: bool = False, aside: Mask | bool = False
) -> Smoothed:
    """A smoother takes zeros and gaps as they are; only raw cells are repaired.

    With `keep_zeros`, a raw rate of zero stays, with the logarithm minus infinity. The years
    `aside` are smoothed, but lend nothing to the others.
    """
    smoother = options[SMOOTHER]
    if L1_PENALTY in options and smoother != "l1":
        raise MortxlError("l1_penalty needs smoother=l1. Set that, or leave l1_penalty out.")
    exposure, inside = exposure_or_stand_in(data), data.ages > 0
    usable = (data.rates > 0) & (exposure > 0) & inside[:, None]
    smooth = (usable.sum(axis=1) >= FEWEST_RATES) & (smoother != "none")
    raw = ~(smooth[:, None, :] & inside[:, None])
    kept = raw & keep_zeros & (data.rates == 0)
    logs, repairs = log_rates(data, options, raw & ~kept)
    summary: dict[str, Cell] = {}
    if smooth.any():
        rates, lives = (
            array.transpose(0, 2, 1)[smooth][:, inside] for array in (data.rates, exposure)
        )
        populations, years = smooth.nonzero()
        say = np.where(aside, 0.0, year_weights(data, options))[years]
        curves, summary = _smooth(data, options, np.nan_to_num(rates), lives, populations, say)
        logs.transpose(0, 2, 1)[~raw.transpose(0, 2, 1)] = curves.ravel()
    too_few = np.count_nonzero(~smooth & (exposure > 0).any(axis=1)) * (smoother != "none")
    warning = f"{too_few} years have under {FEWEST_RATES} rates above zero, and are not smoothed."
    variance = _variance(data, logs, exposure)
    logs[kept] = -np.inf
    return Smoothed(logs, variance, raw, repairs, summary, [warning] * bool(too_few))


def exposure_or_stand_in(data: Experience) -> Array:
    """Exposure times any cell weights, with 0 where there is no rate.

    If the data has none, a stationary population stands in; for fertility, a level one.
    """
    if "exposure" in data.values:
        exposure = np.nan_to_num(data.exposure)
    elif data.is_fertility:
        exposure = np.broadcast_to(_WOMEN_IF_UNKNOWN * data.age_widths[:, None], data.shape)
    else:
        filled = np.exp(log_rates(data, Options())[0])
        # An old age's own rate is mostly noise, and a low one would win itself a high weight.
        old = np.flatnonzero(data.ages >= _NOISY_FROM)
        filled[:, old[1:]] = np.maximum.accumulate(filled[:, old[:-1]], axis=1)
        exposure = np.apply_along_axis(lambda rates: stationary_exposure(data, rates), 1, filled)
    weights = np.nan_to_num(data.values.get("weight", 1.0), nan=1.0)
    weighted: Array = np.where(np.isnan(data.rates), 0.0, exposure * weights)
    return weighted


def _precision(logs: Array, exposure: Array) -> Array:
    """The inverse of the variances (4) and (5), N m / (1 - m)."""
    rates = np.exp(np.clip(logs, -40, 10))
    precision: Array = exposure * rates / (1 - np.minimum(rates, _HIGHEST_BINOMIAL_RATE))
    return precision


def _variance(data: Experience, logs: Array, exposure: Array) -> Array:
    precision = _precision(logs, exposure)
    variance = np.divide(1, precision, np.full(data.shape, np.nan), where=precision > 0)
    if "exposure" in data.values:
        return np.asarray(variance)
    # A stand-in gives the variances in proportion, and the scatter about the curves their size.
    known = (data.rates > 0) & (precision > 0)
    squares = np.where(known, precision * (np.log(np.where(known, data.rates, 1)) - logs) ** 2, 0)
    scale = squares.sum(axis=(1, 2)) / np.maximum(known.sum(axis=(1, 2)), 1)
    scaled: Array = variance * scale[:, None, None]
    return scaled


def _smooth(
    data: Experience,
    options: Options,
    rates: Array,
    exposure: Array,
    populations: Integers,
    say: Array,
) -> tuple[Array, dict[str, Cell]]:
    """Smooth log rates for the rows of `rates` (curve, age above 0), and the summary's figures.

    Each row belongs to one of `populations`, and has some `say` in that population's standard.
    """
    basis = age_basis(data)
    counted = "exposure" in data.values
    middle = (data.ages + data.age_widths / 2)[data.ages > 0]
    shape = _shape(data, options, middle)
    poisson = partial(smooth_log_rate, basis, known_scale=counted, tolerance=0.1)
    # A year is smoothed about a standard, the curve of all years together. Few deaths then cannot
    # flatten the accident hump, nor let the rates of childhood swing from year to year.
    standards, events = np.zeros(rates.shape), rates * exposure
    for rows in (populations == each for each in np.unique(populations)):
        if np.count_nonzero(say[rows]) > 1 and not data.is_fertility:
            standards[rows] = poisson(say[rows] @ events[rows], say[rows] @ exposure[rows])
    # The variances need the true rates. Observed ones would favour the cells that came out high.
    pilot = standards + np.array(list(map(poisson, events, exposure * np.exp(standards))))
    weights = _precision(pilot, exposure)
    if options[SMOOTHER] == "spline":
        # The log rate to first order about the pilot, which exists where there are no deaths.
        linear = pilot + np.minimum(rates * np.exp(-np.maximum(pilot, -40)) - 1, 50)
        spline = partial(shaped_spline, basis, shape, known_scale=counted)
        return np.array(list(map(spline, linear, weights, standards))), {}
    observed = np.log(rates, pilot - 1, where=rates > 0)
    weights = np.sqrt(weights)
    some = np.unique(np.linspace(0, len(rates) - 1, _YEARS_TO_CHOOSE_ON).astype(int))
    some = np.resize(some, _YEARS_TO_CHOOSE_ON)
    penalty = options[L1_PENALTY] or choose_l1_penalty(middle, observed[some], weights[some], shape)
    curves = [l1_curve(middle, *p, shape, penalty) for p in zip(observed, weights, strict=True)]
    return np.array(curves), {L1_PENALTY.name: penalty}


def _shape(data: Experience, options: Options, middle: Array) -> Array:
    if data.is_fertility:
        return -bends(middle) if options[CONCAVE] else np.zeros((0, len(middle)))
    start = options[RISING_FROM]
    return slopes(middle)[middle[:-1] >= (np.inf if isinstance(start, str) else start)]
