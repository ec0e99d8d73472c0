"""Text as rows of cells: CSV with any usual delimiter, or columns aligned with spaces."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from mortxl.core import limits
from mortxl.core.errors import MortxlError
from mortxl.data.formats.content import SPLIT_IT
from mortxl.data.recognition.labels import age_of, year_of
from mortxl.data.recognition.numerals import is_number, is_value

_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLE_LINES = 100
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_FIELD = re.compile(r'"([^"]*)"|(\S+)')


class Rows(NamedTuple):
    rows: list[list[str]]
    #: The line that each row starts on.
    lines: list[int]
    delimiter: str


def split_text(text: str, name: str) -> Rows:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    what = f"cells in {name}"
    limits.check_limit(text.count("\n"), limits.MAX_CELLS // 2, f"lines in {name}", SPLIT_IT)
    lines = text.split("\n")
    declared = _DECLARED.fullmatch(lines[0].strip(" "))
    if declared and declared[1] in _DELIMITERS:
        lines[0], delimiter = "", declared[1]
    else:
        delimiter = _delimiter(lines)
    if delimiter == " ":
        limits.check_limit(
            sum(len(x[: 10**6].split()) for x in lines), limits.MAX_CELLS, what, SPLIT_IT
        )
        rows, starts = _aligned(lines, name), list(range(1, len(lines) + 1))
    else:
        limits.check_limit(text.count(delimiter), limits.MAX_CELLS, what, SPLIT_IT)
        rows, starts = _delimited(lines, delimiter, name)
    rows = _without_soa_preamble(rows, name)
    return Rows(_with_corner(_without_packed_labels(rows)), starts, delimiter)


def _delimiter(lines: list[str]) -> str:
    """The one that sets a number apart on most lines."""
    filled = [line for line in lines if line.strip()]
    sample = [line[:2000] for line in filled[:: len(filled) // _SAMPLE_LINES + 1]]
    counts = {}
    for delimiter in _DELIMITERS:
        rows = (_loosely(line, delimiter) for line in sample)
        counts[delimiter] = [sum(map(is_number, row[:20])) for row in rows if len(row) > 1]
    useful = {delimiter: sum(map(bool, found)) for delimiter, found in counts.items()}
    # Commas and spaces also stand inside numbers and titles, so the others come first.
    best = max(_DELIMITERS[:3], key=useful.__getitem__)
    if 2 * useful[best] > max(useful[","], useful[" "]):
        return best
    return "," if sum(counts[","]) >= sum(counts[" "]) else " "


def _loosely(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return _fields(line)
    fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [field.strip() for field in fields]


def _fields(line: str) -> list[str]:
    return [a or b for a, b in _FIELD.findall(line)] if '"' in line else line.split()


def _delimited(lines: list[str], delimiter: str, name: str) -> tuple[list[list[str]], list[int]]:
    reader = csv.reader((f"{x}\n" for x in lines), delimiter=delimiter, skipinitialspace=True)
    rows, starts = [], [1]
    try:
        for row in reader:
            # An unclosed quotation mark would swallow the rows after it.
            if reader.line_num > starts[-1] and _swallows(row, delimiter):
                raise csv.Error
            rows.append(row)
            starts.append(reader.line_num + 1)
    except csv.Error as error:
        raise MortxlError(
            f"Line {starts[-1]} of {name} has a quotation mark that is never closed, or a cell "
            "that is far too long. Mend that line."
        ) from error
    return rows, starts


def _swallows(row: list[str], delimiter: str) -> bool:
    inner = (line for cell in row for line in cell.split("\n")[1:])
    return any(sum(map(is_number, line.split(delimiter))) > 1 for line in inner)


def _aligned(lines: list[str], name: str) -> list[list[str]]:
    """Lines of data and their header are split at spaces. Titles and notes stay whole."""
    rows = list(map(_fields, lines))
    widths = Counter(len(row) for row in rows if row and is_value(row[-1]))
    width = widths.most_common(1)[0][0] if widths else 0
    first = True
    for number, (line, row) in enumerate(zip(lines, rows, strict=True)):
        if not row or (len(row) == width and is_value(row[-1])):
            first = first and not row
        elif len(row) > 1 and all(map(_is_datum, row[1:])) and (_is_datum(row[0]) or not first):
            if not first or len(row) != width - 1:
                raise MortxlError(
                    f"Line {number + 1} of {name} has {len(row)} values and the others have "
                    f"{width}. Write . for a missing value, or save the table as CSV."
                )
        elif not _is_header(row, line, width, rows[number + 1 : number + 4]):
            rows[number] = [line]
    return rows


def _is_datum(field: str) -> bool:
    return is_value(field) or isinstance(age_of(field) or year_of(field), tuple)


def _is_header(row: list[str], line: str, width: int, following: Iterable[list[str]]) -> bool:
    below = next(filter(None, following), [])
    if len(row) not in {width, width - 1} or len(row) < 2 or re.search(r"[,:] ", line):
        return False
    # Under a title come the years; under a header come data.
    return (
        len(below) == width
        and is_value(below[-1])
        and any(map(_is_datum, below[:-1]))
        and not all(isinstance(year_of(field), tuple) for field in below[1:])
    )


def _without_packed_labels(rows: list[list[str]]) -> list[list[str]]:
    """Eurostat packs all of a row's labels into one cell, under `sex,age,geo\\time`."""
    corner = rows[0][0] if rows and rows[0] else ""
    if "\\" not in corner or "," not in corner:
        return rows
    rows[0][0] = corner.partition("\\")[0]
    return [[*row[0].split(","), *row[1:]] if row else row for row in rows]


def _without_soa_preamble(rows: list[list[str]], name: str) -> list[list[str]]:
    """The Society of Actuaries' tables: lines of names and values, then q under `Row\\Column`."""
    if not rows or rows[0][:1] != ["Table Name:"]:
        return rows
    headers = [i for i, row in enumerate(rows) if row[:1] == ["Row\\Column"]]
    content = "".join(cell for row in rows if row[:1] == ["Content Type:"] for cell in row)
    if len(headers) != 1 or any(rows[headers[0]][2:]) or "Scale" in content:
        raise MortxlError(
            f"{name} is a select table, a scale or several tables. Keep one column of ages and "
            "one of rates, headed age and qx."
        )
    return [rows[0][1:2], *[[]] * (headers[0] - 1), ["age", "qx"], *rows[headers[0] + 1 :]]


def _with_corner(rows: list[list[str]]) -> list[list[str]]:
    """R's write.table leaves out the header cell over the row names."""
    filled = [row for row in rows if row]
    if len(filled) > 2 and len(filled[0]) > 1:
        width = len(filled[0]) + 1
        if all(len(row) == width for row in filled[1:]) and any(row[-1] for row in filled[1:]):
            names = [row[0] for row in filled[1:]]
            is_grid = all(isinstance(year_of(field), tuple) for field in filled[0])
            if is_grid or names == [str(n) for n in range(1, len(names) + 1)]:
                filled[0].insert(0, "")
    return rows
