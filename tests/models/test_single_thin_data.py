"""Few deaths, unweighted cells and odd grids: none may steer a forecast unseen."""

from dataclasses import replace

import numpy as np
import pytest

import mortxl
from mortxl.data.experience import Experience
from mortxl.models.shared.runaway import runaway
from mortxl.stats.splines import walk_behind
from tests.support import hmd

AGES, YEARS = np.arange(55, 100), np.arange(1985, 2010)


def law(years, ages=AGES):
    return np.exp(-4.3 + 0.1 * (ages[:, None] - 65) - 0.02 * (years - 2000))


def scheme(lives, seed=0):
    """Simulated pensioners, most of them near 68, with no cohort effect."""
    shape = np.exp(-(((AGES - 68) / 11) ** 2) / 2)
    exposure = np.outer(lives * shape / shape.sum(), np.ones(len(YEARS)))
    deaths = np.random.default_rng(seed).poisson(exposure * law(YEARS))
    return Experience(("simulated",), AGES, YEARS, {"deaths": [deaths], "exposure": [exposure]})


def rates_alone(data):
    return replace(data, values={"mx": data.rates})


def years_lived(rates):
    return np.exp(-np.cumsum(rates, axis=0)).sum(axis=0)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in ("LM", "BMS", "WT", "WTAP", "RWD", "DT")),
        ("LC", {"adjust": "deaths"}),
        ("LC", {"jump_off": "smooth"}),
    ],
)
def test_a_cell_with_no_weight_has_no_effect(name, options):
    data, weight = scheme(1e6), np.ones((1, len(AGES), len(YEARS)))
    weight[0, 20, -1] = weight[0, 0, 0] = 0
    spoilt = {"deaths": data.deaths * np.where(weight, 1, 4)}
    clean, other = (
        mortxl.fit(name, replace(data, values={**data.values, "weight": weight, **own}), **options)
        for own in ({}, spoilt)
    )
    assert np.array_equal(clean.forecast(5).rates, other.forecast(5).rates)
    assert clean.summary()["left_out_1"].startswith("no weight")


def test_a_last_year_whose_cells_have_no_weight_is_forecast():
    data = scheme(1e6)
    weight = np.broadcast_to(YEARS < 2009, data.shape)
    weighted = mortxl.fit("LC", replace(data, values={**data.values, "weight": weight}))
    shorter = mortxl.fit("LC", data, years=(1985, 2008))
    assert weighted.forecast(5).rates == pytest.approx(shorter.forecast(6).rates[..., 1:])


@pytest.mark.parametrize(
    ("name", "population", "ages", "counts"),
    [
        ("LC", "LUX male", (60, 105), False),
        ("LC", "ISL male", (0, 100), False),
        ("DT", "NOR female", (60, 110), True),
        ("BMS", "NOR female", (60, 110), True),
    ],
)
def test_least_squares_is_not_steered_by_ages_with_few_deaths(name, population, ages, counts):
    data = hmd(population, ages=ages, years=(1960, 2009))
    fit = mortxl.fit(name, data if counts else rates_alone(data))
    ours, poisson = (
        years_lived(f.forecast(1).select(ages=(65, 99)).rates[0])
        for f in (fit, mortxl.fit("BDV", data))
    )
    assert ours == pytest.approx(poisson, abs=0.3)
    assert "few deaths" in fit.summary()["noisy_ages"]


def test_with_no_zeros_the_svd_is_the_textbook_s_however_noisy():
    data = scheme(10_000)
    data = replace(data, values={"mx": (data.deaths + 1) / data.exposure})
    logs = np.log(data.rates[0])
    first = np.linalg.svd(logs - logs.mean(axis=1, keepdims=True))[0][:, 0]
    assert mortxl.fit("LC", data).table("age").column("bx") == pytest.approx(first / first.sum())


def test_rwd_takes_a_noisy_age_s_drift_from_all_its_years():
    data = scheme(20_000)
    drift = np.array(mortxl.fit("RWD", data).table("age").column("drift"))
    with np.errstate(divide="ignore", invalid="ignore"):
        ends = np.log(data.rates[0, :, -1] / data.rates[0, :, 0]) / 24
    errors = [np.abs(d[np.isfinite(ends)] + 0.02).mean() for d in (drift, ends)]
    assert errors[0] < 0.7 * errors[1]


@pytest.mark.parametrize("name", ["APC", "M6", "M7"])
def test_thin_cohorts_do_not_keep_their_noise_for_life(name):
    errors = {"smooth": 0.0, "keep": 0.0}
    for seed in range(4):
        fit = mortxl.fit(name, scheme(3000, seed))
        for rule in errors:
            forecast = fit.forecast(15, thin_cohorts=rule)
            errors[rule] += np.abs(np.log(forecast.rates[0] / law(forecast.years)))[:30].mean()
    assert errors["smooth"] < 0.85 * errors["keep"]


def test_the_walk_behind_a_series_keeps_what_is_precise_and_bridges_what_is_not():
    walk = np.random.default_rng(0).normal(0.1, 1, 40).cumsum()
    noisy, precision = walk + 50 * (np.arange(40) == 20), np.where(np.arange(40) == 20, 1e-6, 1e4)
    walk[20] = (walk[19] + walk[21]) / 2
    assert walk_behind(noisy, precision) == pytest.approx(walk, abs=0.01)


@pytest.mark.parametrize(
    ("name", "population", "ages", "years"),
    [
        ("APC", "ISL female", (0, 110), (1960, 2009)),  # an age that nobody reached
        ("M7", "NOR female", (60, 110), (1970, 2009)),  # a cohort in which everybody died
        ("M7", "EST male", (60, 105), (1961, 2004)),  # a first Newton step that overshoots
        ("ASE", "ISL male", (0, 100), (1961, 2019)),  # a likelihood with no maximum
    ],
)
def test_the_oldest_ages_leave_a_fit_that_expects_the_deaths(name, population, ages, years):
    data = hmd(population, ages=ages, years=years)
    fit = mortxl.fit(name, data)
    expected = np.nansum(fit.forecast(1).rates[..., 0] * data.exposure[..., -1])
    assert fit.converged
    assert expected == pytest.approx(np.nansum(data.deaths[..., -1]), rel=0.1)


@pytest.mark.parametrize("name", ["APC", "PLAT", "RWD", "WTAP", "BMS", "ASE", "RH"])
def test_iceland_at_all_ages_does_not_run_away(name):
    data = hmd("ISL female", ages=(0, 100), years=(1961, 2004))
    assert mortxl.fit(name, data).forecast(30).cautions == ()


def test_rh_holds_the_cohort_trend_where_the_free_one_would_run_away():
    data = hmd("FRATNP female", ages=(55, 89), years=(1961, 2011))
    default, free = (mortxl.fit("RH", data, cohort_trend=t) for t in (None, "free"))
    assert (default.forecast(30).cautions, free.forecast(30).cautions) == ((), ("runs away",))
    assert "would run away. So cohort_trend=none" in default.summary()["warning_1"]


@pytest.mark.parametrize(
    ("ages", "yearly", "warning"),
    [
        ((70, 70), 0.15, "age 70"),
        ((80, 90), -0.08, "times that of 2010"),
        ((104, 110), 0.08, "oldest ages are unsteady"),
        ((60, 99), 0.03, "rose in the data"),
        ((40, 40), 0.08, None),
        ((5, 10), -0.5, None),
    ],
)
def test_what_counts_as_running_away(ages, yearly, warning):
    every, future = np.arange(111), np.arange(2010, 2040)
    data = Experience(("simulated",), every, YEARS, {"mx": [law(YEARS, every)]})
    rates = law(future, every)
    rates[ages[0] : ages[1] + 1] *= np.exp(yearly * np.arange(30))
    found = runaway(data, rates[None], future)
    assert found is None if warning is None else warning in found.warning


def test_wtap_on_a_few_uneven_years_keeps_the_yearly_pace():
    data = scheme(1e8)
    sparse = data.take(years=np.isin(YEARS, [1985, 1993, 2000, 2005, 2006, 2009]))
    whole, few = (mortxl.fit("WTAP", d, ages=(55, 95)).forecast(10).rates for d in (data, sparse))
    assert few == pytest.approx(whole, rel=0.02)
