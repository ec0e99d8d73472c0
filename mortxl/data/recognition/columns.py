"""What each column of a table is: labels, numbers under a heading, or nothing that we use."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from mortxl.core.cells import is_error
from mortxl.core.errors import some_of
from mortxl.data.recognition import words
from mortxl.data.recognition.anchors import Dimension, is_undated_header
from mortxl.data.recognition.headings import (
    AT_RISK,
    NOTHING,
    UNUSED,
    Corner,
    Heading,
    corner_of,
    heading_of,
)
from mortxl.data.recognition.labels import Age, Year, age_of, is_date, year_of
from mortxl.data.recognition.layout import Layout, label_refusal
from mortxl.data.recognition.numerals import is_number
from mortxl.data.recognition.roles import column_name, label_columns
from mortxl.data.recognition.sheet import shown

# The models take an age as that at the last birthday.
_OTHER_AGE = re.compile(r"(next|nearest) birthday|\bardy\b|reached")
_BY_SEX = {"qx": "male", "qy": "female"}


@dataclass(frozen=True)
class Columns:
    roles: dict[int, str]
    headings: dict[int, Heading]
    corner: Corner
    notes: tuple[str, ...]

    def with_role(self, role: str) -> list[int]:
        return sorted(column for column, own in self.roles.items() if own == role)


def read_columns(layout: Layout) -> Columns:
    rows = [_row_headings(layout.sheet.row(row), layout.across) for row in layout.header]
    stub = _stub_width(layout, rows)
    roles = label_columns(layout, stub)
    width = len(rows[0])
    columns = [c for c in range(stub or 0, width) if c not in roles and c != layout.key]
    headings = _stacked(layout, rows, columns)
    wanted = _in_grid(layout, headings) if stub else _in_long_table(layout, headings)
    wanted = _told_apart(_by_lives(wanted))
    unused = [
        column_name(layout, column)[:30] or "one without a heading"
        for column, heading in headings.items()
        if column not in wanted and heading.sex != "total" and heading.measure not in UNUSED
    ]
    unused += [column_name(layout, c)[:30] for c, role in roles.items() if role == "unused"]
    notes: tuple[str, ...] = (f"Columns not used: {some_of(unused, 4)}.",) if unused else ()
    if shifted := _OTHER_AGE.search(column_name(layout, layout.key or 0).lower()):
        notes += (f"Ages are said to be '{shifted[0]}', and were used as they stand.",)
    return Columns(roles, wanted, _corner(layout, stub), notes)


def _row_headings(cells: list[Any], across: Dimension) -> list[Heading | None]:
    if is_undated_header(cells):
        return [*[None] * (len(cells) - 1), Heading(year=Year(0))]
    found = {word for cell in cells if isinstance(cell, str) for word in _letters(cell)}
    letters = bool(found & {"m", "h"} and found & {"f", "w", "v", "k"})
    headings = [None if cell is None else _heading(cell, across, letters) for cell in cells]
    # On the Continent a man's age is x and a woman's y.
    symbols = [_BY_SEX.get(cell.lower()) if isinstance(cell, str) else None for cell in cells]
    if "female" in symbols:
        pairs = zip(headings, symbols, strict=True)
        return [Heading("qx", sex) if sex else heading for heading, sex in pairs]
    return headings


@lru_cache(maxsize=4096)
def _letters(text: str) -> list[str]:
    return [word for word in words.words_of(text[:100]) if len(word) == 1]


@lru_cache(maxsize=4096)
def _heading(cell: object, across: Dimension, letters: bool) -> Heading:
    if across == "age" and isinstance(age := age_of(cell), Age):
        return Heading(age=age)
    if across == "year" and isinstance(year := year_of(cell), Year):
        return Heading(year=year)
    said = heading_of(shown(cell), letters)
    if said.measure == "lx" and shown(cell).startswith(("L", "nL")):
        said = said._replace(measure="other")  # Person-years lived.
    return said if across == "year" else said._replace(year=None)


def _stub_width(layout: Layout, rows: list[list[Heading | None]]) -> int | None:
    """How many columns of labels stand before a grid's numbers. None for a long table."""
    for column in range((layout.key or 0) + 1, len(rows[0])):
        if any(h and (h.age or h.year) for h in (row[column] for row in rows)):
            above = (row[c] for row in rows for c in range((layout.key or 0) + 1, column))
            return None if any(h and h.measure and not h.rest for h in above) else column
    return None


def _stacked(
    layout: Layout, rows: list[list[Heading | None]], columns: list[int]
) -> dict[int, Heading]:
    """Each column's header cells as one. A cell in an upper row holds until the next one."""
    result = {column: rows[-1][column] for column in columns}
    for place, row in zip(layout.header[-2::-1], rows[-2::-1], strict=True):
        current = None
        for column in columns:
            lower = result[column]
            current = row[column] or current
            if lower is None:
                result[column] = row[column]
            elif current is not None:
                rest = " ".join(filter(None, (current.rest, lower.rest))) or None
                result[column] = lower.over(current)._replace(rest=rest)
            elif (lower.year or lower.age or lower.sex) and _divides(row, columns):
                problem = ", so it is unclear which heading covers that column. Put each heading "
                raise layout.sheet.refusal(place, column, f"{problem}over its first column.")
    return {column: heading or NOTHING for column, heading in result.items()}


def _divides(row: list[Heading | None], columns: list[int]) -> bool:
    return len({row[column] for column in columns} - {None}) > 1


def _in_grid(layout: Layout, headings: dict[int, Heading]) -> dict[int, Heading]:
    wanted = {column: h for column, h in headings.items() if h.year or h.age}
    last = max(wanted, default=0)
    for column, heading in headings.items():
        if column in wanted or not _has_numbers(layout, column):
            continue
        name = column_name(layout, column)
        if age_of(name) in {"total", "unknown"}:
            continue
        is_garbled = is_error(name) or is_date(name) or name[:1].isdigit() or not name
        if column < last or (is_garbled and not _is_apart(layout, last, column)):
            raise label_refusal(layout.sheet, layout.header[-1], column, layout.across)
        headings[column] = heading._replace(sex=None)
    return wanted


def _in_long_table(layout: Layout, headings: dict[int, Heading]) -> dict[int, Heading]:
    named = {column: h for column, h in headings.items() if column_name(layout, column)}
    for column in headings:
        name = column_name(layout, column)
        if is_error(name) or is_number(name):
            raise label_refusal(layout.sheet, layout.header[-1], column, "year")
        is_stray = not name and len(headings) > 1 and _has_numbers(layout, column)
        if is_stray and not _is_apart(layout, max(named, default=0), column):
            row = layout.body[layout.sheet.filled[layout.body, column].argmax()]
            problem = ", in a column with no heading. Name the column, or mend the row."
            raise layout.sheet.refusal(row, column, problem)
    if any(h.measure not in UNUSED | {None, "weight"} for h in named.values()):
        return {column: h for column, h in named.items() if h.measure}
    said = {column: h for column, h in named.items() if h.sex or h.measure}
    rest = {column: h for column, h in (named or headings).items() if column not in said}
    if any(h.sex and not h.measure for h in said.values()):
        rest = {}
    chosen = said | rest
    several = sum(h.measure is None for h in chosen.values()) > 1
    return {c: h._replace(place=h.rest) if several else h for c, h in sorted(chosen.items())}


def _has_numbers(layout: Layout, column: int) -> bool:
    return any(map(is_number, layout.sheet.column(column, layout.body).levels))


def _is_apart(layout: Layout, last: int, column: int) -> bool:
    return any(map(layout.sheet.follows_gap, range(last + 1, column + 1)))


def _by_lives(headings: dict[int, Heading]) -> dict[int, Heading]:
    """A study has columns by lives and by amounts, and one of each would make no rate."""
    lives = {
        column: h
        for column, h in headings.items()
        if not h.rest or words.AMOUNTS.isdisjoint(words.words_of(h.rest))
    }
    return lives if any(h.measure in AT_RISK | {"deaths"} for h in lives.values()) else headings


def _told_apart(headings: dict[int, Heading]) -> dict[int, Heading]:
    """Beside "qx", "qx smoothed" is left out. "Smoker qx" and "Other qx" are two populations."""
    if not any(h.rest for h in headings.values()):
        return headings
    meanings = {c: (h.measure, h.sex, h.year, h.age, h.place) for c, h in headings.items()}
    plain = {meanings[c] for c, h in headings.items() if not h.rest and h.measure}
    kept = {c: h for c, h in headings.items() if not h.rest or meanings[c] not in plain}
    counts = Counter((meanings[c], h.timing) for c, h in kept.items() if h.measure not in UNUSED)
    if max(counts.values(), default=0) > 1:
        return {column: h._replace(place=h.rest) for column, h in kept.items()}
    return kept


def _corner(layout: Layout, stub: int | None) -> Corner:
    """The cell over the ages. In a grid of years down, it may be any cell before the ages."""
    column = (stub or 1) - 1 if layout.key is None else layout.key
    cells = (layout.sheet.cells[row, column] for row in reversed(layout.header))
    return corner_of(" ".join(cell for cell in cells if isinstance(cell, str)))
