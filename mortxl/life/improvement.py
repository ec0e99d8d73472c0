"""Improvement rates, 1 - q(x, t) / q(x, t - 1): found, converged, and applied to a base table."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.core.cells import as_block, is_blank, to_number, to_whole_number
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_HORIZON
from mortxl.core.options import Options
from mortxl.core.tables import Table
from mortxl.data.experience import UNDATED, Experience
from mortxl.data.options import EARLIEST_YEAR, LATEST_YEAR, OLDEST_AGE
from mortxl.life.export import qx_grid
from mortxl.life.interest import is_heading
from mortxl.life.options import AGE, BEYOND, CONVERGENCE, TAPER_AGE

HEADING = "improvement"
_LARGEST_ASSUMED = 0.2


@dataclass(frozen=True, eq=False)
class Improvements:
    """Rates (age, year). Without `years`, one column holds for every year."""

    ages: Integers
    years: Integers | None
    rates: Array

    @classmethod
    def of(cls, value: Any, name: str = "improvements") -> "Improvements":
        """From one rate, two columns of ages and rates, or a grid with its labels."""
        if isinstance(value, Improvements):
            return value
        block = as_block(list(value.items()) if isinstance(value, dict) else value)
        rows = [row for row in block if not all(map(is_blank, row))] or [[None]]
        if len(rows) == 1 and len(rows[0]) == 1:
            rows = [[0, rows[0][0]], [OLDEST_AGE, rows[0][0]]]
        width, corner = len(rows[0]), str(rows[0][0]).lower().split()
        if min(len(rows), width) < 2 or any(len(row) != width for row in rows):
            raise MortxlError(
                f"{name} must be one rate, two columns of ages and rates, or a grid with ages "
                "down and years across."
            )
        if {"mx", "qx", "population"} & {*corner}:
            raise MortxlError(f"{name} is a grid of death rates. Use IMPROVEMENT_RATES on it.")
        years = None
        if width > 2 or is_heading(rows[0][0]) or is_blank(rows[0][0]):
            header, *rows = rows
            if width > 2 or not is_heading(header[1]):
                years = _labels(header[1:], f"year of {name}", EARLIEST_YEAR, LATEST_YEAR)
        ages = _labels([row[0] for row in rows], f"age of {name}", 0, OLDEST_AGE)
        rates = np.array([[_rate(cell, name, row[0]) for cell in row[1:]] for row in rows])
        _check_size(rates, name, assumed=years is None)
        return cls(ages, years, rates)

    def at_ages(self, ages: Integers) -> Array:
        """Rates at these ages: in a line between the ages given, and level outside them."""
        return np.column_stack([np.interp(ages, self.ages, column) for column in self.rates.T])

    def to_table(self) -> Table:
        years = ["rate"] if self.years is None else self.years.tolist()
        rows = zip(self.ages.tolist(), self.rates.tolist(), strict=True)
        return Table([HEADING, *years], [[age, *rates] for age, rates in rows])

    def to_frame(self) -> Any:
        """A pandas DataFrame."""
        return self.to_table().to_frame()


def _check_size(rates: Array, name: str, *, assumed: bool) -> None:
    """Refuse percentages written as numbers. A grid may be observed, and so wild cell by cell."""
    known = rates[~np.isnan(rates)]
    largest = (np.abs(known) if assumed else known).max(initial=0)
    if not assumed and 0 < largest <= 1:
        largest = np.quantile(known, 0.25)
    if largest > _LARGEST_ASSUMED:
        raise MortxlError(f"{name} has a rate of {largest:.0%} a year. Write 1.5% or 0.015.")


def _labels(cells: list[Any], name: str, low: int, high: int) -> Integers:
    labels = [to_whole_number(cell, f"Each {name}") for cell in cells]
    if labels != sorted(set(labels)) or labels[0] < low or labels[-1] > high:
        raise MortxlError(f"Each {name} must be above the one before, and from {low} to {high}.")
    return np.array(labels)


def _rate(cell: object, name: str, age: object) -> float:
    return np.nan if is_blank(cell) else to_number(cell, f"{name} at age {age}")


def _given_q(data: Experience, options: Options) -> Experience:
    """q at single ages, with nothing from a closure."""
    return qx_grid(data, options.updated(closure="none"))


def improvements_in(data: Experience, earlier: Experience | None, options: Options) -> Improvements:
    """The improvement into each year; `earlier` rates supply the years before the data's."""
    grid = _given_q(data, options)
    q, years = grid.values["qx"][0], grid.years
    if earlier is not None:
        before = _given_q(earlier, options)
        if None not in (sexes := {*before.sexes, *grid.sexes}) and len(sexes) > 1:
            raise MortxlError("rates and earlier are for different sexes. Give the same one.")
        if not np.isin(grid.ages, before.ages).all() or years[0] - 1 not in before.years:
            raise MortxlError(
                f"earlier must cover ages {grid.ages[0]} to {grid.ages[-1]} and the year "
                f"{years[0] - 1}, so as to join the rates."
            )
        before = before.take(None, np.isin(before.ages, grid.ages), before.years < years[0])
        q, years = np.hstack([before.values["qx"][0], q]), np.append(before.years, years)
    if len(years) < 2:
        raise MortxlError("Improvement rates need death rates for two years or more.")
    q = np.where(q > 0, q, np.nan)
    gaps = np.diff(years)
    yearly = 1 - (q[:, 1:] / q[:, :-1]) ** (1 / gaps)
    return Improvements(grid.ages, np.arange(years[0], years[-1]) + 1, yearly.repeat(gaps, axis=1))


def converged(
    current: Improvements, year: int, long_term: Improvements, options: Options
) -> Improvements:
    """The rates to `year`, then a cubic that starts and ends level at the long-term rate."""
    if long_term.years is not None:
        raise MortxlError("long_term_rate must be one rate, or two columns of ages and rates.")
    if current.years is not None and year not in current.years:
        raise MortxlError(
            f"The improvements are for {current.years[0]} to {current.years[-1]}, and year is "
            f"{year}. Choose the last year to keep, within those."
        )
    kept = np.array([year]) if current.years is None else current.years[current.years <= year]
    ages = np.arange(current.ages[0], current.ages[-1] + 1)
    start = current.at_ages(ages)[:, : len(kept)]
    # One year more than it takes, which shows that the rates have levelled off.
    steps = np.arange(1, options[CONVERGENCE] + 2)
    way = np.minimum(steps / options[CONVERGENCE], 1)
    share = 3 * way**2 - 2 * way**3
    path = (1 - share) * start[:, -1:] + share * long_term.at_ages(ages)
    return Improvements(ages, np.append(kept, year + steps), np.hstack([start, path]))


def projected(
    base: Experience, base_year: int, improvements: Improvements, horizon: int, options: Options
) -> Experience:
    """The base table's q in `base_year`, and improved for each of `horizon` years after it."""
    if not 1 <= horizon <= MAX_HORIZON or not EARLIEST_YEAR <= base_year <= LATEST_YEAR:
        raise MortxlError(f"base_year must be a calendar year, and horizon 1 to {MAX_HORIZON}.")
    if base.years[-1] != UNDATED:
        if base_year not in base.years:
            raise MortxlError(
                f"base_year is {base_year}, and the base table is for {base.years[0]} to "
                f"{base.years[-1]}. Choose a year that it has."
            )
        base = base.take(years=base.years == base_year)
    base = _given_q(base, options)
    if options[AGE] is not None:
        base = base.select(ages=(options[AGE], None))
    years = np.arange(base_year, base_year + horizon + 1)
    rates = _for_table(improvements, base.ages, years[1:], options)
    q = base.values["qx"][0]
    # A table that ends with certain death still ends there.
    factors = np.where(q < 1, np.cumprod(1 - rates, axis=1), 1)
    values = {"qx": np.minimum(np.hstack([q, q * factors]), 1)[None]}
    return Experience(
        base.populations, base.ages, years, values, open_top=base.open_top, cautions=base.cautions
    )


def _for_table(scale: Improvements, ages: Integers, years: Integers, options: Options) -> Array:
    youngest, oldest = int(scale.ages[0]), int(scale.ages[-1])
    if ages[0] < youngest:
        raise MortxlError(
            f"The base table starts at age {ages[0]} and the improvements at {youngest}. Give "
            f"improvements for the younger ages, or set age={youngest} to start there."
        )
    taper = np.interp(ages, (oldest, max(options[TAPER_AGE], oldest + 1)), (1, 0))
    rates: Array = (scale.at_ages(ages) * taper[:, None])[:, _columns(scale, years, options)]
    if scale.years is not None and options[BEYOND] == "hold":
        rates[:, years > scale.years[-1]] = 0
    if np.isnan(rates).any():
        row, column = np.argwhere(np.isnan(rates))[0]
        raise MortxlError(
            f"The improvement at age {ages[row]} in {years[column]} is missing. Fill it in, or "
            "take the improvements from a model's rates."
        )
    return rates


def _columns(scale: Improvements, years: Integers, options: Options) -> Integers:
    if scale.years is None:
        return np.zeros_like(years)
    last = int(scale.years[-1])
    absent = np.setdiff1d(np.minimum(years, last), scale.years)
    if len(absent):
        raise MortxlError(
            f"The improvements have no rates for {absent[0]}, and the base table needs them from "
            f"{years[0]}. Give IMPROVEMENT_RATES the fitted rates as earlier, or a later base."
        )
    level = len(scale.years) > 1 and np.array_equal(scale.rates[:, -1], scale.rates[:, -2])
    if years[-1] > last and not level and options[BEYOND] == "refuse":
        raise MortxlError(
            f"The improvements end in {last}, and the horizon runs to {years[-1]}. Shorten it, "
            "use IMPROVEMENT_CONVERGE, or set beyond=extend (the last improvements go on) or "
            "beyond=hold (they stop)."
        )
    return np.searchsorted(scale.years, np.minimum(years, last))
