"""Small workbooks for tests, and their cells read back without the product's reader."""

import functools
import io
from contextlib import nullcontext
from unittest import mock

import openpyxl

import mortxl
from mortxl.cli import main
from mortxl.sheets.template import template_book

QUICK = {"horizon": "5", "paths": "40"}


def small_data():
    return mortxl.example("denmark").select("60-84", "2001-2012")


def without_result_sheets():
    """Only buttons use a template's ready charts, which take most of the time to make one."""
    return mock.patch("mortxl.sheets.template.add_result_sheets")


def make_book(path, *, for_buttons=False, **settings):
    path.write_bytes(_saved(for_buttons, **settings))
    return path


@functools.cache
def _saved(for_buttons, **settings):
    with nullcontext() if for_buttons else without_result_sheets():
        template_book(small_data(), QUICK | settings).save(stream := io.BytesIO())
    return stream.getvalue()


def load(path):
    """A workbook without its charts, which are slow to read."""
    with mock.patch("openpyxl.reader.excel.find_images", return_value=([], [])):
        return openpyxl.load_workbook(path)


def setting_cell(sheet, name):
    return next(row[1] for row in sheet.iter_rows(max_col=2) if row[0].value == name)


def edit(path, **settings):
    book = load(path)
    for name, value in settings.items():
        setting_cell(book["Settings"], name).value = value
    book.save(path)


def fill(path, sheet, rows):
    """Rows under the header of the Batch or the Portfolio sheet."""
    book = load(path)
    for number, row in enumerate(rows, 6):
        for column, value in enumerate(row, 1):
            book[sheet].cell(number, column).value = value
    book.save(path)
    return path


def run(book, *arguments, status=0):
    """The report of `mortxl run`."""
    report = book.with_name("report.xlsx")
    assert main(["run", str(book), "-o", str(report), *arguments]) == status
    return load(report)


def table(book, sheet, name):
    """The rows of a named result table, with its header."""
    [(_, address)] = book[sheet].defined_names[f"mortxl_{name}"].destinations
    return [[cell.value for cell in row] for row in book[sheet][address]]


def records(book, sheet, name):
    header, *rows = table(book, sheet, name)
    return [dict(zip(header, row, strict=True)) for row in rows]


def filled(rows):
    """The cells that hold something, by position, without the time of the run."""
    return {
        (r, c): cell
        for r, row in enumerate(rows)
        for c, cell in enumerate(row)
        if cell is not None and row[0] != "Run at"
    }
