"""Every worksheet function as an xlwings UDF. The add-in's VBA calls into this module."""

import inspect
from collections.abc import Callable
from typing import Any

import xlwings

from mortxl.core.cells import Cell, Cells, as_block
from mortxl.formulas.function import Function
from mortxl.formulas.registry import functions
from mortxl_udfs.evaluation import evaluate
from mortxl_udfs.excel.vba import CATEGORY, FAILED

# COM carries Excel's error number n as the signed 32-bit integer 0x800A0000 + n.
_ERROR_BASE = 0x800A0000 - 2**32
_NEWER_ERRORS = {
    2043: "#GETTING_DATA",
    2045: "#SPILL!",
    2046: "#CONNECT!",
    2047: "#BLOCKED!",
    2048: "#UNKNOWN!",
    2049: "#FIELD!",
    2050: "#CALC!",
    2051: "#BUSY!",
}


def _named(cell: Cell) -> Cell:
    """xlwings names the seven classic errors and leaves newer ones as integers."""
    if type(cell) is int and 2000 <= cell - _ERROR_BASE < 3000:
        return _NEWER_ERRORS.get(cell - _ERROR_BASE, "#UNKNOWN!")
    return cell


def _udf(function: Function) -> Callable[..., Any]:
    def udf(*arguments: Cells) -> list[list[Cell]]:
        cells = [[[_named(cell) for cell in row] for row in as_block(a)] for a in arguments]
        # 32-bit VBA has no type for the large integers that COM would send.
        return [
            [float(cell) if type(cell) is int else cell for cell in row]
            for row in evaluate(function.name, cells, FAILED)
        ]

    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    parameters = [inspect.Parameter(a.name, kind, default=None) for a in function.arguments]
    udf.__dict__["__signature__"] = inspect.Signature(parameters)
    udf.__name__, udf.__doc__, udf.__annotations__ = function.name, function.help, {}
    for argument in function.arguments:
        # Without these a row and a column look alike, and an error cell looks like a blank.
        xlwings.arg(argument.name, ndim=2, err_to_str=True, doc=argument.help)(udf)
    xlwings.func(category=CATEGORY, call_in_wizard=False, volatile=False)(udf)
    return udf


globals().update({name: _udf(function) for name, function in functions().items()})
