import numpy as np
import pandas
import pytest

import mortxl
from mortxl.core.errors import MortxlError
from mortxl.data.examples import example
from mortxl.data.experience import Experience
from mortxl.life.verbs import annuity, assurance, life_table, survival
from tests.support import hmd, shared

P, V = 0.96, 1 / 1.03
FLAT = Experience(("all",), np.arange(60, 71), [2000], {"qx": np.full((1, 11, 1), 1 - P)})
OPEN = {"closure": "none", "basis": "period"}
USA = example("usa").select(populations="male")


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ({}, 1 / (1 - P * V)),
        ({"timing": "arrears"}, P * V / (1 - P * V)),
        ({"term": 20}, (1 - (P * V) ** 20) / (1 - P * V)),
        ({"term": 1}, 1),
        ({"term": 0}, 0),
        ({"deferment": 15}, (P * V) ** 15 / (1 - P * V)),
        ({"deferment": 5, "term": 2, "escalation": "2%"}, (P * V) ** 5 + 1.02 * (P * V) ** 6),
        ({"escalation": 0.02}, 1 / (1 - 1.02 * P * V)),
    ],
)
def test_annuities_match_geometric_series(options, value):
    assert annuity(FLAT, 60, 2000, 0.03, **OPEN, **options) == pytest.approx(value, rel=1e-12)


def test_monthly_annuity_matches_the_formula_for_evenly_spread_deaths():
    i, d = 0.03, 0.03 * V
    i12, d12 = 12 * (1.03 ** (1 / 12) - 1), 12 * (1 - V ** (1 / 12))
    value = (i * d * annuity(USA, 65, 1950, i) - (i - i12)) / (i12 * d12)
    assert annuity(USA, 65, 1950, i, frequency=12) == pytest.approx(value, rel=1e-10)
    in_arrears = annuity(USA, 65, 1950, i, frequency=12, timing="arrears")
    assert in_arrears == pytest.approx(value - 1 / 12, rel=1e-10)


def test_assurance_and_survival_close_the_identities():
    due = annuity(USA, 40, 1940, 0.03)
    assert assurance(USA, 40, 1940, 0.03) == pytest.approx(1 - 0.03 * V * due)
    endowment = assurance(USA, 40, 1940, 0.03, term=20) + V**20 * survival(USA, 40, 1940, 20)
    assert endowment == pytest.approx(1 - 0.03 * V * annuity(USA, 40, 1940, 0.03, term=20))
    assert assurance(FLAT, 60, 2000, 0.03, **OPEN) == pytest.approx(V * (1 - P) / (1 - P * V))
    found = survival(FLAT, 60, 2000, [0, 0.5, 30], **OPEN)
    assert found == pytest.approx([1, (1 + P) / 2, P**30])
    assert survival(USA, 100, 1950, 25) == 0


def test_an_annuity_without_interest_is_the_curtate_expectation():
    expectancy = life_table(USA, 2000).column("ex")[65]
    assert annuity(USA, 65, 2000, 0, basis="period") == pytest.approx(expectancy + 0.5)


def test_a_yield_curve_discounts_each_payment_at_its_own_rate():
    curve = {1: 0.01, 3: 0.02, 30: 0.04}
    second = (1.01 * 1.02**3) ** -0.5
    value = P / 1.01 + P**2 * second + P**3 / 1.02**3
    assert annuity(FLAT, 60, 2000, curve, timing="arrears", term=3, **OPEN) == pytest.approx(value)
    late = annuity(FLAT, 60, 2000, curve, deferment=30, **OPEN)
    assert late == pytest.approx((P / 1.04) ** 30 / (1 - P / 1.04))


def test_the_social_security_table_is_reproduced():
    path = shared("data/formats/ssa_PerLifeTables_M_Hist_TR2020.csv")
    published = pandas.read_csv(path, skiprows=4)
    for year, rows in list(published.groupby("Year"))[::9]:
        data = Experience(
            ("male",), rows["x"], [year], {"qx": rows["q(x)"].to_numpy()[None, :, None]}
        )
        rows = rows[rows["x"] <= 100]
        given = (data, rows["x"], year, 0.023)
        # The published q has six decimals, and the values four.
        assert annuity(*given, basis="period") == pytest.approx(rows["a(x)"].tolist(), abs=2e-4)
        assert assurance(*given, basis="period") == pytest.approx(rows["A(x)"].tolist(), abs=1e-4)


@pytest.mark.parametrize(
    ("interest", "message"),
    [
        (3, "Write 3% or 0.03"),
        ([[0.01], [0.02], [0.03]], "two columns"),
        ([[0.01, 0.02]], "terms in years"),
        ([[5, 0.01], [2, 0.02]], "ascend"),
        ([[1, 0.01], [2, "#N/A"]], "must be a number"),
        (-0.05, "no limit"),
    ],
)
def test_interest_that_cannot_be_meant_is_refused(interest, message):
    with pytest.raises(MortxlError, match=message):
        annuity(FLAT, 60, 2000, interest, **OPEN)


def test_rates_that_are_wild_only_over_100_are_valued_with_a_closure():
    data = hmd("NLD male", ages=(50, 110), years=(1980, 2019))
    whole, cut = (mortxl.fit("LC", data, ages=(50, top)).forecast(60) for top in (110, 100))
    assert whole.cautions == ("unsteady over age 100",)
    assert annuity(whole, 65, 2020, 0.03) == pytest.approx(annuity(cut, 65, 2020, 0.03), rel=5e-4)
    with pytest.raises(MortxlError, match="unsteady"):
        annuity(whole, 65, 2020, 0.03, closure="none")
