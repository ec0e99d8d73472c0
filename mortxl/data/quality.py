"""Gaps and implausible cells, for a person to look at before trusting a fit."""

from collections.abc import Iterator

import numpy as np

from mortxl.core.arrays import Array, Mask
from mortxl.core.tables import Table
from mortxl.data.experience import Experience

HEADER = ("population", "finding", "first_year", "last_year", "first_age", "last_age", "cells")

_FACTOR = 3
_DEVIATIONS = 5
_OLD_AGE = 90


def quality_table(data: Experience) -> Table:
    """One row for each rectangle of cells with the same finding. No rows means none was found."""
    findings = _findings(data)
    ages, years = data.ages.tolist(), data.years.tolist()
    rows = [
        (label, finding, years[start], years[end], ages[low], ages[high], size)
        for i, label in enumerate(data.populations)
        for finding, cells in findings.items()
        for start, end, low, high in sorted(_rectangles(cells[i]))
        for size in [(end - start + 1) * (high - low + 1)]
    ]
    return Table(HEADER, rows)


def _findings(data: Experience) -> dict[str, Mask]:
    used = ("deaths", "exposure") if data.has_counts else data.values
    findings = {"missing": np.any([np.isnan(data.values[name]) for name in used], axis=0)}
    if not (data.has_counts or {"mx", "qx", "fx"} & {*data.values}):
        return findings
    if data.has_counts:
        findings["deaths without exposure"] = (data.deaths > 0) & (data.exposure == 0)
        findings["no exposure"] = (data.deaths == 0) & (data.exposure == 0)
    rates = data.rates
    findings["no births" if data.is_fertility else "no deaths"] = rates == 0
    young = (data.ages < _OLD_AGE)[:, None]
    findings["implausibly high rate"] = rates > np.where(young, 1, 2)
    findings["far from the years on either side"] = _outliers(data, rates)
    repeated = np.zeros(data.shape, dtype=bool)
    if data.shape[1] >= 10:
        same = (rates[..., 1:] == rates[..., :-1]).all(axis=1) & (rates[..., 1:] > 0).any(axis=1)
        repeated[..., 1:] = same[:, None, :]
    findings["same as the year before"] = repeated
    return findings


def _outliers(data: Experience, rates: Array) -> Mask:
    """Rates over three times, or under a third of, those of both neighbouring years.

    The first and last years are compared with the next two. With counts, the difference must also
    be far more than chance would give.
    """
    count = data.shape[2]
    if count < 3:
        return np.zeros(data.shape, dtype=bool)
    before, after = rates[..., [2, *range(count - 1)]], rates[..., [*range(1, count), count - 3]]
    low, high = np.minimum(before, after), np.maximum(before, after)
    above = rates > _FACTOR * high
    far: Mask = (above | (rates < low / _FACTOR)) & (low > 0)
    if not data.has_counts:
        return far & (rates > 0)
    # The square root of a Poisson count has a standard deviation of a half.
    expected = np.where(above, high, low) * data.exposure
    beyond_chance: Mask = 2 * np.abs(np.sqrt(data.deaths) - np.sqrt(expected)) > _DEVIATIONS
    return far & beyond_chance


def _rectangles(cells: Mask) -> Iterator[tuple[int, int, int, int]]:
    """Runs of ages, joined over the years that repeat them: first and last year, then age."""
    started: dict[tuple[int, int], int] = {}
    edges = np.diff(np.pad(cells, ((1, 1), (0, 1))).astype(np.int8), axis=0)
    for year in range(edges.shape[1] if cells.any() else 0):
        bounds = np.flatnonzero(edges[:, year]).tolist()
        runs = {(low, high - 1) for low, high in zip(bounds[::2], bounds[1::2], strict=True)}
        for run in started.keys() - runs:
            yield started.pop(run), year - 1, *run
        started.update(dict.fromkeys(runs - started.keys(), year))
