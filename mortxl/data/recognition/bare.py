"""A block of numbers that lacks its ages, its years or both: first_age and first_year give them."""

from dataclasses import replace
from typing import Any

import numpy as np

from mortxl.core.arrays import Integers
from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.data.experience import UNDATED
from mortxl.data.options import DECIMAL, FIRST_AGE, FIRST_YEAR, OLDEST_AGE
from mortxl.data.recognition.anchors import is_run
from mortxl.data.recognition.context import from_names
from mortxl.data.recognition.factors import Factor, constant, factor
from mortxl.data.recognition.headings import Corner, Heading, role_of, title_heading
from mortxl.data.recognition.labels import Age, Year, age_of, year_of
from mortxl.data.recognition.layout import label_refusal
from mortxl.data.recognition.numerals import is_value, read_numbers
from mortxl.data.recognition.piece import Piece, population_label
from mortxl.data.recognition.plausibility import check_not_transposed
from mortxl.data.recognition.sheet import Sheet, shown


class NoTableError(MortxlError):
    """Nothing on a sheet looks like data."""


def read_bare(sheet: Sheet, options: Options) -> Piece:
    """Ages go down and years across. A blank row or column inside the block keeps its place."""
    rows = _rows_of_numbers(sheet)
    titles = [sheet.text(row) for row in range(rows[0] - 1, -1, -1)]
    columns = np.flatnonzero(sheet.filled[rows].any(axis=0))
    years: Factor[Any] | None = None
    ages: Factor[Any] | None = None
    top = sheet.cells[rows[0], columns].tolist()
    if len(rows) > 1 and is_run(top, "year"):
        years, rows = factor(top).map(year_of), rows[1:]
    side = sheet.cells[rows, columns[0]].tolist()
    if years is None and len(columns) > 1 and _are_ages(side, options[FIRST_AGE]):
        ages, columns = factor(side).map(age_of), columns[1:]
    elif _has_labels([] if years else top, side):
        raise _no_table(sheet, "has labels that could not be read")
    is_bare = ages is None and years is None
    ages = ages or _counted_ages(sheet, rows, options[FIRST_AGE])
    years = years or _counted_years(sheet, columns, options[FIRST_YEAR])
    context = title_heading(titles).over(from_names(sheet.source))
    [(values, dashes)] = read_numbers(sheet, [(rows, columns)], options[DECIMAL])
    population = constant(population_label(context.place, context.sex))
    labels = population, ages.down(), years.across()
    heading = Heading(unit=context.unit)
    piece = Piece(sheet, rows, columns, values, dashes, *labels, heading, context, Corner())
    if is_bare:
        check_not_transposed(piece)
    return replace(piece, notes=sheet.notes)


def _rows_of_numbers(sheet: Sheet) -> Integers:
    """All but the titles above and the notes below."""
    if not sheet.cells.size:
        raise NoTableError(
            f"There is nothing in {sheet.source.name}. Give the data with its labels."
        )
    rows = range(len(sheet.cells))
    first = next((row for row in rows if any(map(is_value, sheet.row(row)))), None)
    if first is None:
        raise _no_table(sheet, "has no numbers")
    if first and sheet.filled[first - 1].sum() > 1:
        for column, cell in enumerate(sheet.row(first - 1)):
            if role_of(shown(cell)) == "age" and age_of(sheet.cells[first, column]) is None:
                raise NoTableError(str(label_refusal(sheet, first, column, "age")))
        raise _no_table(sheet, "has no column of ages")
    last = next(row for row in reversed(rows) if any(map(is_value, sheet.row(row))))
    return np.arange(first, last + 1)


def _are_ages(cells: list[object], first_age: int | None) -> bool:
    if not is_run(cells, "age"):
        return False
    # Three small counts may well ascend by chance.
    return first_age is None or (len(cells) > 3 and age_of(cells[0]) == Age(first_age))


def _has_labels(top: list[object], side: list[object]) -> bool:
    """Labels that would be taken for numbers if the block were read as bare."""
    edges = [cells[1:] for cells in (top, side) if len(cells) > 5]
    return any(is_run(cells, "age") or is_run(cells, "year") for cells in edges)


def _no_table(sheet: Sheet, problem: str) -> NoTableError:
    if sheet.source.notes:
        return NoTableError(
            f"No table was found: {sheet.source.name} {problem}. It is not Unicode, so set "
            "encoding (such as cp1251 or cp932), or head its columns age, year, deaths, exposure."
        )
    return NoTableError(
        f"No table was found: {sheet.source.name} {problem}. Give a grid with its ages and years, "
        "or columns headed age, year, deaths, exposure. A block of numbers alone needs first_age "
        "and first_year."
    )


def _counted_ages(sheet: Sheet, rows: Integers, first: int | None) -> Factor[Age]:
    if first is None:
        raise _no_table(sheet, "has no age labels")
    ages = first + sheet.row_places[rows] - sheet.row_places[rows[0]]
    if ages[-1] > OLDEST_AGE:
        raise MortxlError(
            f"With first_age={first}, the rows of {sheet.source.name} run to age {ages[-1]}. A "
            "block of numbers has one row for each age and one column for each year."
        )
    return factor([Age(age) for age in ages.tolist()])


def _counted_years(sheet: Sheet, columns: Integers, first: int | None) -> Factor[Year]:
    if first is None and len(columns) > 1:
        raise _no_table(sheet, "has no year labels")
    years = (first or UNDATED) + sheet.column_places[columns] - sheet.column_places[columns[0]]
    return factor([Year(year) for year in years.tolist()])
