"""Blocks of cells to and from an open workbook."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from mortxl.core.cells import Block, Cell
from mortxl.core.limits import MAX_CELLS, check_limit
from mortxl.sheets.addresses import Box

# Excel for Mac times out on larger transfers.
_CELLS_AT_A_TIME = 100_000
_COM_ERRORS = range(0x800A0000 - 2**32, 0x800B0000 - 2**32)


def box_of(cells: Any) -> Box:
    return Box(cells.row, cells.column, *cells.shape)


def used_box(sheet: Any) -> Box:
    """From A1 to the last cell in use."""
    used = box_of(sheet.used_range)
    advice = "Delete the empty rows and columns after its last value, and save."
    check_limit(used.bottom * used.right, MAX_CELLS, f"cells on the sheet {sheet.name}", advice)
    return Box(1, 1, used.bottom, used.right)


def read(sheet: Any, box: Box) -> Block:
    """An error cell comes as its text, so that it is never taken for a blank."""
    return [
        list(map(_plain, row))
        for part in _parts(box)
        for row in sheet.range(part.address).options(ndim=2, err_to_str=True).value
    ]


def _plain(cell: Any) -> Cell:
    """xlwings leaves currency as a Decimal, and errors newer than #N/A as their COM codes."""
    if type(cell) is int and cell in _COM_ERRORS:
        return "#ERROR!"
    plain: Cell = float(cell) if isinstance(cell, Decimal) else cell
    return plain


def write(sheet: Any, top: int, left: int, cells: Block) -> None:
    for part in _parts(Box(top, left, len(cells), len(cells[0]))):
        rows = cells[part.top - top : part.bottom - top + 1]
        sheet.range(part.address).value = [list(map(_as_typed, row)) for row in rows]


def _as_typed(cell: Cell) -> Cell:
    """Excel reads text as if it were typed. An apostrophe stops it making formulas and dates."""
    return f"'{cell}" if isinstance(cell, str) else cell


def _parts(box: Box) -> Iterator[Box]:
    rows = max(_CELLS_AT_A_TIME // box.width, 1)
    for top in range(box.top, box.bottom + 1, rows):
        yield Box(top, box.left, min(rows, box.bottom - top + 1), box.width)
