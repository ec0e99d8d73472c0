"""What the single-population models do when the data is against them."""

import numpy as np
import pytest

import mortxl
from mortxl.data.experience import Experience
from mortxl.models.shared import ridge
from tests.support import hmd


def danish_men(ages=(60, 89), years=None):
    return mortxl.example("denmark").select(ages, years, "male")


def warnings(fit):
    return " ".join(fit.fit_warnings())


def test_rh_holds_a_cohort_trend_that_only_cancels_kt_and_says_so():
    default, free = (mortxl.fit("RH", danish_men(), cohort_trend=t) for t in (None, "free"))
    assert default.summary()["cohort_trend"] == "none"
    assert "cohort_trend=none is used" in warnings(default)
    assert default.forecast(10).cautions == ()
    assert free.converged
    assert free.summary()["deviance"] < default.summary()["deviance"]
    assert "Set cohort_trend=none" in warnings(free)
    assert free.forecast(10).cautions == ("runs away",)


@pytest.mark.parametrize(
    ("population", "ages", "years"),
    [("GBRTENW female", (20, 89), (1970, 2010)), ("SWE female", (65, 95), (1985, 2014))],
)
def test_rh_converges_where_both_starts_creep(population, ages, years):
    data = hmd(population, ages=ages, years=years)
    first, second = (mortxl.fit("RH", data, cohort_trend="free") for _ in range(2))
    assert first.converged
    assert np.array_equal(first.fitted().rates, second.fitted().rates, equal_nan=True)


def test_rh_says_when_it_did_not_converge(monkeypatch):
    monkeypatch.setattr(ridge, "_ROUNDS", 0)
    monkeypatch.setattr(ridge, "_STEPS_IN_A_ROUND", 2)
    assert "does not converge. So cohort_trend=none" in warnings(mortxl.fit("RH", danish_men()))
    fit = mortxl.fit("RH", danish_men(), cohort_trend="free")
    assert fit.summary()["converged"] is False
    assert "not converged" in fit.forecast(5).cautions


def test_m8_holds_its_pivot_short_of_a_likelier_one_that_runs_away():
    data = hmd("FRATNP female", ages=(55, 89), years=(1961, 2000))
    held, likelier = (mortxl.fit("M8", data, pivot_age=pivot) for pivot in (None, 170))
    assert held.summary()["pivot_rule"].startswith("held")
    assert held.forecast(15).cautions == ()
    assert likelier.summary()["deviance"] < held.summary()["deviance"]
    assert likelier.forecast(15).cautions == ("runs away",)


@pytest.mark.parametrize(
    "name", ["LC", "LM", "BMS", "ASE", "DT", "RWD", "WT", "WTAP", "APC", "PLAT", "RH"]
)
def test_defaults_on_iceland_at_all_ages_forecast_the_deaths_that_followed(name):
    past, later = (hmd("ISL male", ages=(0, 100), years=y) for y in ((1961, 2004), (2005, 2014)))
    expected = mortxl.fit(name, past).forecast(10).rates * later.exposure
    assert np.nansum(expected) == pytest.approx(np.nansum(later.deaths), rel=0.2)


def test_a_model_of_pension_ages_fitted_from_birth_is_flagged():
    assert mortxl.fit("M7", danish_men((0, 95))).forecast(30).cautions == ("runs away",)


@pytest.mark.parametrize("name", ["CBD", "M8"])
def test_a_line_in_age_fitted_from_birth_warns(name):
    assert "cannot follow mortality below" in warnings(mortxl.fit(name, danish_men((0, 95))))
    assert "cannot follow" not in warnings(mortxl.fit(name, danish_men()))


def test_a_year_that_no_kt_can_match_keeps_its_own_and_is_named():
    years = np.arange(2000, 2010)
    # The ages move in opposite ways, so total deaths have a floor, and 2005 lies below it.
    logs = -4 + np.outer([0.25, -0.2], years - 2005) - 0.1 * (years == 2005)
    values = {"deaths": [1e5 * np.exp(logs)], "exposure": np.full((1, 2, 10), 1e5)}
    data = Experience(("simulated",), [70, 71], years, values)
    plain, adjusted = (mortxl.fit("LC", data, method="svd", adjust=a) for a in ("none", "deaths"))
    assert "No kt matches the deaths of 2005" in warnings(adjusted)
    assert adjusted.fitted().rates[..., 5] == pytest.approx(plain.fitted().rates[..., 5])


def test_bms_on_too_few_years_warns_or_refuses():
    data = danish_men(years=(2000, 2012))
    assert "No start year is chosen" in warnings(mortxl.fit("BMS", data))
    with pytest.raises(mortxl.MortxlError, match="min_years=30 is longer than the data"):
        mortxl.fit("BMS", data, min_years=30)


def test_dt_is_smooth_in_age_and_counts_its_splines():
    data = danish_men((0, 95))
    smooth, rough = (mortxl.fit(name, data, method="svd") for name in ("DT", "LC"))
    bends = [np.diff(f.runs[0].estimate.age["bx"][1:], 2).std() for f in (smooth, rough)]
    assert bends[0] < bends[1] / 3
    columns = smooth.summary()["age_splines"] + 1
    assert smooth.summary()["parameters"] == 2 * columns + len(data.years) - 2
    with pytest.raises(mortxl.MortxlError, match="age_splines=40 is more than the 30 ages"):
        mortxl.fit("DT", danish_men(), age_splines=40)


@pytest.mark.parametrize("name", ["BDV", "RWD", "WT", "CBD"])
def test_look_back_sets_the_drift_by_the_last_years(name):
    fit = mortxl.fit(name, danish_men())
    # Danish men's mortality stood still until the 1990s, and then fell fast.
    assert fit.forecast(20, look_back=15).rates.mean() < 0.95 * fit.forecast(20).rates.mean()


def test_the_links_are_compared_on_the_poisson_likelihood():
    log, logit = (mortxl.fit("M7", danish_men(), link=link).summary() for link in ("log", "logit"))
    assert abs(logit["poisson_bic"] - log["bic"]) < 30 < abs(logit["bic"] - log["bic"])


@pytest.mark.parametrize(
    ("name", "options", "reason"),
    [
        ("RH", {"years": (2008, 2012), "cohort_loading": "free"}, "age 60 has 2 years with weight"),
        ("APC", {"years": (2010, 2012)}, "thinnest age is 60, with 0 cells"),
        ("M7", {"ages": (60, 64)}, "thinnest year 1974, with 2"),
    ],
)
def test_parameters_that_the_data_cannot_determine_are_refused(name, options, reason):
    with pytest.raises(mortxl.MortxlError, match=reason):
        mortxl.fit(name, danish_men(), **options)
