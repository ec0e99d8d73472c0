"""The ensemble, on simulated data whose future is known and on real data."""

from dataclasses import replace

import numpy as np
import pytest

import mortxl
from mortxl.data.experience import Experience
from mortxl.formulas import call
from mortxl.models.ensemble.evidence import weigh
from mortxl.models.ensemble.holdouts import make_holdouts
from mortxl.models.ensemble.members import MEMBERS
from mortxl.models.shared.shocks import shock_excess
from tests.support import XU_COUNTRIES, hmd

AGES = np.arange(40, 90)


def truth(years, improvement, levels=(0,)):
    logs = -10 + 0.095 * AGES[:, None] - improvement * (years - 1980)
    return np.exp(logs + np.array(levels)[:, None, None])


def simulated(improvement, levels=(0,), lives=1e6, last_year=2019, seed=3):
    years = np.arange(1980, last_year + 1)
    rates = truth(years, improvement, levels)
    deaths = np.random.default_rng(seed).poisson(rates * lives)
    labels = [f"region {i}" for i in range(len(levels))]
    return Experience(labels, AGES, years, {"deaths": deaths, "exposure": rates * 0 + lives})


@pytest.mark.parametrize("improvement", [-0.01, 0, 0.035])
def test_holdouts_set_aside_the_long_term_rate_where_the_data_contradicts_it(improvement):
    fit = mortxl.fit("AUTO", simulated(improvement))
    errors = np.log(fit.forecast(10).rates / truth(np.arange(2020, 2030), improvement))
    assert fit.summary()["weight_long_term"] < 0.02
    assert np.abs(errors).mean() < 0.02


def test_a_steady_gap_is_kept():
    fit = mortxl.fit("AUTO", simulated(0.02, levels=(0, 0.5)))
    logs = np.log(fit.forecast(30).rates)
    assert fit.summary()["convergence"] == 0
    assert (logs[1] - logs[0])[:, -1].mean() == pytest.approx(0.5, abs=0.03)


def test_populations_end_up_improving_alike():
    logs = np.log(
        mortxl.fit("AUTO", mortxl.example("usa"), years="1970 to 2019").forecast(120).rates
    )
    gap = logs[1] - logs[0]
    assert np.abs(gap[:, 119] - gap[:, 70]).max() < 0.005


def test_a_small_population_with_many_zeros_is_not_biased():
    samples = [simulated(0.015, lives=300, seed=seed) for seed in range(20)]
    assert (samples[0].deaths == 0).mean() > 0.1
    forecasts = np.array([mortxl.fit("AUTO", data).forecast(1).rates for data in samples])
    assert abs(np.log(forecasts / truth(np.array([2020]), 0.015)).mean()) < 0.04


def test_rates_alone_give_nearly_the_forecast_of_counts():
    counts = mortxl.example("denmark").select(ages=(0, 95))
    rates = replace(counts, values={"mx": counts.rates})
    with_counts, without = (mortxl.fit("AUTO", data).forecast(15).rates for data in (counts, rates))
    assert np.abs(np.log(with_counts / without)).mean() < 0.03


def test_names_and_dates_change_nothing():
    data = simulated(0.02, levels=(0, 0.2), lives=1e4)
    moved = replace(data, populations=("x", "y"), years=data.years - 137)
    first, second = (mortxl.fit("AUTO", d).simulate(9, paths=20).collect() for d in (data, moved))
    assert first == pytest.approx(second, rel=1e-9)


@pytest.mark.parametrize("last_year", [2019, 2023])
def test_a_shock_is_not_taken_for_a_trend(last_year):
    calm = simulated(0.015, last_year=last_year)
    struck = np.isin(calm.years, [2018, 2019])
    data = replace(calm, values={**calm.values, "deaths": calm.deaths * np.where(struck, 1.2, 1)})
    assert (shock_excess(data)[0] > 0).tolist() == struck.tolist()
    excess = np.log(mortxl.fit("AUTO", data).forecast(20).rates).mean(axis=(0, 1))
    excess -= np.log(mortxl.fit("AUTO", calm).forecast(20).rates).mean(axis=(0, 1))
    assert excess[-1] == pytest.approx(excess[0], abs=0.02)
    assert excess[0] == pytest.approx(0.16 if last_year == 2019 else 0, abs=0.025)


def test_a_population_that_ends_sooner_is_forecast_from_its_own_end():
    data = simulated(0.03, levels=(0, 0.2))
    deaths = data.deaths.copy()
    deaths[1, :, -6:] = np.nan
    forecast = mortxl.fit("AUTO", replace(data, values={**data.values, "deaths": deaths})).forecast(
        4
    )
    errors = np.log(forecast.rates / truth(np.arange(2014, 2024), 0.03, (0, 0.2)))
    assert np.isnan(errors[0, :, :6]).all()
    assert np.abs(errors[1]).mean() < 0.04
    assert np.abs(errors[0, :, 6:]).mean() < 0.04


def test_the_formula_shows_the_members_and_their_weights():
    table = mortxl.example("denmark").select(ages=(50, 89)).to_table().to_block()
    header, *rows = call("AUTO_FIT", table, None, "exhibit=members")
    assert header == ["member", "window", "prior_weight", "holdout_error", "weight"]
    assert sum(row[4] for row in rows) == pytest.approx(1)
    by_error = sorted(rows, key=lambda row: row[3])
    kept = [row[4] / row[2] for row in by_error]
    assert kept == sorted(kept, reverse=True)
    _, *rows = call(
        "AUTO_FIT", table, None, "exhibit=members; long_term_rate=none; weighting=equal"
    )
    assert [row[4] for row in rows] == pytest.approx([1 / 7] * 7)


def test_too_few_years_for_a_holdout_is_said():
    fit = mortxl.fit("AUTO", simulated(0.02, last_year=1985))
    assert "too few years for a hold-out" in fit.forecast(5).notes[0]
    assert fit.summary()["weight_long_term"] == pytest.approx(0.4)


def test_it_beats_the_best_of_xus_models():
    data = hmd(*(f"{code} male" for code in XU_COUNTRIES), ages=(0, 89), years=(1948, 2009))
    forecast = mortxl.fit("AUTO", data, years=(1948, 1994)).forecast(15).rates
    observed = data.select(years=(1995, 2009)).rates
    assert np.abs(np.log(observed[observed > 0] / forecast[observed > 0])).mean() < 0.135


def test_a_partly_weighted_shock_counts_by_its_weight():
    usa = mortxl.example("usa").select(ages=(65, 89), years=(1980, 2022), populations="male")
    fits = [mortxl.fit("AUTO", usa, year_weights=f"2020 to 2022: {w}") for w in (0, 0.001, 0.1, 1)]
    without, _, tenth, full = (np.log(fit.forecast(10).rates) for fit in fits)
    assert (tenth - without).mean() / (full - without).mean() == pytest.approx(0.1, abs=0.02)
    spreads = [fit.simulate(1, paths=2000).quantile(0.9).rates for fit in fits[:2]]
    widths = [np.log(high / np.exp(without[..., :1])).mean() for high in spreads]
    assert widths[1] == pytest.approx(widths[0], rel=0.1)


def test_a_holdout_forecast_cannot_see_past_its_origin():
    def forecasts(data):
        groups = np.zeros(2, int)
        holdouts = make_holdouts(data, weigh(data, np.ones(data.shape)), groups)
        return {h.origin: [h.member_forecast(m, 0.015) for m in MEMBERS] for h in holdouts}

    data = simulated(0.02, levels=(0, 0.5))
    deaths = data.deaths * np.where(data.years > 2009, 3, 1)
    before, after = (
        forecasts(data),
        forecasts(replace(data, values={**data.values, "deaths": deaths})),
    )
    for origin in (1999, 2004, 2009):
        np.testing.assert_array_equal(before[origin], after[origin])
    assert not np.allclose(before[2014], after[2014])
