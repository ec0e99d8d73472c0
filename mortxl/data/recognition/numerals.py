"""The numbers in a table's body: text, decimal marks, separators and marks for what is missing."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mortxl.core.arrays import Array, Integers, Mask
from mortxl.core.cells import is_error
from mortxl.core.errors import MortxlError
from mortxl.data.recognition import words
from mortxl.data.recognition.factors import Factor, factor
from mortxl.data.recognition.sheet import Sheet

#: Stands for a formula that was saved without its value.
UNCALCULATED = "#UNCALCULATED!"
#: How the refusal of such a cell ends.
NEVER_CALCULATED = (
    ": a formula that was never calculated. Open the workbook, calculate and save it."
)


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{separator} '\u2019][0-9]{{3}})+"
    lakhs = r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}|" if mark == "." else ""
    return re.compile(
        rf"([+-]?(?:(?:[0-9]+|{lakhs}{grouped})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:[eE][+-]?[0-9]+)?)"
        # A unit, then an office's flag for provisional or estimated figures.
        r" ?([%\u2030]?)(?: [bdeprsu]{1,3}| ?\*+| ?[(\[][a-zA-Z][)\]])?"
    )


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_DIGITS = {
    "point": str.maketrans("", "", ", '\u2019"),
    "comma": str.maketrans(",", ".", ". '\u2019"),
}
_UNITS = {"": 1, "%": 100, "\u2030": 1000}
_DASHES = frozenset({"-", "--", "\u2013", "\u2014", "\u2212"})


class Numbers(NamedTuple):
    """`dashes` are NaN in `values`: whether a dash means none or unknown depends on the measure."""

    values: Array
    dashes: Mask


def _number(cell: object, mark: str) -> float | None:
    if not isinstance(cell, str):
        return None
    # Most cells are bare digits, and only three decimals could be thousands.
    whole, point, decimals = cell.partition(".")
    if cell.isascii() and (whole + decimals).isdigit():
        if mark == "point" or not point:
            return float(cell)
        if len(decimals) != 3:
            return None
    found = _PATTERNS[mark].fullmatch(cell.replace("\u2212", "-"))
    return float(found[1].translate(_DIGITS[mark])) / _UNITS[found[2]] if found else None


def is_number(cell: object) -> bool:
    return isinstance(cell, float) or any(_number(cell, mark) is not None for mark in _PATTERNS)


def is_missing(cell: object) -> bool:
    if not isinstance(cell, str):
        return cell is None
    return cell in _DASHES or cell.startswith(": ") or words.fold(cell) in words.MISSING


def is_value(cell: object) -> bool:
    """Whether a table's body might hold this, as opposed to a title or a label."""
    return is_number(cell) or is_error(cell) or (cell is not None and is_missing(cell))


class _Region:
    """Some rows and columns of a sheet, with the cells in them that are not yet numbers."""

    def __init__(self, sheet: Sheet, rows: Integers, columns: Integers) -> None:
        self.sheet, self.rows, self.columns = sheet, rows, columns
        self.values = sheet.numbers.take(rows, 0).take(columns, 1)
        self.down, self.across = np.divmod(np.flatnonzero(np.isnan(self.values)), len(columns))
        self.texts: Factor[object] = factor(
            sheet.cells[rows[self.down], columns[self.across]].tolist()
        )
        self.read = {mark: [_number(t, mark) for t in self.texts.levels] for mark in _PATTERNS}

    def refusal(self, level: int, problem: str) -> MortxlError:
        first = int(np.argmax(self.texts.codes == level))
        row, column = self.rows[self.down[first]], self.columns[self.across[first]]
        return self.sheet.refusal(row, column, problem)

    def readings(self) -> list[tuple[float | None, float | None]]:
        return list(zip(self.read["point"], self.read["comma"], strict=True))

    def doubtful(self) -> list[int]:
        """Levels such as 1,234, which are a number either way."""
        return [i for i, (a, b) in enumerate(self.readings()) if a and b and a != b]

    def mark_of_whole_numbers(self) -> str | None:
        """Among 850, 990 and 1.020 the point separates thousands, so the mark is the comma."""
        doubtful = self.doubtful()
        whole = [a for a, b in self.readings() if a and a == b]
        whole += self.values[self.values > 0].tolist()
        if not doubtful or len(whole) < 3 or not all(n < 1000 and n % 1 == 0 for n in whole):
            return None
        return "comma" if "." in str(self.texts.levels[doubtful[0]]) else "point"

    def numbers(self, mark: str) -> Numbers:
        for level, (cell, number) in enumerate(
            zip(self.texts.levels, self.read[mark], strict=True)
        ):
            if number is None and not is_missing(cell):
                raise self.refusal(level, _problem(cell, mark))
        known = np.array([math.nan if n is None else n for n in self.read[mark]])
        self.values[self.down, self.across] = known[self.texts.codes]
        dashes = np.zeros(self.values.shape, dtype=bool)
        dashes[self.down, self.across] = self.texts.where(_DASHES.__contains__)
        return Numbers(self.values, dashes)


def _problem(cell: object, mark: str) -> str:
    if cell == UNCALCULATED:
        return NEVER_CALCULATED
    if is_error(cell):
        return ", an error. Mend that cell, or clear it if the value is missing."
    if is_number(cell):
        return f", and the decimal mark of the table is a {mark}. Write all numbers the same way."
    return ", which is not a number. Mend that cell, or clear it if the value is missing."


def read_numbers(
    sheet: Sheet, parts: Sequence[tuple[Integers, Integers]], mark: str | None
) -> list[Numbers]:
    """The numbers in the (rows, columns) parts of one table, which share a decimal mark."""
    regions = [_Region(sheet, rows, columns) for rows, columns in parts]
    mark = mark or _decimal_mark(regions, sheet.source.delimiter)
    return [region.numbers(mark) for region in regions]


def _decimal_mark(regions: list[_Region], delimiter: str) -> str:
    readings = [pair for region in regions for pair in region.readings()]
    points = sum(b is None and a is not None for a, b in readings)
    commas = sum(a is None and b is not None for a, b in readings)
    if points or commas:
        return "point" if points >= commas else "comma"
    doubtful = [region for region in regions if region.doubtful()]
    for region in doubtful:
        if mark := region.mark_of_whole_numbers():
            return mark
    if not doubtful or delimiter == ",":
        return "point"
    raise doubtful[0].refusal(
        doubtful[0].doubtful()[0],
        ", which may have a decimal mark or a thousands separator. Set decimal=point or "
        "decimal=comma.",
    )
