"""Which columns of a table hold labels, and of what kind. The rest hold numbers."""

from collections.abc import Callable
from typing import Any

from mortxl.data.recognition import words
from mortxl.data.recognition.headings import (
    UNUSED,
    VAGUE,
    heading_of,
    is_age_end,
    label_rank,
    role_of,
    sex_word,
)
from mortxl.data.recognition.labels import Year, year_of
from mortxl.data.recognition.layout import Layout, label_refusal
from mortxl.data.recognition.numerals import is_number, is_value
from mortxl.data.recognition.sheet import shown

_SAMPLE_ROWS = 60
_ONE_OF_EACH = ("year", "sex", "place", "measure", "cohort")


def column_name(layout: Layout, column: int) -> str:
    """The lowest header cell over a column."""
    cells = (layout.sheet.cells[row, column] for row in reversed(layout.header))
    return shown(next((cell for cell in cells if cell is not None), None))


def label_columns(layout: Layout, stub: int | None) -> dict[int, str]:
    """The role of each column of labels: one that `role_of` gives, last_age, extra, unused or idle.

    In a grid they are the first `stub` columns; in a long table they may stand anywhere.
    """
    width = layout.sheet.cells.shape[1]
    columns = [c for c in range(width if stub is None else stub) if c != layout.key]
    names = {column: column_name(layout, column) for column in columns}
    roles: dict[int, str] = {}
    # Columns that say what they are come first, and "Year" before "Year code".
    order = {c: (role_of(n) is None, *label_rank(n)) for c, n in names.items()}
    for column in sorted(columns, key=order.__getitem__):
        role = _role(layout, column, names, in_grid=stub is not None)
        taken = role in roles.values() or (role == "year" and layout.down == "year")
        if role in _ONE_OF_EACH and taken:
            role = {"year": "unused" if names[column] else "idle", "sex": "idle"}.get(role, "extra")
        if role:
            roles[column] = role
    return roles


def _role(layout: Layout, column: int, names: dict[int, str], in_grid: bool) -> str | None:
    name = names[column]
    named, said = role_of(name), heading_of(name)
    # An odd step cannot fall in with rows that alternate between the sexes.
    step = len(layout.body) // _SAMPLE_ROWS | 1
    cells = [c for c in layout.sheet.cells[layout.body[::step], column].tolist() if c is not None]
    numeric = _mostly(cells, is_value)
    are_years = _mostly(cells, lambda cell: isinstance(year_of(cell), Year))
    if not cells and not layout.sheet.filled[layout.body, column].any():
        return "idle" if in_grid or not (said.measure or said.sex) else None
    if not words.AT_ENTRY.isdisjoint(words.words_of(name)) and not (named or said.measure):
        return "unused"
    if named in words.OWN_COLUMNS.values():
        return named
    if layout.down == "age" and is_age_end(name):
        return "last_age"
    # Under "ex", "years" is a unit.
    measured = any(heading_of(shown(c)).measure for c in layout.sheet.cells[layout.header, column])
    if named == "year" and (are_years or (not measured and name.isalpha())):
        return "year"
    if named == "place" and numeric and said.measure and not in_grid:
        return "place" if _are_codes(layout, column, names) else None
    if named == "place" and not in_grid and _mostly(cells, _is_fraction):
        return None  # Rates under "Scheme A".
    is_text = bool(cells) and not any(is_value(c) or shown(c)[0].isdigit() for c in cells)
    if not in_grid and (measured or said.sex) and (numeric or not (named or is_text)):
        return None
    if named in {"sex", "place", "cohort"}:
        return named
    if named == "age" and (layout.key is not None or numeric):
        return "unused"
    if are_years and (in_grid or len(set(cells)) < len(cells) or len(cells) > 9):
        return "year"
    if numeric:
        is_first = column < (layout.key or 0)
        # Between the ages and the years, this is a year's numbers under a spoilt heading.
        if in_grid and not is_first and not name[:1].isalpha():
            raise label_refusal(layout.sheet, layout.header[-1], column, layout.across)
        return "unused" if in_grid and name else "idle" if is_first and not name else None
    role = _role_of_text(list(dict.fromkeys(map(shown, cells))), name)
    # Beside columns of deaths and exposures, a class D or E is no measure.
    firm = {heading_of(other).measure for other in names.values()} - VAGUE - UNUSED
    return "extra" if role == "measure" != named and len(firm) > 1 else role


def _role_of_text(texts: list[str], name: str) -> str:
    if _mostly(texts, lambda text: sex_word(text) is not None):
        return "sex"
    measures = [heading_of(text).measure for text in texts]
    are_measures = _mostly(measures, bool) or len({*measures} - {None}) > 2
    unusable = VAGUE - {"rate"} if role_of(name) == "measure" else UNUSED | VAGUE - {"rate"}
    if are_measures and {*measures} - unusable:
        return "measure"
    return "extra" if name and role_of(name) != "age" else "place"


def _are_codes(layout: Layout, column: int, names: dict[int, str]) -> bool:
    """Whether numbers under "Population" number the populations, or count their people."""
    others = {heading_of(name).measure for c, name in names.items() if c != column}
    levels = layout.sheet.column(column, layout.body).levels
    repeats = len(levels) * len(layout.keys.levels) <= len(layout.body)
    return repeats and bool(others & {"exposure", "ex", "initial", "mx", "qx", "fx", "rate"})


def _is_fraction(cell: object) -> bool:
    return is_number(cell) and shown(cell).startswith(("0.", "0,"))


def _mostly(cells: list[Any], test: Callable[[Any], object]) -> bool:
    return 2 * sum(1 for cell in cells if test(cell)) > len(cells)
