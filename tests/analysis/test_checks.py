from dataclasses import replace

import numpy as np
import pytest

import mortxl


@pytest.fixture
def danes():
    return mortxl.example("denmark").select(ages=(50, 98), years=(1980, 2010))


def with_men_at(data, first, last):
    men = np.array(data.sexes)[:, None, None] == "male"
    outside = men & ((data.ages < first) | (data.ages > last))[:, None]
    return replace(data, values={n: np.where(outside, np.nan, v) for n, v in data.values.items()})


def test_rates_made_up_above_a_populations_own_ages_are_not_valued(danes):
    fit = mortxl.fit("LC", with_men_at(danes, 50, 89))
    assert "Set ages=50 to 89" in fit.summary()["warning_1"]
    with pytest.raises(mortxl.MortxlError, match="no data at the top ages"):
        mortxl.annuity(fit.forecast(60), 65, 2011, 0.03, populations="male")


@pytest.mark.parametrize(
    ("model", "ages"), [("AUTO", (50, 89)), ("LC", (60, 98)), ("LC", (50, 96))]
)
def test_other_ages_without_data_are_marked_and_still_valued(danes, model, ages):
    forecasts = [mortxl.fit(model, d).forecast(60) for d in (with_men_at(danes, *ages), danes)]
    assert ["no data at some ages" in forecast.cautions for forecast in forecasts] == [True, False]
    short, full = (mortxl.annuity(f, 65, 2011, 0.03, populations="male") for f in forecasts)
    assert short == pytest.approx(full, rel=0.01)


@pytest.mark.parametrize("factor", [0.1, 3])
def test_cells_with_no_weight_raise_no_doubt_about_the_last_year(danes, factor):
    wrong = np.broadcast_to((danes.years == 2010) & (danes.ages[:, None] % 2 == 0), danes.shape)
    values = {**danes.values, "deaths": danes.deaths * np.where(wrong, factor, 1)}
    assert mortxl.fit("LC", replace(danes, values=values)).forecast(5).cautions
    weighted = replace(danes, values={**values, "weight": 1.0 - wrong})
    assert not mortxl.fit("LC", weighted).forecast(5).cautions
