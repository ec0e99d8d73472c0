"""The check on a forecast that starts from fitted rates."""

from types import SimpleNamespace

import numpy as np
import pytest

import mortxl
from mortxl.analysis.start import distant_start
from mortxl.data.experience import Experience
from tests.support import hmd


@pytest.mark.parametrize(
    ("lives", "ratio", "warned", "in_header"),
    [
        (1e6, 1.2, "+20%", True),
        (1e6, 0.9, "-10%", False),
        (1e6, 1.05, "", False),
        (20, 1.2, "", False),
    ],
)
def test_a_gap_is_reported_if_it_is_wide_and_not_chance(lives, ratio, warned, in_header):
    exposure = np.full((1, 10, 6), float(lives))
    counts = {"deaths": 0.02 * exposure, "exposure": exposure}
    data = Experience(("scheme",), np.arange(60, 70), np.arange(2000, 2006), counts)
    run = SimpleNamespace(data=data, estimate=SimpleNamespace(fitted=ratio * data.rates))
    doubt = distant_start([run])
    assert (doubt is not None) == bool(warned)
    if warned:
        assert f"scheme {warned}" in doubt.warning
        assert bool(doubt.caution) == in_header


@pytest.mark.parametrize(
    ("model", "options"), [("KV", {}), ("SHAPE", {}), ("GEO", {"target": "HUN", "trend_starts": 2})]
)
def test_one_index_cannot_follow_central_europe_and_a_warning_says_so(model, options):
    data = hmd("POL male", "HUN male", "CZE male", ages=(0, 100), years=(1960, 2004))
    fit = mortxl.fit(model, data, **options)
    assert "set jump_off" in str(fit.forecast(5).notes)
    assert "set jump_off" not in str(fit.forecast(5, jump_off="smooth").notes)


def test_a_forecast_that_starts_far_from_the_data_says_so():
    data = mortxl.example("denmark").select(ages=(55, 85))
    fit = mortxl.fit("CLC", data)
    last = data.select(years=(2010, 2012))
    expected = (fit.fitted().rates[0, :, -3:] * last.exposure[0]).sum()
    [caution] = fit.forecast(5).cautions
    stated = int(caution.split("%")[0].split()[-1]) / 100
    assert stated == pytest.approx(expected / last.deaths[0].sum() - 1, abs=0.03)
    assert fit.forecast(5, jump_off="smooth").cautions == ()
