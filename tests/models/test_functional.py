from dataclasses import replace

import numpy as np
import pytest

import mortxl
from mortxl import Experience, MortxlError
from mortxl.formulas import call
from tests.support import hmd, reference, shared

AGES, YEARS = np.arange(40, 90), np.arange(1960, 2010)
AX = -10 + 0.095 * AGES
BX = np.linalg.qr(np.vander(np.linspace(1, 2, 50), 3, increasing=True))[0].T
BX *= np.sign(BX[:, :1])
DANES = mortxl.example("denmark").select(ages=(0, 95), years=(1975, 2012), populations="female")


def counted(logs, seed=0, lives=1e6, years=YEARS):
    exposure = np.full(np.shape(logs), lives)
    deaths = np.random.default_rng(seed).poisson(exposure * np.exp(logs))
    return Experience("AB"[: len(logs)], AGES, years, {"deaths": deaths, "exposure": exposure})


def two_scores():
    """Centred and uncorrelated, as principal scores are."""
    time = np.linspace(-1, 1, len(YEARS))
    return np.array([-3 * time, 0.8 * (time**2 - np.mean(time**2))])


def simulated():
    return counted([AX[:, None] + BX[:2].T @ two_scores()])


def columns(fit, part, *names):
    return np.array([fit.table(part).column(name) for name in names])


def spot(result, cells):
    """Ours over R's, at R's spot values."""
    ages, years = result.ages.tolist(), result.years.tolist()
    return np.array(
        [result.rates[0, ages.index(c["age"]), years.index(c["year"])] / c["value"] for c in cells]
    )


@pytest.mark.parametrize(
    "options", [{}, {"smoother": "none"}, {"smoother": "l1", "l1_penalty": 300}]
)
def test_hu_recovers_simulated_components(options):
    fit = mortxl.fit("HU", simulated(), components=2, **options)
    ax, *bx = columns(fit, "age", "ax", "bx1", "bx2")
    signs = np.sign(np.array(bx)[:, :1])
    assert ax == pytest.approx(AX, abs=0.01)
    assert bx * signs == pytest.approx(BX[:2], abs=0.03)
    assert columns(fit, "period", "kt1", "kt2") * signs == pytest.approx(two_scores(), abs=0.08)


def test_huw_follows_the_recent_age_pattern_and_hold_out_prefers_it():
    early, late = BX[0] + 0.5 * BX[1], BX[0] - 0.5 * BX[1]
    time = -0.15 * (YEARS - 1975)
    data = counted([AX[:, None] + np.outer(early, time.clip(0)) + np.outer(late, time.clip(max=0))])
    fit = mortxl.fit("HUW", data, components=1, decay="auto")
    assert fit.summary()["decay"] >= 0.1
    assert columns(fit, "age", "bx1")[0] == pytest.approx(late / np.linalg.norm(late), abs=0.01)
    level = mortxl.fit("HUW", data, decay=0).forecast(5).rates
    assert level == pytest.approx(mortxl.fit("HU", data).forecast(5).rates)


def test_the_hold_out_sum_is_that_of_separate_forecasts():
    data = DANES.select(ages=(50, 89))
    fit = mortxl.fit("HU", data, components="auto", holdout_years=3, smoother="none")
    sums = next(e for e in fit.exhibits() if e.name == "holdout").table.column("ssse")
    errors = [
        mortxl.fit("HU", data, components=2, smoother="none", years=(1975, last))
        .forecast(2012 - last)
        .rates
        / data.select(years=(last + 1, 2012)).rates
        for last in (2009, 2010, 2011)
    ]
    assert sums[1] == pytest.approx(sum((np.log(each) ** 2).sum() for each in errors))
    assert fit.summary()["components"] == np.argmin(sums) + 1


@pytest.mark.parametrize(("model", "name"), [("HU", "classical"), ("HUW", "weighted")])
def test_forecasts_agree_with_demography(model, name):
    theirs = reference(f"demography_fdm_{name}_FRATNP_female")["results"]["forecast"]
    fit = mortxl.fit(model, hmd("FRATNP female", ages=(0, 100), years=(1950, 2006)))
    cells = theirs["rates_rwdrift"]
    # The smoothers differ most at age 1, where demography's lies above the observed rates.
    allowed = [{0: 0.05, 1: 0.15, 100: 0.05}.get(cell["age"], 0.025) for cell in cells]
    assert (np.abs(spot(fit.forecast(20), cells) - 1) < allowed).all()


def test_the_robust_fit_finds_the_war_years_that_demography_finds():
    theirs = reference("demography_fdm_M_wars_FRATNP_male")["results"]
    data = hmd("FRATNP male", ages=(0, 89), years=(1900, 2001))
    summary = mortxl.fit("HU", data, robust=True).summary()
    ours = set(map(int, summary["outlying_years"].split(",")))
    assert set(theirs["outlier_years"]) <= ours <= {*range(1914, 1920), *range(1940, 1946)}
    same_years = data.take(years=~np.isin(data.years, theirs["outlier_years"]))
    share = mortxl.fit("HU", same_years, robust=True, outlier_threshold=1e6).summary()[
        "variance_share_1"
    ]
    assert share == pytest.approx(theirs["variance_explained"][0], abs=0.002)


@pytest.mark.parametrize("jump_off", ["fitted", "actual"])
def test_an_outlying_last_year_does_not_reach_the_forecast(jump_off):
    data = simulated()
    deaths = data.deaths.copy()
    deaths[0, :15, -1] *= 3
    shocked = replace(data, values={**data.values, "deaths": deaths})
    fit = mortxl.fit("HU", shocked, robust=True, components=2, jump_off=jump_off)
    before = mortxl.fit("HU", data, robust=True, components=2, jump_off=jump_off, years="to 2008")
    assert fit.summary()["outlying_years"] == "2009"
    assert fit.forecast(4).rates == pytest.approx(before.forecast(5).rates[..., 1:], rel=1e-6)
    assert any("starts from 2008" in note for note in fit.forecast(4).notes)


def test_missing_years_are_filled_by_the_five_year_moving_average():
    gappy = DANES.take(years=~np.isin(DANES.years, [1990, 1991]))
    fit = mortxl.fit("HU", gappy, missing_years="fill")
    grid = next(e for e in fit.exhibits() if e.name == "smoothed").table
    around = np.log([grid.column(year) for year in (1988, 1989, 1992)]).mean(axis=0)
    assert np.log(grid.column(1990)) == pytest.approx(around)
    assert fit.summary()["filled_years"] == "1990, 1991"
    with pytest.raises(MortxlError, match="cannot fill 1992"):
        mortxl.fit("HU", DANES.take(years=abs(DANES.years - 1992) > 2), missing_years="fill")


def test_prediction_intervals_cover_simulated_observations():
    covered = {"none": [], "observed": []}
    for seed in range(12):
        walk = np.random.default_rng(100 + seed).normal(-0.1, 0.05, len(YEARS)).cumsum()
        data = counted([AX[:, None] + np.outer(BX[0], walk)], seed, lives=3e4)
        fit = mortxl.fit("HU", data, years="to 2004", components=1)
        for noise, hits in covered.items():
            low, high = fit.simulate(5, path_noise=noise, paths=400).quantiles([0.05, 0.95])
            hits.append(np.mean((low < data.rates[..., -5:]) & (data.rates[..., -5:] < high)))
    assert np.mean(covered["observed"]) == pytest.approx(0.9, abs=0.03)
    assert np.mean(covered["none"]) < 0.7


def test_a_small_population_keeps_its_accident_hump_and_a_steady_forecast():
    data = hmd("ISL male", "ISL female", ages=(0, 95), years=(1970, 2019))
    fit = mortxl.fit("HU", data)
    expected = (data.exposure * fit.fitted().rates)[0, 17:22].sum()
    assert data.deaths[0, 17:22].sum() / expected == pytest.approx(1, abs=0.2)
    assert fit.forecast(50).cautions == ()


@pytest.mark.parametrize("model", ["HU", "HUW"])
def test_few_child_deaths_do_not_make_a_short_series_run_away(model):
    data = hmd("ISL female", "LUX female", ages=(0, 95), years=(2000, 2019))
    assert mortxl.fit(model, data).forecast(50).cautions == ()


@pytest.mark.parametrize("model", ["HU", "PRODUCT_RATIO", "HH"])
def test_sampling_noise_does_not_build_up_in_a_small_populations_fan(model):
    data = hmd("SVN male", "SVN female", ages=(0, 99), years=(1983, 2019))
    low, high = mortxl.fit(model, data).simulate(30, paths=300).quantiles([0.025, 0.975])
    # A plain random walk of HU's scores gives a factor of 1,000 at age 0.
    assert 1.3 < (high / low)[..., -1].min() < (high / low)[..., -1].max() < 40


def test_rates_alone_keep_rising_at_ages_with_few_lives():
    men = hmd("ISL male", ages=(0, 105), years=(1983, 2019))
    counted, bare = (
        mortxl.graduate(data).rates.rates[0, 100].mean()
        for data in (men, replace(men, values={"mx": men.rates}))
    )
    assert bare == pytest.approx(counted, rel=0.12)


@pytest.mark.parametrize("model", ["HU", "HUW"])
@pytest.mark.parametrize("code", ["JPN", "NOR", "GBRTENW", "CHN"])
def test_a_fertility_fan_stays_believable(model, code):
    data = mortxl.read(shared(f"data/fertility/{code}.csv.gz"))
    fit = mortxl.fit(model, data)
    totals = fit.simulate(30, paths=400).collect()[:, 0, :, -1].sum(axis=1)
    low, high = np.quantile(totals, [0.025, 0.975])
    assert 0.2 < low < data.rates[0, :, -1].sum() < high < 4
    used = {name: fit.summary()[name] for name in ("period_model", "look_back")}
    assert np.array_equal(fit.forecast(5).rates, fit.forecast(5, **used).rates)


def test_a_damped_trend_adds_a_geometric_series_of_the_last_change():
    cells = DANES.select(ages=(60, 70)).to_table().to_block()
    rows = call("HU_FORECAST", cells, 4, None, "components=1; period_model=damped")
    changes = np.diff(np.log(rows[1][1:]))
    assert changes[2] / changes[1] == pytest.approx(changes[1] / changes[0])
    assert abs(changes[1]) < abs(changes[0])


def test_fertility_has_a_total_and_leaps_are_named():
    japan = mortxl.read(shared("data/fertility/JPN.csv.gz"))
    cells = japan.to_table().to_block()
    assert call("TOTAL_FERTILITY", cells, 2000) == [[pytest.approx(1.359, abs=5e-4)]]
    fit = mortxl.fit("HU", japan, components=3)
    forecast = fit.forecast(10)
    assert fit.summary()["period_model"] == "damped"
    assert mortxl.total_fertility(forecast, 2010) == pytest.approx(1.37, abs=0.07)
    assert forecast.notes == ()
    assert "leaps from 1.36" in mortxl.fit("LC", japan).forecast(5).notes[0]
    assert mortxl.fit("LC", japan, jump_off="actual").forecast(5).notes == ()
    for model in ("HU", "LC"):
        start = mortxl.fit(model, japan, jump_off="actual", period_order="0,1,0").forecast(1)
        assert start.rates[0, 10:25, 0] == pytest.approx(japan.rates[0, 10:25, -1], rel=0.08)


def test_fertility_shares_agree_with_demography():
    theirs = reference("demography_fertility_fdm_raw_AUS")["results"]["variance_explained"]
    data = mortxl.read(shared("data/fertility/AUS_5Y.csv.gz"))
    fit = mortxl.fit("HU", data, components=3, smoother="none")
    assert fit.exhibits()[0].table.column("share") == pytest.approx(theirs, abs=0.025)


def two_populations():
    """A common trend, and a gap that is an AR(1) with the coefficient 0.6."""
    years, rng = np.arange(1800, 2000), np.random.default_rng(4)
    trend, gap = np.linspace(4, -4, len(years)), np.zeros(len(years))
    for year in range(1, len(years)):
        gap[year] = 0.6 * gap[year - 1] + rng.normal(0, 0.3)
    gap -= gap.mean()
    common, half = AX[:, None] + np.outer(BX[0], trend), 0.2 + np.outer(BX[1], gap) / 2
    return counted([common - half, common + half], years=years), trend, gap


@pytest.mark.parametrize(("model", "part"), [("PRODUCT_RATIO", 0.5), ("HH", 1.0)])
def test_coherent_models_recover_a_simulated_trend_and_gap(model, part):
    data, trend, gap = two_populations()
    fit = mortxl.fit(model, data, components=1, ratio_components=1)
    kt, ratio = columns(fit, "period", "kt1", "kt1_ratio")[:, -len(gap) :]
    assert kt == pytest.approx(trend, abs=0.08)
    assert ratio * np.sign(ratio @ gap) == pytest.approx(part * gap, abs=0.15)
    assert fit.summary()["ratio_persistence"] == pytest.approx(0.6, abs=0.12)
    first, second = np.log(fit.forecast(40).rates[..., -1])
    assert second - first == pytest.approx(np.full(len(AGES), 0.4), abs=0.01)
    paths = np.log(fit.simulate(60, paths=300).collect())
    spread = (paths[:, 1] - paths[:, 0])[:, 0].std(axis=0)
    assert spread[[29, 59]] == pytest.approx(BX[1, 0] * 0.3 / 0.8, rel=0.2)


def test_product_ratio_agrees_with_demography_and_keeps_the_geometric_mean():
    theirs = reference("demography_coherentfdm_FRATNP")["results"]
    data = hmd("FRATNP female", "FRATNP male", ages=(0, 100), years=(1950, 2006))
    fit = mortxl.fit("PRODUCT_RATIO", data)
    explained = sum(theirs["product"]["variance_explained"])
    assert fit.summary()["variance_explained"] == pytest.approx(explained, abs=0.002)
    forecast = fit.forecast(20)
    for i, sex in enumerate(("female", "male")):
        ratios = spot(forecast.take([i]), theirs["forecast"][sex]["rates"])
        assert np.abs(np.log(ratios)).mean() < 0.08
    product = np.log(forecast.rates).mean(axis=0)
    assert np.diff(product, 2) == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("HU", {"components": 40}, "components=37 at most"),
        ("HU", {"components": "auto", "holdout_years": 37}, "Lower holdout_years"),
        ("HU", {"l1_penalty": 2}, "needs smoother=l1"),
        ("HU", {"period_model": "damped", "period_order": "1,1,0"}, "needs period_model=arima"),
        ("HH", {"ratio_order": "1,1,0"}, "drift apart"),
    ],
)
def test_a_mistake_is_named(model, options, message):
    data = mortxl.example("denmark").select(ages=(50, 95), years=(1975, 2012))
    with pytest.raises(MortxlError, match=message):
        mortxl.fit(model, data, **options).forecast(1)
