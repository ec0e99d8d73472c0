"""All the pieces of one measure as one array by population, age and year."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.core.errors import MortxlError, some_of
from mortxl.core.limits import MAX_CELLS, check_limit
from mortxl.data.experience import UNDATED
from mortxl.data.recognition.axes import AgeAxis, age_axis
from mortxl.data.recognition.factors import Factor
from mortxl.data.recognition.labels import Timing, Year
from mortxl.data.recognition.meaning import COUNTS
from mortxl.data.recognition.piece import Piece
from mortxl.data.recognition.plausibility import check_sequence

_PERIOD_NOTE = (
    "A period of several years goes by its first year. So does each year forecast from them: it "
    "stands for the period that begins then."
)


@dataclass(frozen=True)
class Cube:
    populations: list[str]
    ages: list[int]
    widths: list[int]
    open_top: bool
    years: list[int]
    values: Array
    #: The last year of each period, by its first year.
    periods: dict[int, int]
    #: For head counts: the day they were taken on, and a year's counts before and after a change
    #: of territory, which are `values` in all other years.
    timing: Timing | None = None
    sides: tuple[Array, Array] | None = None
    notes: tuple[str, ...] = ()


def cube_of(pieces: Sequence[Piece]) -> Cube:
    for piece in pieces:
        check_sequence(piece)
    populations = list(dict.fromkeys(p for piece in pieces for p in piece.populations.levels))
    axis = age_axis(age for piece in pieces for age in piece.ages.levels)
    labels = {year for piece in pieces for year in piece.years.levels}
    singles = {year.first for year in labels if not year.last}
    spans = {y for y in labels if y.last and {y.first, y.first + 1} <= singles}
    labels -= spans
    years = sorted({year.first for year in labels})
    if years[0] == UNDATED and len(years) > 1:
        raise MortxlError("One table has years and another has none. Set first_year, or add them.")
    is_count = pieces[0].measure == "count"
    has_sides = is_count and any(year.side for year in labels)
    shape = (1 + has_sides, len(populations), len(axis.firsts), len(years))
    size = int(np.prod(shape))
    check_limit(size, MAX_CELLS, "cells by population, age and year", "Use fewer populations.")
    grid = _Grid({p: i for i, p in enumerate(populations)}, axis, years, spans, has_sides)
    values = _scatter(pieces, [grid.cells(piece) for piece in pieces], size).reshape(shape)
    for piece in pieces if axis.subtotals else ():
        grid.check_subtotals(piece, values)
    periods = {year.first: year.last for year in labels if year.last}
    notes = axis.notes + (_PERIOD_NOTE,) * bool(periods)
    if spans:
        named = some_of(sorted(f"{year.first}-{year.last}" for year in spans))
        notes += (f"Periods that overlap single years were left out: {named}.",)
    sides = None
    if has_sides:
        after, before = values
        sides = np.where(np.isnan(before), after, before), np.where(np.isnan(after), before, after)
        notes += ("Counts before and after a change of territory were averaged.",)
    return Cube(
        populations,
        axis.firsts,
        axis.widths,
        axis.open_top,
        years,
        (sides[0] + sides[1]) / 2 if sides else values[0],
        periods,
        ("start" if has_sides else _timing(pieces)) if is_count else None,
        sides,
        notes,
    )


def _timing(pieces: Sequence[Piece]) -> Timing | None:
    timings = {
        year.timing or piece.heading.timing or piece.context.timing
        for piece in pieces
        for year in piece.years.levels
    }
    if len(timings) > 1:
        raise MortxlError("The population is counted on different days of the year. Use one day.")
    return timings.pop()


@dataclass(frozen=True)
class _Grid:
    populations: dict[str, int]
    axis: AgeAxis
    years: list[int]
    #: Periods that are left out, because their single years are there.
    spans: set[Year]
    has_sides: bool

    def cells(self, piece: Piece, positions: list[int] | None = None) -> Integers:
        """Each number's place in the flattened cube, or a negative one if it has none."""
        width = len(self.years)
        layer = len(self.axis.firsts) * width
        whole = len(self.populations) * layer
        column = {year: i for i, year in enumerate(self.years)}
        if positions is None:
            positions = [self.axis.positions.get(age, -1) for age in piece.ages.levels]
        by_population = [self.populations[p] * layer for p in piece.populations.levels]
        by_age = [-2 * whole if position < 0 else position * width for position in positions]
        by_year = [
            -2 * whole
            if year in self.spans
            else column[year.first] + whole * (self.has_sides and year.side == "-")
            for year in piece.years.levels
        ]
        cells = _spread(by_population, piece.populations) + _spread(by_age, piece.ages)
        return np.broadcast_to(cells + _spread(by_year, piece.years), piece.values.shape)

    def check_subtotals(self, piece: Piece, values: Array) -> None:
        """A band may be left out only where the finer ages are there instead."""
        place = {first: i for i, first in enumerate(self.axis.firsts)}
        is_subtotal = piece.ages.where(self.axis.subtotals.__contains__)
        finer = self.cells(piece, [place.get(age.first, -1) for age in piece.ages.levels])
        absent = (finer < 0) | np.isnan(values.ravel()[np.maximum(finer, 0)])
        if (lost := is_subtotal & absent & ~np.isnan(piece.values)).any():
            problem = ", in an age band that overlaps other rows' ages. Use one set of ages."
            raise piece.refusal(lost, problem)


def _spread(by_level: list[int], labels: Factor[Any]) -> Integers:
    return np.array(by_level, dtype=np.int64)[labels.codes]


def _scatter(pieces: Sequence[Piece], places: list[Integers], size: int) -> Array:
    cells = np.concatenate([place.ravel() for place in places])
    numbers = np.concatenate([piece.values.ravel() for piece in pieces])
    if cells.min() < 0:
        cells, numbers = cells[cells >= 0], numbers[cells >= 0]
    counts = np.bincount(cells, minlength=size)
    allowed = 2 if all(p.triangles and p.measure in COUNTS for p in pieces) else 1
    if counts.max() > allowed:
        raise _duplicate(pieces, places, cells[np.argmax(counts[cells] > allowed)])
    sums: Array = np.bincount(cells, weights=numbers, minlength=size).astype(float, copy=False)
    sums[counts == 0] = np.nan
    return sums


def _duplicate(pieces: Sequence[Piece], places: list[Integers], cell: int) -> MortxlError:
    found = [
        (piece, row, column)
        for piece, place in zip(pieces, places, strict=True)
        for row, column in np.argwhere(place == cell)[:2].tolist()
    ]
    first, second = (p.sheet.at(p.rows[row], p.columns[column]) for p, row, column in found[:2])
    piece, row, column = found[0]
    age, year = (
        labels.levels[np.broadcast_to(labels.codes, piece.values.shape)[row, column]]
        for labels in (piece.ages, piece.years)
    )
    when = "" if year.first == UNDATED else f" in {year.first}"
    first = first.removesuffix(f" of {found[1][0].name}")
    advice = "Remove one, add them up, or tell them apart in a population column."
    if piece.triangles and piece.measure not in COUNTS:
        advice = "Rates for Lexis triangles cannot be added. Use the table by year and age."
    return MortxlError(
        f"Duplicate {piece.measure} for age {age}{when}: {first} and {second}. {advice}"
    )
