"""A table's cells, and the number format, alignment and width that suit each column."""

import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from mortxl.core.cells import Block, Cell
from mortxl.core.limits import MAX_OUTPUT_CELLS, check_limit
from mortxl.core.tables import MIXED, Exhibit, Table
from mortxl.sheets import looks
from mortxl.sheets.looks import Look

_TEXT_LIMIT = 32_000
_MOST_ROWS = 1_000_000
_MOST_COLUMNS = 16_000
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NARROWEST, _WIDEST, _WIDEST_HEADER = 9.0, 80.0, 13
_HEAT_SIZE = 8


@dataclass(frozen=True)
class ColumnStyle:
    """`runs` holds how many rows in turn take each look. `width` is in characters."""

    header: Look
    runs: tuple[tuple[int, Look], ...]
    width: float


def storable(value: Any) -> Cell:
    """A value that a workbook can hold, with None for what is missing."""
    if type(value).__module__ == "numpy":
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, int | datetime.date):
        return value
    return _NOT_IN_XML.sub(" ", str(value))[:_TEXT_LIMIT] or None


def cells_of(table: Table) -> Block:
    advice = "Choose fewer populations, ages or years."
    check_limit(len(table.rows), _MOST_ROWS, "rows for a sheet", advice)
    check_limit(len(table.header), _MOST_COLUMNS, "columns for a sheet", advice)
    check_limit(len(table.header) * len(table.rows), MAX_OUTPUT_CELLS, "cells in a table", advice)
    return [[_in_words(storable(cell)) for cell in row] for row in (table.header, *table.rows)]


def _in_words(cell: Cell) -> Cell:
    return ("yes" if cell else "no") if isinstance(cell, bool) else cell


def is_number(cell: object) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def label_columns(cells: Block) -> int:
    """How many columns label a grid's rows: those before the first that a number heads."""
    return next((i for i, cell in enumerate(cells[0]) if is_number(cell)), 1) or 1


def column_styles(exhibit: Exhibit, cells: Block) -> list[ColumnStyle]:
    labels, usual = label_columns(cells), exhibit.formats.get("*")
    styles = []
    for position, (header, *values) in enumerate(zip(*cells, strict=True)):
        takes_usual = usual == MIXED or any(isinstance(value, float) for value in values)
        chosen = exhibit.formats.get(str(header), usual if takes_usual else None)
        style = _style(header, values, chosen)
        if exhibit.heat and position >= labels and is_number(header):
            style = _heat_style(style, values)
        styles.append(style)
    return styles


def _style(header: Cell, values: Sequence[Cell], chosen: str | None) -> ColumnStyle:
    numbers: list[Any] = [value for value in values if is_number(value)]
    texts = [str(value) for value in values if value is not None and not is_number(value)]
    # Ages with an open group at the top are still a column of numbers.
    numeric = len(numbers) > 4 * len(texts) or not texts
    mixed = not numeric or chosen == MIXED
    if mixed and chosen in (None, MIXED):
        formats = [number_format([v]) if isinstance(v, float) else "General" for v in values]
    else:
        formats = [chosen or number_format(numbers)] * len(values)
    shown = max((_shown_width(max(map(abs, numbers), default=0), f) for f in {*formats}), default=0)
    width = max(_NARROWEST, _header_width(str(header or "")), shown + 1.5, *map(_text_width, texts))
    body = replace(looks.BODY, align="left" if mixed else "right", wrap=width > _WIDEST)
    runs = tuple((len(list(run)), replace(body, number_format=f)) for f, run in groupby(formats))
    return ColumnStyle(replace(looks.HEADER, align=body.align), runs, min(width, _WIDEST))


def _header_width(header: str) -> float:
    """Room for bold type on two or three lines, with no word broken."""
    longest_word = max(map(len, header.split()), default=0)
    return 1.1 * max(longest_word, min(len(header), _WIDEST_HEADER), len(header) / 2.5) + 2.5


def _text_width(text: str) -> float:
    """A capital is wider than the digit that widths are counted in."""
    return len(text) + 0.35 * sum(map(str.isupper, text)) + 2


def _heat_style(style: ColumnStyle, values: Sequence[Cell]) -> ColumnStyle:
    """Small cells, so that the pattern shows rather than the digits."""
    digits = style.runs[0][1].number_format if style.runs else "0"
    look = Look(size=_HEAT_SIZE, colour=looks.GREY, align="center", number_format=digits)
    header = replace(style.header, size=_HEAT_SIZE, align="center", wrap=False)
    largest = max((abs(value) for value in values if isinstance(value, float)), default=0)
    width = max(4.6, 0.75 * _shown_width(max(largest, 10), digits) + 0.8)
    return ColumnStyle(header, ((len(values), look),), width)


def heat_scale(values: Sequence[Cell], heat: str) -> dict[float, str]:
    """Colours by value. Percentiles end the scale, so that a wild cell does not bleach the rest."""
    numbers = np.array([value for value in values if is_number(value)], dtype=float)
    if not len(numbers):
        return {}
    if heat == "diverging":
        end = float(np.quantile(np.abs(numbers), 0.98))
        return {-end: looks.LOW, 0.0: looks.NEUTRAL, end: looks.HIGH} if end else {}
    low, high = np.quantile(numbers, [0.02, 0.98]).tolist()
    return {low: looks.NEUTRAL, high: looks.HIGH} if low < high else {}


def number_format(numbers: Sequence[float]) -> str:
    """About four significant figures for a typical value. Integers are labels or counts."""
    sizes = sorted(abs(number) for number in numbers if number)
    if all(float(number).is_integer() for number in numbers):
        return "#,##0" if sizes and sizes[-1] >= 10_000 else "0"
    decimals = 3 - math.floor(math.log10(sizes[len(sizes) // 2]))
    if decimals > 8 or sizes[-1] >= 1e13:
        return "0.00E+00"
    return "#,##0." + "0" * max(decimals, 1) if sizes[-1] >= 1000 else "0." + "0" * decimals


def _shown_width(largest: float, number_format: str) -> int:
    if "E" in number_format:
        return len(number_format) + 1
    whole = f"{largest * (100 if '%' in number_format else 1):,.0f}"
    return 1 + len(whole) + len("".join(number_format.split(";")[0].partition(".")[1:]))
