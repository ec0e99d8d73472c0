from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import mortxl
from tests.support import hmd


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
    assert fit.summary()["parameters"] == parameters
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
    assert "oldest_ages" in fit.summary()
