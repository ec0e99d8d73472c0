"""Spreadsheet values, coming in and going out."""

import datetime
import math
import numbers
import re
from typing import Any, TypeAlias

from mortxl.core.errors import MortxlError, fit_cell

Cell: TypeAlias = float | int | str | bool | datetime.date | None
Block: TypeAlias = list[list[Cell]]
Cells: TypeAlias = Cell | Block

_ERROR = re.compile(r"#(N/A|GETTING_DATA|[A-Z][A-Z/0_]*[!?])|Err:\d{3}")
_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_error(cell: object) -> bool:
    """Whether this is an error cell, which hosts pass as its text ("#N/A")."""
    return isinstance(cell, str) and _ERROR.fullmatch(cell.strip()) is not None


def as_block(value: Any) -> Block:
    """Rows of cells from a single value, one flat row, rows, or a NumPy array."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return [[value]]
    if not any(isinstance(row, list | tuple) for row in value):
        return [list(value)]
    return [list(row) if isinstance(row, list | tuple) else [row] for row in value]


def single_cell(value: Cells, name: str) -> Cell:
    """The one cell of an argument that takes no range."""
    cells = [cell for row in as_block(value) for cell in row]
    if len(cells) != 1:
        raise MortxlError(f"{name} takes one cell, and was given {len(cells)}.")
    if is_error(cells[0]):
        raise MortxlError(f"{name} is the error {cells[0]}. Mend that cell first.")
    return cells[0]


def to_number(cell: object, name: str) -> float:
    """A finite number from an argument or option: 0.995, "0,995" or "99.5%"."""
    if isinstance(cell, datetime.date):
        raise MortxlError(f"{name} is a date ({cell:%Y-%m-%d}) and must be a number.")
    number = math.nan
    if isinstance(cell, str):
        text = "".join(cell.split())
        digits = text.removesuffix("%")
        if _NUMBER.fullmatch(digits):
            number = float(digits.replace(",", ".")) / (100 if digits != text else 1)
    elif isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        number = float(cell)
    if not math.isfinite(number):
        found = "blank" if is_blank(cell) else f"'{str(cell)[:40]}'"
        raise MortxlError(f"{name} must be a number, and is {found}.")
    return number


def to_whole_number(cell: object, name: str) -> int:
    number = to_number(cell, name)
    if not number.is_integer():
        raise MortxlError(f"{name} must be a whole number, and is {number:g}.")
    return int(number)


def plain(value: Any) -> Cell:
    """A value that any host can show: no NumPy types, and "" for what is missing or infinite."""
    if type(value).__module__ == "numpy":
        value = value.item()
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    cell: Cell = fit_cell(value) if isinstance(value, str) else value
    return cell
