import numpy as np
import pytest

import mortxl
from mortxl import MortxlError
from mortxl.formulas import call
from tests.support import hmd

USA = mortxl.example("usa").select(ages=(55, 89), years=(1970, 2022), populations="male")
CELLS = USA.to_table().to_block()
NO_WEIGHT = "2020 to 2022: 0"


@pytest.mark.parametrize("model", ["LC", "APC", "M7"])
@pytest.mark.parametrize("jump_off", ["fitted", "actual", "smooth"])
def test_no_weight_returns_the_forecast_and_the_paths_made_in_2019(model, jump_off):
    then = mortxl.fit(model, USA, years=(1970, 2019), jump_off=jump_off, paths=20)
    now = mortxl.fit(model, USA, year_weights=NO_WEIGHT, jump_off=jump_off, paths=20)
    assert now.forecast(10).years[0] == 2023
    assert np.allclose(now.forecast(10).rates, then.forecast(13).rates[..., 3:], 1e-12, 0)
    assert np.allclose(now.simulate(10).collect(), then.simulate(13).collect()[..., 3:], 1e-12, 0)


@pytest.mark.parametrize("model", ["LC", "RH"])
def test_so_it_does_for_a_likelihood_fit_to_counts(model):
    data = hmd("USA male", ages=(55, 89), years=(1970, 2022))
    then = mortxl.fit(model, data, years=(1970, 2019)).forecast(13)
    now = mortxl.fit(model, data, year_weights=NO_WEIGHT).forecast(10)
    assert np.allclose(now.rates, then.rates[..., 3:], 1e-12, 0)


@pytest.mark.parametrize("model", ["LC", "APC"])
@pytest.mark.parametrize("jump_off", ["fitted", "actual"])
def test_half_the_weight_moves_an_annuity_about_half_way(model, jump_off):
    def value(weight):
        fit = mortxl.fit(model, USA, year_weights=f"2020 to 2022: {weight}", jump_off=jump_off)
        return mortxl.annuity(fit.forecast(55), 65, 2023, 0.03)

    none, half, full = map(value, (0, 0.5, 1))
    assert none - full > 0.5
    assert (none - half) / (none - full) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("model", ["LC", "M7", "JWT", "LC(period_order=1,1,0; look_back=20)"])
@pytest.mark.parametrize("earlier", [0, 0.5])
def test_a_slight_weight_gives_nearly_the_value_and_the_spread_of_none(model, earlier):
    name, _, own = model.rstrip(")").partition("(")

    def figures(weight):
        basis = f"year_weights=2020 to 2021: {earlier or weight}, 2022: {weight}; {own}"
        basis += "; quantity=annuity; interest=3%; quantiles=10%, 90%; paths=2000"
        _, centre, _, low, high = call("MORT_SIMULATE", name, CELLS, 1, basis)[1]
        return centre, high - low

    none, slight = figures(0), figures(0.001)
    assert slight[0] == pytest.approx(none[0], rel=0.004 if name == "JWT" else 0.0005)
    assert slight[1] == pytest.approx(none[1], rel=0.07)


@pytest.mark.parametrize("model", ["LC", "APC"])
def test_the_default_warns_of_the_shock_until_it_is_dealt_with(model):
    [warning] = mortxl.fit(model, USA).forecast(5).notes
    assert "2020 (USA male) is 19% above trend" in warning
    assert f"year_weights={NO_WEIGHT}" in warning
    assert warning in mortxl.fit(model, USA).summary().values()
    assert not mortxl.fit(model, USA, year_weights=NO_WEIGHT).forecast(5).notes


def test_a_forecasts_header_tells_of_the_shock_and_can_still_be_valued():
    grid = call("LC_FORECAST", CELLS, 55)
    assert grid[0][0] == "mx male [shock in 2020: see year_weights]"
    expected = mortxl.annuity(mortxl.fit("LC", USA).forecast(55), 65, 2023, 0.03)
    assert call("ANNUITY", grid, 65, 2023, 0.03) == [[expected]]
    assert call("LC_FORECAST", CELLS, 5, f"year_weights={NO_WEIGHT}")[0][0] == "mx male"


def test_ordinary_years_are_no_shock():
    for last in range(1990, 2020):
        assert not mortxl.fit("LC", USA, years=(1970, last)).fit_warnings()


@pytest.mark.parametrize("model", ["LC", "APC"])
def test_the_last_years_excess_fades_at_the_chosen_rate(model):
    fit = mortxl.fit(model, USA, year_weights=NO_WEIGHT)
    trend = mortxl.fit(model, USA, years=(1970, 2019)).forecast(8).rates[0]
    excess = np.log(fit.forecast(5, excess_decay=0.25).rates[0] / trend[:, 3:])
    observed = np.log(USA.rates[0, :, -1] / trend[:, 2])
    assert excess[:, 0].mean() == pytest.approx(0.75 * observed.mean(), abs=0.005)
    assert excess[:, 1:] == pytest.approx(0.75 * excess[:, :-1])
    assert fit.forecast(5, excess_decay=1).rates[0] == pytest.approx(trend[:, 3:])


def test_an_excess_needs_a_trend_that_is_free_of_it():
    with pytest.raises(MortxlError, match="year_weights=2022: 0"):
        mortxl.fit("LC", USA).forecast(5, excess_decay=0.5)


def test_every_fifth_year_of_an_ordinary_run_is_no_shock():
    data = hmd("FRATNP female", ages=(50, 95), years=(1954, 2019))
    assert not mortxl.fit("LC", data.take(years=data.years % 5 == 4)).fit_warnings()
