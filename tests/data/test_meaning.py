"""What the numbers are: handled, or refused by name."""

import datetime
from dataclasses import replace

import numpy as np
import pytest

from mortxl.data.experience import UNDATED, Experience
from mortxl.data.grids import grid_table
from mortxl.data.quality import quality_table
from mortxl.data.workbooks import UNCALCULATED
from mortxl.formulas import call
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
)


@pytest.mark.parametrize(
    ("cell", "deaths", "rate"),
    [(0, 0, 0), ("-", 0, np.nan), *((c, np.nan, np.nan) for c in (None, "", ".", "NA", ":"))],
)
def test_zero_and_missing_are_told_apart(cell, deaths, rate):
    counts = cells(changed(grid(DEATHS), 2, 3, cell), grid(EXPOSURE))
    np.testing.assert_equal(counts.deaths[0, 1, 2], deaths)
    np.testing.assert_equal(cells(changed(grid(RATES), 2, 3, cell)).rates[0, 1, 2], rate)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("#DIV/0!", "an error"),
        ("#N/A", "an error"),
        (UNCALCULATED, "never calculated"),
        ("O.01", "not a number"),
        ("<5", "not a number"),
        (True, "not a number"),
        (datetime.datetime(2024, 5, 1), "not a number"),
        (-0.01, "cannot be negative"),
        (float("inf"), "too large"),
    ],
)
def test_a_bad_value_is_refused_with_its_cell(cell, cause):
    with refused(f"Row 3, column 4 of data .*{cause}"):
        cells(changed(grid(RATES), 2, 3, cell))


@pytest.mark.parametrize(
    ("title", "per"),
    [
        ("Death rates per 1,000", 1000),
        ("Deaths per 100,000 population", 100_000),
        ("Taux pour 100 000", 100_000),
        ("Sterbeziffer je 10.000 Einwohner", 10_000),
        ("mx per 100000", 100_000),
        ("1000 mx", 1000),
        ("Death rates (%)", 100),
    ],
)
def test_rates_per_many(title, per):
    assert_holds(cells([[title], *grid(RATES * per)]), mx=RATES)
    assert_holds(cells(grid(RATES * per, title)), mx=RATES)
    assert_holds(cells(grid(RATES * per), None, f"per={per}"), mx=RATES)
    with refused("too high .* set per"):
        cells(grid(RATES * per))


def test_log_rates():
    assert_holds(cells(grid(np.log(RATES)), None, "measure=log_mx"), mx=RATES)
    assert_holds(cells(grid(np.log(RATES), "ln(mx)")), mx=RATES)
    with refused("measure=log_mx"):
        cells(grid(np.log(RATES)))


@pytest.mark.parametrize(
    ("data", "exposures", "message"),
    [
        (grid(DEATHS), None, "for deaths give exposures"),
        (grid(EXPOSURE), grid(DEATHS), "swapped"),
        (grid(RATES), grid(EXPOSURE), "looks like rates"),
        (grid(DEATHS), grid(RATES), "swapped"),
        (grid(DEATHS), grid(EXPOSURE)[:-1], "ages do not match"),
        (grid(DEATHS), grid(EXPOSURE, years=range(2002, 2008)), "years do not match"),
        (grid(DEATHS, "deaths male"), grid(EXPOSURE, "exposure female"), "do not match"),
        ([*long(), long()[3]], None, "Duplicate deaths for age 62 in 2001: row 4.* row 50"),
        (grid(RATES * 100, "qx"), None, "cannot exceed 1"),
        (grid(RATES, "residuals male"), None, "residuals.* no deaths, exposures or rates"),
        ([["Improvement rates"], *grid(RATES)], None, "improvements"),
        (grid(np.full(RATES.shape, None)), None, "no numbers"),
        (None, None, "nothing in data"),
    ],
)
def test_refusals(data, exposures, message):
    with refused(message):
        cells(data, exposures)


def test_labelled_grids_may_come_in_either_order():
    assert_counts(cells(grid(EXPOSURE, "exposure"), grid(DEATHS, "deaths")))


def test_the_measure_is_said_or_its_assumption_noted():
    assert_holds(cells(grid(RATES, "q(x)")), qx=RATES)
    assert_holds(cells(grid(RATES), None, "measure=qx"), qx=RATES)
    assert_holds(cells([["Central rates (mx), not probabilities"], *grid(RATES)]), mx=RATES)
    assert cells([["Isle of Man death rates"], *grid(RATES)]).sexes == (None,)
    assert "central rates" in cells(grid(RATES)).notes[0]


def test_rates_with_exposures_give_deaths():
    data = cells(grid(RATES, "mx"), grid(EXPOSURE))
    np.testing.assert_allclose(data.deaths[0], RATES * EXPOSURE)


def test_initial_exposures_become_central():
    assert_counts(cells(grid(DEATHS), grid(EXPOSURE + DEATHS / 2, "Initial exposure")))
    header, *rows = long()
    initial = [[year, age, deaths, exposure + deaths / 2] for year, age, deaths, exposure in rows]
    assert_counts(cells([["Deaths and initial exposures"], header, *initial]))


@pytest.mark.parametrize(
    ("day", "first"), [("1 January", 2001), ("jan1", 2001), ("31 December", 2000)]
)
def test_exposure_is_the_mean_of_the_counts_at_each_end_of_the_year(day, first):
    counts = np.column_stack([EXPOSURE, EXPOSURE[:, 0]])
    data = cells(grid(DEATHS), grid(counts, f"Population on {day}", years=range(first, first + 7)))
    assert_holds(data, deaths=DEATHS, exposure=(counts[:, 1:] + counts[:, :-1]) / 2)


def test_a_change_of_territory():
    counts = grid([[1000, 1100, 2100, 2300]], ages=[60], years=[1974, "1975-", "1975+", 1976])
    assert cells(counts).values["count"].tolist() == [[[1000, 1600, 2300]]]
    data = cells(grid([[20, 40]], ages=[60], years=[1974, 1975]), counts)
    assert data.exposure.tolist() == [[[1050, 2200]]]


def test_a_base_table():
    table = [["Age", "qx", "qy"], *([x, q, q / 2] for x, q in zip(AGES, RATES[:, 0], strict=True))]
    data = cells(table)
    assert (data.populations, data.years.tolist()) == (("male", "female"), [UNDATED])
    assert cells(table, None, "first_year=2020").years.tolist() == [2020]


def test_survivors_alone_give_probabilities():
    data = cells([["x", "lx"], [97, 1000], [98, 600], [99, 150], [100, 0], [101, 0]])
    np.testing.assert_allclose(data.values["qx"].ravel(), [0.4, 0.75, 1])
    with refused("never rise"):
        cells([["x", "lx"], [97, 1000], [98, 1600]])


@pytest.mark.parametrize("measure", ["mx", "qx", "fx"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"populations": ("NLD male", "NLD female")},
        {"populations": ("A female", "B female"), "cautions": ("not converged",)},
        {"quantile": 0.995, "cautions": ("not converged", "cohort rates held, per 5 years")},
        {"quantile": 1e-5, "open_top": True},
        {"ages": np.array([0, 1, 5, 10, 15, 20, 25, 30]), "open_top": True},
        {"years": np.array([UNDATED])},
        {"years": np.array([2030])},
        {"ages": np.array([65])},
    ],
)
def test_a_result_grid_reads_back(measure, changes):
    labels = {"populations": ("female",), "ages": np.array(AGES), "years": np.array(YEARS)}
    labels |= changes
    values = [RATES[: len(labels["ages"]), : len(labels["years"])]] * len(labels["populations"])
    data = Experience(values={measure: values}, **labels)
    back = cells(grid_table(data, measure).to_block())
    assert back.fingerprint == data.fingerprint
    assert (back.quantile, back.cautions) == (data.quantile, data.cautions)


def test_formulas_take_a_forecast_and_refuse_residuals():
    counts = grid(DEATHS, "deaths male"), grid(EXPOSURE)
    forecast = call("LC_FORECAST", counts[0], 3, counts[1], "output=qx")
    assert call("MORT_DATA", forecast)[:2] == [
        ["population", "year", "age", "qx"],
        ["male", 2007, 60, forecast[1][1]],
    ]
    with refused("headed residual male"):
        call("LC_FIT", call("LC_FIT", *counts, "part=residuals"))


def test_mort_data_reads_its_own_result():
    table = call("MORT_DATA", changed(grid(DEATHS), 1, 1, None), grid(EXPOSURE))
    assert table[1] == ["all", 2001, 60, "", EXPOSURE[0, 0]]
    assert call("MORT_DATA", table) == table
    summary = call("MORT_DATA", table, None, "view=summary; ages=62+")
    assert ["first_age", 62] in summary


def test_the_open_age_is_not_fitted_without_a_word():
    rates = grid(RATES, ages=[*AGES[:-1], "67+"])
    summary = call("LC_FIT", rates, None, "part=summary")
    assert any("Age 67" in str(value) and "open group" in str(value) for _, value in summary)


def test_the_quality_table():
    data = cells(grid(DEATHS), grid(EXPOSURE))
    assert quality_table(data).rows == []
    deaths, exposure = data.deaths.copy(), data.exposure.copy()
    deaths[0, 1:3, 1:4], deaths[0, 5, 2], exposure[0, 7, 5] = np.nan, 10 * deaths[0, 5, 2], 0
    table = quality_table(replace(data, values={"deaths": deaths, "exposure": exposure}))
    assert table.rows == [
        ("all", "missing", 2002, 2004, 61, 62, 6),
        ("all", "deaths without exposure", 2006, 2006, 67, 67, 1),
        ("all", "far from the years on either side", 2003, 2003, 65, 65, 1),
    ]
