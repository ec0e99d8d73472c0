"""Cells in one form whatever they came from, and where each one is, for messages."""

import datetime
import math
import numbers
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mortxl.core.arrays import Array, Integers, Mask
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_CELLS, check_limit
from mortxl.data.recognition.factors import Factor, factor

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u00ad\x1a"))
_FULL_WIDTH = {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}
_PLAIN = _INVISIBLE | _FULL_WIDTH
# Ways to keep text as text in a CSV file: '=SUM and ="1-4".
_GUARDED = re.compile(r"""' ?([=+\-@0-9].*)|="(.*)\"""")


@dataclass(frozen=True)
class Source:
    """Rows of cells and what is known about them beforehand."""

    rows: Sequence[Sequence[Any]]
    #: What messages call it.
    name: str
    kind: Literal["range", "text", "sheet"] = "range"
    sheet_name: str = ""
    file_stem: str = ""
    #: What a formula's argument holds unless it says otherwise: "deaths" or "exposure".
    role: str | None = None
    #: A sheet that nobody asked for by name need not hold a table.
    optional: bool = False
    delimiter: str = ""
    #: The line of a text file that each row starts on.
    lines: Sequence[int] | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sheet:
    """A source without its blank rows and columns. A cell is None, a float, text or a date."""

    source: Source
    cells: NDArray[np.object_]
    #: The cells that are floats, and NaN elsewhere.
    numbers: Array
    filled: Mask
    #: Where each row and column was in the source, from 0.
    row_places: Integers
    column_places: Integers
    notes: tuple[str, ...] = ()

    def row(self, row: int) -> list[Any]:
        cells: list[Any] = self.cells[row].tolist()
        return cells

    def text(self, row: int) -> str:
        return " ".join(shown(cell) for cell in self.row(row) if cell is not None)

    def column(self, column: int, rows: Any) -> Factor[Any]:
        return factor(self.cells[rows, column].tolist())

    def columns(self, wanted: Any) -> "Sheet":
        """Some of the columns, without the rows that are blank in them."""
        rows = np.flatnonzero(self.filled[:, wanted].any(axis=1))
        return replace(
            self,
            cells=self.cells[:, wanted][rows],
            numbers=self.numbers[:, wanted][rows],
            filled=self.filled[:, wanted][rows],
            row_places=self.row_places[rows],
            column_places=self.column_places[wanted],
        )

    def follows_gap(self, column: int) -> bool:
        return column > 0 and bool(self.column_places[column] > self.column_places[column - 1] + 1)

    def position(self, row: int, column: int) -> str:
        down, across = int(self.row_places[row]), int(self.column_places[column])
        if self.source.kind == "sheet":
            return f"cell {_letters(across)}{down + 1}"
        if self.source.lines is not None:
            return f"line {self.source.lines[down]}, column {across + 1}"
        return f"row {down + 1}, column {across + 1}"

    def at(self, row: int, column: int) -> str:
        return f"{self.position(row, column)} of {self.source.name}"

    def refusal(self, row: int, column: int, problem: str) -> MortxlError:
        """`problem` goes on from "Row 3, column 2 of data is 'abc'"."""
        cell, place = self.cells[row, column], self.at(row, column)
        found = "blank" if cell is None else f"'{shown(cell)[:30]}'"
        return MortxlError(f"{place[0].upper()}{place[1:]} is {found}{problem}")


def shown(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, datetime.date):
        return cell.isoformat()[:10]
    return "" if cell is None else str(cell)


def sheet_of(source: Source) -> Sheet:
    try:
        return _sheet_of(source)
    except MortxlError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise MortxlError(f"Each cell of {source.name} must be one number or text.") from error


def _sheet_of(source: Source) -> Sheet:
    # Whole columns are mostly blank rows, which go before anything is counted or copied.
    places = [i for i, row in enumerate(source.rows) if any(row) or _has_zero(row)]
    rows = [source.rows[i] for i in places]
    width = max(map(len, rows), default=0)
    size = len(rows) * width
    check_limit(size, MAX_CELLS, f"cells in {source.name}", "Use a part of the data.")
    padded = (row if len(row) == width else [*row, *[None] * (width - len(row))] for row in rows)
    flat = list(chain.from_iterable(padded))
    cells = np.fromiter(flat, object, size)
    is_float = np.frombuffer(bytes(map(float.__instancecheck__, flat)), dtype=bool)
    others = np.flatnonzero(~is_float)
    cleaned = _cleaned(cells[others].tolist())
    cells[others] = _take(
        [c if isinstance(c, float) else math.nan for c in cleaned.levels], cleaned
    )
    values = cells.astype(float)
    filled = ~np.isnan(values)
    cells[~filled] = None
    cells[others] = _take(cleaned.levels, cleaned)
    filled[others] = cleaned.where(lambda cell: cell is not None)
    shape = (len(rows), width)
    arrays = cells.reshape(shape), values.reshape(shape), filled.reshape(shape)
    sheet = Sheet(source, *arrays, np.array(places, dtype=np.intp), np.arange(width))
    if filled.all():
        return sheet
    return sheet.columns(np.flatnonzero(sheet.filled.any(axis=0)))


def _has_zero(row: Sequence[Any]) -> bool:
    return row.count(None) != len(row) and 0 in row


def _take(levels: list[Any], cells: Factor[Any]) -> NDArray[np.object_]:
    return np.fromiter(levels, object, len(levels))[cells.codes]


def _cleaned(cells: list[Any]) -> Factor[Any]:
    # True equals 1 as a key, and must not be read as 1.
    if not {bool, np.bool_}.isdisjoint(map(type, cells)):
        cells = [str(c).upper() if isinstance(c, bool | np.bool_) else c for c in cells]
    distinct = factor(cells)
    return Factor(list(map(_clean, distinct.levels)), distinct.codes)


def _clean(cell: Any) -> Any:
    if isinstance(cell, str):
        text = cell if cell.isascii() else unicodedata.normalize("NFC", cell.translate(_PLAIN))
        text = " ".join(text.split())
        guarded = text.startswith(("'", "=")) and _GUARDED.fullmatch(text)
        return (guarded[1] or guarded[2] if guarded else text) or None
    if cell is None or isinstance(cell, datetime.date):
        return cell
    if isinstance(cell, numbers.Number) and not isinstance(cell, complex):
        number = float(cell)  # type: ignore[arg-type]
        return None if math.isnan(number) else number
    return str(cell)


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
