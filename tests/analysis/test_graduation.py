from dataclasses import replace

import numpy as np
import pytest

import mortxl
from mortxl import Experience, MortxlError
from mortxl.cli import main
from mortxl.data.grids import grid_table
from mortxl.formulas import call
from tests.support import hmd, reference

ADULTS, ALL = np.arange(30, 100), np.arange(0, 96)
MOTHERS = np.arange(15, 50)
BIRTHS = 0.12 * np.exp(-(((MOTHERS - 30) / 7) ** 2))


def one_year(ages, rates, lives=1e7):
    exposure = np.full((1, len(ages), 1), lives)
    deaths = np.random.default_rng(3).poisson(exposure * rates[:, None])
    return Experience(("A male",), ages, [2000], {"deaths": deaths, "exposure": exposure})


def figures(graduation):
    return dict(zip(graduation.summary.header, graduation.summary.rows[0], strict=True))


GOMPERTZ = 2e-5 * np.exp(0.1 * (ADULTS + 0.5))


@pytest.mark.parametrize(
    ("law", "rates", "more"),
    [
        ("gompertz", GOMPERTZ, {}),
        ("makeham", GOMPERTZ + 6e-4, {"c": 6e-4}),
        ("kannisto", GOMPERTZ / (1 + GOMPERTZ), {}),
    ],
)
def test_a_law_recovers_simulated_parameters(law, rates, more):
    found = figures(mortxl.graduate(one_year(ADULTS, rates), law=law))
    truth = {"a": 2e-5, "b": 0.1, **more}
    assert {name: found[name] for name in truth} == pytest.approx(truth, rel=0.02)
    assert (found["converged"], found["at_bounds"]) == (True, "")
    assert 40 < found["deviance"] < 110


def test_heligman_pollard_recovers_simulated_parameters():
    truth = dict(zip("ABCDEFGH", (2e-3, 0.02, 0.11, 1.5e-3, 14, 21, 6e-5, 1.1), strict=True))
    a, b, c, d, e, f, g, h = truth.values()
    odds = a ** ((ALL + b) ** c) + g * h**ALL
    odds[1:] += d * np.exp(-e * (np.log(ALL[1:]) - np.log(f)) ** 2)
    exact = Experience(("A male",), ALL, [2000], {"qx": (odds / (1 + odds))[None, :, None]})
    found = figures(
        mortxl.graduate(one_year(ALL, exact.rates[0, :, 0], 1e8), law="Heligman-Pollard")
    )
    assert {name: found[name] for name in truth} == pytest.approx(truth, rel=0.04)


def test_gompertz_is_the_poisson_regression():
    import statsmodels.api as sm

    data = one_year(ADULTS, GOMPERTZ, 300)
    design, family = sm.add_constant(ADULTS + 0.5), sm.families.Poisson()
    oracle = sm.GLM(data.deaths.ravel(), design, family, exposure=data.exposure.ravel()).fit()
    found = figures(mortxl.graduate(data, law="gompertz"))
    assert [np.log(found["a"]), found["b"]] == pytest.approx(oracle.params, rel=1e-4)
    assert found["deviance"] == pytest.approx(oracle.deviance)


@pytest.mark.parametrize("smoother", ["spline", "l1"])
def test_smoothing_takes_zeros_and_gaps_and_nears_the_truth(smoother):
    data = one_year(ADULTS, GOMPERTZ, 1500)
    deaths = data.deaths.copy()
    deaths[0, 40] = np.nan
    assert (deaths == 0).any()
    found = mortxl.graduate(
        replace(data, values={**data.values, "deaths": deaths}), smoother=smoother
    )
    assert np.abs(np.log(found.rates.rates.ravel() / GOMPERTZ)).mean() < 0.08
    assert figures(found)["actual_over_expected"] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("smoother", ["spline", "l1"])
def test_mortality_rises_from_the_chosen_age_and_fertility_is_concave(smoother):
    dipping = one_year(ADULTS, GOMPERTZ * np.exp(-1.2 * np.exp(-(((ADULTS - 85) / 4) ** 2))), 1e4)
    least = [
        np.diff(mortxl.graduate(dipping, smoother=smoother, rising_from=age).rates.rates.ravel())
        for age in ("none", 70)
    ]
    assert least[0].min() < -1e-3 < -1e-7 < least[1][40:].min()
    humped = BIRTHS + 0.03 * np.exp(-(((MOTHERS - 18) / 2) ** 2))
    data = Experience(("A",), MOTHERS, [2000], {"fx": humped[None, :, None]})
    bends = [
        np.diff(np.log(mortxl.graduate(data, smoother=smoother, concave=c).rates.rates.ravel()), 2)
        for c in (False, True)
    ]
    assert bends[1].max() < 1e-6 < 0.01 < bends[0].max()


def test_the_l1_smoother_ignores_a_wild_cell():
    data = one_year(ADULTS, GOMPERTZ * np.where(ADULTS == 50, 3, 1), 1e5)
    spline, l1 = (mortxl.graduate(data, smoother=s).rates.rates[0, 20, 0] for s in ("spline", "l1"))
    assert l1 / GOMPERTZ[20] < 1.05 < 1.2 < spline / GOMPERTZ[20]


def test_smoothing_agrees_with_demography():
    theirs = reference("demography_smooth_FRATNP_female")["results"]["last_year"]["value"]
    ours = mortxl.graduate(hmd("FRATNP female", ages=(0, 100), years=(2006, 2006))).rates.rates
    assert np.abs(np.log(ours.ravel() / theirs)).mean() < 0.02


def test_a_graduated_table_with_no_year_is_an_input_to_life_functions():
    table = [["age", "mx"], *([int(a), float(m)] for a, m in zip(ADULTS, GOMPERTZ, strict=True))]
    graduated = call("MORT_GRADUATE", table, "law=gompertz")
    expected = call("LIFE_EXPECTANCY", table, 65, 2020)[0]
    assert call("LIFE_EXPECTANCY", graduated, 65, 2020)[0] == pytest.approx(expected, rel=1e-5)
    header, row = call("MORT_GRADUATE", table, "law=gompertz; part=summary")
    assert row[header.index("b")] == pytest.approx(0.1, rel=1e-4)
    assert row[header.index("deviance")] == ""


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"law": "heligman_pollard"}, "whole of life"),
        ({"law": "gompertz", "smoother": "l1"}, "Give one"),
        ({"ages": (60, 62)}, "3 rates above zero in 2000"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(MortxlError, match=message):
        mortxl.graduate(one_year(ADULTS, GOMPERTZ), **options)


def test_total_fertility_counts_each_band_by_its_width():
    rates = np.outer([0.02, 0.08, 0.1, 0.06, 0.03, 0.01], [1, 0.5])[None]
    data = Experience(("A",), np.arange(15, 45, 5), [2000, 2001], {"fx": rates})
    grid = grid_table(data, "fx").to_block()
    assert call("TOTAL_FERTILITY", grid, [[2000, 2001]]) == [pytest.approx([1.5, 0.75])]
    assert mortxl.total_fertility(data, 2000, ages="15 to 24") == pytest.approx(0.5)
    for bad, year, message in (
        (data, 2002, "no rates for 2002"),
        (replace(data, quantile=0.9), 2000, "quantile"),
        (replace(data, values={"fx": np.where(rates == 0.1, np.nan, rates)}), 2000, "age 25"),
        (one_year(ADULTS, GOMPERTZ), 2000, "measure=fx"),
    ):
        with pytest.raises(MortxlError, match=message):
            mortxl.total_fertility(bad, year)


def test_the_commands_graduate_fertility_and_total_it(tmp_path, capsys):
    crude, smooth = tmp_path / "crude.csv", tmp_path / "smooth.csv"
    rows = [f"2000,{age},{rate:.4f}" for age, rate in zip(MOTHERS, BIRTHS, strict=True)]
    crude.write_text("\n".join(["year,age,fx", *rows]))
    assert main(["graduate", str(crude)]) == 0
    smooth.write_text(capsys.readouterr().out)
    assert main(["total-fertility", str(smooth)]) == 0
    year, total = capsys.readouterr().out.split()[1].split(",")
    assert (year, float(total)) == ("2000", pytest.approx(BIRTHS.sum(), rel=1e-3))
