"""Experience: values by population, age and year. Every reader makes one; every model takes one."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from mortxl.core import kinds
from mortxl.core.arrays import Array, Integers, Mask
from mortxl.core.errors import MortxlError
from mortxl.core.options import Option
from mortxl.core.tables import Table
from mortxl.data.conversions import m_to_q, q_to_m
from mortxl.data.populations import find_populations, sex_of

MEASURES = ("deaths", "exposure", "count", "mx", "qx", "fx", "weight")
#: The one year of a table that states none, such as a base table.
UNDATED = 0

AGES: Option[kinds.Span | None] = Option(
    "ages", kinds.span(), None, "The ages to use, such as 55 to 89. All, if left out.", "select"
)
YEARS: Option[kinds.Span | None] = Option(
    "years",
    kinds.span(),
    None,
    "The years to use, such as 1961 to 2011. All, if left out.",
    "select",
)
POPULATIONS: Option[tuple[str, ...] | None] = Option(
    "populations",
    kinds.names(),
    None,
    "The populations to use, by label or by a word in it, such as female.",
    "select",
)
SELECT_OPTIONS = (AGES, YEARS, POPULATIONS)


@dataclass(frozen=True, eq=False, repr=False)
class Experience:
    """Arrays of shape (population, age, year), named by measure, with NaN where missing.

    `ages` and `years` ascend, and a band goes by its first age or year. `exposure` is central
    exposure in person-years, `count` a head count and `weight` a cell's weight in a likelihood.
    """

    populations: tuple[str, ...]
    ages: Integers
    years: Integers
    values: Mapping[str, Array]
    #: The width of each age band. If left out: the gaps between `ages`, the last one repeated.
    age_widths: Integers = None  # type: ignore[assignment]
    #: The top age stands for that age and all above it.
    open_top: bool = False
    #: Set when the rates are this quantile of a forecast, not its centre.
    quantile: float | None = None
    #: Short remarks on a result that travel in its grid's header, such as "not converged".
    cautions: tuple[str, ...] = ()
    #: What was understood, assumed or left out on the way in.
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        ages, years = np.array(self.ages, dtype=np.int64), np.array(self.years, dtype=np.int64)
        values = {name: np.array(array, dtype=np.float64) for name, array in self.values.items()}
        shape = (len(self.populations), len(ages), len(years))
        if 0 in shape or not values:
            raise MortxlError("The data is empty.")
        if (ages[1:] <= ages[:-1]).any() or (years[1:] <= years[:-1]).any():
            raise MortxlError("Ages and years must ascend, each appearing once.")
        for name, array in values.items():
            if name not in MEASURES or array.shape != shape:
                raise MortxlError(f"'{name}' must be one of {MEASURES}, with the shape {shape}.")
        widths = self.age_widths
        if widths is None:
            gaps = np.diff(ages)
            widths = np.append(gaps, gaps[-1] if len(gaps) else 1)
        widths = np.array(widths, dtype=np.int64)
        for frozen in (ages, years, widths, *values.values()):
            frozen.flags.writeable = False
        vars(self).update(
            populations=tuple(self.populations),
            ages=ages,
            years=years,
            age_widths=widths,
            values=MappingProxyType(values),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        fields = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return Experience, tuple({**fields, "values": dict(self.values)}.values())

    def __repr__(self) -> str:
        return (
            f"Experience({', '.join(self.populations)}; ages {self.ages[0]}-{self.ages[-1]}; "
            f"years {self.years[0]}-{self.years[-1]}; {', '.join(self.values)})"
        )

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.populations), len(self.ages), len(self.years)

    @cached_property
    def sexes(self) -> tuple[str | None, ...]:
        return tuple(map(sex_of, self.populations))

    @property
    def has_counts(self) -> bool:
        return "deaths" in self.values and "exposure" in self.values

    @property
    def is_fertility(self) -> bool:
        return "fx" in self.values

    @property
    def deaths(self) -> Array:
        return self._counts("deaths")

    @property
    def exposure(self) -> Array:
        return self._counts("exposure")

    def _counts(self, name: str) -> Array:
        if name not in self.values:
            raise MortxlError("This needs deaths and exposures, and the data does not have both.")
        return self.values[name]

    @cached_property
    def rates(self) -> Array:
        """Central death rates (or fertility rates); NaN where missing or without exposure."""
        if self.has_counts:
            rates = np.full(self.shape, np.nan)
            np.divide(self.deaths, self.exposure, out=rates, where=self.exposure > 0)
        elif "mx" in self.values or "fx" in self.values:
            return self.values["mx" if "mx" in self.values else "fx"]
        elif "qx" in self.values:
            rates = self.to_m(self.values["qx"])
        else:
            raise MortxlError(
                f"The data has only {' and '.join(self.values)}, so no rates can be made. Give "
                "deaths together with exposures, or rates."
            )
        rates.flags.writeable = False
        return rates

    def to_q(self, m: Array) -> Array:
        """Probabilities of death from central rates of shape (..., population, age, any)."""
        return self._convert(m_to_q, m)

    def to_m(self, q: Array) -> Array:
        """Central rates from probabilities of death of shape (..., population, age, any)."""
        return self._convert(q_to_m, q)

    def _convert(self, convert: Callable[..., Array], values: Array) -> Array:
        if self.ages[0] > 0 or len(set(self.sexes)) == 1:
            return convert(values, self.ages, self.age_widths, self.sexes[0])
        each = [
            convert(values[..., i, :, :], self.ages, self.age_widths, sex)
            for i, sex in enumerate(self.sexes)
        ]
        return np.stack(each, axis=-3)

    @cached_property
    def fingerprint(self) -> str:
        """A SHA-256 digest of the labels and numbers, the same however they were laid out."""
        digest = hashlib.sha256(repr((self.populations, self.open_top)).encode())
        for labels in (self.ages, self.age_widths, self.years):
            digest.update(labels.astype("<i8").tobytes())
        for name, array in sorted(self.values.items()):
            digest.update(name.encode())
            digest.update(np.where(np.isnan(array), -1.0, array + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()

    def select(
        self,
        ages: kinds.Span | str | None = None,
        years: kinds.Span | str | None = None,
        populations: Sequence[str] | str | None = None,
    ) -> "Experience":
        """A part of the data. A range includes both its ends, and may not pass the data's."""
        if ages is None and years is None and populations is None:
            return self
        if isinstance(populations, str):
            populations = POPULATIONS.read(populations)
        top_year = self.years[-1] + min(np.diff(self.years).tolist(), default=1) - 1
        return self.take(
            None if populations is None else find_populations(self.populations, populations),
            _within(AGES, ages, self.ages, self.ages[-1] + self.age_widths[-1] - 1),
            _within(YEARS, years, self.years, top_year),
        )

    def take(
        self,
        populations: Sequence[int] | Mask | None = None,
        ages: Sequence[int] | Mask | None = None,
        years: Sequence[int] | Mask | None = None,
    ) -> "Experience":
        """A part of the data by position or by mask."""
        values = dict(self.values)
        kept = []
        for axis, wanted in enumerate((populations, ages, years)):
            positions = np.arange(self.shape[axis])
            if wanted is not None:
                positions = positions[np.asarray(wanted)]
                values = {name: array.take(positions, axis) for name, array in values.items()}
            kept.append(positions)
        return replace(
            self,
            populations=tuple(self.populations[i] for i in kept[0]),
            ages=self.ages[kept[1]],
            age_widths=self.age_widths[kept[1]],
            years=self.years[kept[2]],
            values=values,
            open_top=self.open_top and len(self.ages) - 1 in kept[1],
        )

    def noting(self, *notes: str) -> "Experience":
        return replace(self, notes=(*self.notes, *notes))

    def to_table(self) -> Table:
        """The long table: population, year, age, then each measure.

        `open_age`, `quantile` and `caution` follow where they apply, so that it reads back whole.
        """
        population, year, age = np.indices((self.shape[0], self.shape[2], self.shape[1]))
        columns: dict[str, Any] = {
            "population": [self.populations[i] for i in population.ravel().tolist()],
            "year": self.years[year.ravel()],
            "age": self.ages[age.ravel()],
        }
        for name in filter(self.values.__contains__, MEASURES):
            columns[name] = self.values[name].transpose(0, 2, 1).ravel()
        if self.open_top:
            columns["open_age"] = columns["age"] == self.ages[-1]
        if self.quantile is not None:
            columns["quantile"] = [self.quantile] * age.size
        if self.cautions:
            columns["caution"] = ["; ".join(self.cautions)] * age.size
        return Table.of_columns(columns)

    def to_frame(self) -> Any:
        """The long table as a pandas DataFrame."""
        return self.to_table().to_frame()


def _within(
    option: Option[kinds.Span | None], wanted: object, labels: Integers, top: int
) -> Mask | None:
    span = None if wanted is None else option.read(wanted)
    if span is None:
        return None
    first = labels[0] if span[0] is None else span[0]
    last = top if span[1] is None else span[1]
    inside: Mask = (labels >= first) & (labels <= last)
    if first < labels[0] or last > top or not inside.any():
        raise MortxlError(
            f"{option.name} asks for {first} to {last}, and the data has {labels[0]} to {top}. "
            f"Choose {option.name} within that."
        )
    return inside
