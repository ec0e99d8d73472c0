"""What every model in the catalogue must do, whatever its mathematics."""

import functools
from dataclasses import replace

import numpy as np
import pytest

import mortxl
from mortxl.models.catalogue import models

every_model = pytest.mark.parametrize("name", list(models()))
HORIZON = 8


@functools.cache
def danish(last_year=2004):
    return mortxl.example("denmark").select(ages=(60, 84), years=(1976, last_year))


@functools.cache
def fitted(name):
    return mortxl.fit(name, danish())


def with_values(data, **values):
    return replace(data, values={**data.values, **values})


@every_model
def test_a_fit_is_close_to_the_data_and_accounts_for_itself(name):
    fit = fitted(name)
    summary, rates = fit.summary(), fit.fitted().rates
    assert summary["converged"] is True
    assert 0 < summary["parameters"] < summary["observations"] + 100
    assert summary["observations"] + summary["cells_left_out"] == danish().deaths.size
    assert np.nanmean(np.abs(np.log(rates / danish().rates))) < 0.3
    assert summary["deviance"] == pytest.approx(np.nansum(fit.residuals() ** 2))
    assert {option.name for option in fit.model.options} <= summary.keys()
    for table in (fit.table(), fit.table("population"), *(e.table for e in fit.exhibits())):
        assert {len(row) for row in table.to_block()} == {len(table.header)}


@every_model
def test_a_forecast_is_near_what_happened(name):
    forecast = fitted(name).forecast(HORIZON)
    happened = danish(2012).select(years=(2005, 2012))
    assert forecast.years.tolist() == happened.years.tolist()
    assert forecast.populations == happened.populations
    assert [c for c in forecast.cautions if not c.startswith(("trend", "starts"))] == []
    assert np.abs(np.log(forecast.rates / happened.rates)).mean() < 0.3
    assert fitted(name).forecast(3).rates == pytest.approx(forecast.rates[..., :3], rel=1e-6)


@every_model
def test_paths_are_seeded_and_fan_out_about_the_forecast(name):
    fit = fitted(name)
    paths = fit.simulate(HORIZON, paths=200, seed=5).collect()
    assert np.array_equal(paths[:70], fit.simulate(HORIZON, paths=70, seed=5).collect())
    assert not np.array_equal(paths[:70], fit.simulate(HORIZON, paths=70, seed=6).collect())
    logs = np.log(paths)
    spread = logs.std(axis=0).mean(axis=(0, 1))
    assert 0.003 < spread[0] < spread[-1] < 0.5
    off_centre = np.median(logs, axis=0) - np.log(fit.forecast(HORIZON).rates)
    assert np.abs(off_centre).mean() < 0.35 * spread.mean()


@every_model
def test_years_without_weight_give_the_forecast_made_before_them(name):
    later = mortxl.fit(name, danish(2006), year_weights="2005 to 2006: 0").forecast(HORIZON - 2)
    assert later.rates == pytest.approx(fitted(name).forecast(HORIZON).rates[..., 2:], rel=1e-6)


@every_model
def test_a_partial_weight_damps_a_shock(name):
    shocked = with_values(
        danish(), deaths=danish().deaths * np.where(danish().years == 2004, 1.4, 1)
    )
    levels = [
        np.log(mortxl.fit(name, shocked, year_weights={2004: weight}).forecast(3).rates).mean()
        for weight in (0, 0.3, 1)
    ]
    full_effect = levels[2] - levels[0]
    assert -0.02 < levels[1] - levels[0] < 0.7 * abs(full_effect) + 0.02


def untidy(kind):
    data = danish()
    deaths, exposure = data.deaths.copy(), data.exposure.copy()
    if kind == "rates":
        return replace(data, values={"mx": data.rates})
    if kind == "uneven years":
        return data.take(years=~np.isin(data.years, [1980, 1990, 1991]))
    if kind == "bands":
        values = {n: v.reshape(2, 5, 5, -1).sum(axis=2) for n, v in data.values.items()}
        return replace(data, ages=data.ages[::5], age_widths=[5] * 5, values=values)
    if kind == "small":
        deaths, exposure = np.random.default_rng(7).poisson(deaths / 150), exposure / 150
    else:
        deaths[0, 3, 4] = deaths[1, 9, -1] = np.nan
        deaths[1, 20, 7] = exposure[1, 20, 7] = 0
        deaths[1, :, :3] = np.nan
    return with_values(data, deaths=deaths, exposure=exposure)


@every_model
@pytest.mark.parametrize("kind", ["rates", "uneven years", "bands", "small", "gaps"])
def test_untidy_data_gives_a_sane_forecast_or_a_reason(name, kind):
    data = untidy(kind)
    try:
        forecast = mortxl.fit(name, data).forecast(HORIZON)
    except mortxl.MortxlError as refusal:
        reasons = {"rates": ["deaths and exposures"], "bands": ["age"], "uneven years": ["year"]}
        assert any(reason in str(refusal) for reason in reasons.get(kind, [])), refusal
        return
    recent = np.nanmean(data.rates[..., -8:], axis=2, keepdims=True)
    assert forecast.cautions or np.abs(np.log(forecast.rates / recent)).mean() < 0.5
