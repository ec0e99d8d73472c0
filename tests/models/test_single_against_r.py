"""The tables of docs/validation.md, and the parameters and time series behind them."""

import importlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import mortxl
from mortxl.stats.arma import choose_arma, fit_arma
from tests.support import hmd, reference, shared


@pytest.fixture
def study(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "studies")
    return importlib.import_module("against_r")


def folders():
    return shared("data/hmd"), shared("reference")


def test_stmomo_fits_and_forecasts(study):
    for name in study.STMOMO:
        row = study.stmomo_row(*folders(), name)
        assert row["parameters"] == row["R parameters"], name
        assert row["deviance"] < row["R deviance"] + 1e-3, name
        if not name.startswith(("rhnp", "rh1_")):
            assert row["deviance"] == pytest.approx(row["R deviance"], abs=1e-3), name
            assert row["fitted"] < 1e-5, name
            assert row["forecast"] < 2e-3, name


def test_demography_fits_and_forecasts(study):
    for name in study.DEMOGRAPHY:
        assert max(study.demography_row(*folders(), name).values()) < 1e-5, name


def test_simulated_quantiles(study):
    assert max(study.simulation_row(*folders(), "lc").values()) < 0.05


@pytest.mark.parametrize("name", ["lc", "apc", "m6_logit", "m7_log", "m8_log", "plat3_log", "rh1"])
def test_constraints_give_stmomo_s_parameters(study, name):
    stored = shared(f"reference/stmomo_{name}_GBRTENW_male.json")
    fit, r = study.refit(shared("data/hmd"), stored, *study.STMOMO[name])
    estimate = fit.runs[0].estimate
    theirs = [*r["kt"], *([r["gc"]] if estimate.cohort else [])]
    for ours, series in zip(
        [*estimate.period.values(), *estimate.cohort.values()], theirs, strict=True
    ):
        values = np.array(series["value"], float)
        assert ours == pytest.approx(values, abs=1e-4 * np.nanmax(np.abs(values)), nan_ok=True)


@pytest.mark.parametrize(
    ("name", "options", "deviance", "parameters"),
    [
        ("LC", {}, 1083.752, 108),
        ("LC", {"link": "logit"}, 1087.394, 108),
        ("ASE", {}, 857.944, 174),
        ("APC", {}, 839.290, 130),
        ("M6", {"link": "log"}, 853.585, 121),
        ("M7", {}, 805.204, 150),
        ("M8", {"pivot_age": 100}, 885.707, 122),
        ("PLAT", {}, 747.167, 187),
        ("RH", {"cohort_trend": "free"}, 758.233, 170),
    ],
)
def test_gaps_and_cell_weights_give_the_fits_of_glm_and_gnm(name, options, deviance, parameters):
    data = hmd("SVN male", ages=(55, 94), years=(1990, 2019))
    deaths = np.where(np.random.default_rng(1).random(data.shape) < 0.1, np.nan, data.deaths)
    weight = np.random.default_rng(0).choice([0, 0.3, 1, 1, 2], data.shape)
    data = replace(data, values={**data.values, "deaths": deaths, "weight": weight})
    summary = mortxl.fit(name, data, **options).summary()
    assert summary["deviance"] == pytest.approx(deviance, abs=1e-3)
    assert summary["parameters"] == parameters


def test_bms_has_demography_s_ratio_for_every_start_year():
    ratios = reference("demography_bms_FRATNP_female")["results"]["ratio"]["value"]
    fit = mortxl.fit("BMS", hmd("FRATNP female", ages=(0, 100), years=(1950, 2006)))
    assert fit.exhibits()[0].table.column("ratio") == pytest.approx(ratios[:37], rel=1e-6)


@pytest.mark.parametrize(
    ("key", "order"),
    [("stepwise", None), ("arima010_drift", (0, 1, 0)), ("arima110_drift", (1, 1, 0))],
)
def test_arima_is_that_of_the_forecast_package(key, order):
    case = reference("forecast_autoarima_GBRTENW_male")
    kt, r = np.array(case["data"]["kt"]["value"]), case["results"][key]
    found = choose_arma(kt) if order is None else fit_arma(kt, order)
    centre, _, response = found.forecast(20)
    upper = centre + 1.959964 * found.sigma * np.linalg.norm(response, axis=1)
    assert list(found.order) == r["order"]
    assert found.aicc == pytest.approx(r["aicc"], abs=0.01)
    assert centre == pytest.approx(r["mean"]["value"], abs=0.01)
    assert upper == pytest.approx(r["upper95"]["value"], abs=0.02)
