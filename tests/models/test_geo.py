"""Christiansen, Spodarev and Unseld: the differences, the target and the whole forecast."""

import functools
from dataclasses import replace

import numpy as np
import pytest

import mortxl
from mortxl.core.options import Options
from mortxl.data.experience import Experience
from mortxl.models.joint.geometric.differences import fit_differences
from mortxl.models.joint.geometric.joining import ratios_seen, scattered
from tests.support import hmd


@functools.cache
def nordic(ages=(55, 84)):
    return hmd("DNK male", "NOR male", "SWE male", ages=ages, years=(1975, 2009))


@functools.cache
def danish(**options):
    return mortxl.fit("GEO", nordic(), target="DNK", trend_starts=6, **options)


def grids(exhibits):
    return {e.name: np.array([row[1:] for row in e.table.rows], float) for e in exhibits}


def test_the_steps_of_table_1():
    data, steps = nordic(), grids(danish().exhibits())
    lives = data.exposure + data.deaths / 2
    f = data.deaths[0] / lives[0] - data.deaths.sum(axis=0) / lives.sum(axis=0)
    assert steps["differences"] == pytest.approx(f)
    assert steps["normalised"] == pytest.approx(f / f.std(axis=1, ddof=1, keepdims=True))
    residuals, summary = steps["normalised"] - steps["trend"], danish().summary()
    explained = 1 - np.mean(residuals**2) / steps["normalised"].var()
    assert summary["r_squared"] == pytest.approx(explained)
    shifted = residuals / residuals.std(axis=1, ddof=1, keepdims=True) - summary["box_cox_shift"]
    y = (shifted ** summary["box_cox_lambda"] - 1) / summary["box_cox_lambda"]
    assert steps["field"] == pytest.approx((y - y.mean()) / y.std(ddof=1))
    assert max(summary["mu1"], summary["mu3"], summary["mu5"]) <= 2014


@pytest.mark.parametrize(("common", "own"), [("LC", {}), ("APC(clip=2)", {"clip": 2})])
def test_a_forecast_is_the_groups_plus_the_differences(common, own):
    data, fit = nordic(), danish(common_model=common, jump_off="actual")
    sums = {name: values.sum(axis=0, keepdims=True) for name, values in data.values.items()}
    group = Experience(("group",), data.ages, data.years, sums)
    trend = mortxl.fit(common[:3].strip("("), group, jump_off="actual", **own)
    maps = grids(fit.simulate(10, paths=20).exhibits())
    forecast = fit.forecast(10, output="qx")
    assert forecast.populations == ("DNK male",)
    of_group = trend.forecast(10, output="qx").values["qx"]
    expected = of_group * (1 + maps["held"]) + maps["difference_forecast"]
    assert forecast.values["qx"] == pytest.approx(expected)
    assert np.mean(maps["held"] == 0) > 0.8


def test_a_target_gets_the_forecast_that_it_would_among_all():
    everyone = mortxl.fit("GEO", nordic(), trend_starts=6)
    norway = mortxl.fit("GEO", nordic(), trend_starts=6, target="NOR")
    assert norway.forecast(5).rates[0] == pytest.approx(everyone.forecast(5).rates[1])
    with pytest.raises(mortxl.MortxlError, match="needs every population"):
        norway.simulate(5, uncertainty="bootstrap").collect()


def test_the_cohort_and_the_bands_come_from_the_same_paths():
    exhibits = danish().simulate(12, paths=200, birth_year=1945).exhibits()
    cohort, found = exhibits[0].table.to_frame().set_index("Year"), grids(exhibits)
    assert cohort.loc[2009, "Observed"] == grids(danish().exhibits())["differences"][64 - 55, -1]
    for column, name in (("5%", "lower"), ("Median", "forecast"), ("95%", "upper")):
        along = np.diag(found[f"difference_{name}"][65 - 55 :])
        assert cohort.loc[2010:, column].to_numpy() == pytest.approx(along)


def test_q_stays_a_probability_and_the_summary_says_when_it_is_held():
    data = hmd("PRT male", "SWE male", ages=(5, 30), years=(1960, 2009))
    fit = mortxl.fit("GEO", data, target="SWE", trend_starts=4, age_term=False, output="qx")
    q = fit.data.to_q(fit.simulate(60, paths=50).collect())
    assert 0 < q.min() < q.max() < 1
    summary = fit.summary()
    assert summary["c4"] == 0
    assert any(f"From {summary['held_from']}" in note for note in fit.forecast(60).notes)


def test_the_ratio_to_the_group_stays_near_those_that_the_data_has_shown():
    group = np.full((1, 3, 10), 0.01)
    differences = group * np.linspace(0.5, -0.4, 10)
    differences[0, 1, 3] = np.nan
    ratios = ratios_seen(np.array([0, 5, 10]), group, differences)
    # The first and last five years' ratios average 1.3 and 0.8.
    held = ratios.held(np.full((1, 3, 3), 0.002), np.array([-0.003, 0.0002, 0.005]))
    assert held[0, 0] == pytest.approx([0.002 * 0.8 / 1.1, 0.0022, 0.002 * 1.3 * 1.1])
    assert held[0, 1, 2] == pytest.approx(0.002 * 1.325 * 1.1)
    rising = ratios.ahead(20).held(np.ones((1, 3, 20)) / 100, np.ones(20))[0, 0] * 100
    assert rising[[0, 9, 19]] == pytest.approx([0.8 * np.exp(0.23), 0.8 * np.exp(0.5), 1.43])


def test_noise_is_added_as_it_is_unless_that_would_halve_q():
    noise = np.array([-0.5, -0.01, -0.005, -0.002, 0.03, 2])
    expected = [0.00005, 0.0025, 0.005, 0.008, 0.04, 0.901]
    assert scattered(np.full(6, 0.01), noise) == pytest.approx(expected)


def test_fading_bumps_neither_undo_the_common_trend_nor_empty_the_young_ages():
    """With the plain sum, the women's life expectancy is lower in 2054 than in 2004."""
    data = hmd("USA female", "USA male", ages=(0, 100), years=(1950, 2004))
    forecast = mortxl.fit("GEO", data, target="female", trend_starts=8).forecast(50)
    change = forecast.rates[0, :, -1] / data.rates[0, :, -1]
    assert change.min() > 0.1
    assert change[60:90].max() < 0.85
    assert any(caution.startswith("differences held in") for caution in forecast.cautions)


def test_paths_of_rates_leave_out_the_scatter_of_observed_ones():
    """Simulated: the true rates never change, and 100 deaths a cell scatter by 10%."""
    exposure = np.full((2, 20, 30), 1e4) * np.array([1, 1000])[:, None, None]
    counts = {"deaths": np.random.default_rng(1).poisson(0.01 * exposure), "exposure": exposure}
    data = Experience(("small", "large"), np.arange(60, 80), np.arange(1980, 2010), counts)
    paths = mortxl.fit("GEO", data, target="small", trend_starts=2).simulate(3, paths=200)
    assert paths.collect().std(axis=0).mean() < 0.0003
    maps = grids(paths.exhibits())
    width = np.mean(maps["difference_upper"] - maps["difference_lower"])
    assert width == pytest.approx(2 * 1.645 * 0.001, rel=0.15)


def test_the_latest_years_screen_off_the_earlier_ones():
    f = grids(danish().exhibits())["differences"]
    whole = fit_differences(nordic().take([0]), f, Options({"trend_starts": 2}), f.size)
    latest = replace(whole, most_cells=20 * len(f))
    assert latest.future_z(10, None) == pytest.approx(whole.future_z(10, None), abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "male"}, "could mean"),
        ({"common_model": "GEO"}, "needs several populations"),
        ({"common_model": "LC(colour=red)"}, "Unknown option"),
    ],
)
def test_impossible_requests_are_refused(options, message):
    with pytest.raises(mortxl.MortxlError, match=message):
        mortxl.fit("GEO", nordic(), **options)
