from dataclasses import replace

import numpy as np
import pytest

from mortxl.core.errors import MortxlError
from mortxl.core.options import Options
from mortxl.data.examples import example
from mortxl.data.experience import UNDATED, Experience
from mortxl.data.grids import NOT_CONVERGED
from mortxl.life.laws import LAWS
from mortxl.life.mortality import Mortality
from mortxl.life.verbs import annuity, life_expectancy, life_table, qx_table
from tests.support import hmd, reference

YEARS = np.arange(2000, 2080)


def kannisto(ages, years=YEARS, fall=0.01):
    logit = -2.8 + 0.11 * (np.asarray(ages)[:, None] - 80) - fall * (years - 2000)
    return 1 / (1 + np.exp(-logit))


def grid(first=50, top=100, years=YEARS, **more):
    ages = np.arange(first, top + 1)
    return Experience(("male",), ages, years, {"mx": kannisto(ages, years)[None]}, **more)


def with_rate(data, age, value):
    m = data.rates.copy()
    m[0, age - data.ages[0]] = value
    return replace(data, values={"mx": m})


def direct_expectancy(m):
    alive, total = 1.0, 0.0
    for rate in m:
        q = rate / (1 + rate / 2)
        total, alive = total + alive * (1 - q / 2), alive * (1 - q)
    return total + alive / 2


def test_constant_mortality_gives_its_reciprocal():
    data = Experience(("all",), np.arange(1, 60), [2000], {"mx": np.full((1, 59, 1), 0.04)})
    assert life_expectancy(data, [1, 30, 59], 2000, closure="none") == pytest.approx(25)


def test_period_table_matches_r():
    case = reference("demography_lifetable_FRATNP_female")["results"]
    data = hmd("FRATNP female", ages=(0, 100), years=(1950, 2006))
    found = life_expectancy(data, 0, case["e0"]["year"], closure="none")
    assert found == pytest.approx(case["e0"]["value"], abs=1e-7)


def test_columns_agree_with_one_another_and_with_the_infant_rule():
    table = life_table(example("usa"), 2019, populations="female")
    m, q, a, alive, dead, lived, total, e = map(np.array, map(table.column, table.header[1:9]))
    assert table.column("age") == list(range(121))
    assert a[0] == pytest.approx(0.053 + 2.8 * m[0])
    assert a[1:] == pytest.approx(0.5)
    assert dead.sum() == pytest.approx(100_000)
    assert dead / lived == pytest.approx(m)
    assert total == pytest.approx(lived[::-1].cumsum()[::-1])
    assert e == pytest.approx(total / alive)
    assert q[-1] == 1
    assert e[0] == pytest.approx(81.4, abs=0.2)  # The NCHS's figure for females in 2019.
    assert [table.column("source")[age] for age in (109, 110)] == ["given", "closure"]


@pytest.mark.parametrize("top", [84, 89, 100, 110])
def test_kannisto_rates_are_recovered_from_any_top_age(top):
    true = kannisto(np.arange(65, 120))
    period, cohort = direct_expectancy(true[:, 10]), direct_expectancy(true[:, 10:].diagonal())
    assert life_expectancy(grid(top=top), 65, 2010) == pytest.approx(period, abs=1e-5)
    assert life_expectancy(grid(top=top), 65, 2010, basis="cohort") == pytest.approx(cohort, 1e-6)


def test_an_open_group_is_not_taken_for_a_single_age():
    data = with_rate(grid(top=90, open_top=True), 90, 0.31)
    assert life_expectancy(data, 65, 2010) == pytest.approx(life_expectancy(grid(), 65, 2010))
    assert life_expectancy(data, 90, 2010, closure="none") == pytest.approx(1 / 0.31)


@pytest.mark.parametrize("top", [89, 100, 110])
def test_closure_is_steady_on_a_small_simulated_population(top):
    ages = np.arange(60, top + 1)
    true = kannisto(ages, fall=0)
    exposure = 600 * np.exp(-true.cumsum(axis=0))
    exposure[exposure < 0.3] = 0
    deaths = np.random.default_rng(1).poisson(true * exposure)
    data = Experience(("male",), ages, YEARS, {"deaths": [deaths], "exposure": [exposure]})
    q = qx_table(data).values["qx"][0]
    assert np.isfinite(q).all()
    assert q[112 - 60].mean() == pytest.approx(0.504, abs=0.03)
    assert np.abs(np.diff(q[112 - 60])).max() < 0.09
    truth = direct_expectancy(kannisto(np.arange(80, 120), fall=0)[:, 0])
    assert life_expectancy(data, 80, YEARS).mean() == pytest.approx(truth, abs=0.1)


@pytest.mark.parametrize("top", [89, 100, 110])
@pytest.mark.parametrize("population", ["ISL male", "LUX female"])
def test_closure_is_steady_on_the_smallest_countries(population, top):
    q = qx_table(hmd(population, ages=(0, top), years=(1960, 2014))).values["qx"][0]
    assert ((q[112] > 0.4) & (q[112] < 0.67)).all()
    assert np.abs(np.diff(q[112])).max() < 0.1


@pytest.mark.parametrize("closure", LAWS)
def test_every_law_rises_from_the_given_rates_to_certain_death(closure):
    q = qx_table(grid(top=89), closure=closure).values["qx"][0, 89 - 50 :, 0]
    assert 1.05 < q[1] / q[0] < 1.13
    assert (np.diff(q) >= 0).all()
    assert q[-1] == 1


def test_other_laws_meet_their_definitions():
    ages = np.arange(60, 90)
    gompertz = 0.01 * np.exp(0.1 * (np.arange(60, 111) - 60))
    data = Experience(("female",), ages, [2000], {"mx": gompertz[None, :30, None]})
    assert life_table(data, 2000, closure="gompertz").column("mx")[:51] == pytest.approx(gompertz)
    assert life_table(data, 2000, closure="coale_kisker").column("mx")[50] == pytest.approx(0.8)
    q = life_table(data, 2000, closure="log_quadratic").column("qx")
    assert np.log(q[40]) / np.log(q[50]) == pytest.approx(30**2 / 20**2)


def test_later_years_do_not_change_an_earlier_table():
    data = example("denmark").select(populations="male")
    shorter = data.select(years=(None, 1995))
    assert life_expectancy(shorter, 95, 1995) == pytest.approx(life_expectancy(data, 95, 1995))


def test_paths_go_through_the_same_code_as_one_grid():
    data = grid(top=89)
    paths = data.rates * np.array([0.8, 1.0, 1.3])[:, None, None]
    together = Mortality.of_rates(paths, data, 0, YEARS, Options())
    alone = [
        life_expectancy(replace(data, values={"mx": m[None]}), 70, YEARS[:3], basis="cohort")
        for m in paths
    ]
    assert together.expectancy(70, YEARS[:3], "cohort") == pytest.approx(np.array(alone))


def test_an_abridged_table_sums_the_full_one():
    data = example("usa").select(populations="male")
    full, short = life_table(data, 2000), life_table(data, 2000, abridged=True)
    assert short.column("age")[:4] == [0, 1, 5, 10]
    assert short.column("ex")[3] == full.column("ex")[10]
    assert short.column("Lx")[1] == pytest.approx(sum(full.column("Lx")[1:5]))
    assert short.column("dx")[15] == pytest.approx(sum(full.column("dx")[70:75]))


def test_rates_in_bands_give_nearly_the_single_age_table():
    data = example("usa").select(populations="male")
    short = life_table(data, 2000, abridged=True)
    ages, m = short.column("age")[:21], np.array(short.column("mx")[:21])
    banded = Experience(("male",), ages, [2000], {"mx": m[None, :, None]})
    table = life_table(banded, 2000)
    assert table.column("qx")[13:18] == pytest.approx(short.column("qx")[13:18], rel=0.001)
    assert table.column("ex")[:15] == pytest.approx(short.column("ex")[:15], abs=0.02)


@pytest.mark.parametrize("country", ["USA", "NOR"])
def test_counts_in_bands_give_the_life_expectancy_of_single_ages(country):
    # A constant force within each band would add 0.14 years.
    single = hmd(f"{country} male", ages=(60, 99), years=(1980, 2019))
    sums = {name: np.add.reduceat(v, range(0, 40, 5), axis=1) for name, v in single.values.items()}
    banded = Experience(single.populations, single.ages[::5], single.years, sums)
    each, bands = (life_expectancy(data, 65, single.years) for data in (single, banded))
    assert abs((bands - each).mean()) < 0.04


def test_a_table_that_is_closed_already_is_taken_as_it_is():
    noisy = hmd("ISL male", ages=(60, 110), years=(1980, 2019))
    again = life_expectancy(qx_table(noisy), 90, noisy.years)
    assert again == pytest.approx(life_expectancy(noisy, 90, noisy.years), rel=1e-12)


def test_a_cohort_is_never_cut_short():
    short = grid(years=YEARS[:30])
    with pytest.raises(MortxlError, match=r"needs rates to 2064.*horizon of 65"):
        life_expectancy(short, 65, 2010, basis="cohort")
    whole = life_expectancy(grid(years=YEARS[:65]), 65, 2010, basis="cohort")
    held, extended = (
        life_expectancy(short, 65, 2010, basis="cohort", beyond=way) for way in ("hold", "extend")
    )
    true = kannisto(np.arange(65, 120))
    assert held == pytest.approx(direct_expectancy(true[range(55), np.arange(10, 65).clip(0, 29)]))
    assert extended == pytest.approx(whole, abs=0.005)


def test_a_table_with_no_year_holds_for_every_year():
    undated = replace(grid(years=YEARS[:1]), years=[UNDATED])
    assert annuity(undated, 65, 2031, 0.03) == pytest.approx(
        annuity(grid(), 65, 2000, 0.03, basis="period")
    )


def test_a_young_grid_serves_a_term_that_ends_within_it():
    assert annuity(grid(top=64), 50, 2000, 0.03, term=15) == annuity(
        grid(), 50, 2000, 0.03, term=15
    )


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (grid(top=70), {}, "too young to close"),
        (grid(first=70), {}, "Age 65 is outside"),
        (grid(years=YEARS[20:]), {}, "no rates for 2010"),
        (grid(years=YEARS[::5]), {"basis": "cohort"}, "no rates for 2011"),
        (grid(quantile=0.995), {}, "MORT_SIMULATE"),
        (grid(cautions=(NOT_CONVERGED,)), {}, "cautions=accept"),
        (grid(cautions=("runs away",)), {}, "runs away"),
        (replace(grid(), values={"fx": grid().rates}), {}, "fertility"),
        (with_rate(grid(), 70, np.nan), {}, "age 70 in 2010 is missing"),
        (with_rate(grid(), 100, 0), {"closure": "none"}, "life has no end"),
        (example("usa"), {}, "populations="),
        (grid(), {"sex": "female"}, "Mend sex"),
        (grid(), {"populations": "NLD female"}, "No population"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(MortxlError, match=message):
        life_expectancy(data, 65, 2010, **options)
