"""Xu's (2014, 3.2.5) hold-out sum, by which a functional model chooses its order and its decay."""

from collections.abc import Callable, Sequence

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option, Options
from mortxl.stats.components import Components

HOLDOUT_YEARS: Option[int | None] = Option(
    "holdout_years",
    kinds.integer(1, 100),
    None,
    "How many of the last years are held out in turn to choose components=auto or decay=auto. If "
    "left out: a third of the years, and at most 15.",
)

_USUAL_YEARS = 15
_FEWEST_FITTED = 3


def first_break(options: Options, years: int) -> int:
    """How many years the shortest trial fit has."""
    held = options[HOLDOUT_YEARS] or min(_USUAL_YEARS, years // 3)
    if years - held < _FEWEST_FITTED:
        raise MortxlError(
            f"Holding out {held} of {years} years leaves under {_FEWEST_FITTED} to fit. Lower "
            "holdout_years, or give components and decay as numbers."
        )
    return years - held


def holdout_sums(
    fit: Callable[[int], Components], breaks: Sequence[int], years: Integers, observed: Array
) -> Array:
    """SSSE for each order from 1 up: squared errors over all ages, later years and break years.

    `fit(n)` decomposes the first n years, and its scores go on as random walks with drift.
    `observed` (year, age) is NaN where a cell is not to count.
    """
    sums = []
    for size in breaks:
        found = fit(size)
        first, last = found.scores[:, :1], found.scores[:, -1:]
        ahead = (years[size:] - years[size - 1]) / (years[size - 1] - years[0])
        terms = (last + (last - first) * ahead)[:, :, None] * found.basis[:, None, :]
        errors = observed[size:] - found.centre - terms.cumsum(axis=0)
        sums.append(np.nansum(errors**2, axis=(1, 2)))
    total: Array = np.sum(sums, axis=0)
    return total
