from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import mortxl
from tests.support import XU_COUNTRIES, hmd


def z_scores(data, rates):
    return norm.ppf(np.cumprod(1 - data.to_q(rates), axis=-2))


@pytest.fixture(scope="module")
def usa():
    return mortxl.example("usa").select(ages=(0, 89), years=(1950, 1994))


def test_the_parameters_are_those_of_the_weighted_regression(usa):
    data = usa.select(ages=(0, 29), years=(1980, 1994))
    z = z_scores(data, data.rates)
    alive = np.concatenate([np.ones((2, 1, 15)), norm.cdf(z)[:, :-1]], axis=1)
    _, age, year = np.indices((2, 30, 14)).reshape(3, -1)
    root = np.sqrt(alive[..., 1:].ravel())
    design = np.hstack([np.eye(30)[age], np.eye(14)[year]]) * root[:, None]
    ax, kt = np.split(np.linalg.lstsq(design, np.diff(z).ravel() * root)[0], [30])
    fit = mortxl.fit("JWT", data)
    assert fit.table("age").column("ax") == pytest.approx(ax + kt.mean(), abs=1e-9)
    assert fit.table("period").column("kt")[1:] == pytest.approx(kt - kt.mean(), abs=1e-9)


def test_the_forecast_is_equation_4_8(usa):
    fit = mortxl.fit("JWT", usa, jump_off="actual", kt_splines=0)
    ax, kt = np.array(fit.table("age").column("ax")), np.array(fit.table("period").column("kt")[1:])
    slope = kt[1:] @ kt[:-1] / (kt[:-1] @ kt[:-1])
    steps = np.arange(1, 6)
    moved = ax[:, None] * steps + np.cumsum(kt[-1] * slope**steps)
    expected = z_scores(usa, usa.rates)[..., -1:] + moved
    assert z_scores(usa, fit.forecast(5).rates) == pytest.approx(expected, abs=1e-8)


def test_paths_carry_the_variance_of_the_unsmoothed_index(usa):
    fit = mortxl.fit("JWT", usa)
    z = z_scores(usa, fit.simulate(12, paths=1000, uncertainty="process").collect()[:, :, :, -2:])
    kt = np.array(fit.table("period").column("kt")[1:])
    assert np.diff(z[:, 0, 65]).std() == pytest.approx(kt.std(), rel=0.15)


def test_no_probability_is_negative_at_any_horizon_and_the_repair_is_reported():
    fit = mortxl.fit("JWT", mortxl.example("denmark"), ages=(0, 95), output="qx")
    q = fit.forecast(300).values["qx"]
    assert ((q > 0) & (q < 1)).all()
    assert fit.simulate(100, paths=20).collect().min() > 0
    assert "first in 20" in fit.summary()["crossing_repair"]


def test_a_population_that_ends_early_follows_the_others_until_they_end(usa):
    rates = usa.rates.copy()
    rates[1, :, -2:] = np.nan
    fit = mortxl.fit("JWT", replace(usa, values={"mx": rates}), jump_off="actual")
    forecast = fit.forecast(1)
    shift = np.array(fit.table("age").column("ax")) + fit.table("period").column("kt")[-2]
    assert forecast.years.tolist() == [1993, 1994, 1995]
    assert z_scores(usa, forecast.rates)[1, :, 0] == pytest.approx(
        z_scores(usa, rates)[1, :, -3] + shift
    )


@pytest.mark.parametrize("variant", ["standard", *"abcdef"])
def test_each_variant_recovers_the_shifts_that_made_the_data(variant):
    ages, years, labels = np.arange(50, 70), np.arange(1980, 2001), ("a", "b", "c")
    ax, bx = np.linspace(0.01, 0.014, 20), np.linspace(0.8, 1.2, 20)
    kt = np.random.default_rng(4).normal(0, 0.01, 20)
    kt += 0.004 * (variant in "df") - kt.mean()
    rho = np.array([-0.004, 0.001, 0.003]) + 0.01 * (variant == "c")
    rho = np.array([0.5, 1.1, 1.4]) if variant in "df" else rho
    a, b, r = ax[:, None], bx[:, None], rho[:, None, None]
    shifts, truth, parameters = {
        "standard": (a + kt, {"ax": ax}, 39),
        "a": (a + b * kt, {"ax": ax, "bx": bx}, 58),
        "b": (a + kt + r, {"ax": ax, "rho": rho}, 41),
        "c": (kt + r, {"rho": rho}, 22),
        "d": (a + b * kt * r, {"ax": ax, "bx": bx, "rho": rho}, 61),
        "e": (a + b * kt + r, {"ax": ax, "bx": bx, "rho": rho}, 60),
        "f": (a + kt * r, {"ax": ax, "rho": rho}, 42),
    }[variant]
    steps = np.insert(np.broadcast_to(shifts, (3, 20, 20)), 0, 0, axis=2)
    z = np.linspace(2.4, 0.3, 20)[:, None] + np.array([0, 0.1, 0.2])[:, None, None]
    q = -np.expm1(np.diff(norm.logcdf(z + steps.cumsum(axis=2)), axis=1, prepend=0))
    data = mortxl.Experience(labels, ages, years, {"qx": q})
    fit = mortxl.fit("JWT", data, variant=variant, jump_off="actual", kt_splines=0)
    assert fit.converged
    assert fit.summary()["parameters"] == parameters + z.size
    assert fit.table("period").column("kt")[1:] == pytest.approx(kt, abs=1e-6)
    for name, values in truth.items():
        part = "population" if name == "rho" else "age"
        assert fit.table(part).column(name) == pytest.approx(values, abs=1e-6)
    distant = np.diff(z_scores(data, fit.forecast(20).rates))[..., -1]
    assert distant == pytest.approx(steps[..., 1:].mean(axis=2), abs=1e-5)


@pytest.mark.parametrize("name", ["JWT", "WT"])
def test_the_oldest_ages_do_not_drag_their_rates_to_zero(name):
    data = hmd("DNK male", "NOR male", "SWE male", ages=(0, 109), years=(1960, 2009))
    fit = mortxl.fit(name, data)
    rates = fit.forecast(40).rates[:, 90:, -1]
    assert (np.diff(rates) > 0).all()
    assert rates[:, 10:].min() > 0.3
    assert fit.fitted().rates[:, 100:].min() > 0.3
    assert fit.fitted().rates[:, 100].max() < 0.7
    assert "oldest_ages" in fit.summary()


@pytest.mark.parametrize(
    ("sex", "published"),
    [("female", {"WT": 1.57, "JWT": 2.31}), ("male", {"WT": 2.13, "JWT": 2.45})],
)
def test_the_likelihood_is_that_of_table_6_1(sex, published):
    data = hmd(*(f"{code} {sex}" for code in XU_COUNTRIES), ages=(0, 89), years=(1948, 1994))
    for name, millions in published.items():
        loglik = mortxl.fit(name, data).summary()["loglik"]
        assert -2e-6 * loglik == pytest.approx(millions, rel=0.012)


@pytest.mark.parametrize("splines", [0, 4])
def test_the_fan_is_as_wide_as_the_errors_on_simulated_shifts(splines):
    ages, years, horizon = np.arange(60, 65), np.arange(1970, 2010), 20
    rng, covered = np.random.default_rng(2), []
    for _ in range(120):
        z = np.linspace(2, 1, 5)[:, None] + rng.normal(0.01, 0.01, len(years) + horizon).cumsum()
        q = -np.expm1(np.diff(norm.logcdf(z), axis=0, prepend=0))
        data = mortxl.Experience(["simulated"], ages, years, {"qx": q[None, :, :-horizon]})
        fit = mortxl.fit("JWT", data, jump_off="actual", kt_splines=splines, output="qx")
        low, high = np.quantile(fit.simulate(horizon, paths=200).collect()[:, 0, 0, -1], [0.1, 0.9])
        covered.append(low < q[0, -1] < high)
    assert np.mean(covered) == pytest.approx(0.8, abs=0.08)


def test_paths_draw_the_error_of_the_mean_shift(usa):
    usa = usa.select(ages=(60, 62))
    fit = mortxl.fit("JWT", usa, kt_splines=0)
    summary, horizon, changes = fit.summary(), 44, 44

    def variance(uncertainty):
        paths = fit.simulate(horizon, paths=1500, uncertainty=uncertainty)
        return z_scores(usa, paths.collect(lambda block: block[..., -1:]))[:, 0, 0].var()

    long_run = (summary["kt_sigma"] / (1 - summary["kt_ar1"])) ** 2
    assert variance("process") == pytest.approx(horizon * long_run, rel=0.12)
    assert variance("drift") == pytest.approx((horizon + horizon**2 / changes) * long_run, rel=0.12)


def test_a_forecast_that_carries_on_a_late_rise_is_reported():
    def warned(**options):
        notes = mortxl.fit("JWT", mortxl.example("usa"), **options).forecast(1).notes
        return any("forecast to be higher" in note for note in notes)

    assert warned()
    assert not warned(year_weights="2020 to 2022: 0")
    assert not warned(kt_splines=0)


def test_the_long_run_pace_counts_every_year_of_a_gap(usa):
    data = usa.select(ages=(0, 0), populations="male").take(
        years=~np.isin(usa.years, range(1970, 1980))
    )
    z = z_scores(data, data.rates)[0, 0]
    future = z_scores(data, mortxl.fit("JWT", data, kt_splines=0).forecast(40).rates)[0, 0]
    assert future[-1] - future[-2] == pytest.approx((z[-1] - z[0]) / 44)


@pytest.mark.parametrize("variant", ["d", "f"])
def test_a_multiplying_rho_converges_when_the_populations_are_alike(variant):
    data = hmd("NLD male", "BEL male", ages=(50, 79), years=(1985, 2019))
    assert mortxl.fit("JWT", data, variant=variant).converged


def test_a_multiplying_rho_refuses_populations_with_different_years():
    data = hmd("NLD male", "SVN male", ages=(50, 79), years=(1970, 2010))
    with pytest.raises(mortxl.MortxlError, match="every population in every year"):
        mortxl.fit("JWT", data, variant="f")
