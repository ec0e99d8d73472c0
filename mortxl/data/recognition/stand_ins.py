"""Numbers that stand in for labels: dates as serial numbers, and numbered rows and columns."""

import datetime
import re
from dataclasses import replace
from typing import Any

import numpy as np

from mortxl.core.arrays import Array, Mask
from mortxl.core.options import Options
from mortxl.data.options import FIRST_AGE, FIRST_YEAR
from mortxl.data.recognition.anchors import is_run
from mortxl.data.recognition.headings import role_of
from mortxl.data.recognition.sheet import Sheet, shown

_DAY_ZERO = np.datetime64("1899-12-30")
_SERIALS = (61, 110_000)
_MONTH_EDGES = (0, 27, 29, 30)
_MOST_NUMBERED_ROWS = 60
# R calls columns with no names V1, V2 or X1, X2.
_NUMBERED = re.compile(r"[VX]([0-9]{1,4})")


def with_labels(sheet: Sheet, options: Options) -> Sheet:
    return _with_counted_labels(_with_dates(sheet), options) if sheet.cells.size else sheet


def _with_dates(sheet: Sheet) -> Sheet:
    """LibreOffice passes a date as its serial number, as does a cell that has lost its format."""
    dated = _yearly(sheet.numbers) | _yearly(sheet.numbers.T).T
    if not dated.any():
        return sheet
    dates: list[datetime.date] = (_DAY_ZERO + sheet.numbers[dated].astype(int)).tolist()
    cells = sheet.cells.copy()
    cells[dated] = dates
    note = f"Numbers such as {sheet.numbers[dated][0]:.0f} were taken as dates ({dates[0]})."
    return replace(
        sheet, cells=cells, numbers=np.where(dated, np.nan, sheet.numbers), notes=(note,)
    )


def _yearly(numbers: Array) -> Mask:
    """Rows whose numbers all fall on one month's first or last day, in three or more years."""
    known = ~np.isnan(numbers)
    others = (numbers < _SERIALS[0]) | (numbers > _SERIALS[1]) | (np.floor(numbers) < numbers)
    rows = np.flatnonzero(~others.any(axis=1) & (known.sum(axis=1) > 2))
    yearly = np.zeros(len(numbers), dtype=bool)
    if len(rows):
        filled = np.where(known[rows], numbers[rows], np.nanmin(numbers[rows], axis=1)[:, None])
        dates = _DAY_ZERO + np.sort(filled).astype(int)
        months = dates.astype("datetime64[M]")
        days = (dates - months).astype(int)
        same = (np.ptp(days, axis=1) == 0) & (np.ptp(months.astype(int) % 12, axis=1) == 0)
        several = (dates[:, 1:] > dates[:, :-1]).sum(axis=1) > 1
        yearly[rows] = same & several & np.isin(days[:, 0], _MONTH_EDGES)
    return known & yearly[:, None]


def _with_counted_labels(sheet: Sheet, options: Options) -> Sheet:
    """first_age and first_year replace the 1, 2, 3 that R and pandas put on a bare block."""
    first_age, first_year = options[FIRST_AGE], options[FIRST_YEAR]
    if first_age is None and first_year is None:
        return sheet
    corner, *side = sheet.cells[:, 0].tolist()
    cells, notes = sheet.cells.copy(), sheet.notes
    start = 0 if _NUMBERED.fullmatch(shown(corner)) else 1
    has_stub = corner is None or (role_of(shown(corner)) == "age" and is_run(side, "age"))
    if first_year is not None and (has_stub or not start) and _are_counted(sheet.row(0)[start:]):
        cells[0, start:] = [float(first_year + i) for i in range(cells.shape[1] - start)]
    # A longer count is as likely to be the ages themselves.
    is_short = len(side) <= _MOST_NUMBERED_ROWS or first_age == 0
    if first_age is not None and corner is None and is_short and _are_counted(side):
        cells[1:, 0] = [float(first_age + i) for i in range(len(side))]
        if shown(side[0]) != str(first_age):
            notes += (
                f"The rows numbered from {shown(side[0])} were taken as ages from {first_age}.",
            )
    return replace(sheet, cells=cells, notes=notes)


def _are_counted(cells: list[Any]) -> bool:
    texts = [_NUMBERED.sub(r"\1", shown(cell)) for cell in cells]
    counts = ([str(first + i) for i in range(len(texts))] for first in (0, 1))
    return len(texts) > 2 and texts in counts
