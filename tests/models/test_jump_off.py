from dataclasses import replace

import numpy as np
import pytest

from mortxl.core.options import Options, options_from
from mortxl.models.shared.jump_off import JUMP_OFF, observed_jump_off
from tests.support import hmd

SMOOTH: Options = options_from([("jump_off", "smooth")], [JUMP_OFF])


@pytest.mark.parametrize("counts", [True, False])
def test_a_smooth_jump_off_keeps_the_fall_after_infancy_and_the_accident_hump(counts):
    men = hmd("DNK male", ages=(0, 99), years=(1950, 2015))
    given = men if counts else replace(men, values={"mx": men.rates})
    ends = np.arange(1970, 2016, 3)
    logs = [observed_jump_off(given.select(years=(1950, end)), SMOOTH)[0][0] for end in ends]
    then = men.take(years=np.isin(men.years, ends))
    ratio = then.deaths[0].sum(axis=1) / (then.exposure[0] * np.exp(logs).T).sum(axis=1)
    assert ratio[1] == pytest.approx(1, abs=0.08)
    assert ratio[18:21].mean() == pytest.approx(1, abs=0.08)
    assert ratio[60:90] == pytest.approx(1, abs=0.04)


def test_a_cell_with_no_weight_does_not_reach_a_smooth_jump_off():
    men = hmd("DNK male", ages=(50, 90), years=(2000, 2010))
    weight = np.ones(men.shape)
    weight[0, 20, -1] = 0
    starts = [
        observed_jump_off(
            replace(men, values={**men.values, "deaths": deaths, "weight": weight}), SMOOTH
        )[0]
        for deaths in (men.deaths, men.deaths * (10 - 9 * weight))
    ]
    assert starts[0] == pytest.approx(starts[1])
