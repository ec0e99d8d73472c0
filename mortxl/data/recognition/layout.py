"""Where the tables on a sheet are: their titles, header rows, sections and rows of data."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from mortxl.core.arrays import Integers
from mortxl.core.cells import is_error
from mortxl.core.errors import MortxlError, some_of
from mortxl.data.recognition.anchors import LABEL_OF, Anchor, Dimension, anchor_at, find_anchor
from mortxl.data.recognition.factors import Factor
from mortxl.data.recognition.headings import role_of, sex_word
from mortxl.data.recognition.labels import Age, Year, age_of, is_date, year_of
from mortxl.data.recognition.numerals import NEVER_CALCULATED, UNCALCULATED, is_number, is_value
from mortxl.data.recognition.sheet import Sheet, shown

_MOST_SECTION_WORDS = 8


@dataclass(frozen=True)
class Layout:
    """One run of rows under one header."""

    sheet: Sheet
    header: tuple[int, ...]
    body: Integers
    #: The column of the ages, or of the years if the ages go across, and its labels in the body.
    key: int | None
    down: Dimension
    keys: Factor[Any]
    #: The lines above the header, and those that open this section of the body, nearest first.
    titles: tuple[str, ...]
    section: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def across(self) -> Dimension:
        return "year" if self.down == "age" else "age"


def find_layouts(sheet: Sheet) -> list[Layout]:
    anchor = find_anchor(sheet)
    if anchor is None:
        return []
    first = sheet.cells[anchor.row, 0]
    if (
        anchor.key
        and anchor.key == len(sheet.column_places) - 1
        and isinstance(year_of(first), Year)
    ):
        # The ages stand to the right of a grid.
        return find_layouts(sheet.columns(np.roll(np.arange(anchor.key + 1), 1)))
    parts = _side_by_side(sheet, anchor)
    if len(parts) == 1:
        return list(_Scan(sheet).layouts(anchor))
    return [layout for part in parts for layout in _Scan(part).layouts(find_anchor(part))]


def _side_by_side(sheet: Sheet, anchor: Anchor) -> list[Sheet]:
    """A second column of ages, after a blank column, starts another table."""
    width = len(sheet.column_places)
    gaps = (np.flatnonzero(np.diff(sheet.column_places) > 1) + 1).tolist()
    starts = []
    for start, end in pairwise([*gaps, width]):
        if anchor.key is not None and start > anchor.key + 1 and end - start > 1:
            part = sheet.columns(slice(start, end))
            starts += [start] if find_anchor(part) else []
    if not starts:
        return [sheet]
    return [sheet.columns(slice(*bounds)) for bounds in pairwise([0, *starts, width])]


def filled_down(sheet: Sheet, column: int, rows: Integers) -> Factor[Any]:
    """A column's labels. Where most are left out, as in a pivot table, each holds to the next."""
    filled = sheet.filled[rows, column]
    if not filled.all():
        has_data = sheet.filled[rows].sum(axis=1) > 1
        if 5 * (has_data & ~filled).sum() >= 2 * has_data.sum():
            above = np.maximum.accumulate(np.where(filled, np.arange(len(rows)), 0))
            rows = np.where(has_data, rows[above], rows)
    return sheet.column(column, rows)


def label_refusal(sheet: Sheet, row: int, column: int, dimension: Dimension) -> MortxlError:
    cell = sheet.cells[row, column]
    if cell == UNCALCULATED:
        problem = NEVER_CALCULATED
    elif is_error(cell):
        problem = f", an error where the {dimension} belongs. Mend that cell."
    elif dimension == "age" and is_date(cell):
        problem = (
            ", a date where an age belongs: Excel turns bands such as 1-4 into dates. "
            "Type 1 to 4, or format the cells as text."
        )
    elif is_date(cell):
        problem = ", where a year belongs. If it is a date's serial number, use its YEAR()."
    elif dimension == "age":
        problem = ", where an age belongs. Write it as 65, 1 to 4 or 110+, or leave it out."
    else:
        problem = ", where a year belongs. Write it as 2009 or 1990-1994, or leave it out."
    return sheet.refusal(row, column, problem)


@dataclass
class _Keys:
    """A key column's labels down the whole sheet."""

    labels: Factor[Any]
    data: Integers
    unknown: Integers
    #: Rows that are neither data nor totals: headers, titles, notes and mistakes.
    others: Integers


@dataclass
class _Scan:
    sheet: Sheet
    known: dict[tuple[int | None, Dimension], _Keys] = field(default_factory=dict)

    def layouts(self, anchor: Anchor | None) -> Iterator[Layout]:
        top = 0
        while anchor is not None:
            keys = self._keys(anchor)
            header = self._header(anchor, top)
            others, following = self._until_next_header(keys, header[-1] + 1)
            end = following.row if following else len(self.sheet.cells)
            data = self._without_footnotes(_between(keys.data, header[-1] + 1, end), anchor)
            last = int(data[-1]) if len(data) else end
            groups = self._groups(anchor, [row for row in others if row < last], data)
            notes = self._check_strays(anchor, [row for row in others if row not in groups], last)
            if len(_between(keys.unknown, header[-1], end)):
                notes += (f"Rows of unknown {anchor.down} were left out.",)
            titles = [self.sheet.text(r) for r in range(top, header[-1]) if r not in header]
            for section, body in self._sections(data, [r for r in others if r < last], groups):
                yield Layout(
                    self.sheet,
                    header,
                    body,
                    anchor.key,
                    anchor.down,
                    keys.labels.take(body),
                    tuple(reversed(titles)),
                    section,
                    notes,
                )
            top = max([last, *_between(keys.unknown, last, end).tolist()]) + 1
            anchor = following

    def _keys(self, anchor: Anchor) -> _Keys:
        if (anchor.key, anchor.down) not in self.known:
            rows = np.arange(len(self.sheet.cells))
            labels: Factor[Any]
            if anchor.key is None:
                has_numbers = [any(map(is_number, self.sheet.row(row))) for row in rows.tolist()]
                labels = Factor([None, Year(0)], np.array(has_numbers, dtype=np.intp))
            else:
                labels = filled_down(self.sheet, anchor.key, rows).map(LABEL_OF[anchor.down])
            kinds = [0 if isinstance(x, tuple) else _ASIDES[x] for x in labels.levels]
            kind = np.array(kinds)[labels.codes]
            # "Total" or "Both sexes" alone in its row opens a section.
            kind[(kind == 3) & (self.sheet.filled.sum(axis=1) == 1)] = 2
            found = _Keys(labels, rows[kind == 0], rows[kind == 1], rows[kind == 2])
            self.known[anchor.key, anchor.down] = found
        return self.known[anchor.key, anchor.down]

    def _header(self, anchor: Anchor, top: int) -> tuple[int, ...]:
        """The anchor, with the rows that group its columns above it or divide them below it."""
        rows = [anchor.row]
        while rows[0] > top and self._groups_columns(rows[0] - 1, anchor):
            rows.insert(0, rows[0] - 1)
        for row in range(anchor.row + 1, anchor.first):
            cells = [cell for cell in self.sheet.row(row) if cell is not None]
            has_data = any(is_number(cell) and year_of(cell) is None for cell in cells)
            if has_data or (
                len(cells) == 1 and self.sheet.filled[row, : (anchor.key or 0) + 1].any()
            ):
                break
            rows.append(row)
        return tuple(rows)

    def _groups_columns(self, row: int, anchor: Anchor) -> bool:
        cells = self.sheet.row(row)
        stub = (anchor.key or 0) + 1
        if not all(cell is None or role_of(shown(cell)) for cell in cells[:stub]):
            return False
        over = [cell for cell in cells[stub:] if cell is not None and not role_of(shown(cell))]
        return len(set(over)) > 1 and not any(is_number(c) and not year_of(c) for c in over)

    def _until_next_header(self, keys: _Keys, start: int) -> tuple[list[int], Anchor | None]:
        others: list[int] = []
        for row in map(int, keys.others[np.searchsorted(keys.others, start) :]):
            if self.sheet.filled[row].sum() > 1 and (anchor := anchor_at(self.sheet, row)):
                return others, anchor
            others.append(row)
        return others, None

    def _without_footnotes(self, data: Integers, anchor: Anchor) -> Integers:
        """A footnote's number may stand in the column of the ages."""
        while len(data) and anchor.key is not None:
            cells = [cell for cell in self.sheet.row(data[-1])[anchor.key :] if cell is not None]
            if len(cells) != 2 or is_value(cells[1]) or shown(cells[1]).count(" ") < 2:
                break
            data = data[:-1]
        return data

    def _groups(self, anchor: Anchor, rows: list[int], data: Integers) -> dict[int, str]:
        """In a compact pivot table, a sex or a year stands with its subtotal over its ages."""
        if anchor.key is None or anchor.down != "age" or not rows or not len(data):
            return {}
        labels = {row: self.sheet.cells[row, anchor.key] for row in rows}
        years = {row for row, cell in labels.items() if isinstance(year_of(cell), Year)}
        sexes = {row for row, cell in labels.items() if sex_word(shown(cell))}
        # Years that follow one another lie under an age, and not over it.
        if min(years | sexes, default=data[0]) >= data[0] or any(r + 1 in years for r in years):
            return {}
        return {row: shown(labels[row]) for row in years | sexes}

    def _check_strays(self, anchor: Anchor, rows: list[int], last: int) -> tuple[str, ...]:
        """Numbers without an age are a mistake inside the table, and are left out below it."""
        left_out = []
        key = anchor.key or 0
        for row in rows:
            cells = self.sheet.row(row)
            label = cells.pop(key)
            numbers = [cell for cell in cells if is_number(cell) or is_error(cell)]
            has_year = any(isinstance(year_of(cell), Year) for cell in cells)
            is_sum = label is None or (row > last and is_number(label) and not has_year)
            is_total = is_sum and "total" in map(age_of, cells)
            lone_year = label is None and len(numbers) == 1 and year_of(numbers[0]) is not None
            if is_total or lone_year or not numbers:
                continue
            is_garbled = is_error(label) or any(map(str.isdigit, shown(label)))
            if row < last or (row == last + 1 and (is_garbled or self._shares_year(row))):
                raise label_refusal(self.sheet, row, key, anchor.down)
            left_out.append(self.sheet.position(row, key).partition(",")[0])
        if not left_out:
            return ()
        return (f"Left out below the table in {self.sheet.source.name}: {some_of(left_out, 3)}.",)

    def _shares_year(self, row: int) -> bool:
        """Whether a row has a year, as a row of a long table does and a row of sums does not."""
        cells, above = self.sheet.row(row), self.sheet.row(row - 1)
        same = (a == b and isinstance(year_of(a), Year) for a, b in zip(cells, above, strict=True))
        return any(same)

    def _sections(
        self, data: Integers, others: list[int], groups: dict[int, str]
    ) -> Iterator[tuple[tuple[str, ...], Integers]]:
        """A short line such as "Females" between rows of data opens a section."""
        openers: dict[int, list[str]] = {0: []}
        for row in others:
            cells = [cell for cell in self.sheet.row(row) if cell is not None]
            cells = [groups[row]] if row in groups else cells
            if len(cells) == 1 and shown(cells[0]).count(" ") < _MOST_SECTION_WORDS:
                openers.setdefault(int(np.searchsorted(data, row)), []).insert(0, shown(cells[0]))
        for start, end in pairwise([*openers, len(data)]):
            if end > start:
                yield tuple(openers[start]), data[start:end]


_ASIDES: dict[Age | Year | str | None, int] = {"unknown": 1, None: 2, "total": 3}


def _between(rows: Integers, start: int, end: int) -> Integers:
    return rows[rows.searchsorted(start) : rows.searchsorted(end)]
