"""What R, pandas, pivot tables, experience studies and statistical offices do to a table."""

import datetime
from dataclasses import replace

import numpy as np
import pytest

import mortxl
from mortxl.formulas import call
from tests.data.samples import (
    AGES,
    DEATHS,
    EXPOSURE,
    RATES,
    YEARS,
    as_text,
    assert_counts,
    assert_holds,
    cells,
    changed,
    files,
    grid,
    long,
    refused,
    transposed,
)


def table(header, row):
    """A long table whose rows are made from (year, age, deaths, exposure)."""
    return [header.split(","), *(list(row(*cell)) for cell in long()[1:])]


def serial(year, month, day):
    return float((datetime.date(year, month, day) - datetime.date(1899, 12, 30)).days)


@pytest.mark.parametrize("day", [(1, 1), (6, 30), (7, 1), (12, 31)])
def test_years_as_serial_numbers(day):
    dates = [serial(year, *day) for year in YEARS]
    assert_holds(cells(grid(RATES, years=dates)), mx=RATES)
    assert_holds(cells(transposed(grid(RATES, "Year", years=dates))), mx=RATES)
    data = cells(table("Year,Age,Deaths,Exposure", lambda y, *rest: (serial(y, *day), *rest)))
    assert_counts(data)
    assert "taken as dates (2001-" in data.notes[0]


def test_round_exposures_are_not_dates():
    exposure = np.tile([36526.0, 36891.0, 37256.0, 37621.0, 37986.0, 38351.0], (8, 1))
    bare = cells(DEATHS.tolist(), exposure.tolist(), "first_age=60; first_year=2001")
    assert_holds(bare, deaths=DEATHS, exposure=exposure)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Age code,Age group,Year,Deaths,Exposure", lambda y, a, d, e: (a - 59, a, y, d, e)),
        ("Spouse age,Member's age,Year,Deaths,ETR", lambda y, a, d, e: (a - 3, a, y, d, e)),
        ("Date,Year of death,Age,Deaths,ETR", lambda y, a, d, e: ("2024-03-05", y, a, d, e)),
        ("Year to,Year from,Age,Deaths,ETR", lambda y, a, d, e: (y + 1, y, a, d, e)),
        ("Area,Area code,Year,Age,Deaths,ETR", lambda *cell: ("England", "E92000001", *cell)),
        ("Class,Year,Age,Deaths,ETR", lambda *cell: ("D", *cell)),
        ("Year,Age,Observed,Excess deaths,ETR", lambda y, a, d, e: (y, a, d, d / 10, e)),
        ("Year,Age,Deaths,Exposure (months)", lambda y, a, d, e: (y, a, d, e * 12)),
        ("Year,Age,Deaths,Person-days", lambda y, a, d, e: (y, a, d, e * 365.25)),
        ("Year,Age,Deaths,Population (millions)", lambda y, a, d, e: (y, a, d, e / 1e6)),
        ("Año,Edad,Defunciones,Expuestos al riesgo", lambda *cell: cell),
        (
            "Year,Age,Deaths,Population at start,Population at end",
            lambda y, a, d, e: (y, a, d, e + 50, e - 50),
        ),
        (
            "Observation_Year,Attained_Age,Number_Of_Deaths,Policies_Exposed,Amount_Exposed",
            lambda y, a, d, e: (y, a, d, e, e * 5000),
        ),
    ],
)
def test_the_right_columns_are_chosen(header, row):
    assert_counts(cells(table(header, row)))


@pytest.mark.parametrize("name", ["Standard population", "Exposure amount"])
def test_what_is_no_exposure_is_not_taken_for_one(name):
    assert_holds(cells(long(["Year", "Age", "Deaths", name])), deaths=DEATHS)


def test_a_number_beside_a_rate_is_not_taken_for_the_population():
    data = cells(table("Year,Age,Number,Death rate", lambda y, a, d, e: (y, a, d, d / e)))
    assert_holds(data, mx=DEATHS / EXPOSURE)
    assert any("only as a number" in note for note in data.notes)


def test_a_titles_unit_goes_to_the_population_that_it_names():
    rows = table("Year,Age,Deaths,Population", lambda y, a, d, e: (y, a, d, e / 1000))
    assert_counts(cells([["Population in thousands"], *rows]))


def test_bands_from_two_columns():
    rows = [["Age to", "Age from", "mx"], [64, 60, 0.01], [74, 65, 0.02], [None, 75, 0.1]]
    data = cells(rows)
    assert (data.ages.tolist(), data.age_widths[:2].tolist()) == ([60, 65, 75], [5, 10])
    assert data.open_top


@pytest.mark.parametrize(
    "labels", [["(59, 64]", "(64, 69]", "(69, inf]"], ["[60-64]", "[65-69]", "[70+]"]]
)
def test_bands_in_brackets(labels):
    data = cells(grid(RATES[:3], ages=labels))
    assert (data.ages.tolist(), data.open_top) == ([60, 65, 70], True)


@pytest.mark.parametrize("label", ["Todas las edades", "Age at time of death, all ages"])
def test_totals_over_the_ages(label):
    rows = grid(RATES)
    assert_holds(cells([rows[0], [label, *[0.01] * 6], *rows[1:]]), mx=RATES)


def test_a_compact_pivot_table():
    rows = [["Row Labels", "Sum of Deaths", "Sum of Exposure"]]
    for sex in ("Female", "Male"):
        rows.append([sex, DEATHS.sum(), EXPOSURE.sum()])
        for j, year in enumerate(YEARS):
            rows.append([year, DEATHS[:, j].sum(), EXPOSURE[:, j].sum()])
            rows += [[age, DEATHS[i, j], EXPOSURE[i, j]] for i, age in enumerate(AGES)]
    data = cells([*rows, ["Grand Total", 2 * DEATHS.sum(), 2 * EXPOSURE.sum()]])
    assert data.populations == ("female", "male")
    assert_counts(data.take([1]))
    years_under_ages = [*rows[:2], *([label, 5, 500] for label in (60, 2001, 2002, 61, 2001, 2002))]
    with refused("where an age belongs"):
        cells(years_under_ages)


def test_a_working_sheet_with_its_rates_under_the_counts():
    blocks = {"Deaths": DEATHS, "Exposures": EXPOSURE, "Rates": RATES, "Log rates": np.log(RATES)}
    assert_counts(cells([row for name, v in blocks.items() for row in ([name], *grid(v), [])]))


def test_a_period_beside_its_single_years_is_left_out():
    rates = np.column_stack([RATES, RATES.mean(axis=1)])
    data = cells(grid(rates, years=[*YEARS, "2001-2006"]))
    assert_holds(data, mx=RATES)
    assert any("2001-2006" in note for note in data.notes)


def test_matrices_from_r(tmp_path):
    unnamed = grid(RATES, "", range(1, 9), [f"V{i}" for i in range(1, 7)])
    options = "first_age=60; first_year=2001"
    assert_holds(files(tmp_path, {"m.csv": as_text(unnamed)}, options), mx=RATES)
    assert_holds(cells([row[1:] for row in unnamed], None, options), mx=RATES)
    assert_holds(cells(grid(RATES, years=range(1, 7)), None, "first_year=2001"), mx=RATES)
    melted = table("Var1,Var2,value", lambda y, a, d, e: (a, y, d / e))
    assert_holds(cells(melted), mx=DEATHS / EXPOSURE)
    with refused("Row 1, column 2 .* where a year belongs"):
        cells(grid(RATES, years=range(1, 7)))


OLD = 0.005 * np.exp(0.1 * np.arange(35))[:, None] * np.linspace(1, 0.9, 6)


def test_row_numbers_are_not_taken_for_ages():
    numbered = grid(OLD, None, range(1, 36))
    with refused("number the rows, set first_age"):
        cells(numbered)
    assert cells(numbered, None, "first_age=55").ages[-1] == 89


def test_high_mortality_is_not_mistaken_for_a_slip():
    from_childhood = np.geomspace(2e-4, 0.035, 60)[:, None] * np.ones(6)
    from_childhood[0] = 1e-3
    assert cells(grid(from_childhood, None, range(1, 61))).ages[0] == 1
    five_year_q = np.array([0.11, 0.14, 0.2, 0.3])[:, None] * np.ones(6)
    assert cells(grid(five_year_q, "qx", range(50, 70, 5))).age_widths[0] == 5


def test_a_bare_block_on_its_side_is_refused():
    with refused("transpose"):
        cells(OLD.T.tolist(), None, "first_age=55; first_year=2001")


def test_one_year_probabilities_at_every_fifth_age_are_not_taken_for_bands():
    ages, q = range(55, 90, 5), OLD[::5] / 2
    with refused("too low to cover 5 years"):
        cells(grid(q, "qx", ages))
    assert cells(grid(1 - (1 - q) ** 5, "qx", ages)).age_widths[0] == 5
    assert cells(grid(q, "qx", [f"{age} to {age + 4}" for age in ages])).age_widths[0] == 5


@pytest.mark.parametrize(
    ("row", "column", "cell", "message"),
    [
        (0, 3, 2030, "year 2030 stands between 2002 and 2004"),
        (4, 0, 36, "age 36 stands between 62 and 64"),
        (1, 0, "6O", "Row 2, column 1"),
    ],
)
def test_a_slip_in_a_label_is_refused(row, column, cell, message):
    with refused(message):
        cells(changed(grid(RATES), row, column, cell))


def test_a_year_of_zero_rates_is_missing():
    data = cells(grid(np.where(np.array(YEARS) == 2006, 0, RATES)))
    assert_holds(data, mx=np.where(np.array(YEARS) == 2006, np.nan, RATES))
    assert "taken as missing: 2006" in data.notes[-1]
    sparse = np.where(np.eye(8, 6, 1), RATES, 0)
    assert_holds(cells(grid(sparse)), mx=sparse)


def test_exposures_in_unstated_thousands_are_refused():
    young = range(20, 28)
    counts = grid(DEATHS / 30, ages=young), grid(EXPOSURE / 1000, ages=young)
    with refused("exposures in thousands"):
        cells(*counts)
    assert cells(*counts, "per=1").has_counts


def test_per_may_not_contradict_the_header():
    with refused("per=100000 contradicts"):
        cells(grid(RATES * 1000, "mx per 1,000"), None, "per=100000")


def test_periods_and_top_bands_must_match_at_both_ends():
    def pair(**labels):
        [(axis, (first, second))] = labels.items()
        kept = {"ages": AGES[:2], "years": YEARS[:2]}
        return (
            grid(values[:2, :2], **kept | {axis: own})
            for values, own in ((DEATHS, first), (EXPOSURE, second))
        )

    with refused("2005-2006 and 2005-2009"):
        cells(*pair(years=(["2000-2004", "2005-2009"], ["2000-2004", "2005-2006"])))
    with refused("do not match at 65"):
        cells(*pair(ages=(["60-64", "65-69"], ["60-64", "65-79"])))


def test_single_ages_are_added_up_into_the_other_files_bands(tmp_path):
    deaths, exposure = (values.reshape(2, 4, 6).sum(axis=1) for values in (DEATHS, EXPOSURE))
    contents = {
        "deaths.csv": as_text(grid(deaths, ages=["60-63", "64-67"])),
        "exposure.csv": as_text(grid(EXPOSURE)),
    }
    np.testing.assert_allclose(files(tmp_path, contents).rates[0], deaths / exposure)
    contents["exposure.csv"] = as_text(grid(EXPOSURE)[:-1])
    with refused("age bands .* do not match"):
        files(tmp_path, contents)


def test_statistics_swedens_population_is_at_the_end_of_the_year(tmp_path):
    contents = {
        "d.csv": as_text([["Döda efter ålder och år"], *grid(DEATHS, "ålder")]),
        "p.csv": as_text([["Folkmängd efter ålder och år"], *grid(EXPOSURE, "ålder")]),
    }
    mean = (EXPOSURE[:, :-1] + EXPOSURE[:, 1:]) / 2
    data = files(tmp_path, contents)
    assert data.years[0] == 2002
    np.testing.assert_allclose(data.exposure[0], mean)


def test_other_labels():
    rows = [["Age", "Scheme A", "Scheme B"], *np.column_stack([AGES, RATES[:, :2]]).tolist()]
    assert cells(rows).populations == ("Scheme A", "Scheme B")
    coded = cells(table("Sex,Year,Age,Deaths,ETR", lambda *cell: ("2 Kvinner", *cell)))
    assert coded.populations == ("female",)
    assert_holds(cells([["死亡率(人口10万対)"], *grid(RATES * 1e5, "年齢")]), mx=RATES)
    assert_holds(cells([["Initial rates of mortality"], *grid(RATES)]), qx=RATES)
    assert "next birthday" in cells(grid(RATES, "Age next birthday")).notes[0]
    with refused("has no deaths, exposures or rates"):
        cells(table("Indicator,Year,Age,Value", lambda y, a, *_: ("Improvement", y, a, 0.01)))


def test_the_long_table_reads_back_whole(tmp_path):
    data = replace(cells(grid(RATES)), open_top=True, quantile=0.995, cautions=("a", "not b"))
    block = data.to_table().to_block()
    assert block[0] == ["population", "year", "age", "mx", "open_age", "quantile", "caution"]
    from_file = files(tmp_path, {"t.csv": as_text(block)})
    for back in (cells(block), from_file, mortxl.read(data.to_frame())):
        assert back.fingerprint == data.fingerprint
        assert (back.quantile, back.cautions, back.notes) == (0.995, data.cautions, ())
    with refused("quantile of a forecast"):
        call("ANNUITY", call("MORT_DATA", block), 60, 2001, 0.03)
    with refused("one quantile at a time"):
        cells(changed(block, 5, 5, 0.5))
