"""However a table is laid out, it reads as the clean one does."""

import datetime

import numpy as np
import pandas
import pytest

import mortxl
from mortxl.data.grids import age_labels
from tests.data.samples import (
    AGES,
    DEATHS,
    EXPOSURE,
    RATES,
    YEARS,
    assert_counts,
    assert_holds,
    cells,
    changed,
    grid,
    long,
    refused,
    transposed,
)


def padded(rows, top=2, left=1, bottom=40, right=3, blank=None):
    width = left + max(map(len, rows)) + right
    rows = [*[[]] * top, *([blank] * left + row for row in rows), *[[]] * bottom]
    return [row + [blank] * (width - len(row)) for row in rows]


GRIDS = {
    "clean": lambda g: g,
    "blank corner": lambda g: changed(g, 0, 0, None),
    "corner of 0": lambda g: changed(g, 0, 0, 0),
    "corner of both": lambda g: changed(g, 0, 0, "Age \\ Year"),
    "years down": lambda g: changed(transposed(g), 0, 0, "Year"),
    "years down, still headed Age": transposed,
    "years down, blank corner": lambda g: changed(transposed(g), 0, 0, ""),
    "descending": lambda g: [[row[0], *row[:0:-1]] for row in (g[0], *g[:0:-1])],
    "ages on the right": lambda g: [[*row[1:], row[0]] for row in g],
    "oversized": padded,
    "oversized with empty text": lambda g: padded(g, blank=""),
    "whole columns": lambda g: g + [[None] * len(g[0])] * 100_000,
    "titles and notes": lambda g: padded([["Table 3"], ["As at 2024"], *g, [], ["Source: ours"]]),
    "caption over the years": lambda g: padded([[None, "Calendar year"], *g]),
    "blank lines inside": lambda g: [[*r[:3], None, *r[3:]] for r in [*g[:4], [None] * 7, *g[4:]]],
    "total row": lambda g: [*g, ["Total", *np.sum(g[1:], axis=0)[1:].tolist()]],
    "total row first": lambda g: [g[0], ["All ages", *np.sum(g[1:], axis=0)[1:].tolist()], *g[1:]],
    "unlabelled sums": lambda g: [*g, [None, *np.sum(g[1:], axis=0)[1:].tolist()]],
    "total column": lambda g: [[*g[0], "Total"], *([*row, sum(row[1:])] for row in g[1:])],
    "all text": lambda g: [[f" {cell} " for cell in row] for row in g],
    "decimal commas": lambda g: [[str(cell).replace(".", ",") for cell in row] for row in g],
    "R's names": lambda g: [["", *(f"X{year}" for year in YEARS)], *g[1:]],
    "footnoted year": lambda g: changed(g, 0, -1, "2006 (p)"),
    "dates": lambda g: [["Age", *(datetime.datetime(y, 1, 1) for y in YEARS)], *g[1:]],
    "dates as text": lambda g: [["Age", *(f"30/06/{year}" for year in YEARS)], *g[1:]],
    "header repeated": lambda g: [*g[:5], g[0], *g[5:]],
    "years in two blocks": lambda g: [*(r[:4] for r in g), [], *([r[0], *r[4:]] for r in g)],
}


@pytest.mark.parametrize("name", GRIDS)
def test_a_grid(name):
    arrange = GRIDS[name]
    assert_holds(cells(arrange(grid(RATES))), mx=RATES)
    assert_counts(cells(arrange(grid(DEATHS)), grid(EXPOSURE)))


@pytest.mark.parametrize(
    "header",
    [
        ("Year", "Age", "Deaths", "Exposure"),
        ("YEAR", "x", "Dx", "Ex"),
        ("t", "x", "D(x,t)", "ETR"),
        ("Calendar year", "Attained age", "Actual deaths", "Central exposed to risk"),
        ("period", "age_last", "number_of_deaths", "person-years"),
        ("Year", "Age (years)", "Deaths", "Population"),
        ("Year", "Age at death", "Claims", "Exposure (life years)"),
        ("Jahr", "Alter", "Gestorbene", "Bevölkerung"),
        ("Année", "Âge", "Décès", "Exposition"),
    ],
)
def test_a_long_table_under_its_usual_names(header):
    assert_counts(cells(long(header)))
    assert_counts(cells([row[::-1] for row in long(header)]))


def test_other_columns_are_left_out_and_named():
    extras = ["Issue age", "Issue year", "Expected deaths", "Death amount", "Checked"]
    header, *rows = long()
    data = cells([extras + header, *([40, 1980, 9.5, 1e6, 7, *row] for row in rows)])
    assert_counts(data)
    assert "Death amount, Checked" in data.notes[0]


def test_a_row_of_sums_under_a_long_table():
    header, *rows = long()
    sums = ["Total", *np.sum(rows, axis=0).tolist()]
    assert_counts(cells([["region", *header], *(["North", *row] for row in rows), sums]))


def test_a_pivot_table_states_each_year_once():
    header, *rows = long()
    assert_counts(cells([header, *([y if x == AGES[0] else None, x, *r] for y, x, *r in rows)]))


@pytest.mark.parametrize("sexes", [("M", "F"), ("men", "women"), ("Hommes", "Femmes"), "HM"])
def test_a_column_of_sexes(sexes):
    header, *rows = long()
    data = cells([["Gender", *header], *([sex, *row] for sex in sexes for row in rows)])
    assert data.populations == ("male", "female")


def test_numbered_sexes_are_not_guessed():
    header, *rows = long()
    data = cells([["sex", *header], *([sex, *row] for sex in (1, 2) for row in rows)])
    assert (data.populations, data.sexes) == (("sex 1", "sex 2"), (None, None))


@pytest.mark.parametrize(
    "header",
    [
        [["Year", "Age", "Male deaths", "Male exposure", "Female deaths", "Female exposure"]],
        [["Year", "Age", "D_m", "E_m", "D_f", "E_f"]],
        [[None, None, "Males", None, "Females", None], ["Year", "Age", *["Deaths", "ETR"] * 2]],
    ],
)
def test_columns_for_each_sex(header):
    data = cells([*header, *([*row, row[2] / 2, row[3]] for row in long()[1:])])
    assert data.populations == ("male", "female")
    np.testing.assert_array_equal(data.deaths, [DEATHS, DEATHS / 2])


def test_two_grids_in_one_range():
    deaths, exposure = grid(DEATHS), grid(EXPOSURE)
    assert_counts(cells([["Exposures"], *exposure, [], ["Deaths"], *deaths]))
    beside = [[*a, None, *b] for a, b in zip(deaths, exposure, strict=True)]
    assert_counts(cells([["Deaths", *[None] * 7, "Exposures"], *beside]))


def test_sections_for_each_sex():
    header, *rows = grid(RATES)
    data = cells([header, ["Males"], *rows, ["Females"], *grid(RATES / 2)[1:]])
    assert data.populations == ("male", "female")
    np.testing.assert_array_equal(data.rates, [RATES, RATES / 2])


def test_populations_may_cover_different_years():
    header, *rows = long()
    late = [["B", *row] for row in rows if row[0] > 2002]
    data = cells([["population", *header], *(["A", *row] for row in rows), *late])
    assert np.isnan(data.deaths[1, :, :2]).all()
    np.testing.assert_array_equal(data.deaths[1, :, 2:], DEATHS[:, 2:])


@pytest.mark.parametrize(
    "labels",
    [
        ["0", "1-4", "5-9", "10+"],
        ["<1", "1\u20134", "5 to 9", "10 and over"],
        ["0 an", "1 à 4 ans", "5 à 9 ans", "10 ans ou plus"],
        ["unter 1 Jahr", "1 bis unter 5 Jahre", "5 bis unter 10 Jahre", "10 Jahre und mehr"],
        ["Y_LT1", "Y1-4", "Y5-9", "Y_GE10"],
        ["0-1", "1-5", "5-10", ">=10"],
        ["[0,1)", "[1,5)", "[5,10)", "[10,Inf)"],
        [0, 1, 5, "10+"],
    ],
)
def test_age_labels(labels):
    data = cells(grid(RATES[:4], ages=labels))
    assert age_labels(data) == [0, "1 to 4", "5 to 9", "10+"]


@pytest.mark.parametrize("band", [datetime.datetime(2024, 1, 4), "04-Jan", "1/4/2024", 45295])
def test_a_band_that_became_a_date_is_refused(band):
    with refused(r"Row 3, column 1 .* Excel turns bands"):
        cells(grid(RATES[:4], ages=[0, band, "10-14", "15-19"]))


def test_a_period_goes_by_its_first_year():
    data = cells(grid(RATES[:, :2], years=["1990-1994", "1995-99"]))
    assert data.years.tolist() == [1990, 1995]


def test_an_absent_age_or_year_is_missing_and_keeps_its_place():
    data = cells([row[:3] + row[4:] for row in grid(RATES) if row[0] != 62])
    expected = RATES.copy()
    expected[2], expected[:, 2] = np.nan, np.nan
    assert_holds(data, mx=expected)


def test_a_base_table_across():
    assert list(cells([["Age", *AGES], ["qx", *RATES[:, 0]]]).values) == ["qx"]
    data = cells([["Age", *AGES], ["Males", *RATES[:, 0]], ["Females", *RATES[:, 1]]])
    assert data.populations == ("male", "female")


def test_a_bare_block():
    options = "first_age=60; first_year=2001"
    assert_holds(cells(RATES.tolist(), None, options), mx=RATES)
    assert_counts(cells(DEATHS.tolist(), EXPOSURE.tolist(), options))
    assert_holds(cells(grid(RATES)[1:], None, "first_year=2001"), mx=RATES)
    assert_holds(cells(grid(RATES), None, options), mx=RATES)
    with refused("first_age and first_year"):
        cells(RATES.tolist())


def test_bare_counts_that_could_be_labels_are_not_taken_for_them():
    deaths = [[2011.0, 1990.0, 1975.0, 1960.0], [61.0, 58.0, 60.0, 57.0], [62.0, 66.0, 59.0, 55.0]]
    exposure = np.full((3, 4), 90_000.0).tolist()
    with refused("first_age and first_year"):
        cells(deaths, exposure)
    assert cells(deaths, exposure, "first_age=0; first_year=2001").deaths[0].tolist() == deaths


@pytest.mark.parametrize(
    ("row", "column", "cell", "message"),
    [
        (3, 0, "6two", "Row 4, column 1 .* where an age belongs"),
        (3, 0, None, "Row 4, column 1 .* where an age belongs"),
        (1, 0, 60.5, "Row 2, column 1 .* where an age belongs"),
        (8, 0, 670, "Row 9, column 1 .* where an age belongs"),
        (0, 3, 37622, "serial number"),
        (3, 0, "e62", "Row 4, column 1 .* where an age belongs"),
        (0, 3, 203, "Row 1, column 4 .* where a year belongs"),
        (0, 1, 201, "Row 1, column 2 .* where a year belongs"),
        (1, 0, "x", "Row 2, column"),
        (0, 1, None, "Row 1, column 2 .* where a year belongs"),
        (0, 6, "#REF!", "Row 1, column 7 .* an error"),
        (0, 3, 2002, "Duplicate mx for age 60 in 2002"),
    ],
)
def test_a_bad_label_is_refused_with_its_cell(row, column, cell, message):
    with refused(message):
        cells(changed(grid(RATES), row, column, cell))


@pytest.mark.parametrize("top", [[["Year of birth"]], [["Cohort mortality rates, males"]]])
def test_a_grid_by_year_of_birth_is_refused(top):
    with refused("year of birth"):
        cells([*top, *grid(RATES)])
    with refused("year of birth"):
        cells(grid(RATES, "Age \\ Cohort"))


def test_data_frames():
    header, *rows = long()
    table = pandas.DataFrame(rows, columns=header)
    for frame in (table, table.set_index(["age", "year"]), table.sample(frac=1, random_state=1)):
        assert_counts(mortxl.read(frame))
    assert_counts(mortxl.read(table.pivot(index="age", columns="year")))
    assert_counts(mortxl.read(table.convert_dtypes()))
    wide = pandas.DataFrame(RATES, index=AGES, columns=YEARS)
    for frame in (wide, wide.T, wide.rename_axis("age").reset_index()):
        assert_holds(mortxl.read(frame), mx=RATES)


def test_a_frame_with_no_ages_does_not_take_its_row_numbers_for_them():
    with refused("first_age"):
        mortxl.read(pandas.DataFrame(RATES, columns=YEARS))
    assert_holds(mortxl.read(pandas.DataFrame(RATES, columns=YEARS), first_age=60), mx=RATES)
    assert_holds(mortxl.read(pandas.DataFrame(RATES), first_age=60, first_year=2001), mx=RATES)
