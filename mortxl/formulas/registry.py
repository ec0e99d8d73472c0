"""Every worksheet function by name, and the one way to call them."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from mortxl.core.cells import Block, Cells, as_block, is_blank, is_error
from mortxl.core.discovery import declared_in
from mortxl.core.errors import MortxlError, nearest
from mortxl.core.kinds import squash
from mortxl.core.options import Option, parse_options
from mortxl.formulas.function import ERRORS, EXPOSURES, OPTIONS, Function


@cache
def functions() -> Mapping[str, Function]:
    groups = declared_in("mortxl.formulas.functions", "FUNCTIONS")
    return dict(sorted((function.name, function) for group in groups for function in group))


@cache
def known_options() -> tuple[Option[Any], ...]:
    """Every option of every function: one basis on a sheet may drive them all."""
    options = (option for function in functions().values() for option in function.options)
    return (*{id(option): option for option in options}.values(), ERRORS)


def find_function(name: str) -> Function:
    function = functions().get(str(name).strip().upper())
    if function is None:
        hint = nearest(str(name), functions())
        raise MortxlError(f"There is no function '{str(name)[:40]}'. Did you mean {hint}?")
    return function


def bind(function: Function, arguments: tuple[Cells, ...]) -> dict[str, Cells]:
    """The arguments by name, with None for each one left out."""
    names = [argument.name for argument in function.arguments]
    if not all(map(is_blank, arguments[len(names) :])):
        raise MortxlError(f"Too many arguments. The formula is {function.signature}.")
    bound: dict[str, Cells] = dict.fromkeys(names)
    bound.update(zip(names, arguments, strict=False))
    for name in (EXPOSURES.name, OPTIONS.name):
        if name in bound and _left_out(bound[name]):
            bound[name] = None
    if _holds_options(bound.get(EXPOSURES.name)):
        if bound[OPTIONS.name] is not None:
            raise MortxlError("Options are given twice: once where exposures belongs. Join them.")
        bound[OPTIONS.name], bound[EXPOSURES.name] = bound[EXPOSURES.name], None
    for argument in function.arguments:
        if not argument.optional and is_blank(bound[argument.name]):
            raise MortxlError(f"{argument.name} is missing. The formula is {function.signature}.")
    return bound


def call(name: str, *arguments: Cells) -> Block:
    """Evaluate a worksheet function on cell values, giving rows of cells or a MortxlError."""
    function = find_function(name)
    bound: dict[str, Any] = bind(function, arguments)
    if OPTIONS.name in bound:
        bound[OPTIONS.name] = parse_options(bound[OPTIONS.name], known_options())
    return function.evaluate(*bound.values())


def _left_out(value: Cells) -> bool:
    """LibreOffice passes a skipped argument as 0."""
    rows = value if isinstance(value, list) and len(value) > 1 else as_block(value)
    return len(rows) <= 1 and all(is_blank(cell) or cell == 0 for row in rows for cell in row)


def _holds_options(value: Cells) -> bool:
    if value is None:
        return False
    if isinstance(value, str):
        return not is_error(value)
    block = as_block(value)
    if not all(is_blank(cell) for row in block for cell in row[2:]):
        return False
    rows = [row for row in block if not all(map(is_blank, row))]
    if not rows:
        return False
    names = {squash(option.name) for option in known_options()}
    labels = [row[0] for row in rows]
    return all(isinstance(label, str) for label in labels) and (
        any("=" in str(label) or squash(str(label)) in names for label in labels[1:])
        or len(labels) == 1
        or not any(character.isdigit() for label in labels for character in str(label))
    )
