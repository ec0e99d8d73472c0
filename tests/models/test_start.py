"""The check on a forecast that starts from fitted rates."""

import numpy as np
import pytest

import mortxl
from mortxl.data.experience import Experience
from mortxl.models.protocol import Projection
from mortxl.models.shared.start import with_start_checked
from tests.support import hmd


@pytest.mark.parametrize(
    ("lives", "ratio", "expected"),
    [(1e6, 1.2, ["20%"]), (1e6, 0.85, ["15%"]), (1e6, 1.05, []), (20, 1.2, [])],
)
def test_a_gap_is_reported_if_it_is_wide_and_not_chance(lives, ratio, expected):
    exposure = np.full((1, 10, 6), float(lives))
    counts = {"deaths": 0.02 * exposure, "exposure": exposure}
    data = Experience(("scheme",), np.arange(60, 70), np.arange(2000, 2006), counts)
    checked = with_start_checked(Projection(rates=None), data, ratio * data.rates)
    assert [caution.split()[3] for caution in checked.cautions(1)] == expected
    assert len(checked.warnings) == len(expected)


@pytest.mark.parametrize(
    ("model", "options"), [("KV", {}), ("SHAPE", {}), ("GEO", {"target": "HUN", "trend_starts": 2})]
)
def test_one_index_cannot_follow_central_europe_and_the_corner_says_so(model, options):
    data = hmd("POL male", "HUN male", "CZE male", ages=(0, 100), years=(1960, 2004))
    fit = mortxl.fit(model, data, **options)
    assert "see jump_off" in str(fit.forecast(5).cautions)
    assert "see jump_off" not in str(fit.forecast(5, jump_off="smooth").cautions)
