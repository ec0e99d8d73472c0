from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mortxl
from mortxl import Experience, MortxlError
from mortxl.core.options import Options
from mortxl.models.shared.log_rates import log_rates
from mortxl.stats import newton
from tests.support import hmd


@pytest.fixture
def men():
    return mortxl.example("denmark").select(ages=(50, 89), populations="male")


def edited(data, **changes):
    values = {name: array.copy() for name, array in data.values.items()}
    for name, (where, value) in changes.items():
        values[name][where] = value
    return replace(data, values=values)


def test_the_likelihoods_are_scipys(men):
    data = replace(
        men, values={"deaths": 2 * np.round(men.deaths / 2), "exposure": men.exposure.round()}
    )
    poisson, binomial = (mortxl.fit("LC", data, link=link) for link in ("log", "logit"))
    expected = stats.poisson.logpmf(data.deaths, poisson.fitted().rates * data.exposure).sum()
    assert poisson.summary()["loglik"] == pytest.approx(expected)
    assert poisson.summary()["bic"] == pytest.approx(117 * np.log(40 * 39) - 2 * expected)
    m = binomial.fitted().rates
    lives = data.exposure + data.deaths / 2
    expected = stats.binom.logpmf(data.deaths, lives, m / (1 + m / 2)).sum()
    assert binomial.summary()["loglik"] == pytest.approx(expected)
    assert binomial.summary()["poisson_loglik"] == pytest.approx(
        stats.poisson.logpmf(data.deaths, m * data.exposure).sum()
    )


def test_awkward_cells_are_ordinary_data_for_the_likelihood(men):
    data = edited(men, deaths=((0, [1, 2, 3], 5), [0, np.nan, 0]), exposure=((0, 3, 5), 0))
    fit = mortxl.fit("LC", data)
    summary = fit.summary()
    assert (summary["cells_left_out"], summary["cells_repaired"]) == (2, 0)
    assert "age 52 in 1979" in summary["left_out_1"]
    # At the maximum, the fitted deaths at each age add up to the observed ones.
    expected = np.where(np.isnan(data.rates), 0, fit.fitted().rates * data.exposure)
    assert expected.sum(axis=2) == pytest.approx(np.nansum(data.deaths, axis=2), rel=1e-7)
    assert summary["deviance"] - summary["deviance_without_zero_cells"] == pytest.approx(
        2 * expected[0, 1, 5]
    )


def test_a_log_fit_repairs_and_lists_or_refuses(men):
    data = edited(men, deaths=((0, 1, 5), 0))
    fit = mortxl.fit("LC", data, method="svd")
    repaired = np.exp(log_rates(data, Options())[0][0, 1, 5])
    assert repaired * data.exposure[0, 1, 5] == pytest.approx(0.5)
    assert [row[1:4] for row in fit.table("cells").rows] == [(1979, 51, "repaired")]
    with pytest.raises(MortxlError, match="age 51 in 1979"):
        mortxl.fit("LC", data, method="svd", zeros="refuse")


def test_a_zero_in_the_jump_off_is_listed_or_refused(men):
    data = edited(men, deaths=((0, 1, -1), 0))
    assert mortxl.fit("LC", data, jump_off="actual").summary()["cells_repaired"] == 1
    with pytest.raises(MortxlError, match="age 51 in 2012"):
        mortxl.fit("LC", data, zeros="refuse").forecast(5, jump_off="actual")


def test_an_age_without_any_deaths_keeps_a_finite_rate(men):
    fit = mortxl.fit("LC", edited(men, deaths=((0, 0), 0)))
    assert fit.converged
    assert fit.summary()["cells_repaired"] == 39
    assert fit.forecast(30).rates[0, 0] == pytest.approx(1 / men.exposure[0, 0].sum(), rel=0.9)


def test_a_failed_fit_says_so_wherever_its_numbers_appear(men, monkeypatch):
    monkeypatch.setattr(newton, "_UNDAMPED", 0)
    fit = mortxl.fit("LC", men)
    assert fit.summary()["converged"] is False
    assert "did not converge" in fit.summary()["warning_1"]
    for part in (None, "age", "period", "fitted", "residuals", "population"):
        assert "[not converged]" in fit.table(part).header[0]
    assert fit.forecast(5).cautions == fit.forecast(5, quantile=0.9).cautions == ("not converged",)


def test_populations_are_fitted_apart_and_forecast_from_their_own_last_years():
    both = mortxl.example("denmark").select(ages=(50, 89))
    fit = mortxl.fit("LC", edited(both, deaths=(np.s_[1, :, -3:], np.nan)))
    forecast = fit.forecast(2)
    assert forecast.years.tolist() == [2010, 2011, 2012, 2013, 2014]
    women = mortxl.fit("LC", both, populations="female").forecast(2).rates[0]
    men = mortxl.fit("LC", both, populations="male", years=(None, 2009)).forecast(5).rates[0]
    assert np.isnan(forecast.rates[0, :, :3]).all()
    assert forecast.rates[0, :, 3:] == pytest.approx(women)
    assert forecast.rates[1] == pytest.approx(men)
    assert fit.table("population").column("last_year") == [2012, 2009]


def test_a_total_and_an_open_group_are_left_out_with_a_word(men):
    values = {name: np.concatenate([v, v, 2 * v]) for name, v in men.values.items()}
    data = Experience(("X female", "X male", "X total"), men.ages, men.years, values, open_top=True)
    fit = mortxl.fit("LC", data)
    assert fit.data.shape[:2] == (2, 39)
    assert "X total" in fit.summary()["note_1"]
    assert "open group" in fit.summary()["note_2"]
    asked = mortxl.fit("LC", data, populations="total", ages=(50, 89))
    assert asked.data.shape[:2] == (1, 40)
    assert "open group 89+" in asked.summary()["warning_1"]


def test_a_forecast_that_runs_away_is_marked():
    years = np.arange(2000, 2010)
    rates = np.exp(-6 + 0.2 * (years - 2000)) * np.array([[1.0], [2.0]])
    forecast = mortxl.fit("LC", Experience(("x",), [60, 61], years, {"mx": [rates]})).forecast(20)
    assert forecast.cautions == ("runs away",)
    assert "age 60" in forecast.notes[-1]


def test_the_pandemic_is_noticed_unless_it_has_been_weighted():
    usa = mortxl.example("usa").select(ages=(0, 95), years=(1970, 2022))
    assert "year_weights=2020 to 2022: 0" in mortxl.fit("LC", usa).summary()["warning_1"]
    assert mortxl.fit("LC", usa, year_weights="2020-2022: 0").summary()["warnings"] == 0
    assert mortxl.fit("LC", usa, years=(1970, 2019)).summary()["warnings"] == 0


def test_the_quantiles_of_lee_carter_are_lognormal(men):
    fit = mortxl.fit("LC", men)
    bx, sigma = np.array(fit.table("age").column("bx")), fit.summary()["kt_sigma"]
    spread = stats.norm.ppf(0.9) * sigma * np.abs(bx)[:, None] * np.sqrt(np.arange(1, 11))
    found = fit.forecast(10, quantile=0.9, paths=10_000, uncertainty="process")
    assert np.log(found.rates / fit.forecast(10).rates)[0] == pytest.approx(spread, rel=0.06)


def test_a_fit_option_given_to_a_forecast_refits(men):
    expected = mortxl.fit("LC", men, method="svd").forecast(3).rates
    assert np.array_equal(mortxl.fit("LC", men).forecast(3, method="svd").rates, expected)


def test_read_takes_arrays_and_refuses_a_mixture():
    data = mortxl.example("denmark").select(ages=(60, 80), populations="male")
    read = mortxl.read(data.deaths[0], data.exposure[0], first_age=60, first_year=1974)
    assert np.array_equal(read.rates, data.rates)
    assert read.ages.tolist() == data.ages.tolist()
    with pytest.raises(mortxl.MortxlError, match="paths of files"):
        mortxl.read("deaths.csv", data.exposure[0])


@pytest.mark.parametrize("reported", [0, 0.6])
def test_a_last_year_with_missing_deaths_is_not_valued_in_silence(reported):
    data = mortxl.example("denmark").select(ages=(55, 95), populations="male")
    deaths = data.deaths * np.where(data.years == 2012, reported, 1)
    short = mortxl.Experience(
        data.populations, data.ages, data.years, {**data.values, "deaths": deaths}
    )
    forecast = mortxl.fit("AUTO", short).forecast(60)
    assert "year_weights=2012: 0" in " ".join(forecast.notes)
    with pytest.raises(mortxl.MortxlError, match="last year looks incomplete"):
        mortxl.annuity(forecast, 65, 2013, 0.03)
    assert mortxl.fit("AUTO", short, year_weights={2012: 0}).forecast(60).cautions == ()


def test_variance_explained_is_a_fraction_however_few_the_deaths():
    data = hmd("ISL female", ages=(0, 100), years=(1990, 2019))
    assert 0 <= mortxl.fit("LC", data).summary()["variance_explained"] < 0.3
