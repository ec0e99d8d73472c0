"""Kleinow and Vellekoop: the closed forms, the simulation tables and the fits."""

import numpy as np
import pytest
import scipy

import mortxl
from mortxl.stats.minimum_reversion import SYMBOLS, MinimumReversion, fit_minimum_reversion
from mortxl.stats.process import Draws
from tests.support import hmd

SIZES = (2, 3, 4, 8, 16)
# By lambda: the exact value for two populations, then the simulated ones for SIZES.
DRIFTS = {
    0.0125: (-0.0447, -0.0448, -0.0671, -0.0817, -0.1129, -0.1401),
    0.025: (-0.0635, -0.0635, -0.0952, -0.1158, -0.1602, -0.1987),
    0.05: (-0.0903, -0.0903, -0.1355, -0.1649, -0.2280, -0.2828),
    0.1: (-0.1294, -0.1294, -0.1942, -0.2362, -0.3266, -0.4052),
    0.2: (-0.1881, -0.1881, -0.2821, -0.3432, -0.4745, -0.5887),
    0.4: (-0.2821, -0.2821, -0.4231, -0.5147, -0.7118, -0.8830),
}
RANGES = {
    0.0125: (7.1589, 7.1593, 10.7386, 13.0627, 18.0644, 22.4106),
    0.025: (5.0781, 5.0774, 7.6185, 9.2656, 12.8138, 15.8962),
    0.05: (3.6137, 3.6132, 5.4202, 6.5931, 9.1178, 11.3112),
    0.1: (2.5887, 2.5886, 3.8831, 4.7229, 6.5316, 8.1031),
    0.2: (1.8806, 1.8806, 2.8209, 3.4313, 4.7454, 5.8866),
    0.4: (1.4105, 1.4104, 2.1156, 2.5735, 3.5501, 4.415),
}
NORDIC = ("DNK male", "NOR male", "SWE male", "FIN male")


def limiting_drift(mu, reversion, spread):
    """Their (7), for two series. `spread` is the standard deviation of the shocks' difference."""
    return mu - spread * np.sqrt(reversion / (2 * np.pi * (2 - reversion)))


def limiting_range(reversion, spread):
    """Their (8): the expected gap between two series in the long run."""
    return spread * np.sqrt(2 / (np.pi * reversion * (2 - reversion)))


def process(size, mu=0.0, zeta=0.0, reversion=0.0, sigma=1.0, rho=0.0):
    mu, zeta, reversion, sigma, rho = (np.ones(size) * v for v in (mu, zeta, reversion, sigma, rho))
    return MinimumReversion(0 * mu, 0 * mu, np.array([mu, zeta, reversion]), sigma, rho)


def assert_long_run(model, drift, gap):
    """Within four Monte Carlo standard errors, after the start has been forgotten."""
    paths = model.paths(1000, Draws(100, np.random.default_rng(1)))[..., 400:]
    lowest = paths.min(axis=1)
    drifts, gaps = (lowest[:, -1] - lowest[:, 0]) / 599, np.ptp(paths, axis=1).mean(axis=1)
    assert drifts.mean() == pytest.approx(drift, abs=4 * scipy.stats.sem(drifts))
    assert gaps.mean() == pytest.approx(gap, abs=4 * scipy.stats.sem(gaps))


@pytest.mark.parametrize("reversion", DRIFTS)
def test_the_closed_forms_and_both_simulation_tables(reversion):
    drifts, ranges = DRIFTS[reversion], RANGES[reversion]
    assert limiting_drift(0, reversion, 2**0.5) == pytest.approx(drifts[0], abs=5e-5)
    assert limiting_range(reversion, 2**0.5) == pytest.approx(ranges[0], abs=5e-5)
    for size, drift, gap in zip(SIZES, drifts[1:], ranges[1:], strict=True):
        assert_long_run(process(size, reversion=reversion), drift, gap)


def test_the_closed_forms_hold_with_drift_and_correlation():
    model = process(2, mu=-0.3, reversion=0.2, sigma=np.array([1, 2]), rho=np.array([0.9, 0.5]))
    spread = np.sqrt(1 + 4 - 2 * 0.45 * 2)
    assert_long_run(model, limiting_drift(-0.3, 0.2, spread), limiting_range(0.2, spread))


def test_the_central_path_has_the_drift_that_the_shocks_generate():
    centre = process(2, reversion=0.2).paths(200, None)[0, 0]
    assert (centre[-1] - centre[49]) / 150 == pytest.approx(DRIFTS[0.2][0], rel=0.01)


def test_estimates_recover_the_truth_and_their_errors_match_their_scatter():
    truth = process(4, -0.02, -0.3, 0.1, np.array([0.02, 0.03, 0.04, 0.05]), 0.6)
    samples = truth.paths(200, Draws(60, np.random.default_rng(2)))
    fits = [fit_minimum_reversion(series, np.arange(200), SYMBOLS) for series in samples]
    assert all(fit.converged for fit in fits)
    for symbol, values in truth.figures.items():
        estimates = np.array([fit.process.figures[symbol][1] for fit in fits])
        error = np.mean([fit.errors[symbol][1] for fit in fits])
        assert estimates.mean() == pytest.approx(values[1], abs=0.6 * error)
        assert estimates.std() == pytest.approx(error, rel=0.3)


def test_coefficients_by_population_and_the_likelihood_against_scipy():
    truth = process(3, np.array([-0.01, -0.02, -0.03]), np.array([-0.5, 0, 0.4]), 0.2, 0.03, 0.5)
    series = truth.paths(3000, Draws(1, np.random.default_rng(3)))[0]
    fit = fit_minimum_reversion(series, np.arange(3000), SYMBOLS, SYMBOLS)
    found = fit.process
    for symbol in SYMBOLS.values():
        gaps = np.subtract(found.figures[symbol], truth.figures[symbol])
        assert (np.abs(gaps) < 4 * fit.errors[symbol]).all()
    mu, zeta, reversion = found.coefficients[:, :, None]
    changes, behind = np.diff(series), (series.min(axis=0) - series)[:, 1:-1]
    shocks = changes[:, 1:] - mu - zeta * changes[:, :-1] - reversion * behind
    normal = scipy.stats.multivariate_normal(cov=np.outer(*[found.sigma] * 2) * found.correlation)
    constant = fit.observations * np.log(2 * np.pi) / 2
    assert fit.loglik - constant == pytest.approx(normal.logpdf(shocks.T).sum())
    assert fit.parameters == 15


def test_the_papers_table_for_males():
    codes = "NLD SWE DNK BEL FIN GBRTENW FRATNP CHE AUS ITA AUT IRL NOR JPN CAN NZL_NP PRT ESP USA"
    labels = [f"{code} male" for code in (*codes.split(), "ISL")]
    fit = mortxl.fit("KV", hmd(*labels, ages=(20, 95), years=(1951, 2011)))
    table = fit.exhibits()[0].table
    assert table.column("parameters") == [42, 42, 42, 43]
    assert table.column("loglik") == pytest.approx([3785.59, 3782.30, 3735.49, 3792.99], abs=10)
    assert np.argsort(table.column("bic")).tolist() == [3, 0, 1, 2]
    assert table.rows[3][4:] == pytest.approx((-0.0144, 0.0201, -0.3290, 0.0334), rel=0.025)
    assert fit.summary()["period_observations"] == 1180


def test_kt_is_the_log_rate_at_the_reference_age_which_leaves_the_forecast_alone():
    data = hmd(*NORDIC, ages=(50, 89), years=(1970, 2009))
    at_60, at_70 = mortxl.fit("KV", data, reference_age=60), mortxl.fit("KV", data)
    kt = np.reshape(at_60.table("period").column("kt"), (4, -1))
    assert kt == pytest.approx(np.log(at_60.fitted().rates[:, 10]))
    assert at_60.forecast(20).rates == pytest.approx(at_70.forecast(20).rates, rel=1e-4)


def test_reversion_narrows_the_range_between_populations():
    data = hmd(*NORDIC, ages=(50, 89), years=(1951, 2009))

    def last_range(terms):
        exhibits = mortxl.fit("KV", data, terms=terms).simulate(100, paths=300).exhibits()
        return next(e for e in exhibits if e.name == "range").table.column("Mean")[-1]

    assert last_range("drift,ar,reversion") < 0.7 * last_range("drift,ar")


def test_a_forecast_without_reversion_says_so_in_its_corner():
    data = hmd("USA male", "BEL male", "SWE male", ages=(50, 95), years=(1980, 2019))
    assert mortxl.fit("KV", data).forecast(5).cautions == ("no reversion: lambda is 0",)
    assert mortxl.fit("KV", data, terms="drift,ar").forecast(5).cautions == ()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference_age": 30}, "not among the ages"),
        ({"terms": "drift", "by_population": "ar"}, "not in terms"),
        ({"year_weights": "1992: 0, 1995: 0, 1998: 0"}, "evenly spaced years"),
    ],
)
def test_impossible_requests_are_refused(options, message):
    data = mortxl.example("denmark").select(ages=(60, 80), years=(1990, 2002))
    with pytest.raises(mortxl.MortxlError, match=message):
        mortxl.fit("KV", data, **options)
