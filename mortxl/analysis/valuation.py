"""Life tables and values on a fit's future rates, be they the centre or simulated paths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mortxl.analysis.fitted_model import FittedModel
from mortxl.analysis.options import OUTPUT
from mortxl.analysis.simulation_options import INTEREST, QUANTITY
from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_HORIZON
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.data.grids import age_labels
from mortxl.life.closure import LAST_AGE, YOUNGEST_FITTED, YOUNGEST_TOP
from mortxl.life.fertility import total_of
from mortxl.life.mortality import Mortality
from mortxl.life.options import AGE, BASIS, BEYOND, CLOSURE
from mortxl.life.values import Contract

_USUAL_AGE = 65


class Lives:
    """Closes rates (..., population, age, year) that end `horizon` years past the data."""

    def __init__(self, data: Experience, options: Options, horizon: int, youngest: int) -> None:
        if data.is_fertility:
            raise MortxlError(
                "The data is fertility, and life tables and annuities need death rates."
            )
        self._options = options
        self.years = data.years[-1] + 1 + np.arange(horizon)
        # Younger ages would only cost time, except that a band is split by its neighbours.
        # Rates too young to close are kept whole, for the message that says so.
        whole = (data.age_widths > 1).any() or data.ages[-1] < YOUNGEST_TOP
        self._kept = (data.ages >= min(youngest, YOUNGEST_FITTED)) | whole
        self._like = data.take(ages=self._kept)

    def __call__(self, rates: Array) -> list[Mortality]:
        """One for each population."""
        rates = rates[..., int(self._kept.argmax()) :, -len(self.years) :]
        return [
            Mortality.of_rates(rates[..., i, :, :], self._like, i, self.years, self._options)
            for i in range(rates.shape[-3])
        ]


def cohort_horizon(data: Experience, options: Options, age: int, horizon: int) -> int:
    """The years of rates that those aged `age` in the last year of `horizon` live through."""
    last = data.ages[-1] if options[CLOSURE] == "none" else LAST_AGE - 1
    needed = horizon + max(int(last) - age, 0)
    if needed > MAX_HORIZON:
        raise MortxlError(
            f"The cohorts aged {age} need {needed} years of rates, and the limit is {MAX_HORIZON}. "
            "Shorten the horizon."
        )
    return needed


def chosen_age(data: Experience, options: Options) -> int:
    """`age`, or else 65, or the middle age of data that does not have 65."""
    age = options[AGE]
    if age is not None:
        return age
    inside = data.ages[0] <= _USUAL_AGE < data.ages[-1] + data.age_widths[-1]
    return _USUAL_AGE if inside else int(data.ages[len(data.ages) // 2])


@dataclass(frozen=True)
class Quantity:
    """A rate, life expectancy or annuity value at one age, or total fertility, by year."""

    fit: FittedModel
    horizon: int
    options: Options

    @property
    def name(self) -> str:
        return self.options[QUANTITY]

    @cached_property
    def age(self) -> int:
        return chosen_age(self.fit.data, self.options)

    @property
    def years(self) -> Integers:
        years: Integers = self.fit.data.years[-1] + 1 + np.arange(self.horizon)
        return years

    @property
    def basis(self) -> str:
        return self.contract.basis if self.name == "annuity" else self.options[BASIS]

    @property
    def label(self) -> str:
        """Such as "cohort annuity at 65"."""
        data = self.fit.data
        if self.name == "total_fertility":
            return "total fertility"
        if self.name == "rate":
            measure = "fx" if data.is_fertility else self.options[OUTPUT]
            return f"{measure} at {age_labels(data)[self._row]}"
        return f"{self.basis} {self.name.replace('_', ' ')} at {self.age}"

    @cached_property
    def contract(self) -> Contract:
        if self.options[INTEREST] is None:
            raise MortxlError("quantity=annuity needs the option interest, such as interest=3%.")
        return Contract.of(self.options[INTEREST], self.options)

    @cached_property
    def reach(self) -> int:
        """How far to simulate: a cohort is followed to its end, unless `beyond` says otherwise."""
        if not self._on_life_tables or self.basis == "period" or self.options[BEYOND] != "refuse":
            return self.horizon
        return cohort_horizon(self.fit.data, self.options, self.age, self.horizon)

    def __call__(self, rates: Array) -> Array:
        """Shape (path, population, year), from central rates that run to `reach`."""
        if self._on_life_tables:
            return self.of(self._lives(rates))
        rates = rates[..., -self.reach :]
        if self.name == "total_fertility":
            if not self.fit.data.is_fertility:
                raise MortxlError("quantity=total_fertility needs fertility rates: measure=fx.")
            return total_of(rates, self.fit.data)
        if self.options[OUTPUT] == "qx":
            rates = self.fit.data.to_q(rates)
        return rates[:, :, self._row]

    def of(self, tables: list[Mortality]) -> Array:
        """A life expectancy or annuity value from each population's closed rates."""
        if self.name == "annuity":
            values = [self.contract.annuity(table, self.age, self.years) for table in tables]
        else:
            values = [table.expectancy(self.age, self.years, self.basis) for table in tables]
        return np.stack(values, axis=1)

    @property
    def _on_life_tables(self) -> bool:
        return self.name in ("life_expectancy", "annuity")

    @cached_property
    def _lives(self) -> Lives:
        return Lives(self.fit.data, self.options, self.reach, self.age)

    @cached_property
    def _row(self) -> int:
        data = self.fit.data
        rows = np.flatnonzero((data.ages <= self.age) & (self.age < data.ages + data.age_widths))
        if not len(rows):
            raise MortxlError(
                f"age is {self.age}, and the fit has ages {data.ages[0]} to {data.ages[-1]}. "
                "Choose one of those."
            )
        return int(rows[0])
