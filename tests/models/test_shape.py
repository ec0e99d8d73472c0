"""Fang, Haerdle and Park: simulated curves whose shifts and scales are known, and real ones."""

import numpy as np
import pytest

import mortxl
from mortxl.data.experience import Experience
from mortxl.formulas import call
from mortxl.stats.arma import fit_arma
from mortxl.stats.local_linear import bandwidth_for, local_linear
from mortxl.stats.resampling import resample_arma
from mortxl.stats.shape_matching import Curve, Matcher
from tests.support import hmd

YEARS, AGES = np.arange(1920, 2011), np.arange(60, 70)


def trend(year):
    """A fall with a slow and a fast spell, which is what fixes a delay."""
    return -(year - 1965) - 7 * np.sin((year - 1965) / 8)


def simulated(indices, noise=0.0):
    """Rates whose Lee-Carter indices are these, with NaN for the years that a population lacks."""
    kt = np.array(list(indices.values()))
    kt = kt + noise * np.random.default_rng(1).standard_normal(kt.shape)
    rates = np.exp(-4 + 0.1 * (AGES[:, None] - 60) + kt[:, None] / 100)
    return Experience(tuple(indices), AGES, YEARS, {"mx": rates})


def follower(first, scale, delay):
    return np.where(first <= YEARS, scale * trend(YEARS - delay), np.nan)


def test_the_smoother_is_weighted_least_squares_with_the_trace_asked_for():
    x = np.array([0.0, 1, 2, 4, 7, 8, 9, 13, 14, 20])
    y, bandwidth = np.sin(x), bandwidth_for(x, 4)
    assert np.trace(local_linear(x, x, bandwidth)) == pytest.approx(4)
    line = np.polyfit(x - 5, y, 1, w=np.exp(-0.25 * ((x - 5) / bandwidth) ** 2))
    assert local_linear(x, np.array([5.0]), bandwidth) @ y == pytest.approx(line[1])


def test_resampled_series_have_the_drift_and_memory_of_the_model():
    rng, changes = np.random.default_rng(2), np.zeros(300)
    for t in range(1, 300):
        changes[t] = -1 + 0.5 * changes[t - 1] + rng.standard_normal()
    model = fit_arma(changes.cumsum(), (1, 1, 0))
    drawn = np.diff(resample_arma(model, 200, rng))
    assert drawn.mean() == pytest.approx(model.mean, abs=0.03)
    memory = np.corrcoef(drawn[:, 1:].ravel(), drawn[:, :-1].ravel())[0, 1]
    assert memory == pytest.approx(model.ar[0], abs=0.02)


@pytest.mark.parametrize("shift", [0, 15])
def test_known_parameters_are_recovered_from_noisy_short_curves(shift):
    times = np.arange(1986.0, 2011)
    exact = 1.4 * trend(1998 - 23 + (times - 1998) / 1.2) + shift
    noisy = exact + 0.1 * np.random.default_rng(3).standard_normal((40, len(times)))
    curves = Matcher(times, np.vstack([exact, noisy]), np.ones((1, 25)), bool(shift), 0.75)
    fine = np.linspace(1950, 2000, 501)
    found = curves.match(Curve(fine, trend(fine)))
    for name, truth in {"scale": 1.4, "delay": 23, "stretch": 1.2}.items():
        assert getattr(found, name)[0] == pytest.approx(truth, rel=2e-3)
        assert getattr(found, name)[1:].mean() == pytest.approx(truth, rel=0.02)
    assert found.shift[0] == pytest.approx(shift, abs=0.05)


def test_a_match_cannot_slide_off_the_reference():
    times = np.arange(30.0)
    wavy = Matcher(times, (np.sin(times) - times / 9)[None], np.ones((1, 30)), True, 0.9)
    reference = Curve(np.arange(60.0), -(np.arange(60.0) ** 2) / 50)
    found = wavy.match(reference)
    assert reference.covers(found.reference_times(times)).mean() >= 0.9 - 1e-6


def test_a_short_series_is_forecast_from_the_references_later_history():
    data = simulated({"long": trend(YEARS), "short": follower(1981, 1.3, 20)}, noise=0.1)
    data = data.select(years=(1945, 2010))
    fit = mortxl.fit(
        "SHAPE", data, reference_population="long", shape_parameters=4, smoothing_df=15
    )
    summary = fit.summary()
    assert summary["delay"] == pytest.approx(20, abs=1)
    assert summary["scale"] == pytest.approx(1.3, rel=0.05)
    assert summary["stretch"] == pytest.approx(1, abs=0.05)
    assert summary["extrapolated_from"] == pytest.approx(2031, abs=2)
    forecast = fit.forecast(45)
    assert any(f"from {summary['extrapolated_from']} for short" in n for n in forecast.notes)
    kt = 100 * (np.log(forecast.rates[1, 0]) + 4)
    assert kt[:18] == pytest.approx(1.3 * trend(np.arange(2011, 2029) - 20), abs=2)
    assert np.diff(kt[25:], 2) == pytest.approx(0, abs=1e-9)


def test_the_grids_corner_says_from_which_year_the_trend_is_extrapolated():
    data = simulated({"long": trend(YEARS), "short": follower(1981, 1.3, 20)})
    frame = data.to_frame().dropna()
    cells = [list(frame.columns), *frame.to_numpy().tolist()]
    options = "reference_population=long; shape_parameters=4; smoothing_df=15; jump_off=actual"
    year = dict(call("SHAPE_FIT", cells, None, f"{options}; part=summary"))["extrapolated_from"]
    within, beyond = (call("SHAPE_FORECAST", cells, year - n, None, options) for n in (2011, 2010))
    assert within[0][1] == "mx"
    assert beyond[0][1] == f"mx [trend extrapolated from {year}]"
    expectancies = [
        call("LIFE_EXPECTANCY", grid, 60, 2020, "populations=short; closure=none")
        for grid in (within, beyond)
    ]
    assert expectancies[0] == expectancies[1]


def test_the_trend_goes_on_at_its_slope_since_the_populations_first_year():
    level_then_falling = np.minimum(1960.0 - YEARS, 0)
    short = np.where(YEARS >= 1990, level_then_falling, np.nan)
    data = simulated({"long": level_then_falling, "short": short})
    options = {"reference_population": "long", "shape_parameters": 4, "smoothing_df": 20}
    logs = np.log(mortxl.fit("SHAPE", data, **options).forecast(80).rates[:, 0])
    assert 100 * (logs[:, -1] - logs[:, -2]) == pytest.approx([-50 / 90, -1], rel=0.03)


def test_a_pandemic_replayed_for_those_who_lag_is_cautioned():
    data = hmd("USA male", "BEL male", "SWE male", ages=(50, 95), years=(1980, 2022))
    replay = "replays a rise in the trend"
    assert replay in mortxl.fit("SHAPE", data).forecast(20).cautions
    without = mortxl.fit("SHAPE", data, year_weights="2020 to 2022: 0")
    assert replay not in without.forecast(20).cautions


def test_the_common_trend_is_normalised_and_an_outlier_can_be_left_out():
    scales = {"a": 0.8, "b": 1.0, "c": 1.2, "d": 1.0}
    indices = {name: scale * trend(YEARS) for name, scale in scales.items()}
    data = simulated(indices | {"odd": 30 * np.cos((YEARS - 1920) / 9)}, noise=0.3)
    fit = mortxl.fit("SHAPE", data, outliers="leave_out")
    table = fit.table("population").to_frame()
    assert "1 poorly matched: see part=population" in fit.forecast(5).cautions
    assert table["outlier"].tolist() == [False] * 4 + [True]
    assert table["shapes_trend"].tolist() == [True] * 4 + [False]
    kept = table[:4]
    assert kept["scale"].tolist() == pytest.approx(list(scales.values()), abs=0.02)
    assert kept[["scale", "stretch", "delay"]].mean().tolist() == pytest.approx([1, 1, 0], abs=1e-9)


def test_a_population_that_ends_early_is_forecast_from_its_own_end():
    early = np.where(YEARS <= 2000, trend(YEARS), np.nan)
    fit = mortxl.fit("SHAPE", simulated({"long": trend(YEARS), "early": early}, noise=0.3))
    forecast, paths = fit.forecast(5), fit.simulate(5, paths=100).collect()
    assert forecast.years[0] == 2001
    assert np.isfinite(forecast.rates[1]).all()
    spread = np.log(paths[:, :, 0, 10]).std(axis=0)
    assert spread[1] > 2 * spread[0] > 0


def test_the_bootstrap_is_seeded_and_widens_the_bands():
    data = hmd("CHL female", "JPN female", ages=(40, 89), years=(1950, 2009))
    options = {"reference_population": "JPN", "index_order": "0,1,0"}
    fit = mortxl.fit("SHAPE", data, **options)
    exhibits = {exhibit.name: exhibit.table for exhibit in fit.exhibits()}
    assert sum(exhibits["histogram_delay"].column("Resamples")) == 500
    scale = dict(zip(exhibits["bootstrap"].header, exhibits["bootstrap"].rows[0], strict=True))
    assert scale["5%"] < scale["estimate"] < scale["95%"]
    again = mortxl.fit("SHAPE", data, **options).exhibits()
    assert next(e.table for e in again if e.name == "bootstrap") == exhibits["bootstrap"]
    spreads = [
        np.log(fit.simulate(30, uncertainty=kind).collect()[:, 0, 20, -1]).std()
        for kind in ("process", "drift")
    ]
    assert spreads[1] > 1.1 * spreads[0]


def test_a_series_with_wide_gaps_can_be_simulated():
    sparse = np.where(np.isin(YEARS, [1990, 1991, 1992, 2000, 2001, 2010]), trend(YEARS), np.nan)
    data = simulated({"long": trend(YEARS), "sparse": sparse}, noise=0.3)
    fit = mortxl.fit("SHAPE", data, reference_population="long")
    median = np.median(fit.simulate(10).collect(), axis=0)
    assert median == pytest.approx(fit.forecast(10).rates, rel=0.01)


def test_an_ambiguous_reference_is_refused():
    data = simulated({"a male": trend(YEARS), "b male": trend(YEARS)})
    with pytest.raises(mortxl.MortxlError, match="could mean a male, b male"):
        mortxl.fit("SHAPE", data, reference_population="male")
