"""What a formula shows, in any host: its result, or an error value and the reason."""

import re
from collections.abc import Sequence
from typing import Any, TypeVar

from mortxl.core.cells import Block, Cell, Cells, as_block
from mortxl.core.errors import MortxlError, fit_cell
from mortxl.core.kinds import squash
from mortxl.formulas.function import ERRORS
from mortxl.formulas.registry import call, functions

E = TypeVar("E")

_AS_TEXT = re.compile(rf"(^|[;,\n])\s*{ERRORS.name}\s*=\s*text\s*($|[;,\n])", re.IGNORECASE)


def evaluate(name: str, arguments: Sequence[Cells], error: E) -> Sequence[Sequence[Cell | E]]:
    """The cells to show, never an exception. `error` is the host's own #VALUE!."""
    result = attempt(name, arguments)
    return failure(name, arguments, result, error) if isinstance(result, str) else result


def attempt(name: str, arguments: Sequence[Cells]) -> Block | str:
    """The function's result, or the reason why it has none."""
    try:
        return call(name, *map(unwrapped, arguments))
    except MortxlError as refusal:
        return str(refusal)
    except Exception as fault:
        # A host would turn the exception into text, which IFERROR misses and SUM skips.
        return fit_cell(f"A fault in mortxl, please report it: {type(fault).__name__}: {fault}")


def failure(name: str, arguments: Sequence[Cells], reason: str, error: E) -> list[list[Cell | E]]:
    if any(map(_asks_for_text, arguments)):
        return [[reason]]
    function = functions().get(name)
    return [[error]] if function and function.single else [[error, reason]]


def unwrapped(argument: Any) -> Cells:
    """Hosts differ on whether one cell is a value or a block."""
    rows = as_block(argument)
    return rows[0][0] if len(rows) == 1 and len(rows[0]) == 1 else rows


def _asks_for_text(argument: Cells) -> bool:
    """Found without parsing the options, since they may be what failed."""
    for row in as_block(argument):
        texts = [cell for cell in row if isinstance(cell, str)]
        if [squash(text) for text in texts] == [ERRORS.name, "text"]:
            return True
        if any(map(_AS_TEXT.search, texts)):
            return True
    return False
