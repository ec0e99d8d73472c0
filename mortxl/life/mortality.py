"""Mortality: one population's rates, closed, and read along a year or along a cohort."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mortxl.core.arrays import Array, Integers, Mask
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_HORIZON
from mortxl.core.options import Options
from mortxl.data.conversions import m_to_q, q_to_m
from mortxl.data.experience import UNDATED, Experience
from mortxl.life.bands import single_ages
from mortxl.life.checks import check_valuable, one_population
from mortxl.life.closure import CERTAIN_DEATH, FEWEST_AGES, LAST_AGE, YOUNGEST_TOP, close
from mortxl.life.expectancy import first_age_expectancy
from mortxl.life.laws import LAWS
from mortxl.life.options import BEYOND, CLOSURE

_TREND_YEARS = 10


@dataclass(frozen=True, eq=False)
class Mortality:
    """Central rates of shape (..., age, year) at single ages, the top one being open.

    Leading axes, such as simulated paths, pass through every calculation. A person is `age`
    exactly at the start of each of `years`, and results have the shape (..., years).
    """

    m: Array
    first_age: int
    years: Integers
    sex: str | None
    #: Which rates come from the closure, not from the input.
    closed: Mask
    #: The last age of the input.
    given_to: int
    #: The input was in age bands.
    banded: bool
    beyond: str

    @classmethod
    def of(cls, data: Experience, options: Options) -> "Mortality":
        """From rates as a user gave them, refusing those that cannot be valued."""
        data = one_population(data, options)
        check_valuable(data, options)
        return cls.of_rates(data.rates[0], data, 0, data.years, options)

    @classmethod
    def of_rates(
        cls, m: Array, like: Experience, population: int, years: Integers, options: Options
    ) -> "Mortality":
        """From rates (..., age, year) at the ages of one of the populations of `like`."""
        ages, widths, sex = like.ages, like.age_widths, like.sexes[population]
        first, closure, beyond = int(ages[0]), options[CLOSURE], options[BEYOND]
        banded = bool((widths[:-1] > 1).any())
        if closure == "none" or like.open_top:
            widths = np.append(widths[:-1], 1)
        m = single_ages(m, ages, widths)
        if closure == "none":
            closed = np.zeros(m.shape, dtype=bool)
            return cls(m, first, years, sex, closed, int(ages[-1]), banded, beyond)
        if first >= LAST_AGE:
            raise MortxlError(f"The rates start at age {first}, and tables end at {LAST_AGE}.")
        # An open group's rate is that of no single age.
        m = m[..., :-1, :] if like.open_top else m
        rates, closed = close(m, first, LAWS[closure], sex)
        return cls(rates, first, years, sex, closed, first + m.shape[-2] - 1, banded, beyond)

    @property
    def top_age(self) -> int:
        return self.first_age + int(self.m.shape[-2]) - 1

    def scaled(self, factor: float) -> "Mortality":
        """With every probability of death multiplied by `factor`, up to where the table ends."""
        ages = np.arange(self.first_age, self.top_age + 1)
        q = np.minimum(factor * m_to_q(self.m, ages, np.ones_like(ages), self.sex), 1)
        m = q_to_m(q, ages, np.ones_like(ages), self.sex)
        return replace(self, m=np.where(self.m >= CERTAIN_DEATH, self.m, m))

    def rates(self, age: int, years: Integers, basis: str, count: int | None = None) -> Array:
        """The rates (..., age, years) met from `age` on: `count` of them, or all to the top."""
        rows, wanted = self._cells(age, years, basis, count)
        columns = self._columns(wanted, age, basis)
        m = self.m[..., rows, columns]
        ahead = self.years_past_end(wanted)
        if self.beyond == "extend" and ahead.any():
            trended = m * np.exp(self._trend[..., rows] * ahead)
            m = np.where(ahead > 0, np.minimum(trended, CERTAIN_DEATH), m)
        if np.isnan(m).any():
            row, column = np.argwhere(np.isnan(m))[0][-2:]
            raise self._missing(age + int(row), int(wanted[row, column]))
        if age + len(rows) > self.top_age and not m[..., -1, :].all():
            raise MortxlError(
                f"The rate at the top age, {self.top_age}, is 0, so with closure=none life has no "
                "end. Use closure=kannisto, or leave the oldest ages out."
            )
        return m

    def check_closed(self) -> None:
        """Refuse a table that could be closed in no year."""
        if self.top_age > self.given_to + 1 and np.isnan(self.m[..., -2, :]).all():
            raise self._missing(self.top_age - 1, int(self.years[-1]))

    def years_past_end(self, years: Integers) -> Integers:
        """How far each year lies beyond the rates. A table that states no year holds for all."""
        past: Integers = np.maximum(years - self.years[-1], 0) * (self.years[-1] != UNDATED)
        return past

    def from_closure(self, age: int, years: Integers, basis: str) -> Mask:
        """Which of `rates` come from the closure."""
        rows, wanted = self._cells(age, years, basis, None)
        return self.closed[..., rows, self._columns(wanted, age, basis)]

    def deaths(self, age: int, years: Integers, basis: str, count: int) -> Array:
        """Probabilities of death in each of the next `count` years; the top age's goes on."""
        m = self.rates(age, years, basis, count)
        if count == 0:
            return m
        ages = age + np.arange(m.shape[-2])
        q = m_to_q(m, ages, np.ones_like(ages), self.sex)
        return q if count == len(ages) else q[..., np.minimum(np.arange(count), len(ages) - 1), :]

    def expectancy(self, age: int, years: Integers, basis: str) -> Array:
        """The complete expectation of life."""
        m = self.rates(age, years, basis)
        ages = np.arange(age, self.top_age + 1)
        return first_age_expectancy(m, ages, np.ones_like(ages), self.sex)

    def _cells(
        self, age: int, years: Integers, basis: str, count: int | None
    ) -> tuple[Integers, Integers]:
        """The row and the calendar year of each rate on the way."""
        if not self.first_age <= age <= self.top_age:
            raise MortxlError(
                f"Age {age} is outside the table, which has ages {self.first_age} to "
                f"{self.top_age}. Choose an age within that."
            )
        if self.years[-1] != UNDATED and (years < self.years[0]).any():
            self._columns(years, age, "period")
        steps = np.arange(self.top_age - age + 1)[:count, None]
        wanted = years + steps * (basis == "cohort")
        if self.top_age > self.given_to and age + len(steps) > self.top_age:
            wanted[-1] = years  # A closed table ends in the same way in every year.
        return age - self.first_age + steps, wanted

    def _columns(self, wanted: Integers, age: int, basis: str) -> Integers:
        first, last = int(self.years[0]), int(self.years[-1])
        if last == UNDATED:
            return np.zeros_like(wanted)
        columns = np.minimum(np.searchsorted(self.years, wanted), len(self.years) - 1)
        absent = (self.years[columns] != wanted) & (wanted < last)
        if absent.any():
            raise MortxlError(
                f"There are no rates for {wanted[absent].min()}. "
                + ("A cohort needs every year; use basis=period. " if basis == "cohort" else "")
                + f"The rates have {len(self.years)} years, from {first} to {last}."
            )
        needed = int(wanted.max(initial=last))
        if needed > last + MAX_HORIZON:
            raise MortxlError(f"The rates are for {first} to {last}. Choose a year in those.")
        if needed > last and self.beyond == "refuse":
            who = f"The cohort aged {age} in {wanted[0].max()}" if basis == "cohort" else "This"
            more = "1 more year" if needed - last == 1 else f"{needed - last} more years"
            raise MortxlError(
                f"{who} needs rates to {needed}, and they end in {last}. Forecast "
                f"{more} (a horizon of {needed - first + 1} from {first - 1}), "
                "or set beyond=hold or beyond=extend to carry the last year on."
            )
        return columns

    @cached_property
    def _trend(self) -> Array:
        """The yearly change in log m at each age, by least squares over the last years."""
        years = self.years[-_TREND_YEARS:]
        if len(years) < 2:
            raise MortxlError("beyond=extend needs rates for two years or more. Use beyond=hold.")
        recent, centred = self.m[..., -_TREND_YEARS:], years - years.mean()
        trend: Array = np.log(np.where(recent > 0, recent, np.nan)) @ centred / (centred @ centred)
        return trend

    def _missing(self, age: int, year: int) -> MortxlError:
        if age > self.given_to and (
            self.given_to < YOUNGEST_TOP or self.given_to - self.first_age + 1 < FEWEST_AGES
        ):
            return MortxlError(
                f"The rates cover ages {self.first_age} to {self.given_to}, too few or too young "
                f"to close: that needs {FEWEST_AGES} ages, up to {YOUNGEST_TOP} or over. Give "
                "older ages, or a term that ends sooner; closure=none takes the top age as open."
            )
        if year > self.years[-1] and self.beyond == "extend":
            return MortxlError(
                f"beyond=extend finds no trend at age {age}, where a recent rate is 0 or missing. "
                "Use a model's forecast, or beyond=hold."
            )
        if age > self.given_to:
            return MortxlError(
                f"The table for {year} cannot be closed: its old ages have too few rates or no "
                "deaths. Choose another year, or use a model's fitted rates."
            )
        when = "" if self.years[-1] == UNDATED else f" in {min(year, self.years[-1])}"
        return MortxlError(
            f"The rate at age {age}{when} is missing. Fill it in, or use a model's fitted rates."
        )
