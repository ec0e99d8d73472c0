"""A table's numbers with their labels, from its rows, its columns and what is around it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mortxl.core.arrays import Integers
from mortxl.core.errors import MortxlError, some_of
from mortxl.core.options import Options
from mortxl.data.experience import UNDATED
from mortxl.data.options import DECIMAL, FIRST_AGE, FIRST_YEAR, MEASURE
from mortxl.data.populations import sex_of
from mortxl.data.recognition.bare import NoTableError
from mortxl.data.recognition.columns import Columns, read_columns
from mortxl.data.recognition.factors import Factor, constant, cross, factor
from mortxl.data.recognition.headings import (
    AT_RISK,
    NOTHING,
    RATES,
    UNUSED,
    Heading,
    heading_of,
    is_hmd_cohort_title,
    says_years_of_birth,
    title_heading,
)
from mortxl.data.recognition.labels import Year
from mortxl.data.recognition.layout import Layout
from mortxl.data.recognition.numerals import read_numbers
from mortxl.data.recognition.piece import Piece, population_label
from mortxl.data.recognition.rows import RowLabels, read_rows
from mortxl.data.recognition.sheet import shown


def read_table(layout: Layout, context: Heading, options: Options) -> list[Piece]:
    """One piece for each measure that a model can use."""
    columns = read_columns(layout)
    rows = read_rows(layout, columns)
    _refuse_cohorts(layout, columns, rows)
    context = context.over(title_heading(rows.remarks)._replace(year=None, rest=None))
    parts = list(_parts(columns, rows))
    found = {heading.measure for heading, _, _ in parts}
    meant = _useful(found, options[MEASURE])
    parts = [
        (h._replace(measure=meant[h.measure]), r, c) for h, r, c in parts if h.measure in meant
    ]
    said = (*layout.sheet.notes, *layout.notes, *columns.notes, *rows.notes)
    if "number" in found - meant.keys():
        said += ("Counts headed only as a number were not used: head them deaths or population.",)
    if not parts:
        names = (shown(cell)[:20] for cell in layout.sheet.row(layout.header[-1]))
        raise NoTableError(
            f"The table in {layout.sheet.source.name}, headed {some_of(filter(None, names), 3)}, "
            "has no deaths, exposures or rates. Give those, headed deaths, exposure, mx or qx."
        )
    places = [(rows.body[r], np.array(c)) for _, r, c in parts]
    numbers = read_numbers(layout.sheet, places, options[DECIMAL])
    pieces = []
    for (heading, wanted, used), place, read in zip(parts, places, numbers, strict=True):
        headings = [columns.headings[column] for column in used]
        own = rows.take(wanted)
        # Over several measures, a title's unit can only be that of the population that it names.
        is_its_unit = len(meant) == 1 or heading.measure == context.measure in AT_RISK
        unit = heading.unit or (context.unit if is_its_unit else None)
        years, notes = _years(own, headings, heading.over(context), options)
        piece = Piece(
            layout.sheet,
            *place,
            *read,
            _populations(own, headings, heading.over(context)),
            own.ages.down() if own.ages else _across([h.age for h in headings]),
            years,
            heading._replace(unit=unit),
            context,
            rows.corner or columns.corner,
            triangles=bool(columns.with_role("cohort")),
        )
        if FIRST_AGE in options and options[FIRST_AGE] != min(a.first for a in piece.ages.levels):
            notes += ("first_age was not used: the table has its own ages.",)
        pieces.append(replace(piece, notes=(*said, *notes)))
    return pieces


def _refuse_cohorts(layout: Layout, columns: Columns, rows: RowLabels) -> None:
    has_years = rows.years or any(h.year for h in columns.headings.values())
    # A grid's years have no heading of their own, so the text around them says what they are.
    around = [shown(layout.sheet.cells[row, layout.key or 0]) for row in layout.header]
    if has_years and not rows.years and not columns.corner.heading.measure:
        around += [*layout.titles, layout.sheet.source.sheet_name]
    if (
        any(map(is_hmd_cohort_title, layout.titles))
        or any(map(says_years_of_birth, around))
        or (columns.with_role("cohort") and not has_years)
    ):
        raise MortxlError(
            f"The table in {layout.sheet.source.name} is said to go by year of birth, and the "
            "models need calendar years. Use the period table. If it is one, put only mx, qx or "
            "deaths in the cell over the ages."
        )


def _parts(columns: Columns, rows: RowLabels) -> Iterator[tuple[Heading, Any, list[int]]]:
    """The rows and columns that share a measure and a unit."""
    groups: dict[tuple[Any, ...], list[int]] = {}
    for column, h in columns.headings.items():
        groups.setdefault((h.measure, h.per, h.unit, h.timing), []).append(column)
    for (measure, per, unit, timing), used in groups.items():
        heading = Heading(measure, per=per, unit=unit, timing=timing)
        if rows.measures is None or measure == "other":
            yield heading.over(columns.corner.heading), slice(None), used
            continue
        for level, text in enumerate(rows.measures.levels):
            said = heading_of(text)._replace(year=None)
            said = said._replace(measure=said.measure or "other")
            wanted: Integers = np.flatnonzero(rows.measures.codes == level)
            yield said.over(heading).over(columns.corner.heading), wanted, used


def _useful(found: set[str | None], asked: str | None) -> dict[str | None, str | None]:
    """The measures to read, and what each means beside the others.

    In a life table dx and ex are not deaths and exposure, and beside Nx, Mx is not a rate.
    """
    rates = found & (RATES | {"rate"})
    if "nx" in found and "qx" in found:
        rates -= {"mx"}
    counts = found - UNUSED - RATES - {"rate"}
    if "lx" in found and not rates and not (counts & {"deaths"} and counts & AT_RISK):
        return {"lx": "lx"}
    is_life_table = "lx" in found or ({"qx", "other"} <= found and "deaths" not in found)
    if is_life_table and not {"deaths", "exposure"} <= found and rates:
        counts &= {"weight"}
    if rates and not (counts & {"dx", "deaths"} and counts & {"ex", *AT_RISK}):
        counts -= {"dx", "ex"}
    if rates and "deaths" not in counts:
        counts -= {"number"}  # Beside a rate it is as often the deaths as the population.
    counts -= {short for short, full in _SYMBOLS.items() if full in counts}
    meant = {measure: _SYMBOLS.get(measure, measure) for measure in counts}
    if "number" in meant and "deaths" in meant.values():
        meant["number"] = "count"
    if asked in rates:
        return {asked: asked} | {m: m for m in counts & {"weight", "exposure"}}
    if "deaths" in meant.values() and AT_RISK & {*meant.values()}:
        return meant
    return meant | {rate: rate for rate in (rates - {"rate"} or rates)}


_SYMBOLS: dict[str | None, str] = {"dx": "deaths", "ex": "exposure"}


def _across(labels: list[Any]) -> Factor[Any]:
    return factor(labels).across()


def _years(
    rows: RowLabels, headings: list[Heading], context: Heading, options: Options
) -> tuple[Factor[Year], tuple[str, ...]]:
    given = options[FIRST_YEAR]
    years: Factor[Any] = rows.years.down() if rows.years else _across([h.year for h in headings])
    stated = [year.first for year in years.levels if year and year.first != UNDATED]
    if len(stated) == len(years.levels):
        unused = given not in {None, min(stated)}
        return years, ("first_year was not used: the table has its own years.",) * unused
    if stated:
        raise MortxlError("Some columns of numbers have a year and some have none. Give each one.")
    if given is None and context.year:
        return constant(context.year), ("The year was taken from the table's title.",)
    return constant(Year(given or UNDATED)), ()


def _populations(rows: RowLabels, headings: list[Heading], context: Heading) -> Factor[str]:
    """Each row's and column's place and sex, and the table's own where they have none."""

    def label(down: Heading, across: tuple[str | None, str | None]) -> str:
        place = " ".join(filter(None, (down.place, across[0]))) or context.place
        sex = down.sex or across[1]
        return population_label(place, sex or (None if sex_of(place or "") else context.sex))

    across = _across([(h.place, h.sex) for h in headings])
    return cross(rows.populations.down() if rows.populations else constant(NOTHING), across, label)
