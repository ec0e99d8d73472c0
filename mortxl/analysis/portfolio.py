"""Annuities to be valued together, and their value on each path."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mortxl.core.arrays import Array
from mortxl.core.cells import Cells, as_block, is_blank, to_number, to_whole_number
from mortxl.core.errors import MortxlError, some_of
from mortxl.core.kinds import squash
from mortxl.data.experience import Experience
from mortxl.data.populations import find_populations
from mortxl.life.closure import LAST_AGE
from mortxl.life.mortality import Mortality
from mortxl.life.values import Contract

COLUMNS = ("age", "population", "amount", "deferment")
_SYNONYMS = {"annualamount": "amount", "deferral": "deferment"}
_SYNONYMS |= dict.fromkeys(("sex", "gender"), "population")
_SEX_LETTERS = {"f": "female", "m": "male"}
_SET_FOR_ALL = ("term", "escalation", "frequency", "timing", "interest")
_GROUPED_DIGITS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")


@dataclass(frozen=True)
class Holding:
    """A yearly `amount` for a life of this exact age. None takes the option `deferment`."""

    age: int
    population: str
    amount: float = 1.0
    deferment: int | None = None
    #: Where it was read, for a message.
    place: str = "The annuity"

    @classmethod
    def of(cls, cells: Mapping[str, object], place: str) -> "Holding":
        """From cells named as in `COLUMNS`."""
        population, deferment = cells.get("population"), cells.get("deferment")
        return cls(
            _years(cells.get("age"), f"{place}: age"),
            "" if is_blank(population) else str(population).strip(),
            _amount(cells.get("amount"), f"{place}: amount"),
            None if is_blank(deferment) else _years(deferment, f"{place}: deferment"),
            place,
        )

    def position_in(self, data: Experience) -> int:
        """Its population's."""
        name = self.population
        if name not in data.populations:
            name = _SEX_LETTERS.get(name.lower(), name)
        try:
            named = find_populations(data.populations, [name] * bool(name))
        except MortxlError as error:
            raise MortxlError(f"{self.place}: {error}") from error
        found = named or list(range(len(data.populations)))
        if len(found) > 1:
            choices = some_of(data.populations[i] for i in found)
            raise MortxlError(f"{self.place}: population must name just one of {choices}.")
        if self.age < data.ages[0]:
            raise MortxlError(
                f"{self.place}: age is {self.age}, and the fit starts at {data.ages[0]}. Fit "
                "younger ages too."
            )
        return found[0]


def _amount(cell: object, name: str) -> float:
    if isinstance(cell, str) and _GROUPED_DIGITS.fullmatch(cell.strip()):
        raise MortxlError(f"{name} is {cell}, which can be read two ways. Leave out the comma.")
    amount = to_number(cell, name)
    if amount < 0:
        raise MortxlError(f"{name} must be a yearly payment of 0 or more, and is {amount:g}.")
    return amount


def _years(cell: object, name: str) -> int:
    years = to_whole_number(cell, name)
    if not 0 <= years <= LAST_AGE:
        raise MortxlError(f"{name} must be from 0 to {LAST_AGE} years, and is {years}.")
    return years


def read_portfolio(cells: Cells) -> tuple[list[Holding], list[str]]:
    """From rows under a header; and a warning of any other columns, which are passed over."""
    header, *rows = as_block(cells) or [[]]
    names = [_SYNONYMS.get(name, name) for name in (squash(str(cell)) for cell in header)]
    if not {"age", "amount"} <= {*names} or any(names.count(name) > 1 for name in COLUMNS):
        raise MortxlError(
            "portfolio needs a header row with age and amount, and if wanted population and "
            "deferment, each once."
        )
    warnings = other_columns(
        [cell for cell, name in zip(header, names, strict=True) if name not in COLUMNS]
    )
    holdings = [
        Holding.of(dict(zip(names, row, strict=False)), f"Row {number} of the portfolio")
        for number, row in enumerate(rows, start=2)
        if not all(map(is_blank, row))
    ]
    if not holdings:
        raise MortxlError("portfolio has no rows under its header.")
    return holdings, warnings


def other_columns(headings: Sequence[object]) -> list[str]:
    """A warning of columns that are passed over. One that would seem to count is refused."""
    others = [str(heading) for heading in headings if not is_blank(heading)]
    for name in map(squash, others):
        if name.startswith("defer"):
            raise MortxlError(f"portfolio has a column '{name[:40]}'. Call it deferment, in years.")
        if name in _SET_FOR_ALL:
            raise MortxlError(
                f"portfolio has a column '{name}', which is set for all rows at once. Remove the "
                f"column, and value the rows of each {name} as a portfolio of their own."
            )
    return [f"These columns play no part in the value: {some_of(others)}."] if others else []


class Books:
    """Values several portfolios at the start of a year, following each cohort once."""

    def __init__(
        self, books: Sequence[Iterable[Holding]], data: Experience, contract: Contract
    ) -> None:
        self._contract, self._count = contract, len(books)
        self._year = data.years[-1:] + 1
        # The amount in each book, by population and age, then by deferment.
        self._amounts: dict[tuple[int, int], dict[int, Array]] = {}
        self._held: list[list[tuple[tuple[int, int, int], float]]] = [[] for _ in books]
        for book, holdings in enumerate(books):
            for holding in holdings:
                population = holding.position_in(data)
                cohort = self._amounts.setdefault((population, holding.age), {})
                wait = contract.deferment if holding.deferment is None else holding.deferment
                cohort.setdefault(wait, np.zeros(len(books)))[book] += holding.amount
                self._held[book].append(((population, holding.age, wait), holding.amount))
        self.youngest = min(age for _, age in self._amounts)

    def values(self, tables: Sequence[Mortality]) -> Array:
        """Shape (path, book), from each population's closed rates."""
        total = np.zeros((len(tables[0].m), self._count))
        for cohort, each in self._unit_values(tables):
            total += each @ np.array(list(self._amounts[cohort].values()))
        return total

    def by_holding(self, tables: Sequence[Mortality]) -> list[Array]:
        """For each book, its holdings' values on the first path."""
        units = {
            (*cohort, wait): value
            for cohort, each in self._unit_values(tables)
            for wait, value in zip(self._amounts[cohort], each[0], strict=True)
        }
        return [np.array([units[key] * amount for key, amount in held]) for held in self._held]

    def _unit_values(self, tables: Sequence[Mortality]) -> Iterator[tuple[tuple[int, int], Array]]:
        """For each population and age, the values of 1 a year, of shape (path, deferment)."""
        for (population, age), amounts in self._amounts.items():
            table = tables[population]
            each = self._contract.deferred_annuities(table, age, self._year, list(amounts))
            yield (population, age), each[..., 0]
