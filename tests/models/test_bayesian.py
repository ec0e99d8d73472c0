import functools

import numpy as np
import pytest

import mortxl
from studies.small_population import TRUTH, simulate
from tests.support import hmd


@functools.cache
def simulated():
    data, logs = simulate(seed=1)
    return data, logs, mortxl.fit("CBDCK", data)


def test_the_posterior_recovers_simulated_parameters():
    *_, fit = simulated()
    rows = {row[0]: row for row in fit.exhibits()[0].table.rows}
    errors = np.array([(rows[name][1] - true) / rows[name][2] for name, true in TRUTH.items()])
    assert np.abs(errors).max() < 3
    assert rows["kt_sigma"][2] < 0.004
    summary = fit.summary()
    assert summary["r_hat"] < 1.05
    assert summary["effective_sample_size"] >= 100


def test_missing_cells_and_years_are_estimated():
    data, logs, fit = simulated()
    errors, missing = np.log(fit.fitted().rates) - logs, np.isnan(data.deaths)
    assert np.abs(errors[~missing]).mean() < 0.01
    assert np.abs(errors[missing]).mean() < 0.03
    forecast = fit.forecast(3)
    assert forecast.years.tolist() == list(range(2005, 2013))
    assert np.isnan(forecast.rates[0, :, :5]).all()
    assert forecast.rates[1, :, :5] == pytest.approx(fit.fitted().rates[1, :, -5:])


def test_the_fan_has_the_true_width_and_the_gap_stays_bounded():
    *_, fit = simulated()
    process, whole = (
        np.log(fit.simulate(40, uncertainty=kind).collect()[:, :, -1, -1])
        for kind in ("process", "drift")
    )
    assert process[:, 0].std() == pytest.approx(0.025 * 40**0.5, rel=0.2)
    assert whole[:, 0].std() > 1.2 * process[:, 0].std()
    assert np.diff(whole).std() < 0.06


def test_an_actual_jump_off_starts_from_each_populations_last_rates():
    data, _, fit = simulated()
    moved = fit.forecast(1, jump_off="actual").rates / fit.forecast(1).rates
    last = data.rates / fit.fitted().rates
    assert moved[..., -1] == pytest.approx(np.array([last[0, :, -1], last[1, :, -6]]))


def test_short_chains_and_a_small_leader_are_named():
    data = simulated()[0].take([1, 0]).select(years=(1985, 2000))
    forecast = mortxl.fit("CBDCK", data, samples=20, chains=2).forecast(2)
    assert "not converged" in forecast.cautions
    assert "populations=large, small" in " ".join(forecast.notes)
    assert data.select(populations="large, small").populations == ("large", "small")


def test_icelands_fan_is_narrower_beside_sweden_than_from_apc_alone():
    data = hmd("SWE male", "ISL male", ages=(60, 89), years=(1965, 2009))
    joint, alone = (
        np.log(mortxl.fit(model, data).simulate(25).collect()[:, 1, :, -1]).std(axis=0)
        for model in ("CBDCK", "APC")
    )
    assert (joint < 0.6 * alone).all()
