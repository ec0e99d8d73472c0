"""Annuities, assurances and survival probabilities, of shape (..., years).

Deaths are spread evenly over each year of age.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.life.expectancy import survivors
from mortxl.life.interest import Interest
from mortxl.life.mortality import Mortality
from mortxl.life.options import COHORT_BASIS, DEFERMENT, ESCALATION, FREQUENCY, TERM, TIMING


@dataclass(frozen=True)
class Contract:
    """What is paid and when, per unit of yearly amount or of sum assured."""

    interest: Interest
    basis: str = "cohort"
    term: int | None = None
    deferment: int = 0
    escalation: float = 0.0
    timing: str = "advance"
    frequency: int = 1

    @classmethod
    def of(cls, interest: object, options: Options) -> "Contract":
        return cls(
            Interest.of(interest),
            options[COHORT_BASIS],
            options[TERM],
            options[DEFERMENT],
            options[ESCALATION],
            options[TIMING],
            options[FREQUENCY],
        )

    def annuity(self, mortality: Mortality, age: int, years: Integers) -> Array:
        """The value of 1 a year while the person lives."""
        return self.deferred_annuities(mortality, age, years, [self.deferment])[..., 0, :]

    def deferred_annuities(
        self, mortality: Mortality, age: int, years: Integers, deferments: Sequence[int]
    ) -> Array:
        """Shape (..., deferment, years): `annuity` with each deferment in place of its own."""
        policy_years, amounts = self._amounts(mortality, age, deferments)
        parts = (np.arange(self.frequency) + (self.timing == "arrears")) / self.frequency
        paid = self.interest.discount(policy_years[:, None] + parts) / self.frequency
        at_start, at_end = amounts * (paid @ (1 - parts)), amounts * (paid @ parts)
        return self._value(mortality, age, years, at_start, at_end)

    def assurance(self, mortality: Mortality, age: int, years: Integers) -> Array:
        """The value of 1 paid at the end of the year of death."""
        policy_years, amounts = self._amounts(mortality, age, [self.deferment])
        paid = amounts * self.interest.discount(policy_years + 1)
        return self._value(mortality, age, years, paid, -paid)[..., 0, :]

    def _amounts(
        self, mortality: Mortality, age: int, deferments: Sequence[int]
    ) -> tuple[Array, Array]:
        """Each year's amount; for life, up to a year from which the rest is a geometric series."""
        if self.term is None:
            curve = math.ceil(self.interest.terms[-1])
            count = max(mortality.top_age - age, *deferments, curve) + 1
        else:
            count = max(deferments) + self.term
        policy_years = np.arange(float(count))
        in_force = policy_years - np.array(deferments)[:, None]
        due = (in_force >= 0) & (in_force < (count if self.term is None else self.term))
        return policy_years, np.where(due, (1 + self.escalation) ** in_force, 0.0)

    def _value(
        self, mortality: Mortality, age: int, years: Integers, at_start: Array, at_end: Array
    ) -> Array:
        """The sum of weights on being alive at the start and at the end of each policy year."""
        weights = np.zeros((len(at_start), at_start.shape[1] + 1))
        weights[:, :-1] = at_start
        weights[:, 1:] += at_end
        if self.term is not None:
            # Ask for no rate that the value does not depend on.
            weights = weights[:, : np.flatnonzero(weights.any(axis=0)).max(initial=0) + 1]
        q = mortality.deaths(age, years, self.basis, weights.shape[1] - 1)
        alive = survivors(q)
        value: Array = weights @ alive
        if self.term is not None:
            return value
        ratio = (1 - q[..., -1:, :]) * (1 + self.escalation) / (1 + self.interest.rates[-1])
        if (ratio >= 1).any():
            raise MortxlError(
                f"With closure=none the value has no limit: mortality at age {mortality.top_age} "
                "is too low for this interest and escalation. Set a term, or closure=kannisto."
            )
        last = at_start[:, -1:] * alive[..., -2:-1, :] + at_end[:, -1:] * alive[..., -1:, :]
        value += last * ratio / (1 - ratio)
        return value


def survival(mortality: Mortality, age: int, years: Integers, duration: float, basis: str) -> Array:
    """The probability of living `duration` more years."""
    if not 0 <= duration <= 200:
        raise MortxlError(f"duration must be from 0 to 200 years, and is {duration:g}.")
    whole, part = int(duration), duration % 1
    alive = survivors(mortality.deaths(age, years, basis, math.ceil(duration)))
    return (1 - part) * alive[..., whole, :] + part * alive[..., -1, :]
