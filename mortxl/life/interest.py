"""Interest: a flat rate or a yield curve."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.cells import as_block, is_blank, is_error, to_number
from mortxl.core.errors import MortxlError

_RATES = (-0.2, 0.5)
_LONGEST_TERM = 200


@dataclass(frozen=True)
class Interest:
    """Annual effective spot rates by term in years.

    Forward rates are constant between terms, and the last spot rate holds after the last term.
    """

    terms: tuple[float, ...]
    rates: tuple[float, ...]

    @classmethod
    def of(cls, value: Any) -> "Interest":
        """From one rate, two columns of terms and spot rates, or a mapping of those."""
        if isinstance(value, Interest):
            return value
        block = as_block(list(value.items()) if isinstance(value, Mapping) else value)
        rows = [row for row in block if not all(map(is_blank, row))] or [[None]]
        if len(rows) == 1 and len(rows[0]) == 1:
            return cls((1.0,), (_rate(rows[0][0], "interest"),))
        if any(len(row) != 2 for row in rows):
            raise MortxlError(
                "interest must be one rate, or a yield curve in two columns: the term in years, "
                "and the spot rate."
            )
        if len(rows) > 1 and all(map(is_heading, rows[0])):
            rows = rows[1:]
        terms = tuple(to_number(row[0], "A term of the yield curve") for row in rows)
        if min(np.diff((0, *terms))) <= 0 or not 1 <= terms[-1] <= _LONGEST_TERM:
            raise MortxlError(
                "The first column of a yield curve must be terms in years that ascend from above "
                f"0 and end between 1 and {_LONGEST_TERM}; the second is the spot rates."
            )
        return cls(terms, tuple(_rate(row[1], f"The rate at term {row[0]}") for row in rows))

    def discount(self, times: Array) -> Array:
        """The value now of 1 paid at each time."""
        terms, forces = np.array(self.terms), np.log1p(self.rates)
        within = np.interp(times, np.append(0, terms), np.append(0, terms * forces))
        factors: Array = np.exp(-np.where(times > terms[-1], times * forces[-1], within))
        return factors

    def __str__(self) -> str:
        if len(self.rates) == 1:
            return f"{100 * self.rates[0]:.12g}%"
        pairs = zip(self.terms, self.rates, strict=True)
        return ", ".join(f"{term:.12g}: {100 * rate:.12g}%" for term, rate in pairs)


def is_heading(cell: object) -> bool:
    return isinstance(cell, str) and not is_error(cell) and any(map(str.isalpha, cell))


def _rate(cell: object, name: str) -> float:
    rate = to_number(cell, name)
    if not _RATES[0] <= rate <= _RATES[1]:
        raise MortxlError(
            f"{name} is {rate:g}, which is {rate:.0%} a year; it must be from {_RATES[0]:.0%} to "
            f"{_RATES[1]:.0%}. Write 3% or 0.03."
        )
    return rate
