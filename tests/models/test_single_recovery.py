"""Each model finds the parameters from which its data was simulated."""

import numpy as np
import pytest
from scipy.special import expit, ndtr

import mortxl
from mortxl.data.experience import Experience

AGES, YEARS = np.arange(60, 85), np.arange(1981, 2011)
CENTRED = AGES - AGES.mean()
BORN = np.arange(YEARS[0] - AGES[-1], YEARS[-1] - AGES[0] + 1)
POSITIONS = YEARS - AGES[:, None] - BORN[0]
EXPOSURE = 1e10
AX = -3.5 + 0.1 * CENTRED + 0.0005 * CENTRED**2
BX = (1 - 0.04 * CENTRED + 0.002 * (CENTRED**2 - CENTRED.var())) / len(AGES)


def walk(seed, drift, sigma):
    index = np.random.default_rng(seed).normal(drift, sigma, len(YEARS)).cumsum()
    return index - index.mean()


def cohort_effect(degree):
    """Orthogonal to the powers of the year of birth, over all but three cohorts at each end."""
    gc = 0.05 * np.sin(BORN / 4) + np.random.default_rng(9).normal(0, 0.02, len(BORN))
    return gc - np.polynomial.Polynomial.fit(BORN[3:-3], gc[3:-3], degree)(BORN)


def poisson(log_rates, ages=AGES, years=YEARS, exposure=EXPOSURE):
    deaths = np.random.default_rng(1).poisson(exposure * np.exp(log_rates))
    values = {"deaths": [deaths], "exposure": [np.full(deaths.shape, exposure)]}
    return Experience(("simulated",), ages, years, values)


def binomial(logits):
    deaths = np.random.default_rng(1).binomial(int(EXPOSURE), expit(logits))
    values = {"deaths": [deaths], "exposure": [EXPOSURE - deaths / 2]}
    return Experience(("simulated",), AGES, YEARS, values)


def assert_recovered(fit, **truth):
    estimate = fit.runs[0].estimate
    found = {**estimate.age, **estimate.period, **estimate.cohort}
    assert fit.converged
    assert found.keys() == truth.keys()
    for name, values in truth.items():
        kept = slice(3, -3) if name == "gc" else slice(None)
        assert found[name][kept] == pytest.approx(values[kept], abs=0.01 * np.ptp(values)), name


KT = walk(2, -0.5, 0.6)
LEE_CARTER = AX[:, None] + np.outer(BX, KT)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("LC", {}),
        ("LC", {"method": "svd", "adjust": "deaths"}),
        ("LM", {}),
        ("BDV", {}),
        ("DT", {}),
        ("DT", {"method": "poisson"}),
    ],
)
def test_lee_carter_and_its_variants(name, options):
    assert_recovered(mortxl.fit(name, poisson(LEE_CARTER), **options), ax=AX, bx=BX, kt=KT)


def test_lee_carter_on_the_logit():
    assert_recovered(mortxl.fit("LC", binomial(LEE_CARTER), link="logit"), ax=AX, bx=BX, kt=KT)


def test_bms_starts_where_the_trend_became_a_line():
    kt = -0.8 * np.maximum(YEARS - 1990, 0)
    fit = mortxl.fit("BMS", poisson(AX[:, None] + np.outer(BX, kt), exposure=1e7), min_years=21)
    summary = fit.summary()
    assert summary["start_year"] == 1990
    assert summary["kt_drift"] == pytest.approx(-0.8, rel=0.01)
    assert summary["cells_left_out"] == 9 * len(AGES)
    assert fit.runs[0].estimate.age["bx"] == pytest.approx(BX, rel=0.02)


@pytest.mark.parametrize("method", ["svd", "poisson"])
def test_ase(method):
    bx2, kt2 = np.exp(CENTRED / 6), walk(3, 0, 0.3)
    bx2, kt2 = bx2 - BX * (BX @ bx2) / (BX @ BX), kt2 - KT * (KT @ kt2) / (KT @ KT)
    bx2 /= bx2.sum()
    fit = mortxl.fit("ASE", poisson(LEE_CARTER + np.outer(bx2, kt2)), method=method)
    assert_recovered(fit, ax=AX, bx1=BX, bx2=bx2, kt1=KT, kt2=kt2)


KT1, KT2, KT3 = walk(4, -0.02, 0.02), walk(5, 0.0003, 0.001), walk(6, 0, 0.0001)
LINE = {"kt1": KT1 - 3.5, "kt2": KT2 + 0.1}
CBD = LINE["kt1"] + np.outer(CENTRED, LINE["kt2"])


def test_cbd():
    assert_recovered(mortxl.fit("CBD", binomial(CBD)), **LINE)


def test_m6():
    gc = cohort_effect(1)
    assert_recovered(mortxl.fit("CBD1", binomial(CBD + gc[POSITIONS])), **LINE, gc=gc)


def test_m7():
    gc = cohort_effect(2)
    logits = CBD + np.outer(CENTRED**2 - CENTRED.var(), KT3) + gc[POSITIONS]
    assert_recovered(mortxl.fit("CBD2", binomial(logits)), **LINE, kt3=KT3, gc=gc)


@pytest.mark.parametrize("pivot", [80, 110])
def test_m8_and_its_pivot(pivot):
    gc = cohort_effect(0) / 30
    data = binomial(CBD + (pivot - AGES)[:, None] * gc[POSITIONS])
    fit, given = mortxl.fit("CBD3", data), mortxl.fit("M8", data, pivot_age=pivot)
    assert fit.summary()["pivot_age"] == pytest.approx(pivot, abs=0.1)
    assert fit.summary()["parameters"] == given.summary()["parameters"] + 1
    assert_recovered(fit, **LINE, gc=gc)


def test_apc():
    gc = cohort_effect(1)
    data = poisson(AX[:, None] + KT1 + gc[POSITIONS])
    assert_recovered(mortxl.fit("APC", data), ax=AX, kt=KT1, gc=gc)


def test_plat():
    gc, kt3 = cohort_effect(2), 20 * KT3
    periods = KT1 - np.outer(CENTRED, KT2) + np.outer(np.maximum(-CENTRED, 0), kt3)
    data = poisson(AX[:, None] + periods + gc[POSITIONS])
    assert_recovered(mortxl.fit("PLAT", data), ax=AX, kt1=KT1, kt2=KT2, kt3=kt3, gc=gc)


@pytest.mark.parametrize("slope", [-0.03, 0, 0.02])
def test_rh_on_either_side_of_its_ridge(slope):
    gc = cohort_effect(1) + slope * (BORN - BORN.mean())
    kt = KT - slope * len(AGES) * (YEARS - YEARS.mean())
    data = poisson(AX[:, None] + np.outer(BX, kt) + gc[POSITIONS])
    fit = mortxl.fit("RH", data, cohort_trend="free" if slope else "none")
    assert_recovered(fit, ax=AX, bx=BX, kt=kt, gc=gc)


def test_rh_with_a_free_loading():
    b0x, gc = (1 + 0.5 * np.sin(CENTRED / 5)) / len(AGES), cohort_effect(0) * len(AGES)
    data = poisson(LEE_CARTER + b0x[:, None] * gc[POSITIONS])
    fit = mortxl.fit("RH", data, cohort_loading="free")
    assert_recovered(fit, ax=AX, bx=BX, kt=KT, b0x=b0x, gc=gc)


def from_z(shifts):
    """Deaths whose z-scores of survival move by these shifts from each year to the next."""
    z = np.linspace(2.2, -0.6, len(AGES))[:, None] + np.cumsum(shifts, axis=1)
    q = 1 - ndtr(z) / np.vstack([np.ones(len(YEARS)), ndtr(z[:-1])])
    return poisson(np.log(q / (1 - q / 2)))


def test_wt():
    data = from_z(np.full((len(AGES), len(YEARS)), 0.012))
    fit = mortxl.fit("WT", data, years=(1981, 2000))
    assert fit.summary()["lambda"] == pytest.approx(0.012, rel=1e-3)
    assert fit.forecast(10, jump_off="actual").rates == pytest.approx(
        data.rates[..., 20:], rel=2e-3
    )


def test_wtap():
    ax, kt = 0.012 + 0.0002 * CENTRED, np.random.default_rng(8).normal(0, 0.01, len(YEARS))
    kt -= kt[1:].mean()
    estimate = mortxl.fit("WTAP", from_z(ax[:, None] + kt)).runs[0].estimate
    assert estimate.age["ax"] == pytest.approx(ax, abs=1e-5)
    assert estimate.period["kt"][1:] == pytest.approx(kt[1:], abs=1e-4)


def test_rwd():
    years, drift, sigma = np.arange(1000, 2000), np.array([-0.004, 0.001]), np.array([0.01, 0.003])
    logs = -4 + np.random.default_rng(2).normal(drift, sigma, (len(years), 2)).cumsum(axis=0).T
    fit = mortxl.fit("RWD", poisson(logs, AGES[:2], years))
    found = fit.runs[0].estimate.age
    assert (np.abs(found["drift"] - drift) < 3 * sigma / np.sqrt(len(years))).all()
    assert found["sigma"] == pytest.approx(sigma, rel=0.07)
    assert np.log(fit.forecast(5).rates[0, :, -1]) == pytest.approx(
        logs[:, -1] + 5 * found["drift"], abs=3e-3
    )


BANDS = np.arange(40, 90, 5)
UNEVEN = np.array([1970, 1975, 1982, 1990, 1991, 2000, 2010])


def steady_fall(ages, years):
    return -9.5 + 0.09 * ages[:, None] - 0.02 * (years - 1970)


@pytest.mark.parametrize("name", ["LC", "LM", "BMS", "BDV", "ASE", "DT", "RWD"])
def test_drift_is_per_calendar_year_on_bands_and_uneven_years(name):
    forecast = mortxl.fit(name, poisson(steady_fall(BANDS, UNEVEN), BANDS, UNEVEN)).forecast(10)
    assert np.log(forecast.rates[0]) == pytest.approx(steady_fall(BANDS, forecast.years), abs=5e-3)


@pytest.mark.parametrize("name", ["CBD", "M6", "M7", "M8", "APC", "PLAT", "RH"])
def test_cohort_models_take_five_year_ages_with_five_year_periods(name):
    years = np.arange(1960, 2011, 5)
    fit = mortxl.fit(name, poisson(steady_fall(BANDS, years), BANDS, years), link="log")
    forecast = fit.forecast(12)
    assert np.log(forecast.rates[0]) == pytest.approx(steady_fall(BANDS, forecast.years), abs=0.02)


def test_cohort_models_refuse_five_year_ages_with_single_years():
    with pytest.raises(mortxl.MortxlError, match="ages move by 5 and years by 1"):
        mortxl.fit("APC", poisson(steady_fall(BANDS, YEARS), BANDS))
