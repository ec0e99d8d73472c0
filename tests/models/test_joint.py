"""The joint Lee-Carter family: each recovers the parameters of data simulated from it."""

import re
from dataclasses import replace

import numpy as np
import pytest

import mortxl
from mortxl.core.options import Options
from mortxl.models.shared.pooling import group_of
from tests.support import XU_COUNTRIES, hmd, reference

AGES, YEARS = np.arange(60, 80), np.arange(1970, 2010)
AX = -10.5 + 0.1 * AGES
BX = np.linspace(1.5, 0.5, len(AGES)) / len(AGES)
LEVELS = np.array([-0.3, 0.1, 0.2])[:, None] * np.linspace(1.3, 0.7, len(AGES))
FIVE = [f"{code} male" for code in ("GBRTENW", "FRATNP", "ITA", "ESP", "CAN")]


def centred(values):
    return values - values.mean(axis=-1, keepdims=True)


KT = centred(np.random.default_rng(1).normal(-0.4, 0.4, len(YEARS)).cumsum())
TREND = BX[:, None] * KT
# The own terms of the two populations cancel, so that the group follows the trend alone.
BXI = np.tile(np.linspace(0.2, 1.8, len(AGES)) / len(AGES), (2, 1))
KTI = np.array([[1], [-1]]) * centred(np.sin(YEARS / 2.5))
OWN = BXI[..., None] * KTI[:, None]


def simulated(log_rates, lives=1e8):
    exposure = np.full(log_rates.shape, lives)
    deaths = np.random.default_rng(5).poisson(exposure * np.exp(log_rates))
    labels = [f"simulated {i}" for i in range(len(log_rates))]
    return mortxl.Experience(labels, AGES, YEARS, {"deaths": deaths, "exposure": exposure})


def parameter(fit, part, name, like):
    """A table repeats a common parameter for each population, if others differ by population."""
    return np.reshape(fit.table(part).column(name), (-1, np.shape(like)[-1])) - like


def assert_recovered(fit, **truth):
    assert fit.converged
    for name, values in truth.items():
        part = {"a": "age", "b": "age", "k": "period", "r": "population"}[name[0]]
        assert np.abs(parameter(fit, part, name, values)).max() < 0.04 * np.abs(values).max(), name
    assert np.nanmax(np.abs(np.log(fit.fitted().rates / fit.data.rates))) < 0.012


@pytest.mark.parametrize("method", ["svd", "poisson"])
class TestWithEitherMethod:
    def test_clc(self, method):
        fit = mortxl.fit("CLC", simulated(np.stack([AX[:, None] + TREND] * 3)), method=method)
        assert_recovered(fit, ax=AX, bx=BX, kt=KT)
        assert np.ptp(fit.forecast(5).rates, axis=0).max() == 0

    def test_sjlc(self, method):
        fit = mortxl.fit("SJLC", simulated((AX + LEVELS)[..., None] + TREND), method=method)
        assert_recovered(fit, ax=AX + LEVELS, bx=BX, kt=KT)
        assert fit.summary()["parameters"] == 4 * len(AGES) + len(YEARS) - 2

    def test_jlc(self, method):
        fit = mortxl.fit("JLC", simulated(AX[:, None] + TREND + OWN), method=method)
        assert_recovered(fit, ax=AX, bx=BX, kt=KT, bxi=BXI, kti=KTI)

    def test_ilc(self, method):
        bx = np.array([BX, 1.4 * BX[::-1], 0.6 * BX])
        fit = mortxl.fit(
            "ILC", simulated((AX + LEVELS)[..., None] + bx[..., None] * KT), method=method
        )
        assert_recovered(fit, ax=AX + LEVELS, bx=bx, kt=KT)


def test_pjlc_recovers_the_truth_and_is_poisson_then_svd():
    assert_recovered(mortxl.fit("PJLC", simulated(AX[:, None] + TREND + OWN)), kt=KT, kti=KTI)
    noisy = simulated(AX[:, None] + TREND + OWN, lives=1e4)
    mixed, poisson = mortxl.fit("PJLC", noisy), mortxl.fit("JLC", noisy, method="poisson")
    assert mixed.table("period").column("kt") == poisson.table("period").column("kt")
    ax = np.log(noisy.rates).mean(axis=2)
    assert parameter(mixed, "age", "ax", ax) == pytest.approx(0, abs=1e-10)


def test_tlc_recovers_the_truth():
    rho = np.array([0.6, 1.1, 1.3])
    fit = mortxl.fit("TLC", simulated((AX + LEVELS)[..., None] + rho[:, None, None] * TREND))
    assert_recovered(fit, ax=AX + LEVELS, bx=BX, kt=KT, rho=rho)


def test_plc_recovers_the_truth():
    rho = np.array([-0.3, 0.1, 0.2])
    q = 1 / (1 + np.exp(-(AX[:, None] + TREND + rho[:, None, None])))
    assert_recovered(mortxl.fit("PLC", simulated(np.log(q / (1 - q / 2)))), bx=BX, kt=KT, rho=rho)


def test_vh_recovers_the_truth():
    born = np.arange(YEARS[0] - AGES[-1], YEARS[-1] - AGES[0] + 1)
    wave = 0.05 * np.cos(born / 2)
    gc = wave - np.polyval(np.polyfit(born[3:-3], wave[3:-3], 1), born)
    cohort = gc[YEARS - AGES[:, None] - born[0]]
    fit = mortxl.fit("VH", simulated(AX[:, None] + TREND + cohort + OWN))
    assert_recovered(fit, ax=AX, bx=BX, kt=KT, bxi=BXI, kti=KTI)
    # The own terms cancel in the logs, which leaves up to 0.004 in the sum of the two rates.
    assert fit.table("cohort").column("gc")[3:-3] == pytest.approx(gc[3:-3].tolist(), abs=0.005)


def test_a_larger_core_agrees_with_r_and_any_size_is_taken():
    data = hmd(*FIVE, ages=(20, 89), years=(1961, 2010))
    fit = mortxl.fit("TLC", data, core="2x2x2")
    expected = reference("threeway_tucker111_5countries")["results"]["tucker222_residual_ss"]
    assert np.sum(np.log(data.rates / fit.fitted().rates) ** 2) == pytest.approx(expected, rel=1e-7)
    assert len(fit.exhibits()[0].table.rows) == 8
    assert "same model as 2,1,2" in mortxl.fit("TLC", data, core=(5, 1, 2)).fit_warnings()[0]
    with pytest.raises(mortxl.MortxlError, match="at most 70,49,5"):
        mortxl.fit("TLC", data, core=(2, 3, 6))


def test_a_full_core_of_ages_and_populations_is_ilc():
    data = simulated(AX[:, None] + TREND + OWN, lives=1e5)
    tlc, ilc = mortxl.fit("TLC", data, core=(2, 1, 2)), mortxl.fit("ILC", data, method="svd")
    assert tlc.forecast(10).rates == pytest.approx(ilc.forecast(10).rates, rel=1e-6)


def test_li_lee_by_poisson_agrees_with_r():
    fit = mortxl.fit("JLC", hmd(*FIVE, ages=(55, 89), years=(1961, 2010)), method="poisson")
    countries = reference("stmomo_lilee_poisson_5countries")["results"]["countries"]
    expected = [country["deviance"] for country in countries.values()]
    assert fit.table("population").column("deviance") == pytest.approx(expected, rel=1e-6)


def test_the_explanation_ratios_are_li_and_lees():
    data = simulated(AX[:, None] + TREND + OWN, lives=1e5)
    logs, table = np.log(data.rates), mortxl.fit("JLC", data).table("population")
    for column, name in {"separate": "LC", "common": "SJLC", "augmented": "JLC"}.items():
        misfit = logs - np.log(mortxl.fit(name, data, method="svd").fitted().rates)
        expected = 1 - (misfit**2).sum(axis=(1, 2)) / (centred(logs) ** 2).sum(axis=(1, 2))
        assert table.column(f"explained_{column}") == pytest.approx(expected)


def test_an_own_index_that_does_not_revert_is_reported():
    parting = BXI[..., None] * np.array([[[1]], [[-1]]]) * centred(np.exp((YEARS - 2009) / 15))
    (warning,) = mortxl.fit("JLC", simulated(AX[:, None] + TREND + parting)).forecast(5).notes
    assert "does not revert for simulated 0, simulated 1" in warning
    assert not mortxl.fit("JLC", simulated(AX[:, None] + TREND + OWN)).forecast(5).notes


@pytest.mark.parametrize("own_index", ["ar1", "yule_walker", "random_walk"])
def test_the_own_index_follows_its_process(own_index):
    fit = mortxl.fit("JLC", simulated(AX[:, None] + TREND + OWN), own_index=own_index)
    k = KTI[0]
    slopes = {"ar1": k[1:] @ k[:-1] / (k[:-1] @ k[:-1]), "yule_walker": k[1:] @ k[:-1] / (k @ k)}
    gap = -np.diff(np.log(fit.forecast(10, jump_off="fitted").rates), axis=0)[0].sum(axis=0) / 2
    assert gap == pytest.approx(k[-1] * slopes.get(own_index, 1) ** np.arange(1, 11), abs=0.01)


def test_pjlc_reverts_by_yule_walker_and_jlc_by_least_squares():
    data, k = simulated(AX[:, None] + TREND + OWN), KTI[0]
    jlc, pjlc = mortxl.fit("JLC", data), mortxl.fit("PJLC", data)
    assert (jlc.summary()["own_index"], pjlc.summary()["own_index"]) == ("ar1", "yule_walker")
    expected = [k[1:] @ k[:-1] / (k @ k)] * 2
    assert pjlc.table("population").column("kti_yule_walker") == pytest.approx(expected, abs=0.002)


def test_an_own_term_that_moves_a_rate_far_is_reported():
    spike = np.zeros_like(OWN)
    spike[0, -1, -1] = -1
    data = simulated(AX[:, None] + TREND + spike)
    data = replace(data, values={n: v * [[[1e-3]], [[1]]] for n, v in data.values.items()})
    fit = mortxl.fit("JLC", data)
    assert re.search(r"age 79 \(simulated 0\) by 2\.[67]", fit.forecast(5).notes[-1])
    assert "returns to zero" not in str(fit.forecast(5, own_index="random_walk").notes)


def test_paths_carry_the_dependence_between_populations():
    data = simulated(AX[:, None] + TREND + OWN)

    def logs(name):
        return np.log(mortxl.fit(name, data).simulate(10, paths=400).collect()[:, :, -1, -1])

    assert np.corrcoef(logs("SJLC").T)[0, 1] == pytest.approx(1)
    assert abs(np.corrcoef(logs("LC").T)[0, 1]) < 0.15
    # The own indices mirror each other, so they leave the mean of the two on the common path.
    assert logs("JLC").mean(axis=1).std() == pytest.approx(logs("SJLC").std(axis=0)[0], rel=0.03)


def test_a_missing_cell_does_not_move_the_group():
    data = simulated((AX + LEVELS)[..., None] + TREND)
    holes = np.zeros(data.shape, bool)
    holes[0, 4, 10] = True
    holed = replace(data, values={n: np.where(holes, np.nan, v) for n, v in data.values.items()})
    group, (repair,) = group_of(holed, Options())
    assert group.rates == pytest.approx(group_of(data, Options())[0].rates, rel=0.01)
    assert np.array_equal(repair.cells, holes)


@pytest.mark.parametrize("sex", ["female", "male"])
def test_some_models_keep_populations_together_for_fifty_years(sex):
    data = hmd(*(f"{code} {sex}" for code in XU_COUNTRIES), ages=(0, 89), years=(1948, 1995))
    result = mortxl.backtest("SJLC, PLC, JWT, LC, TLC", data, 1994, jump_off="smooth", coverage=0)
    sjlc, plc, jwt, lc, tlc = result.table().column("spread_ratio")
    assert sjlc == pytest.approx(1)
    assert plc == pytest.approx(1, abs=0.01)
    # JWT keeps the gaps between z-scores, which widen a little on the scale of log rates.
    assert jwt < 1.4
    assert min(lc, tlc) > 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "options"), [("JLC", {"method": "poisson"}), ("VH", {})])
def test_an_own_term_with_no_maximum_likelihood_is_fitted_by_svd(name, options):
    data = hmd("NLD male", "BEL male", "ISL male", ages=(1, 15), years=(1985, 2019))
    fit = mortxl.fit(name, data, **options)
    assert "ISL male, so that term is fitted by SVD" in str(fit.fit_warnings())
    assert 1e-6 < fit.forecast(10).rates[2].min() < fit.forecast(10).rates[2].max() < 1e-2


@pytest.mark.parametrize(
    ("name", "options", "warning"),
    [
        ("TLC", {"core": (2, 2, 2)}, "(ISL male) moves by"),
        ("JWT", {"variant": "d"}, "for ISL male"),
    ],
)
def test_an_index_that_follows_a_small_populations_noise_is_reported(name, options, warning):
    data = hmd("NLD male", "BEL male", "ISL male", ages=(50, 79), years=(1985, 2019))
    assert warning in str(mortxl.fit(name, data, **options).fit_warnings())
    assert not mortxl.fit(name, data.take([0, 1]), **options).fit_warnings()
