"""One small simulated population, to be laid out in many ways."""

import io

import numpy as np
import openpyxl
import pytest

from mortxl import MortxlError
from mortxl.core.options import parse_options
from mortxl.data.reading import READ_OPTIONS, read_cells, read_files

AGES, YEARS = list(range(60, 68)), list(range(2001, 2007))
_random = np.random.default_rng(8)
EXPOSURE = np.round(_random.uniform(60_000, 150_000, (len(AGES), len(YEARS))), 2)
_trend = 0.09 * np.arange(len(AGES))[:, None] - 0.02 * np.arange(len(YEARS))
DEATHS = _random.poisson(EXPOSURE * 0.009 * np.exp(_trend)).astype(float)
RATES = np.round(DEATHS / EXPOSURE, 6)


def grid(values, corner="Age", ages=AGES, years=YEARS):
    rows = np.asarray(values).tolist()
    return [[corner, *years], *([age, *row] for age, row in zip(ages, rows, strict=True))]


def long(header=("year", "age", "deaths", "exposure")):
    rows = [
        [year, age, DEATHS[i, j].item(), EXPOSURE[i, j].item()]
        for j, year in enumerate(YEARS)
        for i, age in enumerate(AGES)
    ]
    return [list(header), *rows]


def transposed(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def changed(rows, row, column, cell):
    rows = [list(cells) for cells in rows]
    rows[row][column] = cell
    return rows


def as_text(rows, delimiter=",", newline="\n"):
    return "".join(delimiter.join(map(str, row)) + newline for row in rows)


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def cells(data, exposures=None, options=""):
    return read_cells(data, exposures, parse_options(options, READ_OPTIONS))


def files(folder, contents, options=""):
    """Write {name: text or bytes}, and read them all."""
    for name, content in contents.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_files([folder / name for name in contents], parse_options(options, READ_OPTIONS))


def assert_holds(data, **expected):
    assert (data.ages.tolist(), data.years.tolist()) == (AGES, YEARS)
    assert set(data.values) == set(expected)
    for measure, values in expected.items():
        np.testing.assert_allclose(data.values[measure], [values], rtol=1e-12)


def assert_counts(data):
    assert_holds(data, deaths=DEATHS, exposure=EXPOSURE)


def refused(match):
    return pytest.raises(MortxlError, match=match)
