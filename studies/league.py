"""Every model's forecast errors, ages 0-89 and 15 years ahead, on groups of countries.

python studies/league.py FOLDER [--set-aside] [--each-alone] [MODEL ...]

A model may carry options, as in "AUTO: weighting=equal".
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from hmd_folder import XU, load, show

import mortxl
from mortxl.core.tables import Table
from mortxl.models.catalogue import find_model, models

SET_ASIDE = "AUT BEL IRL NOR NZL_NP PRT LUX TWN CZE POL EST LVA"
#: The first and last years that are fitted.
XU_SPLITS = ((1948, 1984), (1948, 1994), (1958, 2004))
SET_ASIDE_SPLITS = ((1950, 1979), (1950, 1989), (1950, 1999))
BASELINE = "LC: jump_off=smooth"
HORIZON = 15


def forecasts(entry: str, past: mortxl.Experience, *, alone: bool) -> tuple[np.ndarray, bool]:
    """The centre and the 5% and 95% quantiles, and whether every fit converged."""
    name, _, text = entry.partition(":")
    options = dict(pair.strip().split("=") for pair in text.split(";") if pair)
    count = len(past.populations)
    size = 1 if alone else find_model(name).populations[1] or count
    found, converged = np.empty((3, *past.shape[:2], HORIZON)), True
    for first in range(0, count, size):
        rows = list(range(min(first, count - size), min(first + size, count)))
        fit = mortxl.fit(name, past.take(rows), **options)
        paths = fit.simulate(HORIZON, paths=200).collect()[..., -HORIZON:]
        found[0, rows] = fit.forecast(HORIZON).rates[..., -HORIZON:]
        found[1:, rows] = np.quantile(paths, [0.05, 0.95], axis=0, method="weibull")
        converged &= fit.converged
    return found, converged


def expectancies(future: mortxl.Experience, rates: np.ndarray) -> np.ndarray:
    grid = replace(future, values={"mx": rates})
    return np.array(
        [mortxl.life_expectancy(grid, 65, grid.years, populations=p) for p in grid.populations]
    )


def scores(entry: str, splits: list[mortxl.Experience], *, alone: bool) -> Iterator[list[float]]:
    for data in splits:
        tested = data.years > data.years[-1] - HORIZON
        future = data.take(years=tested)
        (centre, low, high), converged = forecasts(entry, data.take(years=~tested), alone=alone)
        observed = future.rates
        error = np.abs(np.log(observed[observed > 0] / centre[observed > 0])).mean()
        inside = ((low <= observed) & (observed <= high))[:, 60:].mean()
        try:
            e65 = np.abs(expectancies(future, observed) - expectancies(future, centre)).mean()
        except mortxl.MortxlError:
            e65 = np.nan
        yield [error, e65, inside, converged]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("models", nargs="*", default=list(models()))
    parser.add_argument("--set-aside", action="store_true", help="what AUTO was not tuned on")
    parser.add_argument("--each-alone", action="store_true", help="one population at a time")
    given = parser.parse_intermixed_args()
    codes, years = (SET_ASIDE, SET_ASIDE_SPLITS) if given.set_aside else (XU, XU_SPLITS)
    splits = [
        load(given.folder, codes.split(), sex, (0, 89), (first, last + HORIZON))
        for first, last in years
        for sex in ("female", "male")
    ]
    baseline = np.array(list(scores(BASELINE, splits, alone=False)))
    rows = []
    for entry in dict.fromkeys([BASELINE, *given.models]):
        try:
            found = np.array(list(scores(entry, splits, alone=given.each_alone)))
        except mortxl.MortxlError as error:
            print(f"{entry} failed: {error}")
            continue
        ratio = (found[:, 0] / baseline[:, 0]).mean()
        rows.append([entry, ratio, *found[2:4, 0], *found[:, 1:3].mean(axis=0), found[:, 3].all()])
    middle = years[1][1]
    header = ["model", "ratio", f"female {middle}", f"male {middle}", "e65", "cover", "converged"]
    show("Errors", Table(header, sorted(rows, key=lambda row: row[1])), digits=3)


if __name__ == "__main__":
    main()
