import numpy as np
import pytest
from statsmodels.tsa.arima.model import ARIMA

from mortxl.stats.arima import fit_arima
from mortxl.stats.arma import choose_arma, fit_arma
from mortxl.stats.process import Draws
from mortxl.stats.random_walk import fit_random_walk
from mortxl.stats.weighted_process import pull_to_trend


def simulated(differences, size=70):
    shocks = np.random.default_rng(3).normal(size=size + 1)
    values = np.zeros(size)
    for t in range(1, size):
        values[t] = 0.6 * values[t - 1] + shocks[t] + 0.3 * shocks[t - 1]
    return (values + 0.5).cumsum() if differences else values + 0.5


def draws(paths=20_000, parameters=False):
    return Draws(paths, np.random.default_rng(4), parameters)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("order", [(1, 1, 0), (2, 0, 0), (1, 0, 1), (0, 1, 2), (1, 2, 0)])
def test_arima_matches_statsmodels(order):
    series = simulated(order[1])
    oracle = ARIMA(series, order=order, trend="ctn"[order[1]]).fit()
    found = fit_arma(series, order)
    centre, _, response = found.forecast(10)
    expected = oracle.get_forecast(10)
    assert found.loglik == pytest.approx(oracle.llf, abs=2e-3)
    assert centre == pytest.approx(expected.predicted_mean, abs=5e-3)
    growth = np.linalg.norm(response, axis=1) / response[0, 0]
    assert growth == pytest.approx(expected.se_mean / expected.se_mean[0], rel=5e-3)


def test_arima_does_not_depend_on_the_units():
    series = simulated(0)
    assert fit_arma(series * 1e-7, (2, 0, 0)).ar == pytest.approx(
        fit_arma(series, (2, 0, 0)).ar, abs=1e-5
    )


def test_arima_paths_have_the_variance_of_the_closed_form():
    process = fit_arima(simulated(0)[None], np.arange(70), lambda s: fit_arma(s, (1, 0, 0)))
    model = process.models[0]
    expected = model.sigma**2 * (1 - model.ar[0] ** (2 * np.arange(1, 9))) / (1 - model.ar[0] ** 2)
    assert process.paths(8, draws())[:, 0].var(axis=0) == pytest.approx(expected, rel=0.04)


def test_the_automatic_order_finds_a_drift_and_keeps_a_straight_line():
    assert choose_arma(simulated(1, 150)).differences == 1
    assert choose_arma(3 - 2.0 * np.arange(20)).forecast(2)[0] == pytest.approx([-37, -39])


def test_a_random_walk_is_per_calendar_year():
    walk = fit_random_walk(np.array([[0.0, -1, -7, -10]]), np.array([2000, 2001, 2005, 2010]))
    assert walk.drift == pytest.approx([-1])
    assert walk.covariance[0, 0] == pytest.approx((0 + 2**2 / 4 + 2**2 / 5) / 2)
    assert walk.paths(3, None)[0, 0] == pytest.approx([-11, -12, -13])


@pytest.mark.parametrize("parameters", [False, True])
def test_random_walk_paths_have_the_covariance_of_the_closed_form(parameters):
    series = np.array([simulated(1), simulated(1) + np.random.default_rng(5).normal(size=70)])
    walk = fit_random_walk(series, np.arange(70))
    found = np.cov(walk.paths(30, draws(parameters=parameters))[:, :, -1].T)
    assert found == pytest.approx(walk.covariance * (30 + parameters * 30**2 / 69), rel=0.04)


def test_a_weight_keeps_that_fraction_of_a_departure_from_trend():
    values, weights = np.array([0.0, 9, 2, 3, 14]), np.array([1, 0.25, 1, 1, 0.5])
    assert pull_to_trend(values, np.arange(5), weights) == pytest.approx([0, 3, 2, 3, 9])
