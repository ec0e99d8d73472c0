"""The formualizer engine, with mortxl's functions registered."""

from functools import partial
from typing import Any

import formualizer

from mortxl.core.cells import Cell, as_block
from mortxl.core.errors import MortxlError
from mortxl.formulas.registry import functions
from mortxl.sheets.addresses import Box
from mortxl.sheets.stored_cells import ErrorValue, box_at
from mortxl_udfs.evaluation import evaluate, unwrapped

_IN_BOX = "MORTXL_IN_BOX"
_ERRORS = {
    "Div": "#DIV/0!",
    "Na": "#N/A",
    "Name": "#NAME?",
    "Null": "#NULL!",
    "Num": "#NUM!",
    "Ref": "#REF!",
    "Value": "#VALUE!",
    "Spill": "#SPILL!",
    "Calc": "#CALC!",
}


class Engine:
    """Starts from a workbook of constants. Formulas are entered, calculated and read back."""

    def __init__(self, constants: bytes, *, date_1904: bool) -> None:
        settings = formualizer.EvaluationConfig()
        settings.date_system = "1904" if date_1904 else "1900"
        # The formulas' cache and the limit on BLAS threads belong to one thread at a time.
        settings.enable_parallel = False
        config = formualizer.WorkbookConfig(eval_config=settings)
        self._book = formualizer.Workbook.from_bytes(constants, config=config)
        self._book.set_temporal_egress("serial")
        self._book.register_function(_IN_BOX, self._in_box)
        self._keys: dict[tuple[str, Box], int] = {}
        self._sizes: dict[int, tuple[int, int]] = {}
        for name in functions():
            self._book.register_function(name, partial(_call, name), allow_override_builtin=True)

    def enter(self, sheet: str, box: Box, formula: str, *, fixed: bool) -> None:
        """A `fixed` formula was entered with Ctrl+Shift+Enter, and fills just its box."""
        if fixed:
            key = self._keys.setdefault((sheet, box), len(self._keys))
            formula = f"{_IN_BOX}({formula},{box.height},{box.width},{key})"
        self._book.set_formula(sheet, box.top, box.left, f"={formula}")

    def needed(self, sheet: str, box: Box) -> Box | None:
        """The cells that a fixed formula's whole result would take."""
        size = self._sizes.get(self._keys.get((sheet, box), -1))
        return Box(box.top, box.left, *size) if size else None

    def calculate(self) -> None:
        try:
            self._book.evaluate_all()
        except formualizer.ExcelEvaluationError as error:
            hint = " Put ranges in place of INDIRECT and OFFSET." * ("dynamic dep" in str(error))
            raise MortxlError(f"The workbook cannot be calculated here: {error}.{hint}") from error

    def result(self, sheet: str, row: int, column: int) -> tuple[Box, list[Cell | ErrorValue]]:
        """Where a formula's result lies, and its cells row by row."""
        anchor = Box(row, column)
        spill = self._book.inspect_cell(anchor.on(sheet), include_values=False).cell.spill
        box = box_at(spill.extent) if spill and spill.extent else anchor
        values = [self._book.get_value(sheet, *place) for place in box.cells()]
        for kind in {value["kind"] for value in values if isinstance(value, dict)} - _ERRORS.keys():
            fault = "is part of a circular reference" if kind == "Circ" else "is beyond the engine"
            raise MortxlError(
                f"The formula in {sheet}!{anchor.address} {fault}. Change it, or paste its value."
            )
        return box, [ErrorValue(_cell(v)) if isinstance(v, dict) else v for v in values]

    def _in_box(self, result: Any, height: float, width: float, key: float) -> Any:
        rows = as_block(result)
        self._sizes[int(key)] = len(rows), len(rows[0])
        return _filled(rows, int(height), int(width))


def _cell(value: Any) -> Any:
    return _ERRORS.get(value["kind"], "#VALUE!") if isinstance(value, dict) else value


def _error(kind: str) -> Any:
    return formualizer.LiteralValue.error(kind, None)


def _call(name: str, *arguments: Any) -> Any:
    cells = [[list(map(_cell, row)) for row in as_block(argument)] for argument in arguments]
    return unwrapped(evaluate(name, cells, _error("Value")))


def _filled(rows: Any, height: int, width: int) -> Any:
    """As Excel fills an array range: one row or column repeats, and the rest is #N/A."""

    def at(down: int, across: int) -> Any:
        down, across = down * (len(rows) > 1), across * (len(rows[0]) > 1)
        if down >= len(rows) or across >= len(rows[0]):
            return _error("Na")
        value = rows[down][across]
        return _error(value["kind"]) if isinstance(value, dict) else value

    return unwrapped([[at(r, c) for c in range(width)] for r in range(height)])
