"""Finding a table's header row: one that names the ages, or has years or ages across it."""

from typing import Any, Literal, NamedTuple

from mortxl.data.experience import UNDATED
from mortxl.data.recognition.headings import corner_of, label_rank, role_of
from mortxl.data.recognition.labels import Age, Year, age_of, is_date, year_of
from mortxl.data.recognition.numerals import is_number
from mortxl.data.recognition.sheet import Sheet

Dimension = Literal["age", "year"]
LABEL_OF = {"age": age_of, "year": year_of}

_PIVOT_CORNER = "Row Labels"
_MOST_TITLE_ROWS = 200
_MOST_HEADER_ROWS = 6
_MOST_LABEL_COLUMNS = 30


class Anchor(NamedTuple):
    """A header row, and the column below it that has each row's age or year."""

    row: int
    #: The first row with a label in the key column.
    first: int
    #: None for ages across a table that has no years.
    key: int | None
    down: Dimension


def find_anchor(sheet: Sheet) -> Anchor | None:
    rows = range(min(len(sheet.cells), _MOST_TITLE_ROWS))
    return next(filter(None, (anchor_at(sheet, row) for row in rows)), None)


def anchor_at(sheet: Sheet, row: int) -> Anchor | None:
    anchor = _grid_anchor(sheet, row) or _named_anchor(sheet, row)
    if anchor is None:
        return None
    # "Age" may be a caption over the real header, and "Year 2019" a remark above it.
    below = (_grid_anchor(sheet, r) for r in range(row + 1, anchor.first + 1))
    lower = next(filter(None, below), None)
    in_words = (r for r in range(row + 1, anchor.first) if not any(map(is_number, sheet.row(r))))
    named = (_named_anchor(sheet, r) for r in in_words)
    return lower or next(filter(None, named), anchor)


def _grid_anchor(sheet: Sheet, row: int) -> Anchor | None:
    cells = sheet.row(row)
    if start := _labels_start(cells, "year"):
        return _key_below(sheet, row, _likeliest_first(cells[:start], "age"), "age")
    if start := _labels_start(cells, "age"):
        anchor = _key_below(sheet, row, _likeliest_first(cells[:start], "year"), "year")
        if anchor is None and _role(cells[start - 1]) == "age" and row + 1 < len(sheet.cells):
            # Over a column of ages, 1, 2, 3 are no ages but years in some other form.
            has_ages = is_run(sheet.cells[row + 1 : row + 5, start - 1].tolist(), "age")
            return None if has_ages else Anchor(row, row + 1, None, "year")
        return anchor
    return None


def _named_anchor(sheet: Sheet, row: int) -> Anchor | None:
    cells = sheet.row(row)
    named = [column for column, cell in enumerate(cells) if _role(cell) == "age"]
    if not named and cells[0] == _PIVOT_CORNER:
        named = [0]
    if not named and isinstance(cells[0], str) and is_undated_header(cells):
        named = [len(cells) - 2]
    if not named or any(isinstance(age_of(cells[column]), Age) for column in named):
        return None
    named.sort(key=lambda column: label_rank(cells[column]))
    return _key_below(sheet, row, named[:_MOST_LABEL_COLUMNS], "age")


def is_undated_header(cells: list[Any]) -> bool:
    """Our own grid of a table with no year."""
    if len(cells) not in {2, 3} or cells[-1] not in {UNDATED, str(UNDATED)}:
        return False
    return isinstance(cells[-2], str) and corner_of(cells[-2]).heading.measure is not None


def _role(cell: object) -> str | None:
    return role_of(cell.partition("[")[0]) if isinstance(cell, str) else None


def _likeliest_first(stub: list[Any], down: Dimension) -> list[int]:
    """A column under the right name, and then the nearest to the numbers."""
    named = [column for column, cell in enumerate(stub) if _role(cell) == down]
    named.sort(key=lambda column: label_rank(stub[column]))
    others = [c for c, cell in enumerate(stub) if _role(cell) not in {"sex", "place", "cohort"}]
    return [*named, *reversed(others), len(stub) - 1]


def _labels_start(cells: list[Any], across: Dimension) -> int | None:
    """The column where a header's years or ages begin. A row of data is not such a header."""
    label_of = LABEL_OF[across]
    start = None
    for column, cell in enumerate(cells[:_MOST_LABEL_COLUMNS]):
        if isinstance(label_of(cell), Age | Year):
            start = column
            break
        # A corner that refers to a blank cell shows as 0.
        if column == 0 and cell == 0 and across == "year" and is_run(cells[1:], "year"):
            continue
        if is_number(cell) or isinstance(year_of(cell), Year) or age_of(cell) is not None:
            return None
    if not start:
        return None
    strays = [cell for cell in cells[start:] if label_of(cell) is None]
    labels = len(cells) - start - len(strays)
    enough = labels >= (2 if across == "age" else 1) and labels >= 4 * sum(map(is_number, strays))
    return start if enough else None


def is_run(cells: list[Any], dimension: Dimension) -> bool:
    """Whether these are three or more ages or years in even steps, which data hardly ever is."""
    labels = [LABEL_OF[dimension](cell) for cell in cells]
    firsts = [label.first for label in labels if isinstance(label, Age | Year)]
    if len(firsts) < max(3, len(cells)):
        return False
    if firsts[:3] == [0, 1, 5]:
        del firsts[1]
    steps = {b - a for a, b in zip(firsts, firsts[1:], strict=False)}  # noqa: RUF007
    return len(steps) == 1 and abs(steps.pop()) in {1, 5, 10}


def _key_below(sheet: Sheet, row: int, columns: list[int], down: Dimension) -> Anchor | None:
    for below in range(row + 1, min(row + 1 + _MOST_HEADER_ROWS, len(sheet.cells))):
        cells = sheet.row(below)
        for column in columns:
            cell = cells[column]
            label = LABEL_OF[down](cell)
            if isinstance(label, Age | Year):
                return Anchor(row, below, column, down)
            is_named = _role(sheet.cells[row, column]) == down or column == columns[0]
            odd = label or (down == "age" and is_date(cell))
            if odd and is_named and any(map(is_number, cells[column + 1 :] + cells[:column])):
                return Anchor(row, below, column, down)
    return None
