"""Small workbooks for tests, and their cells read back without the product's reader."""

import functools
import io

import openpyxl

import mortxl
from mortxl.cli import main
from mortxl.sheets.template import template_book

QUICK = {"horizon": "5", "paths": "40"}


def small_data():
    return mortxl.example("denmark").select("60-84", "2001-2012")


def make_book(path, **settings):
    path.write_bytes(_saved(**settings))
    return path


@functools.cache
def _saved(**settings):
    template_book(small_data(), QUICK | settings).save(stream := io.BytesIO())
    return stream.getvalue()


def setting_cell(sheet, name):
    return next(row[1] for row in sheet.iter_rows(max_col=2) if row[0].value == name)


def edit(path, **settings):
    book = openpyxl.load_workbook(path)
    for name, value in settings.items():
        setting_cell(book["Settings"], name).value = value
    book.save(path)


def run(book, *arguments, status=0):
    """The report of `mortxl run`."""
    report = book.with_name("report.xlsx")
    assert main(["run", str(book), "-o", str(report), *arguments]) == status
    return openpyxl.load_workbook(report)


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
