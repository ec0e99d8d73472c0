"""A short cut for the commonest input: full grids of numbers, by single age and year.

It gives exactly what recognition gives, several times sooner, and declines at the least doubt.
"""

import re
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.core.limits import MAX_CELLS
from mortxl.data.experience import Experience
from mortxl.data.options import EARLIEST_YEAR, LATEST_YEAR, OLDEST_AGE
from mortxl.data.recognition import plausibility
from mortxl.data.recognition.meaning import UNMARKED
from mortxl.data.recognition.naming import UNNAMED
from mortxl.data.recognition.sheet import Source

_CORNER = re.compile(r"(?:age|x|(mx|qx|deaths|exposure)s?(?: (female|male))?)?", re.IGNORECASE)


class _Grid(NamedTuple):
    measure: str | None
    sex: str | None
    ages: Integers
    years: Integers
    values: Array


def read_plain(sources: Sequence[Source]) -> Experience | None:
    """One grid of rates, or one of deaths and one of exposures. None for anything else."""
    grids = [grid for source in sources if (grid := _grid(source.rows))]
    if len(grids) < len(sources):
        return None
    first = grids[0]
    if len(grids) == 2 and _are_counts(*grids):
        values = {"deaths": first.values, "exposure": grids[1].values}
    elif len(grids) == 1 and _are_rates(first):
        values = {first.measure or "mx": first.values}
    else:
        return None
    return Experience(
        (first.sex or UNNAMED,),
        first.ages,
        first.years,
        {measure: grid[None] for measure, grid in values.items()},
        notes=(UNMARKED,) if len(grids) == 1 and not first.measure else (),
    )


def _grid(rows: Sequence[Sequence[Any]]) -> _Grid | None:
    width = len(rows[0]) if rows else 0
    if min(len(rows), width) < 3 or len(rows) * width > MAX_CELLS:
        return None
    corner = "" if rows[0][0] is None else rows[0][0]
    said = isinstance(corner, str) and corner.isascii() and _CORNER.fullmatch(corner)
    if not said or type(rows[0][1]) not in {int, float} or set(map(len, rows)) != {width}:
        return None
    flat = list(chain.from_iterable(rows))
    flat[0] = 0.0
    if not set(map(type, flat)) <= {int, float}:
        return None
    try:
        cells = np.fromiter(flat, float, len(flat)).reshape(-1, width)
    except OverflowError:
        return None
    if not (cells.min() >= 0 and cells.max() <= plausibility.LARGEST):
        return None
    ages = _run(cells[1:, 0], 0, OLDEST_AGE)
    years = _run(cells[0, 1:], EARLIEST_YEAR, LATEST_YEAR)
    if ages is None or years is None:
        return None
    measure, sex = (word and word.lower() for word in said.groups())
    return _Grid(measure, sex, ages, years, cells[1:, 1:])


def _run(labels: Array, low: int, high: int) -> Integers | None:
    run = int(labels[0]) + np.arange(len(labels))
    return run if low <= run[0] and run[-1] <= high and (run == labels).all() else None


def _are_counts(deaths: _Grid, exposure: _Grid) -> bool:
    return (
        deaths.measure in {None, "deaths"}
        and exposure.measure in {None, "exposure"}
        and deaths.sex == exposure.sex
        and np.array_equal(deaths.ages, exposure.ages)
        and np.array_equal(deaths.years, exposure.years)
        and not plausibility.looks_like_rates(deaths.values)
        and plausibility.are_ordinary_counts(deaths.values, exposure.values, deaths.ages)
    )


def _are_rates(grid: _Grid) -> bool:
    return grid.measure in {None, "mx", "qx"} and plausibility.are_ordinary_death_rates(
        grid.values, grid.ages
    )
