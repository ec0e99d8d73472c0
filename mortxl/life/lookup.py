"""One value for each age and year of a request."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from mortxl.core.arrays import Array, Integers
from mortxl.core.cells import is_blank, to_number
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_OUTPUT_CELLS, check_limit

#: Values by year from an age, years, and any further numbers.
Measure: TypeAlias = Callable[..., Array]
_LARGEST = 1e6


def look_up(measure: Measure, age: Any, year: Any, **others: Any) -> Array:
    """`measure(age, years, *others)` over arguments that broadcast. Blank cells give NaN."""
    given = {"age": age, "year": year, **others}
    numbers = [_numbers(value, name) for name, value in given.items()]
    try:
        arrays = np.broadcast_arrays(*numbers)
    except ValueError:
        raise MortxlError(
            f"The ranges for {' and '.join(given)} do not match. Give one cell, ranges of the "
            "same shape, or a column and a row."
        ) from None
    check_limit(arrays[0].size, MAX_OUTPUT_CELLS, "values", "Ask for less at a time.")
    table = np.column_stack([array.ravel() for array in arrays])
    groups: dict[tuple[float, ...], list[int]] = {}
    for position in np.flatnonzero(~np.isnan(table).any(axis=1)).tolist():
        first, _, *rest = table[position].tolist()
        groups.setdefault((first, *rest), []).append(position)
    values = np.full(len(table), np.nan)
    for (first, *rest), positions in groups.items():
        years: Integers
        years, order = np.unique(table[positions, 1].astype(np.int64), return_inverse=True)
        values[positions] = measure(int(first), years, *rest)[order]
    return values.reshape(arrays[0].shape)


def _numbers(value: Any, name: str) -> Array:
    cells = np.array(value, dtype=object)
    lone = cells.size == 1
    numbers = [np.nan if is_blank(c) and not lone else to_number(c, name) for c in cells.flat]
    for number in numbers:
        if abs(number) > _LARGEST or (name in ("age", "year") and number % 1 > 0):
            raise MortxlError(f"{name} must be a whole number of years, and is {number:g}.")
    return np.reshape(numbers, cells.shape)
